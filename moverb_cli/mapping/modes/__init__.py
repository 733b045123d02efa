"""A file a mode. Each has one function, `map`, that calls the stages in order."""

from typing import Protocol

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch


class Mode(Protocol):
    """It holds one thread's stages."""

    def map(self, reads: ReadBatch) -> AlignmentBatch: ...


class LosslessMode(Mode, Protocol):
    def locate(self, reads: ReadBatch) -> Candidates: ...
    def count(self, reads: ReadBatch) -> Array: ...


def mode_for(search: ReadSearch) -> Mode:
    """A run imports only its own."""
    if search.settings.lift:
        from moverb_cli.mapping.modes.lift import Lift

        return Lift(search)
    if search.settings.local:
        from moverb_cli.mapping.modes.local import Local

        return Local(search)
    return lossless_mode_for(search)


def lossless_mode_for(search: ReadSearch) -> LosslessMode:
    if search.index.circles and search.settings.crosses_origins:
        from moverb_cli.mapping.modes.circular import Circular

        return Circular(search)
    from moverb_cli.mapping.modes.end_to_end import EndToEnd

    return EndToEnd(search)


def map_batch(mode: Mode, search: ReadSearch, reads: ReadBatch) -> AlignmentBatch:
    """A read or pair that needs only one record is never too large: it is searched again, sparingly."""
    search.is_sparing = False
    try:
        return mode.map(reads)
    except BatchTooLargeError:
        if not (search.is_alone and search.settings.only_one):
            raise
    search.is_sparing = True
    return mode.map(reads)
