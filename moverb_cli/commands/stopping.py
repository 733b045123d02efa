"""Ending a run at once and leaving no draft: on a signal, or when its index is overwritten.

No exception is raised, since libraries swallow or replace one that arrives while they load or compile, and
nothing but the end of the process stops a kernel.
"""

import ctypes
import fcntl
import os
import select
import signal
import threading
from contextlib import suppress
from typing import NoReturn

from moverb_cli.commands.console import say_at_once
from moverb_cli.streams.mapped import overwritten
from moverb_cli.streams.output import discard_drafts
from moverb_cli.streams.threads import start_thread

BAD_DATA, INTERRUPTED = 1, 130
# What terminals, schedulers and limits send, and would end the process.
_STOPPING = "SIGHUP SIGQUIT SIGUSR1 SIGUSR2 SIGXCPU SIGALRM SIGVTALRM SIGPROF SIGPWR".split()  # noqa: SIM905
_WATCH_SECONDS = 0.5  # between looks at the index's file; a choice: soon enough for a person, and cheap
_ending = threading.RLock()  # never released: the first thread to take it ends the process


def _end(message: str, status: int) -> NoReturn:
    _ending.acquire()
    discard_drafts()
    say_at_once(message)
    os._exit(status)


def _interrupt(*signal_and_frame: object) -> NoReturn:
    _end("interrupted", INTERRUPTED)


@ctypes.CFUNCTYPE(None, ctypes.c_int)
def _on_bad_access(number: int) -> None:
    """It runs in the thread at fault, where a handler of Python's would never get its turn."""
    if error := overwritten(is_certain=number == signal.SIGBUS):
        _end(f"error: {error}", BAD_DATA)
    discard_drafts()
    ctypes.CDLL(None).signal(number, None)
    signal.raise_signal(number)


def _keep_watch(signals: int) -> None:
    """Handlers run in the main thread, which sleeps on if a signal goes to a worker, as SIGXCPU does."""
    while not select.select([signals], [], [], _WATCH_SECONDS)[0]:
        if error := overwritten():
            _end(f"error: {error}", BAD_DATA)
    _interrupt()


def handle_signals() -> None:
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    for number in filter(None, (getattr(signal, name, None) for name in _STOPPING)):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup, for one, has SIGHUP ignored
            signal.signal(number, _interrupt)
    for number in (signal.SIGBUS, signal.SIGSEGV):
        ctypes.CDLL(None).signal(number, _on_bad_access)
    with suppress(MemoryError, OSError):
        reading, writing = map(_above_standard_streams, os.pipe())
        os.set_blocking(writing, False)
        signal.set_wakeup_fd(writing)
        start_thread(lambda: _keep_watch(reading), "moverb watch")


def _above_standard_streams(descriptor: int) -> int:
    """It must not take the place of one that is closed."""
    moved = fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, 3)
    os.close(descriptor)
    return moved
