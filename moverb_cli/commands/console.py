"""What a command says on standard error."""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

from moverb_cli.api.reporting import Reporter, peak_memory_bytes
from moverb_cli.streams.display import shown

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


class Console(Reporter):
    _outer: ClassVar["Console | None"] = None

    def __init__(self, quiet: bool) -> None:
        from moverb_cli.jit import cache

        self._quiet = quiet
        self._bar: Any = None
        if Console._outer is None:
            cache.on_compile[:] = [self.on_compile]

    @contextmanager
    def around_commands(self) -> Iterator[None]:
        """Within, this console speaks of compiling for all that are made."""
        Console._outer = self
        try:
            yield
        finally:
            Console._outer = None

    def explain_first_run(self) -> None:
        if Console._outer is None:
            super().explain_first_run()

    def show_compiling(self) -> None:
        if Console._outer is None and self._bar is None:
            super().show_compiling()

    def on_compile(self, is_kept: bool) -> None:
        super().on_compile(is_kept)
        if self._bar is not None and not self._bar.disable:
            self._bar.set_postfix_str(f"compiling kernel {self.compilations}")
            self._bar.postfix = None  # so the next update wipes it

    def warn(self, message: str) -> None:
        if Console._outer in (None, self):  # the inner commands' inputs are not the user's
            say(f"warning: {message}")

    def note(self, message: str) -> None:
        if not self._quiet:
            say(message)

    def progress(self, description: str, unit: str = "", total: int | None = None) -> Any:
        """It draws on a terminal only; other runs save importing tqdm."""
        if self._quiet or not _on_terminal():
            return super().progress(description)
        from tqdm import tqdm

        self._bar = tqdm(desc=description, unit=unit, total=total, unit_scale=True, leave=False)
        return self._bar

    def summary(self, message: str) -> None:
        self.note(f"{message}; {self.seconds():.1f} s, peak memory {peak_memory_bytes() / 1e6:,.0f} MB")
