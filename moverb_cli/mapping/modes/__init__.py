"""A file a mode. Each has one function, `map`, that calls the stages in order."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.choosing import Chosen
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch

Result = TypeVar("Result")


class Mode(Protocol):
    """It holds one thread's stages."""

    def map(self, reads: ReadBatch) -> AlignmentBatch: ...


class LosslessMode(Mode, Protocol):
    def locate(self, reads: ReadBatch) -> Candidates: ...
    def count(self, reads: ReadBatch) -> Array: ...


class LocalMode(Mode, Protocol):
    def choose(self, reads: ReadBatch) -> Chosen: ...


def mode_for(search: ReadSearch) -> Mode:
    """A run imports only its own."""
    if search.settings.long:
        from moverb_cli.mapping.modes.long import Long

        return Long(search)
    if search.settings.split:
        from moverb_cli.mapping.modes.split import Split

        return Split(search)
    return local_mode_for(search) if search.settings.local else lossless_mode_for(search)


def local_mode_for(search: ReadSearch) -> LocalMode:
    if search.settings.lift:
        from moverb_cli.mapping.modes.lift import Lift

        return Lift(search)
    from moverb_cli.mapping.modes.local import Local

    return Local(search)


def lossless_mode_for(search: ReadSearch) -> LosslessMode:
    if search.index.circles and search.settings.crosses_origins:
        from moverb_cli.mapping.modes.circular import Circular

        return Circular(search)
    from moverb_cli.mapping.modes.end_to_end import EndToEnd

    return EndToEnd(search)


def sparing_if_need_be(search: ReadSearch, run: Callable[[], Result]) -> Result:
    """A read or pair that needs only one record is never too large: it is searched again, sparingly."""
    search.is_sparing = False
    try:
        return run()
    except BatchTooLargeError:
        if not (search.is_alone and search.settings.only_one):
            raise
    search.is_sparing = True
    return run()
