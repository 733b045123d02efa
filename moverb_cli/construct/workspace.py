"""What a build works with: threads, scratch files and somewhere to report progress."""

import queue
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Protocol, TypeVar

import numpy as np
import numpy.typing as npt

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room

BLOCK = 2**18  # elements taken at a time; a choice, which keeps numpy's temporaries to a few MB
SIDE_BY_SIDE_BYTES = 5 * 10**9  # a choice: two jobs that would take more together take turns
Item = TypeVar("Item")
Result = TypeVar("Result")


def start(job: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
    """Begin a job, and return a function that waits for its result.

    Kernels cannot be interrupted. The wait can, and a daemon thread does not hold up the exit.
    """
    outcome: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()

    def work() -> None:
        try:
            outcome.put((job(*arguments), None))
        except BaseException as error:
            outcome.put((None, error))

    def wait() -> Result:
        result, error = outcome.get()
        if error:
            raise error
        return result

    try:
        threading.Thread(target=work, daemon=True).start()
    except RuntimeError as error:  # no room for its stack
        raise MemoryError from error
    return wait


def grown(array: Array, needed: int) -> Array:
    return with_room(array, needed, keep=len(array))


def blocks_of(array: Array, weight: int = 1) -> Iterator[Array]:
    """`weight` is the number of elements that each one gives rise to."""
    size = BLOCK // weight
    return (array[begin : begin + size] for begin in range(0, len(array), size))


def check_limit(amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise MoverbError(f"the input has more than {limit:,} {unit}; split it among several indexes")


class ScratchArray:
    """An array on disk. Its file has no name, so nothing is left however the process ends."""

    def __init__(self, dtype: npt.DTypeLike, folder: str) -> None:
        self.length = 0
        self._dtype = np.dtype(dtype)
        self._folder = folder
        self._lock = threading.Lock()
        try:
            self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error) from None

    def append(self, values: Array) -> None:
        rest = np.ascontiguousarray(values, self._dtype).view(np.uint8)
        try:
            while len(rest):
                rest = rest[self._file.write(rest.data) :]
        except OSError as error:
            raise self._failure(error) from None
        self.length += len(values)

    def load(self) -> Array:
        return self._read(0, self.length)

    def blocks(self) -> Iterator[Array]:
        return (self._read(begin, min(BLOCK, self.length - begin)) for begin in range(0, self.length, BLOCK))

    def drain(self) -> Iterator[Array]:
        """The blocks, for the last time."""
        yield from self.blocks()
        self.close()

    def _read(self, begin: int, count: int) -> Array:
        values = np.empty(count, self._dtype)
        rest = values.view(np.uint8)
        with self._lock:
            self._file.seek(begin * self._dtype.itemsize)
            while len(rest) and (size := self._file.readinto(rest.data)):
                rest = rest[size:]
        if len(rest):
            raise self._failure(OSError(0, "it ends early"))
        return values

    def take(self) -> Array:
        """Load for the last time."""
        values = self.load()
        self.close()
        return values

    def close(self) -> None:
        self._file.close()

    def _failure(self, error: OSError) -> MoverbError:
        return MoverbError(
            f"{self._folder}: cannot use a scratch file ({error.strerror}); choose a folder with --tmp-dir"
        )


class Progress(Protocol):
    def begin(self, phase: str, steps: int) -> None: ...
    def advance(self, count: int = 1) -> None: ...


class _Unwatched:
    def begin(self, phase: str, steps: int) -> None:
        return None

    def advance(self, count: int = 1) -> None:
        return None


class Workspace(ExitStack):
    """A context that closes its scratch files on leaving."""

    def __init__(self, threads: int = 1, folder: str | None = None, progress: Progress | None = None) -> None:
        super().__init__()
        self.threads = threads
        self.progress = progress or _Unwatched()
        self._folder = folder or tempfile.gettempdir()

    def scratch(self, dtype: npt.DTypeLike) -> ScratchArray:
        array = ScratchArray(dtype, self._folder)
        self.callback(array.close)
        return array

    def spilled(self, values: Array) -> ScratchArray:
        array = self.scratch(values.dtype)
        array.append(values)
        return array

    def map(self, job: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """The results in order, with no more jobs under way than there are threads. Each is a step."""
        running = deque(start(job, item) for item in items[: self.threads - 1])
        for number in range(self.threads - 1, len(items) + self.threads - 1):
            if number < len(items):
                running.append(start(job, items[number]))
            yield running.popleft()()
            self.progress.advance()

    def both(
        self, one: Callable[[], Item], other: Callable[[], Result], bytes_each: int = 0
    ) -> tuple[Item, Result]:
        if self.threads == 1 or 2 * bytes_each > SIDE_BY_SIDE_BYTES:
            return one(), other()
        wait = start(other)
        return one(), wait()

    def read_ahead(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, each produced while the one before it is used, if there is a thread to spare."""
        source = iter(items)
        if self.threads == 1:
            yield from source
            return
        coming = start(next, source, None)
        while (item := coming()) is not None:
            coming = start(next, source, None)
            yield item
