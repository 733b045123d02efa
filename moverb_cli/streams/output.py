"""The output layer: a regular file appears whole or not at all, and streams are written as they are."""

import errno
import os
import re
import select
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, BinaryIO

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import shown
from moverb_cli.streams.mapped import check_mapped_files

_STANDARD_OUTPUT = "standard output"
_MAX_LINKS = 40  # in a row, as Linux allows
_SEQUENCE_FILE = re.compile(r"\.(fa|fna|faa|fasta|fq|fastq)(\.b?gz|\.xz|\.bz2|\.zst)?$", re.IGNORECASE)
_REMEDIES = {
    errno.ENOSPC: "free some space or write elsewhere",
    errno.EDQUOT: "free some space or write elsewhere",
    errno.ENOENT: "create its folder first",
    errno.EISDIR: "give the name of a file",
    errno.EFBIG: "raise the limit on file size (ulimit -f) or write elsewhere",
}
_undoings: list[Callable[[], None]] = []


def discard_drafts() -> None:
    """Remove everything unfinished, for a process that must end at once."""
    for undo in _undoings[::-1]:
        with suppress(OSError):
            undo()


@contextmanager
def undoing(undo: Callable[[], None]) -> Iterator[None]:
    """Call `undo` on leaving, or from `discard_drafts`, or both."""
    _undoings.append(undo)
    try:
        yield
    finally:
        with suppress(OSError):
            undo()
        _undoings.remove(undo)


@contextmanager
def scratch_folder(output: "Output | None") -> Iterator[str]:
    """A hidden folder beside an output file, where there must be room, or else in TMPDIR."""
    parent = (output and output.folder) or tempfile.gettempdir()
    folder = os.path.join(parent, f".moverb.{os.urandom(6).hex()}.part")
    with undoing(partial(shutil.rmtree, folder, ignore_errors=True)):
        with _reporting(shown(parent)):
            os.mkdir(folder, 0o700)
        yield folder


@contextmanager
def _reporting(label: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(label, error) from None


def cannot_write(label: str, error: OSError) -> MoverbError:
    remedy = _REMEDIES.get(error.errno or 0, "write elsewhere")
    return MoverbError(f"{label}: cannot write: {error.strerror or error}; {remedy}")


class Output:
    """An unbuffered destination, so that no fault can wait for the interpreter's exit."""

    def __init__(self, file: BinaryIO, label: str, folder: str | None = None) -> None:
        self._file = file
        self.label = label
        self.folder = folder  # None for a stream
        self.lost_reader = False  # it is a pipe, and the other end was closed

    def write(self, buffer: Any) -> None:
        """Write all of a contiguous buffer: bytes, a memoryview or an array."""
        rest = memoryview(buffer)
        if not rest.nbytes or self.lost_reader:
            return
        rest = rest.cast("B")
        with _reporting(self.label):
            while rest:
                try:
                    written = self._file.write(rest)
                except BrokenPipeError:
                    self.lost_reader = True
                    if all(output.lost_reader for output in _of_command.get([])):
                        raise
                    return
                if written is None:  # the parent process left the stream non-blocking
                    select.select([], [self._file], [])
                else:
                    rest = rest[written:]


_of_command: ContextVar[list[Output]] = ContextVar("outputs")


@contextmanager
def outliving_closed_pipes(warn: Callable[[str], None]) -> Iterator[None]:
    """Within, a closed pipe raises BrokenPipeError only once no other output is left to finish.

    The user closes standard output on purpose, as with `head`. Any other pipe that closes brings a warning.
    """
    outputs: list[Output] = []
    token = _of_command.set(outputs)
    try:
        yield
    finally:
        _of_command.reset(token)
        for output in outputs:
            is_named = output.label != _STANDARD_OUTPUT
            if output.lost_reader and is_named and not is_same_output(output.label, "-"):
                warn(f"{output.label}: the program that reads this pipe stopped early, so it lacks the rest")


def _enlisted(output: Output) -> Output:
    _of_command.get([]).append(output)
    return output


@contextmanager
def open_output(path: str | None, inputs: Sequence[str], is_fasta: bool = False) -> Iterator[Output]:
    """Open `path`, or standard output for None and "-". It may not be one of `inputs`."""
    if path is None or path == "-":
        yield _enlisted(_standard_output(inputs))
        check_mapped_files()
        return
    label = shown(path)
    with _reporting(label):
        try:
            existing = os.stat(path)
        except FileNotFoundError:
            existing = None
        _refuse_input(existing, label, inputs)
        # `build -o *.fa`, with the index's name forgotten, would destroy the first genome.
        if not is_fasta and is_sequence_file(path):
            raise MoverbError(f"{label}: the output would replace a sequence file; give -o another name")
        descriptor = _named_descriptor(path)
    if descriptor is None and (existing is None or stat.S_ISREG(existing.st_mode)):
        opened, folder = _replacement(path, existing, label), os.path.dirname(os.path.realpath(path))
    else:
        opened, folder = _stream(path if descriptor is None else descriptor, label), None
    with opened as file:
        yield _enlisted(Output(file, label, folder))
        check_mapped_files()


def is_sequence_file(path: str) -> bool:
    """Whether it is named like FASTA or FASTQ, and has content."""
    return bool(_SEQUENCE_FILE.search(path)) and os.path.exists(path) and os.path.getsize(path) > 0


def is_same_output(one: str, other: str) -> bool:
    """Whether two outputs, of which either may be "-" or not exist yet, would spoil each other."""
    paths = {os.path.realpath("/dev/stdout" if path == "-" else path) for path in (one, other)}
    return len(paths) == 1 and paths != {os.devnull}


def _standard_output(inputs: Sequence[str]) -> Output:
    label = _STANDARD_OUTPUT
    if sys.stdout is None:
        raise MoverbError(f"{label}: cannot write: it is closed; name a file with -o")
    with _reporting(label):
        sys.stdout.flush()
    with suppress(OSError):  # a stand-in for sys.stdout may have no descriptor
        _refuse_input(os.fstat(sys.stdout.fileno()), label, inputs)
    return Output(getattr(sys.stdout.buffer, "raw", sys.stdout.buffer), label)


def _refuse_input(output: os.stat_result | None, label: str, inputs: Sequence[str]) -> None:
    if output is None or not (stat.S_ISREG(output.st_mode) or stat.S_ISFIFO(output.st_mode)):
        return
    for path in inputs:
        with suppress(OSError):  # its reader reports a missing input
            if os.path.samestat(output, os.stat(0 if path == "-" else path)):
                raise MoverbError(f"{label}: the output is also an input ({shown(path)}); write elsewhere")


def _named_descriptor(path: str) -> int | None:
    """The descriptor behind a path like /dev/stdout. Replacing its file would defeat `>>`."""
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


@contextmanager
def _stream(target: str | int, label: str, mode: str = "wb") -> Iterator[Any]:
    with _reporting(label):
        file = open(target, mode, buffering=0, closefd=isinstance(target, str))  # noqa: SIM115
    try:
        yield file
        with _reporting(label):
            file.close()  # network file systems report a full disk here
    finally:
        with suppress(OSError):
            file.close()


@contextmanager
def _replacement(path: str, existing: os.stat_result | None, label: str) -> Iterator[Any]:
    """A draft that takes the place of `path`, or of the file that it links to, on success."""
    if not os.path.basename(path):
        raise MoverbError(f"'{label}': cannot write: not a file name; give the name of a file")
    if existing and not os.access(path, os.W_OK):
        raise MoverbError(f"{label}: cannot write: the file is read-only; remove it or write elsewhere")
    final = os.path.realpath(path)
    folder, name = os.path.split(final)
    draft = os.path.join(folder, f".{name[:48]}.{os.urandom(6).hex()}.part")
    with undoing(partial(os.unlink, draft)):  # after the renaming, there is nothing to remove
        with _stream(draft, label, "xb") as file:
            if existing:
                with suppress(OSError):  # not every file system has modes and groups
                    os.fchmod(file.fileno(), stat.S_IMODE(existing.st_mode))
                    os.fchown(file.fileno(), -1, existing.st_gid)
            yield file
        with _reporting(label):
            os.replace(draft, final)
