"""Noticing that a file was overwritten while it was mapped, after which its bytes are nonsense or gone."""

import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import input_label

_START_SIZE = 4096  # an index starts with a checksum that depends on all of it


class _Mapped(NamedTuple):
    path: str
    descriptor: int  # so a file that is renamed or removed, which does no harm, stays the same
    state: tuple[int, bytes]


def _state(descriptor: int) -> tuple[int, bytes]:
    return os.fstat(descriptor).st_size, os.pread(descriptor, _START_SIZE, 0)


def _close(files: list[_Mapped]) -> None:
    while files:
        os.close(files.pop().descriptor)


class MappedFiles:
    """Those of one command, or of one index that is open in Python."""

    def __init__(self) -> None:
        self.files: list[_Mapped] = []
        self.close = weakref.finalize(self, _close, self.files)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Files that this thread maps within join the others. A failure is blamed on one that has changed."""
        token = _current.set(self)
        try:
            yield
        except Exception:
            self.check()
            raise
        finally:
            _current.reset(token)

    def check(self, is_certain: bool = False) -> None:
        """After a bus error a file has certainly changed, if only for a moment."""
        for file in self.files:
            with suppress(OSError):
                if is_certain or _state(file.descriptor) != file.state:
                    raise MoverbError(
                        f"{input_label(file.path)}: the index was overwritten while in use; run again, and "
                        "replace an index only with `mv` or `moverb build`"
                    )


_current: ContextVar[MappedFiles | None] = ContextVar("mapped files", default=None)
_of_commands: list[MappedFiles] = []  # for signal handlers, which run in any thread


@contextmanager
def watching_mapped_files() -> Iterator[None]:
    """For the length of one command."""
    _of_commands.append(mapped := MappedFiles())
    try:
        with mapped.watching():
            yield
    finally:
        _of_commands.remove(mapped)
        mapped.close()


def watch(path: str, descriptor: int) -> None:
    if mapped := _current.get():
        mapped.files.append(_Mapped(path, os.dup(descriptor), _state(descriptor)))


def check_mapped_files() -> None:
    if mapped := _current.get():
        mapped.check()


def overwritten(is_certain: bool = False) -> MoverbError | None:
    """The error for a changed file of any running command."""
    try:
        for mapped in _of_commands.copy():
            mapped.check(is_certain)
    except MoverbError as error:
        return error
    return None
