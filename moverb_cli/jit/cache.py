"""The disk cache of compiled kernels.

numba's own cache misses changes to callees in other files, trusts damaged entries and fails where
nothing can be written. Here an entry is one checksummed file, renamed into place, and valid only for
the sources that its kernel can reach, wherever they are installed. Any fault means that the kernel is
compiled again.
"""

import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numba
import numpy
from numba.core import caching, compiler, registry, serialize
from numba.core.runtime import rtsys

from moverb_cli import __version__
from moverb_cli.jit.cache_folders import CacheFolders
from moverb_cli.jit.cache_lock import turn_to_compile

_THIS_FILE = Path(__file__)  # every kernel imports it, but it shapes none
PACKAGE = _THIS_FILE.parent.parent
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
    return hashlib.sha256(source).hexdigest(), [
        file for file in files if file.is_file() and file != _THIS_FILE
    ]


@functools.cache
def _fingerprint(path: Path) -> bytes:
    """A digest of a module and of all in this package that it imports, directly or not."""
    reached = [path]
    for module in reached:
        reached += [file for file in _source_and_imports(module)[1] if file not in reached]
    return _digest([_source_and_imports(module)[0] for module in reached]).encode()


@functools.cache
def folders() -> CacheFolders:
    """Where the kernels of these versions, settings and processor are kept."""
    versions = __version__, sys.version, numba.__version__, numpy.__version__
    settings = numba.config.BOUNDSCHECK, int(numba.config.OPT)
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    return CacheFolders(_digest(versions, settings, processor))


class KernelCache(caching.NullCache):
    """Stands in for a dispatcher's cache. numba calls it under its global compiler lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Taken at import, so that an upgrade during a run cannot pass old code off as new.
        self._fingerprint = _fingerprint(Path(function.__code__.co_filename))
        self._turn = ExitStack()

    def _entry(self, signature: Any) -> str:
        return f"{self._name}-{_digest(str(signature), self._fingerprint)}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry, folder = self._entry(signature), folders().writable
        if compiled := _read(entry, context):
            return compiled
        for announce in on_compile:
            announce(folder is not None)
        if folder:
            # Of several first runs one compiles, and the others wait here for its result.
            self._turn.close()
            self._turn.enter_context(turn_to_compile(folder / f"{entry}.lock"))
            if compiled := _read(entry, context):
                self._turn.close()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:
            entry, payload = self._entry(signature), serialize.dumps(compiled._reduce())
            folders().store(entry, _seal(entry, payload) + payload)
        self._turn.close()


def _seal(entry: str, payload: bytes) -> bytes:
    return hashlib.sha256(entry.encode() + payload).digest()


def _read(entry: str, context: Any) -> Any:
    for content in folders().copies_of(entry):
        seal, payload = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        if seal == _seal(entry, payload):
            rtsys.initialize(context)
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
    return None
