"""The disk cache of compiled kernels.

numba's own cache misses changes to callees in other files, trusts damaged entries and fails where
nothing can be written. Here an entry is one checksummed file, renamed into place, and valid only for
the sources that its kernel can reach, wherever they are installed. Any fault means that the kernel is
compiled again.
"""

import fcntl
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numba
import numpy
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from moverb_cli import __version__

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from %b\b\.?([\w.]*) import (\([^)]*\)|.*)" % PACKAGE.name.encode(), re.MULTILINE)
_DIGEST_SIZE = hashlib.sha256().digest_size

# Called before each compilation, with whether its result can be kept, so that a command can explain the wait.
on_compile: list[Callable[[bool], None]] = []


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@functools.cache
def _source_and_imports(path: Path) -> tuple[str, list[Path]]:
    source = path.read_bytes()
    stems = []
    for module, names in _IMPORT.findall(source):
        stem = PACKAGE.joinpath(*module.decode().split("."))
        stems.append(stem)
        if stem.is_dir():
            stems += [stem / name.decode() for name in re.findall(rb"\w+", names)]
    files = [stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py") for stem in stems]
    return hashlib.sha256(source).hexdigest(), [file for file in files if file.is_file()]


@functools.cache
def _fingerprint(path: Path) -> bytes:
    """A digest of a module and of all in this package that it imports, directly or not."""
    reached = [path]
    for module in reached:
        reached += [file for file in _source_and_imports(module)[1] if file not in reached]
    return _digest([_source_and_imports(module)[0] for module in reached]).encode()


def _candidate_folders() -> Iterator[Path]:
    if chosen := os.environ.get("MOVERB_CACHE_DIR"):
        yield Path(chosen)
    if os.path.isabs(personal := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")):
        yield Path(personal) / "moverb"
    with suppress(OSError):
        temporary = Path(tempfile.gettempdir()) / f"moverb-{os.getuid()}"
        temporary.mkdir(mode=0o700, exist_ok=True)
        if temporary.lstat().st_uid == os.getuid():  # anyone may have made it
            yield temporary


@functools.cache
def _folder(processor: object) -> Path | None:
    """The first usable cache folder. Entries are code, so a folder of another user is not usable."""
    versions = __version__, sys.version, numba.__version__, numpy.__version__
    name = _digest(versions, numba.config.BOUNDSCHECK, processor)
    for base in _candidate_folders():
        with suppress(OSError):
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            (base / name).mkdir(mode=0o700, exist_ok=True)
            if (base / name).stat().st_uid == os.getuid() and os.access(base / name, os.W_OK):
                return base / name
    return None


class KernelCache(caching.NullCache):
    """Stands in for a dispatcher's cache. numba calls it under its global compiler lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Taken at import, so that an upgrade during a run cannot pass old code off as new.
        self._fingerprint = _fingerprint(Path(function.__code__.co_filename))
        self._lock: IO[bytes] | None = None

    def _entry(self, signature: Any, context: Any) -> Path | None:
        folder = _folder(context.codegen().magic_tuple())
        return folder and folder / f"{self._name}-{_digest(str(signature), self._fingerprint)}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry = self._entry(signature, context)
        compiled = entry and self._read(entry, context)
        if compiled:
            return compiled
        for announce in on_compile:
            announce(entry is not None)
        if entry:
            # Of several first runs one compiles, and the others wait here for its result.
            with suppress(OSError):
                self._unlock()
                self._lock = open(f"{entry}.lock", "wb")  # noqa: SIM115
                fcntl.flock(self._lock, fcntl.LOCK_EX)
            if compiled := self._read(entry, context):
                self._unlock()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        entry = self._entry(signature, compiled.target_context)
        if entry and not compiled.library.has_dynamic_globals:
            payload = serialize.dumps(compiled._reduce())
            draft = Path(f"{entry}.{os.getpid()}")
            with suppress(OSError):
                try:
                    draft.write_bytes(self._seal(payload) + payload)
                    draft.replace(entry)
                finally:
                    draft.unlink(missing_ok=True)
        self._unlock()

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint + payload).digest()

    def _read(self, entry: Path, context: Any) -> Any:
        try:
            content = entry.read_bytes()
        except OSError:
            return None
        seal, payload = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        if seal != self._seal(payload):
            return None
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def _unlock(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None
