"""What a command says on standard error."""

import functools
import resource
import sys
import time
from contextlib import suppress
from typing import Any

STARTED = time.monotonic()


def say(message: str) -> None:
    """Write one line. A closed standard error must not end a run."""
    line = message.replace("\n", "\\n").replace("\r", "\\r")
    if sys.stderr:
        with suppress(OSError):
            print(f"moverb: {line}", file=sys.stderr, flush=True)


def elapsed_seconds() -> float:
    return time.monotonic() - STARTED


def peak_memory_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


class _NoProgress:
    """Stands in for a progress bar where none is shown, which saves importing tqdm."""

    def __enter__(self) -> "_NoProgress":
        return self

    def __exit__(self, *exception: object) -> None:
        return None

    def update(self, count: int = 1) -> None:
        return None


class Console:
    def __init__(self, quiet: bool) -> None:
        from moverb_cli.jit import cache

        self._quiet = quiet
        notice = "compiling for this machine; this takes up to a minute, and later runs skip it"
        cache.on_compile.append(functools.cache(lambda: self.note(notice)))

    def warn(self, message: str) -> None:
        say(f"warning: {message}")

    def note(self, message: str) -> None:
        if not self._quiet:
            say(message)

    def progress(self, description: str, unit: str = "", total: int | None = None) -> Any:
        """A context manager with `update(count)`. It draws on a terminal only."""
        if self._quiet or not (sys.stderr and sys.stderr.isatty()):
            return _NoProgress()
        from tqdm import tqdm

        return tqdm(desc=description, unit=unit, total=total, unit_scale=True, leave=False)

    def summary(self, message: str) -> None:
        self.note(f"{message}; {elapsed_seconds():.1f} s, peak memory {peak_memory_bytes() / 1e6:,.0f} MB")
