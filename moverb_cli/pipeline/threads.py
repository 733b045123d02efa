"""Worker threads that take batches in turn, and whose results come out in input order."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from moverb_cli.errors import MoverbError
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Cutter

FIRST_BATCH, LARGEST_BATCH = 16, 1 << 14  # in reads or pairs
WAITING_RESULTS = 40  # of one batch; a worker that is further ahead of the writer waits
_END = object()


class Worker(Protocol):
    load: float  # the last batch's size, as a share of what it should be

    def process(self, batch: ReadBatch) -> Iterator[Any]: ...


class Stopwatch:
    """Adds up the processor time that any threads spend in `running`."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._lock = threading.Lock()

    @contextmanager
    def running(self) -> Iterator[None]:
        start = time.thread_time()
        yield
        with self._lock:
            self.seconds += time.thread_time() - start


class _Crew:
    def __init__(self, cut: Cutter, mates: int, threads: int, serial: Stopwatch) -> None:
        self._cut, self._mates, self._serial = cut, mates, serial
        self._lock = threading.Lock()
        self._batch_size = FIRST_BATCH
        self._finished = False
        self.batches: queue.Queue[queue.Queue[Any]] = queue.Queue(threads + 1)

    def work(self, make_worker: Callable[[], Worker]) -> None:
        worker = None
        while True:
            results: queue.Queue[Any] = queue.Queue(WAITING_RESULTS)
            try:
                with self._lock, self._serial.running():
                    if self._finished:
                        return
                    self.batches.put(results)
                    self._finished = True  # unless the reader returns a batch
                    cut = self._cut(self._batch_size)
                    self._finished = cut is None
                if cut is None:
                    results.put(_END)
                    return
                if len((batch := cut.parse()).records):  # a shard may have none of the last few reads
                    worker = worker or make_worker()
                    for result in worker.process(batch):
                        results.put(result)
                    self._adapt(len(batch.records) // self._mates, worker.load)
                results.put(None)
            except BaseException as error:
                results.put(error)
                return

    def _adapt(self, size: int, load: float) -> None:
        fitting = size / load if load else LARGEST_BATCH
        self._batch_size = max(int(min(fitting, 4 * self._batch_size, LARGEST_BATCH)), 1)


def in_order(
    cut: Cutter, mates: int, make_worker: Callable[[], Worker], threads: int, serial: Stopwatch
) -> Iterator[Any]:
    """The workers' results. A failure is raised in its place, after all that came before it.

    The threads are daemons and only the caller writes, so it can stop at any moment. `serial` times
    what only one thread can do: cutting batches, and whatever the caller does with a result.
    """
    crew = _Crew(cut, mates, threads, serial)
    try:
        for _ in range(threads):
            threading.Thread(target=crew.work, args=(make_worker,), daemon=True).start()
    except RuntimeError:
        raise MoverbError(f"cannot start {threads} threads: out of memory or processes; lower -t") from None
    while True:
        results = crew.batches.get()
        while (result := results.get()) is not None:
            if result is _END:
                return
            if isinstance(result, BaseException):
                raise result
            with serial.running():
                yield result
