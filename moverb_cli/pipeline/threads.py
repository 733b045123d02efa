"""Worker threads that take batches in turn, and whose results come out in input order."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from moverb_cli.errors import MoverbError
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Cut, Cutter
from moverb_cli.streams.threads import Channel, ChannelClosed, on_stop, start_thread, thread_group

# All are choices. Batches start small, since one read may have millions of hits, and grow while they fit.
FIRST_BATCH, LARGEST_BATCH, GROWTH = 16, 1 << 14, 4  # in reads or pairs, and the factor from one to the next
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


class _Pool:
    """A *job* is a batch, and a channel for its results, which end with None, an exception or _END."""

    def __init__(self, cut: Cutter, mates: int, threads: int, serial: Stopwatch, caller_cuts: bool) -> None:
        self._cut, self._mates, self._threads, self._serial = cut, mates, threads, serial
        self._lock = threading.Lock()
        self._batch_size = FIRST_BATCH
        self._finished = False
        self._turns = Channel(threads + 1)  # the jobs' channels, in input order
        self._unread: deque[Channel] = deque()  # the same, until they are read to their end
        self._jobs = Channel(threads + 1) if caller_cuts else None

    def _next_job(self) -> tuple[Cut, Channel] | None:
        with self._lock, self._serial.running():
            if self._finished:
                return None
            self._finished = True  # unless the reader returns a batch
            self._unread.append(results := Channel(WAITING_RESULTS))
            self._turns.put(results)
            try:
                cut = self._cut(self._batch_size)
            except Exception as error:
                results.put(error)
                return None
            if cut is None:
                results.put(_END)
                return None
            self._finished = False
            return cut, results

    def work(self, make_worker: Callable[[], Worker]) -> None:
        worker = None
        with suppress(ChannelClosed):
            while job := self._jobs.get() if self._jobs else self._next_job():
                cut, results = job
                try:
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
        self._batch_size = max(int(min(fitting, GROWTH * self._batch_size, LARGEST_BATCH)), 1)

    def results(self) -> Iterator[Any]:
        while True:
            while self._jobs and len(self._unread) <= self._threads and (job := self._next_job()):
                self._jobs.put(job)
            results = self._turns.get()
            while (result := results.get()) is not None:
                if result is _END:
                    return
                if isinstance(result, BaseException):
                    raise result
                with self._serial.running():
                    yield result
            self._unread.popleft()

    def stop(self) -> None:
        """Each worker ends when it next hands something over."""
        self._turns.close()
        for channel in filter(None, [self._jobs, *self._unread.copy()]):
            channel.close()


def in_order(
    cut: Cutter,
    mates: int,
    make_worker: Callable[[], Worker],
    threads: int,
    serial: Stopwatch,
    caller_cuts: bool = False,
) -> Iterator[Any]:
    """The workers' results. A failure is raised in its turn, after all that came before it.

    The threads are daemons and only the caller writes, so it can stop at any moment. `serial` times
    what only one thread can do: cutting batches, and whatever the caller does with a result.
    With `caller_cuts`, no other thread calls `cut`, which may then run the code of a Python user.
    """
    pool, group = _Pool(cut, mates, threads, serial, caller_cuts), thread_group()
    on_stop(wake=pool.stop)
    try:
        try:
            for _ in range(threads):
                start_thread(lambda: pool.work(make_worker), "moverb worker")
        except MemoryError:
            raise MoverbError(
                f"cannot start {threads} threads: out of memory or processes; lower -t"
            ) from None
        yield from pool.results()
    finally:
        pool.stop()
        if group:
            group.stop()  # before the caller closes the files that they read
