"""Reads from Python: tuples of name, sequence and perhaps qualities.

They are spelled as FASTQ or FASTA and parsed like a file, so that they get the same checks and records.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

from moverb_cli.errors import MoverbError
from moverb_cli.readers.letters import FASTQ_MARK
from moverb_cli.readers.reads.batches import Reader, Say
from moverb_cli.readers.reads.buffered_files import BufferedFile
from moverb_cli.readers.reads.read_files import ReadInput, ReadSettings
from moverb_cli.readers.reads.read_text import text_blocks
from moverb_cli.streams.display import quoted
from moverb_cli.streams.source import CHUNK_SIZE, Source

_PHRED_ZERO = 33


class IterableFailed(Exception):
    """Its `__cause__` is what the caller's iterable raised, which no layer may take for its own fault."""


@contextmanager
def open_tuples(
    iterables: Mapping[str, Iterator[Any]], settings: ReadSettings, warn: Say, note: Say
) -> Iterator[ReadInput]:
    """One iterable, or two of mates, by their names for messages."""
    files, kinds = [], set[bool]()

    def see(are_numbers: bool) -> None:
        if kinds == {not are_numbers} and not settings.phred:
            warn("qualities come both as letters and as numbers, and share one offset; give phred=33")
        kinds.add(are_numbers)

    for label, tuples in iterables.items():
        chunks = _chunks(_records(label, tuples, see))
        first = list(islice(chunks, 1))
        files.append(BufferedFile(first[0][:1] if first else b"", Source(label, chain(first, chunks))))
    mates = 2 if settings.interleaved else len(files)
    phred = settings.phred or (_PHRED_ZERO if True in kinds else None)  # numbers have no offset to guess
    blocks = text_blocks(files, mates, phred, settings.longest, warn, note)
    yield ReadInput(Reader(blocks, mates), mates, {}, any(file.mark == FASTQ_MARK for file in files))


def _chunks(records: Iterator[bytes]) -> Iterator[bytes]:
    chunk = bytearray()
    for record in records:
        chunk += record
        if len(chunk) >= CHUNK_SIZE:
            yield bytes(chunk)
            chunk.clear()
    if chunk:
        yield bytes(chunk)


def _numbered(tuples: Iterator[Any]) -> Iterator[tuple[int, Any]]:
    try:
        yield from enumerate(tuples, 1)
    except Exception as error:
        raise IterableFailed from error


def _records(label: str, tuples: Iterator[Any], see: Callable[[bool], None]) -> Iterator[bytes]:
    """`see` is told whether each read's qualities are numbers."""
    is_fastq = False
    for number, read in _numbered(tuples):
        try:
            name, letters, qualities = _fields(read, see)
        except (TypeError, ValueError):
            raise MoverbError(
                f"{label}, record {number}: give (name, sequence) or (name, sequence, qualities), "
                f"each as one line of text, not {read!r:.60}"
            ) from None
        is_fastq |= number == 1 and qualities is not None
        cause = None
        if is_fastq != (qualities is not None):
            cause = "some reads have qualities and some have none; give them for all, or for none"
        elif qualities is not None and len(qualities) != (length := len(letters.translate(None, b" \t"))):
            cause = f"sequence and quality differ in length ({length} and {len(qualities)})"
        if cause:
            raise MoverbError(f"{label}, record {number} ({quoted(name)}): {cause}")
        if not letters[:1].isalpha():
            letters = b" " + letters  # or a first > ; @ or + would pass for the mark of another kind of line
        if qualities is None:
            yield b">%b\n%b\n" % (name, letters)
        else:
            yield b"@%b\n%b\n+\n%b\n" % (name, letters, qualities)


def _fields(read: Any, see: Callable[[bool], None]) -> tuple[bytes, bytes, bytes | None]:
    """Qualities are FASTQ's letters, or numbers as pysam and Biopython have them."""
    if isinstance(read, str | bytes):
        raise TypeError
    name, letters, qualities = read if len(read) == 3 else (*read, None)
    if qualities is not None:
        see(are_numbers := not isinstance(qualities, str | bytes))
        qualities = bytes(score + _PHRED_ZERO for score in qualities) if are_numbers else qualities
    return _line(name), _line(letters), None if qualities is None else _line(qualities)


def _line(field: Any) -> bytes:
    """Biopython's Seq has `__bytes__`, which %b takes; a number or None raises TypeError."""
    line = field.encode(errors="surrogateescape") if isinstance(field, str) else b"%b" % (field,)
    line = line.rstrip(b"\r\n")
    if b"\n" in line or b"\r" in line:
        raise ValueError
    return line
