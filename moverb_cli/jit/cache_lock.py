"""The lock that lets one of several first runs compile a kernel for all.

Its holder keeps touching the lock file. One that stops doing so is suspended, and is not waited for.
"""

import fcntl
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PATIENCE = 5.0  # seconds without a sign of life
_HEARTBEAT, _POLL = 0.25, 0.05


@contextmanager
def turn_to_compile(path: Path) -> Iterator[None]:
    """Wait until no running process holds the lock. It only saves work, so no fault of it matters."""
    with ExitStack() as stack:
        with suppress(OSError, RuntimeError):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o644)
            stack.callback(os.close, descriptor)
            if _acquire(descriptor):
                released = threading.Event()
                stack.callback(released.set)
                threading.Thread(target=_show_life, args=(path, released), daemon=True).start()
        yield


def _acquire(descriptor: int) -> bool:
    last_touch, deadline = None, 0.0
    while True:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        if (touch := os.fstat(descriptor).st_mtime_ns) != last_touch:
            last_touch, deadline = touch, time.monotonic() + PATIENCE
        elif time.monotonic() > deadline:
            return False
        time.sleep(_POLL)


def _show_life(path: Path, released: threading.Event) -> None:
    with suppress(OSError):
        while not released.wait(_HEARTBEAT):
            os.utime(path)
