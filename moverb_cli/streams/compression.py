"""Decompression, told by content. A stream must be whole: every member, to its last byte."""

import bz2
import lzma
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from isal import igzip_lib

from moverb_cli.errors import MoverbError

MAGIC_SIZE = 16
HEADER_ROOM = 1 << 12  # isal rejects a valid gzip header that reaches it in pieces
BGZF_MAGIC = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"  # then the block's size less one, in two bytes
BGZF_END = BGZF_MAGIC + b"\x1b\0\x03\0" + bytes(8)
_BGZF_BLOCK = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\0BC\x02\0(..)", re.DOTALL)
_BGZF_BLOCK_LIMIT = 1 << 16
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


class Codec(NamedTuple):
    name: str
    magic: bytes  # a regular expression
    decompressor: Callable[[], Any]  # for one member


_CODECS = (
    Codec("gzip", rb"\x1f\x8b", lambda: igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)),
    Codec("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.BZ2Decompressor),
    Codec("xz", rb"\xfd7zXZ\0", lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)),
    Codec("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _ZstdDecompressor),
)


def find_codec(start: bytes) -> Codec | None:
    """The compression of a stream that begins with these MAGIC_SIZE bytes or more."""
    return next((codec for codec in _CODECS if re.match(codec.magic, start)), None)


def decompress(chunks: Iterator[bytes], codec: Codec, label: str, chunk_size: int) -> Iterator[bytes]:
    """The content of all members. The standard library's readers would ignore a damaged later one."""
    if codec.name == "gzip":
        chunks = _checking_bgzf_end(chunks, label)
    data = b""
    while data or (data := next(chunks, b"")):
        data = data.lstrip(b"\0")  # padding, which gzip and xz allow after a member
        if not data:
            continue
        while len(data) < HEADER_ROOM and (more := next(chunks, b"")):
            data += more
        member = codec.decompressor()
        while True:
            try:
                piece = member.decompress(data, chunk_size)
            except _CORRUPTION:
                raise MoverbError(
                    f"{label}: the {codec.name} data is corrupt, or other data follows it; {_REMEDY}"
                ) from None
            if piece:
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


def _checking_bgzf_end(chunks: Iterator[bytes], label: str) -> Iterator[bytes]:
    """bgzip output that stops between two blocks is valid gzip; only its empty last block is missing."""
    tail = b""
    for chunk in chunks:
        tail = (tail + chunk[-_BGZF_BLOCK_LIMIT:])[-_BGZF_BLOCK_LIMIT:]
        yield chunk
    for block in _BGZF_BLOCK.finditer(tail):
        is_last = block.start() + int.from_bytes(block[1], "little") + 1 == len(tail)
        if is_last and any(tail[-4:]):
            raise MoverbError(f"{label}: the bgzip data is truncated: its end marker is missing; {_REMEDY}")
