"""The frame of a BAM file: its header, and BGZF blocks, which any thread may make."""

import struct
from collections.abc import Iterable, Sequence
from typing import Any

from isal import igzip_lib

from moverb_cli.errors import MoverbError
from moverb_cli.streams.compression import BGZF_END, BGZF_MAGIC

BAM_END = BGZF_END
_BLOCK_CONTENT = 0xFF00  # as in htslib: it leaves room for data that does not compress
_MOST_VALIDATED = 100_000  # sequences; for a million, pysam takes seconds and half a gigabyte


def bam_header(text: bytes, names: Sequence[bytes], lengths: Iterable[int]) -> bytes:
    """The start of the file, given the SAM header."""
    if len(text) >= 1 << 31:
        raise MoverbError("the reference's names take more than the 2 GB that BAM allows; write SAM")
    if len(names) <= _MOST_VALIDATED:
        _validate(text, len(names))
    pack = struct.Struct("<I").pack
    parts = [b"BAM\1", pack(len(text)), text, pack(len(names))]
    for name, length in zip(names, lengths, strict=True):
        parts.append(b"%b%b\0%b" % (pack(len(name) + 1), name, pack(length)))
    return bgzf_blocks(b"".join(parts))


def _validate(header_text: bytes, sequences: int) -> None:
    import pysam  # slow to load, and SAM output does without it

    header = pysam.AlignmentHeader.from_text(header_text.decode("ascii", "backslashreplace"))
    if header.nreferences != sequences:
        raise MoverbError("the reference's names do not make a valid BAM header; rename the sequences")


def bgzf_blocks(buffer: Any) -> bytes:
    parts, content = [], memoryview(buffer)
    for start in range(0, len(content), _BLOCK_CONTENT):
        # One call gives the deflated data, its checksum and its size.
        body = igzip_lib.compress(content[start : start + _BLOCK_CONTENT], 1, igzip_lib.COMP_GZIP_NO_HDR)
        parts += [BGZF_MAGIC, struct.pack("<H", len(BGZF_MAGIC) + len(body) + 1), body]
    return b"".join(parts)
