"""Decompression, told by content. A stream must be whole: every member, to its last byte."""

import bz2
import lzma
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from isal import igzip_lib

from moverb_cli.errors import MoverbError

MAGIC_SIZE = 16
BGZF_MAGIC = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"  # then the block's size less one, in two bytes
BGZF_END = BGZF_MAGIC + b"\x1b\0\x03\0" + bytes(8)
_HAS_CHECKSUM, _HAS_EXTRA, _HAS_NAME, _HAS_COMMENT = 2, 4, 8, 16  # flags of a gzip header
_LONGEST_GZIP_HEADER = 1 << 24
_CORRUPTION: tuple[Any, ...] = (OSError, lzma.LZMAError, igzip_lib.IsalError)
_REMEDY = "copy or download the file again"


class _ZstdDecompressor:
    """One zstd frame, behind the interface of `bz2.BZ2Decompressor`."""

    _STEP = 8192  # the library cannot limit its output, and this much input yields at most 256 MB

    def __init__(self) -> None:
        import zstandard

        self._error = zstandard.ZstdError
        self._frame = zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj()
        self._input = self._output = memoryview(b"")
        self.needs_input = True
        self.eof = False

    @property
    def unused_data(self) -> bytes:
        return self._frame.unused_data + self._input

    def decompress(self, data: bytes, max_length: int) -> bytes:
        if data:
            self._input = memoryview(data)
        while self._input and not self._output and not self._frame.eof:
            try:
                self._output = memoryview(self._frame.decompress(self._input[: self._STEP]))
            except self._error as error:
                raise OSError(error) from None
            self._input = self._input[self._STEP :]
        piece, self._output = self._output[:max_length], self._output[max_length:]
        self.needs_input = not self._input and not self._output
        self.eof = self._frame.eof and not self._output
        return bytes(piece)


class _GzipDecompressor:
    """One gzip member, behind the same interface. isal rejects a header that is long or comes in pieces."""

    def __init__(self) -> None:
        self._body = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP_NO_HDR_VER)
        self._start: bytes | None = b""  # what has come, until the header is whole
        self.is_bgzf = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._body, name)

    def decompress(self, data: bytes, max_length: int) -> bytes:
        if self._start is None:
            return self._body.decompress(data, max_length)
        self._start = data = self._start + data
        if not (size := _gzip_header_size(data)):
            return b""
        self._start, self.is_bgzf = None, data[3] == _HAS_EXTRA and data[10:16] == BGZF_MAGIC[10:]
        return self._body.decompress(memoryview(data)[size:], max_length)


def _gzip_header_size(data: bytes) -> int:
    """By RFC 1952; 0 if the header is not all there."""
    if len(data) < 12:
        return 0
    if data[:3] != BGZF_MAGIC[:3] or len(data) > _LONGEST_GZIP_HEADER:
        raise OSError("not a gzip header")
    flags = data[3]
    size = 12 + int.from_bytes(data[10:12], "little") if flags & _HAS_EXTRA else 10
    for field in (_HAS_NAME, _HAS_COMMENT):
        if flags & field and not (size := data.find(b"\0", size) + 1):
            return 0
    size += 2 if flags & _HAS_CHECKSUM else 0
    return size if size <= len(data) else 0


class Codec(NamedTuple):
    name: str
    magic: bytes  # a regular expression
    decompressor: Callable[[], Any]  # for one member


_CODECS = (
    Codec("gzip", rb"\x1f\x8b", _GzipDecompressor),
    Codec("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.BZ2Decompressor),
    Codec("xz", rb"\xfd7zXZ\0", lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)),
    Codec("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _ZstdDecompressor),
)


def find_codec(start: bytes) -> Codec | None:
    """The compression of a stream that begins with these MAGIC_SIZE bytes or more."""
    return next((codec for codec in _CODECS if re.match(codec.magic, start)), None)


def decompress(chunks: Iterator[bytes], codec: Codec, label: str, chunk_size: int) -> Iterator[bytes]:
    """The content of all members. The standard library's readers would ignore a damaged later one."""
    data, lacks_end_marker = b"", False
    while data or (data := next(chunks, b"")):
        data = data.lstrip(b"\0")  # padding, which gzip and xz allow after a member
        if not data:
            continue
        member, is_empty = codec.decompressor(), True
        while True:
            try:
                piece = member.decompress(data, chunk_size)
            except _CORRUPTION:
                raise MoverbError(
                    f"{label}: the {codec.name} data is corrupt, or other data follows it; {_REMEDY}"
                ) from None
            if piece:
                is_empty = False
                yield piece
            if member.eof:
                break
            data = b""
            # A full piece may leave output behind although all input is taken.
            if member.needs_input and len(piece) < chunk_size and not (data := next(chunks, b"")):
                raise MoverbError(
                    f"{label}: the {codec.name} data is truncated, or other data follows it; {_REMEDY}"
                )
        data = member.unused_data
        # bgzip output that stops between two blocks is valid gzip; only its empty last block is missing.
        lacks_end_marker = isinstance(member, _GzipDecompressor) and member.is_bgzf and not is_empty
    if lacks_end_marker:
        raise MoverbError(f"{label}: the bgzip data is truncated: its end marker is missing; {_REMEDY}")
