"""Noticing that a file was overwritten while it was mapped, after which its bytes are nonsense or gone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import input_label

_START_SIZE = 4096  # an index starts with a checksum that depends on all of it


class _Mapped(NamedTuple):
    path: str
    descriptor: int  # so a file that is renamed or removed, which does no harm, stays the same
    state: tuple[int, bytes]


_watches: list[list[_Mapped]] = []


def _state(descriptor: int) -> tuple[int, bytes]:
    return os.fstat(descriptor).st_size, os.pread(descriptor, _START_SIZE, 0)


@contextmanager
def watching_mapped_files() -> Iterator[None]:
    """Any failure within is blamed on a file that has changed, if there is one."""
    _watches.append([])
    try:
        yield
    except Exception:
        check_mapped_files()
        raise
    finally:
        for file in _watches.pop():
            os.close(file.descriptor)


def watch(path: str, descriptor: int) -> None:
    if _watches:
        _watches[-1].append(_Mapped(path, os.dup(descriptor), _state(descriptor)))


def overwritten(is_certain: bool = False) -> MoverbError | None:
    """The error for a file that has changed. After a bus error, one certainly has, if only for a moment."""
    for files in _watches[-1:]:
        for file in files:
            with suppress(OSError):
                if is_certain or _state(file.descriptor) != file.state:
                    return MoverbError(
                        f"{input_label(file.path)}: the index was overwritten while in use; run again, and "
                        "replace an index only with `mv` or `moverb build`"
                    )
    return None


def check_mapped_files() -> None:
    if error := overwritten():
        raise error
