"""The entry point: what must be settled before anything heavy is imported."""

import gc
import os
import signal


def start() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback until the command's own handler is in place
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or it starts a spinning thread a core
    gc.set_threshold(200_000)  # importing numba makes many objects and no garbage
    from moverb_cli.commands.main import run

    run()


if __name__ == "__main__":
    start()
