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
from moverb_cli.index.catalogue import Sequences, SourceFile, genomes_of_sources, names_of
from moverb_cli.index.contents import Index, frozen
from moverb_cli.index.rlzsa import RLZ_PHRASE, Rlzsa
from moverb_cli.index.tables import PHI_ROW, SAMPLE, SEED, MoveTable, PhiTable, SeedTable
from moverb_cli.jit import Array
from moverb_cli.streams.mapped import watch

MAGIC = b"\x89MOVERB\n"
FORMAT_VERSION = 1
ALIGNMENT = 64
PREAMBLE = struct.Struct("<8sIII")  # magic, format version, size of the header, CRC-32 of the header

SECTION_TYPES: dict[str, Any] = {
    "letters": "u1",
    "sequences.starts": "<i8",
    "sequences.names": "u1",
    "sequences.name_offsets": "<i8",
    "checkpoints": "<i8",
    "move.rows": "<u8",
    "move.starts": "<i8",
    "move.directory": "<u4",
    "move.ranks": "<i8",
    "move.bases": "<i8",
    "seeds.entries": SEED,
    "phi.rows": PHI_ROW,
    "phi.samples": SAMPLE,
    "rlzsa.reference": "<u4",
    "rlzsa.reference_high": "u1",
    "rlzsa.phrases": RLZ_PHRASE,
    "rlzsa.shift_high": "u1",
    "rlzsa.directory": "<u4",
}
_MATRICES = ("move.ranks", "move.bases")
_LOCATORS: dict[str, tuple[str, Any]] = {"move": ("phi", PhiTable), "rlzsa": ("rlzsa", Rlzsa)}
_STRIDE = 8 << 20  # bytes written or checked at a time; a multiple of the size of a huge page


def _fields(index: Index) -> dict[str, Any]:
    """The arrays and numbers of an index, by their names in the file."""
    tables: dict[str, Any] = {"sequences": index.sequences, "move": index.move, "seeds": index.seeds}
    if index.locator is not None:
        tables[_LOCATORS[index.locate][0]] = index.locator
    fields = {"letters": index.letters, "checkpoints": index.checkpoints}
    for prefix, table in tables.items():
        fields |= {f"{prefix}.{name}": value for name, value in table._asdict().items()}
    return fields


def sections(index: Index) -> dict[str, Array]:
    fields = _fields(index)
    return {name: fields[name] for name in SECTION_TYPES if name in fields}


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
    arrays = sections(index)
    description = {
        "alphabet": index.alphabet,
        "locate": index.locate,
        "runs": index.runs,
        "sources": index.sources,
        "numbers": {name: int(value) for name, value in _fields(index).items() if name not in arrays},
        "sections": [
            {"name": name, "shape": array.shape, "crc32": _checksum(_padded_strides(array))}
            for name, array in arrays.items()
        ],
    }
    header = json.dumps(description, separators=(",", ":")).encode()
    header += b" " * (-(PREAMBLE.size + len(header)) % ALIGNMENT)
    pending = bytearray(PREAMBLE.pack(MAGIC, FORMAT_VERSION, len(header), crc32(header)) + header)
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
    if version != FORMAT_VERSION:
        raise MoverbError(
            f"{path}: the index has format {version}, and this moverb reads format {FORMAT_VERSION}; "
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


def _read_sections(path: str, content: Array, descriptions: Any, begin: int) -> dict[str, Array]:
    arrays = {}
    for section in descriptions:
        name, shape = section["name"], section["shape"]
        if len(shape) != (2 if name in _MATRICES else 1) or min(map(operator.index, shape)) < 0:
            raise ValueError(shape)
        size = math.prod(shape) * np.dtype(SECTION_TYPES[name]).itemsize
        end = begin + size + -size % ALIGNMENT
        if end > len(content):
            raise _damaged(path, "truncated")
        if _checksum(_strides(content[begin:end])) != section["crc32"]:
            raise _damaged(path, f"damaged in its section {name}")
        arrays[name] = content[begin : begin + size].view(SECTION_TYPES[name]).reshape(shape)
        begin = end
    if begin < len(content):
        raise _damaged(path, "followed by other data")
    return arrays


def _assemble(header: Any, arrays: dict[str, Array]) -> Index:
    fields = {name: operator.index(value) for name, value in header["numbers"].items()} | arrays

    def table(prefix: str, kind: Any) -> Any:
        return kind(*(fields[f"{prefix}.{name}"] for name in kind._fields))

    forward_runs, reverse_runs = map(operator.index, header["runs"])
    sequences = table("sequences", Sequences)
    sources = [SourceFile(os.fspath(path), operator.index(count)) for path, count in header["sources"]]
    return Index(
        alphabet=header["alphabet"],
        letters=arrays["letters"],
        sequences=sequences,
        sources=sources,
        genomes=genomes_of_sources(names_of(sequences), sources),
        move=table("move", MoveTable),
        seeds=table("seeds", SeedTable),
        locator=None if header["locate"] == "none" else table(*_LOCATORS[header["locate"]]),
        checkpoints=arrays["checkpoints"],
        runs=(forward_runs, reverse_runs),
    )


def open_index(path: str) -> Index:
    """Map an index, having checked every byte of it. Its arrays are read-only."""
    content = _map(path)
    try:
        header, end = _read_header(path, content)
        return _assemble(header, _read_sections(path, content, header["sections"], end))
    except (AttributeError, KeyError, TypeError, ValueError):
        raise _damaged(path, "malformed in its header") from None
