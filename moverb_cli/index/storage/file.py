"""The index file: a preamble, a JSON header and checksummed arrays. See docs/index-format.md."""

import json
import math
import mmap
import operator
import os
import stat
import struct
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from isal.isal_zlib import crc32

from moverb_cli.errors import MoverbError
from moverb_cli.index.arrays import frozen
from moverb_cli.index.contents import Index
from moverb_cli.index.storage import format1, schema
from moverb_cli.index.storage.schema import FORMAT_VERSION, Stored
from moverb_cli.jit import Array
from moverb_cli.streams.mapped import watch

MAGIC = b"\x89MOVERB\n"
ALIGNMENT = 64
PREAMBLE = struct.Struct("<8sIII")  # magic, format version, size of the header, CRC-32 of the header

_SECTION_TYPES = {1: format1.SECTION_TYPES, 2: schema.SECTION_TYPES, 3: schema.FORMAT_3_TYPES}
_STRIDE = 8 << 20  # bytes written or checked at a time; a multiple of the size of a huge page


def _strides(content: Array) -> Iterator[Array]:
    return (content[begin : begin + _STRIDE] for begin in range(0, len(content), _STRIDE))


def _padded_strides(array: Array) -> list[Array]:
    return [*_strides(array.reshape(-1).view(np.uint8)), np.zeros(-array.nbytes % ALIGNMENT, np.uint8)]


def _checksum(strides: Iterable[Array]) -> int:
    value = 0
    for stride in strides:
        value = crc32(stride, value)
    return value


def write_index(index: Index, write: Callable[[Any], object]) -> int:
    """Pass the file's bytes to `write`, and return their number."""
    version, description, arrays = schema.disassemble(index)
    description = {
        **description,
        "sections": [
            {"name": name, "shape": array.shape, "crc32": _checksum(_padded_strides(array))}
            for name, array in arrays.items()
        ],
    }
    header = json.dumps(description, separators=(",", ":")).encode()
    header += b" " * (-(PREAMBLE.size + len(header)) % ALIGNMENT)
    pending = bytearray(PREAMBLE.pack(MAGIC, version, len(header), crc32(header)) + header)
    # Large aligned writes let the kernel cache the file in huge pages.
    size = 0
    for array in arrays.values():
        for stride in _padded_strides(array):
            pending += stride.data
            if len(pending) >= _STRIDE:
                write(pending[:_STRIDE])
                del pending[:_STRIDE]
                size += _STRIDE
    write(pending)
    return size + len(pending)


def _damaged(path: str, cause: str) -> MoverbError:
    return MoverbError(f"{path}: the index is {cause}; copy it again, or remake it with `moverb build`")


def _check_preamble(path: str, preamble: bytes) -> None:
    if not preamble or not MAGIC.startswith(preamble[: len(MAGIC)]):
        looks = {
            b"": "is empty",
            b">": "looks like FASTA",
            b"@": "looks like FASTQ",
            b"\x1f": "is compressed",
        }
        raise MoverbError(
            f"{path}: not a moverb index (it {looks.get(preamble[:1], 'has other contents')}); "
            "the index is the first argument, and `moverb build` makes one"
        )
    if len(preamble) < PREAMBLE.size:
        raise _damaged(path, "truncated")
    version = PREAMBLE.unpack(preamble)[1]
    if version not in _SECTION_TYPES:
        raise MoverbError(
            f"{path}: the index has format {version}, and this moverb reads formats 1 to {FORMAT_VERSION}; "
            "upgrade moverb, or remake the index with `moverb build`"
        )


def _map(path: str) -> Array:
    try:
        file = open(0 if path == "-" else path, "rb", closefd=path != "-")  # noqa: SIM115
    except OSError as error:
        remedy = "check the path, or make one with `moverb build`"
        raise MoverbError(f"{path}: cannot open the index: {error.strerror}; {remedy}") from None
    with file:
        preamble = file.read(PREAMBLE.size)
        _check_preamble(path, preamble)
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            content = bytearray(preamble)
            while piece := file.read(_STRIDE):
                content += piece
            return frozen(np.frombuffer(content, np.uint8))
        mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        watch(path, file.fileno())
    if sys.platform == "linux":
        # A search touches the tables at random, and with small pages most touches miss the TLB.
        with suppress(OSError):
            mapping.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(mapping, np.uint8)


def _read_header(path: str, content: Array) -> tuple[Any, int]:
    """The header, and where it ends."""
    _, _, size, checksum = PREAMBLE.unpack(content[: PREAMBLE.size].data)
    header = content[PREAMBLE.size : PREAMBLE.size + size]
    if len(header) < size:
        raise _damaged(path, "truncated")
    if _checksum(_strides(header)) != checksum:
        raise _damaged(path, "damaged in its header")
    return json.loads(header.tobytes()), PREAMBLE.size + size


def _read_sections(path: str, content: Array, types: Any, descriptions: Any, begin: int) -> dict[str, Array]:
    arrays = {}
    for section in descriptions:
        name, shape = section["name"], section["shape"]
        if len(shape) != (2 if name.endswith(schema.MATRICES) else 1) or min(map(operator.index, shape)) < 0:
            raise ValueError(shape)
        size = math.prod(shape) * np.dtype(types[name]).itemsize
        end = begin + size + -size % ALIGNMENT
        if end > len(content):
            raise _damaged(path, "truncated")
        if _checksum(_strides(content[begin:end])) != section["crc32"]:
            raise _damaged(path, f"damaged in its section {name}")
        arrays[name] = content[begin : begin + size].view(types[name]).reshape(shape)
        begin = end
    if begin < len(content):
        raise _damaged(path, "followed by other data")
    return arrays


def open_index(path: str, convert: Callable[[Stored], Index] | None = None) -> Index:
    """Map an index, having checked every byte of it. Its arrays are read-only.

    A file of format 1 needs `convert`, which lives in a higher layer.
    """
    content = _map(path)
    version = PREAMBLE.unpack(content[: PREAMBLE.size].data)[1]
    assemble = convert if version == 1 else schema.assemble
    if assemble is None:
        raise MoverbError(f"{path}: the index has format {version}; convert it with `moverb build`")
    try:
        header, end = _read_header(path, content)
        arrays = _read_sections(path, content, _SECTION_TYPES[version], header["sections"], end)
        return assemble(Stored(version, header, arrays))
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        raise _damaged(path, "malformed in its header") from None
