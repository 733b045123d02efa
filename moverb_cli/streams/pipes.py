"""Reading pipes ahead in threads, so that one producer can feed two of them in any order."""

import fcntl
import os
import select
import stat
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import input_label
from moverb_cli.streams.threads import on_stop, start_thread, wait_for

# All three are choices. A wrong guess that the producer is stuck costs only room in a temporary file.
MEMORY_LIMIT = 8 << 20  # bytes that a pipe holds in memory: a few blocks of reads
PATIENCE = 0.5  # seconds of silence after which the producer is taken to be stuck on the other pipe
_KERNEL_BUFFER = 1 << 20  # the most that Linux grants by default


class _Spilled(NamedTuple):
    """A chunk that waits in the temporary file."""

    offset: int
    size: int


class Pipe:
    """The chunks of a pipe, a FIFO or a device.

    A thread reads ahead until its backlog reaches an allowance. When the reader of one pipe starves
    while its mate stands at that allowance, the allowance doubles, and the excess goes to disk.
    """

    def __init__(self, path: str, chunk_size: int) -> None:
        self.mate: Pipe | None = None
        self._path = path
        self._chunk_size = chunk_size
        self._changed = threading.Condition()
        self._backlog: deque[bytes | _Spilled | Exception] = deque()  # ends with b"" or an exception
        self._allowance = MEMORY_LIMIT
        self._in_memory = self._on_disk = 0
        self._spill: IO[bytes] | None = None
        self._closed = self._has_opened = False
        on_stop(wake=self.close)
        start_thread(self._pump, "moverb pipe")

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._next_chunk, b"")

    def close(self) -> None:
        """Release a waiting reader, and let the thread end."""
        with self._changed:
            self._closed = True
            if self._spill:
                with suppress(OSError):
                    self._spill.close()
            self._changed.notify_all()
        with suppress(OSError):  # only a writer ends the wait to open a FIFO
            if not self._has_opened and self._path != "-" and stat.S_ISFIFO(os.stat(self._path).st_mode):
                os.close(os.open(self._path, os.O_WRONLY | os.O_NONBLOCK))

    def _pump(self) -> None:
        try:
            # Opening a FIFO waits for its writer, so that too belongs in this thread.
            with open(0 if self._path == "-" else self._path, "rb", 0, closefd=self._path != "-") as file:
                self._has_opened = True
                os.set_blocking(file.fileno(), True)
                with suppress(AttributeError, OSError):  # only Linux can enlarge a pipe
                    fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _KERNEL_BUFFER)
                while wait_for(file.fileno(), select.POLLIN):
                    if not self._store(os.read(file.fileno(), self._chunk_size)):
                        break
        except Exception as error:
            with self._changed:
                self._backlog.append(error)
                self._changed.notify_all()

    def _store(self, chunk: bytes) -> bool:
        """Add to the backlog and wait for room. Returns whether to read on."""
        with self._changed:
            if self._closed:
                return False
            if self._in_memory < MEMORY_LIMIT or not chunk:
                self._backlog.append(chunk)
                self._in_memory += len(chunk)
            else:
                self._backlog.append(self._write_spill(chunk))
                self._on_disk += len(chunk)
            self._changed.notify_all()
            if chunk:
                self._changed.wait_for(lambda: self._closed or not self._is_full())
            return bool(chunk) and not self._closed

    def _is_full(self) -> bool:
        return self._in_memory + self._on_disk >= self._allowance

    def _write_spill(self, chunk: bytes) -> _Spilled:
        try:
            self._spill = self._spill or tempfile.TemporaryFile()  # noqa: SIM115
            if not self._on_disk:
                self._spill.truncate(0)
            offset = self._spill.seek(0, os.SEEK_END)
            self._spill.write(chunk)
            self._spill.flush()
        except OSError as error:
            raise MoverbError(
                f"{input_label(self._path)}: runs far ahead of its mates, and the excess cannot be stored: "
                f"{error.strerror}; set TMPDIR to a folder with room"
            ) from None
        return _Spilled(offset, len(chunk))

    def _next_chunk(self) -> bytes:
        while True:
            with self._changed:
                if self._changed.wait_for(lambda: self._backlog or self._closed, PATIENCE):
                    return self._pop()
            if self.mate:
                self.mate._make_room()

    def _pop(self) -> bytes:
        if self._closed:
            raise MoverbError(f"{input_label(self._path)}: closed before its end")
        entry = self._backlog.popleft()
        self._changed.notify_all()
        if isinstance(entry, Exception):
            raise entry
        if isinstance(entry, bytes):
            self._in_memory -= len(entry)
            return entry
        assert self._spill
        self._on_disk -= entry.size
        return os.pread(self._spill.fileno(), entry.size, entry.offset)

    def _make_room(self) -> None:
        with self._changed:
            # A thread that has failed cannot drain its pipe, so waiting on would never end.
            if self._backlog and isinstance(self._backlog[-1], MoverbError | MemoryError):
                raise self._backlog[-1]
            if self._is_full():
                self._allowance *= 2
                self._changed.notify_all()
