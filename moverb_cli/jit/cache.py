"""The disk cache of compiled kernels.

numba's own cache needs numba, misses changes to callees in other files, trusts damaged entries and fails
where nothing can be written. Here an entry is one checksummed file, renamed into place, and valid only for
the sources that its kernel can reach, wherever they are installed. Any fault means that the kernel is
compiled again.
"""

import functools
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

import llvmlite
import numpy

from moverb_cli import __version__
from moverb_cli.jit.cache_folders import CacheFolders
from moverb_cli.jit.cache_lock import turn_to_compile
from moverb_cli.jit.machine import CHECKS_BOUNDS, processor

_JIT = os.path.dirname(__file__)
_PACKAGE = os.path.dirname(_JIT)
_IMPORT = re.compile(rb"\nfrom moverb_cli\.([\w.]+) import (\([^)]*\)|.*)")
_DIGEST_SIZE = hashlib.sha256().digest_size

# Called before each compilation, with whether its result can be kept, so that a command can explain the wait.
on_compile: list[Callable[[bool], None]] = []


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@functools.cache
def _file_of(module: str) -> str | None:
    stem = os.path.join(_PACKAGE, *module.split("."))
    return next(filter(os.path.isfile, (f"{stem}.py", os.path.join(stem, "__init__.py"))), None)


@functools.cache
def _reachable_sources(path: str) -> frozenset[str]:
    """The digests of a module and of all in this package that it imports, directly or not."""
    with open(path, "rb") as file:
        source = file.read()
    files = []
    for module, names in _IMPORT.findall(source):
        files.append(imported := _file_of(module.decode()))
        if imported and imported.endswith("__init__.py"):
            files += [_file_of(f"{module.decode()}.{name}") for name in re.findall(r"\w+", names.decode())]
    others = (_reachable_sources(file) for file in files if file and not file.startswith(_JIT + os.sep))
    return frozenset([hashlib.sha256(source).hexdigest()]).union(*others)


@functools.cache
def _compiler_digest() -> str:
    """Of this folder, which shapes every kernel."""
    return digest([hashlib.sha256(path.read_bytes()).digest() for path in sorted(Path(_JIT).rglob("*.py"))])


@functools.cache
def fingerprint(path: str) -> str:
    return digest(sorted(_reachable_sources(path)), _compiler_digest())


def _numba_version() -> bytes:
    """Without importing it."""
    spec = importlib.util.find_spec("numba")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'numba'")
    return Path(spec.origin).with_name("_version.py").read_bytes()


@functools.cache
def folders() -> CacheFolders:
    """Where the kernels of these versions, settings and processor are kept."""
    versions = __version__, sys.version, _numba_version(), llvmlite.__version__, numpy.__version__
    return CacheFolders(digest(versions, CHECKS_BOUNDS, processor()))


def kept(entry: str, make: Callable[[], bytes]) -> bytes:
    """The content of an entry, which is made if no folder has it."""
    if content := _read(entry):
        return content
    folder = folders().writable
    for announce in on_compile:
        announce(folder is not None)
    if folder is None:
        return make()
    with turn_to_compile(folder / f"{entry}.lock"):  # of several first runs, the others wait here
        if not (content := _read(entry)):
            content = make()
            folders().store(entry, _seal(entry, content) + content)
    return content


def _seal(entry: str, content: bytes) -> bytes:
    return hashlib.sha256(entry.encode() + content).digest()


def _read(entry: str) -> bytes | None:
    for copy in folders().copies_of(entry):
        if copy[:_DIGEST_SIZE] == _seal(entry, copy[_DIGEST_SIZE:]):
            return copy[_DIGEST_SIZE:]
    return None
