"""What a command says on standard error."""

import os
import resource
import select
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

from moverb_cli.streams.display import shown

STARTED = time.monotonic()
_ERASE_LINE = "\r\x1b[K"


def _on_terminal() -> bool:
    return bool(sys.stderr) and sys.stderr.isatty()


def _line(message: str) -> str:
    """On a terminal it takes the place of a progress bar, which is drawn again below it."""
    return f"{_ERASE_LINE if _on_terminal() else ''}moverb: {shown(message)}\n"


def say(message: str) -> None:
    """Write one line. A closed standard error must not end a run."""
    if sys.stderr:
        with suppress(OSError):
            print(_line(message), end="", file=sys.stderr, flush=True)


def say_at_once(message: str) -> None:
    """For a signal handler, which may wait neither for the stream's lock nor for its reader."""
    with suppress(OSError):
        if sys.stderr and select.select([], [sys.stderr], [], 0)[1]:
            os.write(sys.stderr.fileno(), _line(message).encode())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def elapsed_seconds() -> float:
    return time.monotonic() - STARTED


def peak_memory_bytes() -> int:
    # On Linux, getrusage counts the peak of the parent process too, such as a workflow manager.
    with suppress(OSError), open("/proc/self/status", "rb") as status:
        for line in status:
            if line.startswith(b"VmHWM:"):
                return int(line.split()[1]) * 1024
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
    _outer: ClassVar["Console | None"] = None

    def __init__(self, quiet: bool) -> None:
        from moverb_cli.jit import cache

        self._quiet = quiet
        self._bar: Any = None
        self.compilations = 0
        if Console._outer is None:
            cache.on_compile[:] = [self._explain_compiling]

    @contextmanager
    def around_commands(self) -> Iterator[None]:
        """Within, this console speaks of compiling for all that are made."""
        Console._outer = self
        try:
            yield
        finally:
            Console._outer = None

    def _explain_compiling(self, is_kept: bool) -> None:
        from moverb_cli.jit import cache

        self.compilations += 1
        if self.compilations == 1:
            for folder in cache.folders().distrusted:
                self.warn(f"{folder}: compiling, since other users can write this cache; make it read-only")
            if not is_kept:
                self.warn("compiling in every run, since no cache folder is writable; set MOVERB_CACHE_DIR")
            elif Console._outer is None:
                self.note(
                    "compiling for this machine; this can take a minute, and later runs like it skip it"
                )
        if self._bar is not None and not self._bar.disable:
            self._bar.set_postfix_str(f"compiling kernel {self.compilations}")
            self._bar.postfix = None  # so the next update wipes it

    def warn(self, message: str) -> None:
        say(f"warning: {message}")

    def note(self, message: str) -> None:
        if not self._quiet:
            say(message)

    def progress(self, description: str, unit: str = "", total: int | None = None) -> Any:
        """A context manager with `update(count)`. It draws on a terminal only."""
        if self._quiet or not _on_terminal():
            return _NoProgress()
        from tqdm import tqdm

        self._bar = tqdm(desc=description, unit=unit, total=total, unit_scale=True, leave=False)
        return self._bar

    def summary(self, message: str) -> None:
        self.note(f"{message}; {elapsed_seconds():.1f} s, peak memory {peak_memory_bytes() / 1e6:,.0f} MB")
