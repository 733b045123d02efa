"""The input layer: a path becomes a stream of chunks, decompressed and with plain line ends.

Nothing here needs to rewind an input. No chunk is empty.
"""

import codecs
import errno
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from typing import BinaryIO, NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.streams.compression import MAGIC_SIZE, decompress, find_codec
from moverb_cli.streams.display import input_label
from moverb_cli.streams.pipes import Pipe

CHUNK_SIZE = 1 << 17
_SNIFF_SIZE = 512
_COMPRESSION_LAYERS = 2  # web servers compress a .gz file again

_ENCODINGS = (
    (rb"\xef\xbb\xbf", "utf-8-sig"),
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-32"),
    (rb"\xff\xfe|\xfe\xff", "utf-16"),
    (rb"([\t-~]\0){3}", "utf-16-le"),
    (rb"(\0[\t-~]){3}", "utf-16-be"),
)
_OTHER_FORMATS = (
    (rb"\x89MOVERB\n", "a moverb index", "check the order of the arguments"),
    (rb"BAM\x01", "BAM", "convert it with `samtools fastq`"),
    (rb"CRAM[\x01-\x04]", "CRAM", "convert it with `samtools fastq`"),
    (rb"@(HD\tVN|SQ\tSN):", "SAM", "convert it with `samtools fastq`"),
    (rb"NCBI\.sra", "an SRA archive", "convert it with `fasterq-dump`"),
    (rb"PK\x03\x04", "a zip archive", "unpack it first"),
    (rb".{257}ustar(\0|  \0)", "a tar archive", "unpack it first"),
    (rb".*\0", "binary data", "check the order of the arguments"),
)


class Source(NamedTuple):
    label: str  # the name for messages
    chunks: Iterator[bytes]


def check_readable(path: str) -> os.stat_result:
    """Refuse an input that cannot be read, without opening it."""
    try:
        status = os.stat(0 if path == "-" else path)
        if stat.S_ISDIR(status.st_mode):
            raise OSError(errno.EISDIR, "it is a folder")
        if path != "-" and not os.access(path, os.R_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise _unreadable(input_label(path), error) from None
    return status


@contextmanager
def open_sources(paths: Sequence[str]) -> Iterator[list[Source]]:
    """The bytes of one input, or of two that are read side by side, as they are."""
    statuses = [check_readable(path) for path in paths]
    if len(paths) == 2 and os.path.samestat(*statuses):
        is_pipe = stat.S_ISFIFO(statuses[0].st_mode) or stat.S_ISSOCK(statuses[0].st_mode)
        if is_pipe or paths[0] == paths[1] == "-":
            raise MoverbError(
                f"{input_label(paths[0])}: one stream is given for both mates; "
                "give it once, with --interleaved"
            )
    with ExitStack() as stack:
        sources, pipes = [], []
        for path, status in zip(paths, statuses, strict=True):
            label = input_label(path)
            if stat.S_ISREG(status.st_mode):
                try:
                    file = stack.enter_context(open(0 if path == "-" else path, "rb", 0, closefd=path != "-"))
                except OSError as error:
                    raise _unreadable(label, error) from None
                sources.append(Source(label, chunks_of(file, label)))
            else:
                pipes.append(pipe := Pipe(path, CHUNK_SIZE))
                stack.callback(pipe.close)
                sources.append(Source(label, _reporting(label, pipe)))
        if len(pipes) == 2:
            pipes[0].mate, pipes[1].mate = pipes[1], pipes[0]
        yield sources


def chunks_of(file: BinaryIO, label: str) -> Iterator[bytes]:
    return _reporting(label, iter(partial(file.read, CHUNK_SIZE), b""))


def sniffed(source: Source) -> tuple[bytes, Source]:
    """Enough of its start to tell its format, and the source as it was."""
    start, chunks = _peek(source.chunks, _SNIFF_SIZE)
    return start, Source(source.label, chunks)


def decompressed(source: Source) -> Source:
    label, chunks = source
    for _ in range(_COMPRESSION_LAYERS):
        start, chunks = _peek(chunks, MAGIC_SIZE)
        if codec := find_codec(start):
            chunks = decompress(chunks, codec, label, CHUNK_SIZE)
    return Source(label, chunks)


def decoded(source: Source) -> tuple[bytes, Source]:
    """As `sniffed`, once it is decompressed, and made UTF-8 if it is in a wider encoding."""
    start, (label, chunks) = sniffed(decompressed(source))
    if encoding := next((name for mark, name in _ENCODINGS if re.match(mark, start)), None):
        start, chunks = _peek(_as_utf8(chunks, encoding, label), _SNIFF_SIZE)
    return start, Source(label, chunks)


def as_text(source: Source, expected: str) -> tuple[bytes, Source]:
    """The first visible character (b"" if there is none), and text whose every line ends in LF.

    `expected` names the formats that the caller reads, for the refusal of another.
    """
    start, (label, chunks) = decoded(source)
    for magic, kind, remedy in _OTHER_FORMATS:
        if re.match(magic, start, re.DOTALL):
            raise MoverbError(f"{label}: this is {kind}, not {expected}; {remedy}")
    chunks = with_line_feeds(chunks)
    blank_lines = 0
    for chunk in chunks:
        if first := chunk.lstrip(b" \t\n")[:1]:
            skipped = (b"\n" * min(left, CHUNK_SIZE) for left in range(blank_lines, 0, -CHUNK_SIZE))
            return first, Source(label, chain(skipped, [chunk], chunks))  # line numbers stay true
        blank_lines += chunk.count(b"\n")
    return b"", Source(label, chunks)


def _unreadable(label: str, error: OSError) -> MoverbError:
    return MoverbError(f"{label}: cannot read: {error.strerror}; check the path and the file")


def _reporting(label: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    try:
        yield from chunks
    except OSError as error:
        raise _unreadable(label, error) from None


def _peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first `size` bytes, and the stream as it was."""
    taken = []
    start = b""
    while len(start) < size and (chunk := next(chunks, b"")):
        taken.append(chunk)
        start += chunk[: size - len(start)]
    return start, chain(taken, chunks)


def _as_utf8(chunks: Iterator[bytes], encoding: str, label: str) -> Iterator[bytes]:
    # Latin-1 comments pass through a file that is marked as UTF-8, as through any other.
    errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
    try:
        for text in codecs.iterdecode(chunks, encoding, errors):
            yield text.encode(errors=errors)
    except UnicodeError:
        raise MoverbError(
            f"{label}: the {encoding.upper()} text is damaged or cut short; save it again as plain text"
        ) from None


def with_line_feeds(chunks: Iterator[bytes], last: bytes = b"\n") -> Iterator[bytes]:
    """Text whose every line ends in LF. `last` is the byte before the chunks."""
    for chunk in chunks:
        splits_crlf = last == b"\r" and chunk.startswith(b"\n")
        last = chunk[-1:]
        if splits_crlf:
            chunk = chunk[1:]
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if chunk:
            yield chunk
    if last not in b"\r\n":
        yield b"\n"
