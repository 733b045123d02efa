"""The entry point: what must be settled before anything heavy is imported."""

import ctypes
import gc
import os
import signal
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for settings of malloc


def _keep_freed_memory() -> None:
    """Or each batch would get its arrays from the system anew, at a page fault for every 4 kB."""
    with suppress(AttributeError, OSError):
        for setting, size in ((_MMAP_THRESHOLD, 16 << 20), (_TRIM_THRESHOLD, 64 << 20)):
            ctypes.CDLL(None).mallopt(setting, size)


def start() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback until the command's own handler is in place
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or it starts a spinning thread a core
    gc.set_threshold(200_000)  # importing numba makes many objects and no garbage
    _keep_freed_memory()
    from moverb_cli.commands.main import run

    run()


if __name__ == "__main__":
    start()
