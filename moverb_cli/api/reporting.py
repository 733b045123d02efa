"""What a run says besides its results: warnings, progress, figures and the cause of a failure."""

import errno
import json
import resource
import sys
import time
from abc import ABC, abstractmethod
from contextlib import nullcontext, suppress
from typing import Any

KERNELS_A_NOTE = 10  # which take about ten seconds to compile


class _NoProgress:
    def update(self, count: int = 1) -> None:
        return None


class Reporter(ABC):
    """Any thread may call it."""

    compilations = 0
    started = time.monotonic()  # a command's run begins with its imports

    @abstractmethod
    def warn(self, message: str) -> None: ...

    @abstractmethod
    def note(self, message: str) -> None: ...

    def summary(self, message: str) -> None:
        self.note(message)

    def progress(self, description: str, unit: str = "", total: int | None = None) -> Any:
        """A context manager that gives something with `update(count)`."""
        return nullcontext(_NoProgress())

    def seconds(self) -> float:
        return time.monotonic() - self.started

    def run_figures(self) -> dict[str, Any]:
        return {"seconds": round(self.seconds(), 3), "peak_memory_bytes": peak_memory_bytes()}

    def on_compile(self, is_kept: bool) -> None:
        """For `jit.cache.on_compile`, which calls it from one thread at a time."""
        from moverb_cli.jit import cache

        self.compilations += 1
        if self.compilations == 1:
            for folder in cache.folders().distrusted:
                self.warn(f"{folder}: compiling, since other users can write this cache; make it read-only")
            if is_kept:
                self.explain_first_run()
            else:
                self.warn("compiling in every run, since no cache folder is writable; set MOVERB_CACHE_DIR")
        elif is_kept and self.compilations % KERNELS_A_NOTE == 0:
            self.show_compiling()

    def show_compiling(self) -> None:
        self.note(f"compiling kernel {self.compilations}, after {self.seconds():.0f} s")

    def explain_first_run(self) -> None:
        self.note("compiling for this machine; this can take a minute, and later runs like it skip it")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def peak_memory_bytes() -> int:
    # On Linux, getrusage counts the peak of the parent process too, such as a workflow manager.
    with suppress(OSError), open("/proc/self/status", "rb") as status:
        for line in status:
            if line.startswith(b"VmHWM:"):
                return int(line.split()[1]) * 1024
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def as_json(figures: dict[str, Any]) -> bytes:
    return json.dumps(figures, indent=2).encode() + b"\n"


def explained(error: MemoryError | OSError | ImportError) -> str:
    """The message for a failure of the system that no layer has put in its own words."""
    number = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or number == errno.ENOMEM:
        return "out of memory; allow the job more, or use fewer threads"
    if isinstance(error, OSError) and number:
        return f"{error.filename or 'input or output'}: {error.strerror}"
    # What is left is a library that did not load. Its own words hide a lack of address space.
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        return f"cannot load a library, probably out of memory at {limit / 1e6:,.0f} MB; raise ulimit -v"
    return f"cannot load a library: {' '.join(str(error).split())}; reinstall moverb"
