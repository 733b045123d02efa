"""What a call from Python needs that a command does not: a log, exceptions, and threads that end."""

import logging
import threading
import time
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any, Generic, Self, TypeVar

from moverb_cli.api.reporting import Reporter, explained
from moverb_cli.errors import MoverbError
from moverb_cli.jit import cache
from moverb_cli.readers.reads.read_tuples import IterableFailed
from moverb_cli.streams.display import shown
from moverb_cli.streams.threads import ThreadGroup

Item = TypeVar("Item")
_logger = logging.getLogger("moverb_cli")
_logger.addHandler(logging.NullHandler())  # or Python would print the warnings


class Log(Reporter):
    def __init__(self) -> None:
        self.started = time.monotonic()

    def warn(self, message: str) -> None:
        _logger.warning(shown(message))

    def note(self, message: str) -> None:
        _logger.info(shown(message))


LOG = Log()
cache.on_compile.append(LOG.on_compile)


@contextmanager
def as_moverb_errors() -> Iterator[None]:
    """With the command's messages. What the caller's own iterable raised stays as it is."""
    try:
        yield
    except (MemoryError, OSError, ImportError) as error:
        raise MoverbError(shown(explained(error))) from error
    except IterableFailed as failure:
        assert failure.__cause__
        raise failure.__cause__ from failure.__cause__.__cause__


def _end(group: ThreadGroup, steps: Generator[Any], turn: Any) -> None:
    if threading.current_thread() in group.threads:  # the garbage collector runs in any thread
        threading.Thread(target=_end, args=[group, steps, turn]).start()
        return
    group.stop()  # which also releases a thread that is waiting for the next step
    with turn:
        if not steps.gi_running:  # type: ignore[attr-defined]
            steps.close()
            group.close()


class Call(Generic[Item]):
    """The items of a generator that starts threads. They end when it ends, fails, is closed or is dropped.

    The generator yields the items in batches. `check` is called before and after each, and on a failure, and
    raises if the index can no longer be trusted.
    """

    def __init__(self, steps: Generator[list[Item]], check: Callable[[], object]) -> None:
        self._steps, self._check, self._group = steps, check, ThreadGroup()
        self._items: list[Item] = []  # what is left of the last batch, in reverse
        self._turn = threading.RLock()
        self._end = weakref.finalize(self, _end, self._group, steps, self._turn)  # it also runs at exit
        self._is_cut_off = False

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        with self._turn:
            while not self._items:
                self._items = self._next_batch()[::-1]
            return self._items.pop()

    def _next_batch(self) -> list[Item]:
        try:
            if self._end.alive:
                self._check()
                with as_moverb_errors():
                    batch = self._group.run(next, self._steps, None)
                self._check()
                if batch is not None:
                    return batch
        except BaseException:
            was_closed = not self._end.alive
            self._end()
            self._check()
            if not was_closed:
                raise
        self._end()
        if self._is_cut_off:
            self._check()
        raise StopIteration

    def cut_off(self) -> None:
        """For an index that closes: what is left must not pass for nothing."""
        self._is_cut_off |= self._end.alive
        self.close()

    def close(self) -> None:
        """Stop the threads and close the files."""
        self._end()
        with self._turn:
            self._items = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
