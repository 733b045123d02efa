"""BAM output: SAM lines in, BGZF blocks out. Pieces may be encoded in any thread and joined in order."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np
from isal import igzip_lib

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array
from moverb_cli.readers.letters import END_OF_TEXT, TAB
from moverb_cli.streams.compression import BGZF_END, BGZF_MAGIC
from moverb_cli.writers.bam_records import CURSOR, NO_REFERENCE, NameTable, encode_records, fill_slots

BAM_END = BGZF_END
_BLOCK_CONTENT = 0xFF00  # as in htslib: it leaves room for data that does not compress
_MOST_VALIDATED = 100_000  # sequences; for a million, pysam takes seconds and half a gigabyte


class BamEncoder:
    def __init__(self, header_text: bytes, names: Sequence[bytes], lengths: Iterable[int]) -> None:
        self._header_text = header_text
        self._names = names
        self._lengths = lengths
        text = np.frombuffer(bytearray(b"\t".join([*names, b""])), np.uint8)
        starts = np.append(0, np.flatnonzero(text == TAB) + 1)[:-1]
        slots = np.full(2 << len(names).bit_length(), NO_REFERENCE, np.int32)
        self._table = NameTable(text, starts, slots)
        fill_slots(self._table)

    def header(self) -> bytes:
        """The start of the file."""
        if len(self._header_text) >= 1 << 31:
            raise MoverbError("the reference's names take more than the 2 GB that BAM allows; write SAM")
        if len(self._names) <= _MOST_VALIDATED:
            _validate(self._header_text, len(self._names))
        parts = [b"BAM\1", struct.pack("<I", len(self._header_text)), self._header_text]
        parts.append(struct.pack("<I", len(self._names)))
        pack = struct.Struct("<I").pack
        for name, length in zip(self._names, self._lengths, strict=True):
            parts.append(b"%b%b\0%b" % (pack(len(name) + 1), name, pack(length)))
        return _compress(memoryview(b"".join(parts)))

    def encode(self, sam_lines: Array) -> bytes:
        """Whole BGZF blocks for whole SAM lines."""
        text = np.concatenate([sam_lines, END_OF_TEXT])
        out = np.empty(2 * len(text), np.uint8)  # at worst, "1M" or ",1" becomes four bytes
        size = encode_records(text, len(sam_lines), self._table, out, np.zeros(1, CURSOR))
        return _compress(out.data[:size])


def _validate(header_text: bytes, sequences: int) -> None:
    import pysam  # slow to load, and SAM output does without it

    if (
        pysam.AlignmentHeader.from_text(header_text.decode("ascii", "backslashreplace")).nreferences
        != sequences
    ):
        raise MoverbError("the reference's names do not make a valid BAM header; rename the sequences")


def _compress(content: memoryview) -> bytes:
    parts = []
    for start in range(0, len(content), _BLOCK_CONTENT):
        # One call gives the deflated data, its checksum and its size.
        body = igzip_lib.compress(content[start : start + _BLOCK_CONTENT], 1, igzip_lib.COMP_GZIP_NO_HDR)
        parts += [BGZF_MAGIC, struct.pack("<H", len(BGZF_MAGIC) + len(body) + 1), body]
    return b"".join(parts)
