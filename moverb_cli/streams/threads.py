"""Starting threads, handing things between them, and stopping them.

The command line ends its threads by ending the process. A call from Python runs in a `ThreadGroup`, which
takes in every thread that the call starts, directly or not, and can wait until all have ended.
"""

import os
import select
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from moverb_cli.errors import MoverbError

Result = TypeVar("Result")
_POLL_MILLISECONDS = 50  # a choice: how long a thread that waits on a pipe may overlook a stop
_SECONDS_AFTER_INTERRUPT = 0.5  # a choice: how long Ctrl-C waits for kernels, which may run for hours


class ThreadGroup:
    def __init__(self) -> None:
        self.is_stopped = False
        self.threads: list[threading.Thread] = []
        self.wakers: list[Callable[[], None]] = []
        self.closers = ExitStack()

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        token = _group.set(self)
        try:
            return function(*arguments)
        finally:
            _group.reset(token)

    def stop(self) -> None:
        """Wait until the threads have ended, each after its current kernel. Any other thread may call it."""
        self.is_stopped = True
        for wake in self.wakers:
            wake()
        is_hurried = isinstance(sys.exception(), KeyboardInterrupt)
        deadline = time.monotonic() + _SECONDS_AFTER_INTERRUPT
        for thread in self.threads:
            thread.join(deadline - time.monotonic() if is_hurried else None)

    def close(self) -> None:
        """After `stop`, and in one thread only."""
        self.wakers.clear()
        if not any(thread.is_alive() for thread in self.threads):
            self.closers.close()


_group: ContextVar[ThreadGroup | None] = ContextVar("thread group", default=None)
thread_group = _group.get


def start_thread(work: Callable[[], None], name: str) -> None:
    """The process does not wait for it."""
    thread = threading.Thread(target=copy_context().run, args=[work], name=name, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:  # no room for its stack
        raise MemoryError from error
    if group := thread_group():
        group.threads.append(thread)


def on_stop(wake: Callable[[], None] | None = None, close: Callable[[], None] | None = None) -> None:
    """When this thread's group stops, `wake` must end the waits of its threads. `close` follows their end."""
    if (group := thread_group()) and close:
        group.closers.callback(close)
    if group and wake:
        group.wakers.append(wake)
        if group.is_stopped:
            wake()


def wait_for(descriptor: int, event: int) -> bool:
    """Wait until a pipe is ready for `select.POLLIN` or `POLLOUT`. Returns False if the group stops first."""
    if not (group := thread_group()):
        return True  # reading or writing will do the waiting
    poll = select.poll()
    poll.register(descriptor, event)
    while not group.is_stopped:
        if poll.poll(_POLL_MILLISECONDS):
            return True
    return False


def write_all(pipe: int, content: bytes) -> None:
    os.set_blocking(pipe, not thread_group())
    rest = memoryview(content)
    while rest:
        if not wait_for(pipe, select.POLLOUT):
            raise ChannelClosed
        rest = rest[os.write(pipe, rest) :]


class ChannelClosed(MoverbError):
    def __init__(self) -> None:
        super().__init__("an input was closed before its end")


class Channel:
    """A bounded queue. Once it is closed, `put` and `get` raise ChannelClosed, also where they wait."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._is_closed = capacity, False
        self._items: deque[Any] = deque()
        self._changed = threading.Condition()

    def put(self, item: Any) -> None:
        with self._changed:
            self._wait(lambda: len(self._items) < self._capacity)
            self._items.append(item)

    def get(self) -> Any:
        with self._changed:
            self._wait(lambda: bool(self._items))
            return self._items.popleft()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._items.clear()
            self._changed.notify_all()

    def _wait(self, is_ready: Callable[[], bool]) -> None:
        self._changed.wait_for(lambda: self._is_closed or is_ready())
        if self._is_closed:
            raise ChannelClosed
        self._changed.notify_all()


class SharedChange:
    """Like `contextmanager`, for a change to the whole process: it lasts until its last user leaves."""

    def __init__(self, change: Callable[[], Iterator[None]]) -> None:
        self._change, self._undo = contextmanager(change), ExitStack()
        self._users, self._lock = 0, threading.RLock()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()
