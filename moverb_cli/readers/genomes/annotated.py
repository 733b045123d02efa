"""GenBank and GFF3 as FASTA. Every other line stays as an empty one, so that line numbers stay true."""

import re
from collections.abc import Iterator
from itertools import chain

from moverb_cli.errors import MoverbError
from moverb_cli.streams.source import Source, as_text

_SNIFF_SIZE = 1 << 12  # a choice: room for the comments ahead of a GFF3 file's first feature
_SIGNATURES = {
    "FASTA": rb"\s*[>;]",
    "FASTQ": rb"\s*@",
    "GenBank": rb"\s*LOCUS\s|\S+\.SEQ +Genetic Sequence Data Bank",
    "GFF3": rb"\s*(##gff-version|(#.*\n)*([^\t\n]+\t){3}\d+\t\d+\t[^\t\n]+\t[-+.?]\t)",
}
_KEYWORD = re.compile(rb"\n(LOCUS|VERSION|ORIGIN|//)(?!\S)[ \t]*(\S*).*")
_NO_ACCESSION = (b"", b".", b"unknown")


def sniffed(source: Source) -> tuple[str | None, Source]:
    """The format ("" for an empty file, None for an unknown one), and the text."""
    _, (label, chunks) = as_text(source, "FASTA, GenBank or GFF3")
    start, taken = b"", []
    while len(start) < _SNIFF_SIZE and (chunk := next(chunks, b"")):
        taken.append(chunk)
        start = (start + chunk).lstrip()
    found = next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), None)
    return found if start else "", Source(label, chain(taken, chunks))


def as_fasta(source: Source) -> tuple[str, Source]:
    """The format that a reference has, and its sequences as FASTA."""
    found, text = sniffed(source)
    if found == "FASTQ":
        raise MoverbError(
            f"{text.label}: this looks like FASTQ, but a reference is FASTA; check the arguments"
        )
    if found is None:
        raise MoverbError(
            f"{text.label}: not FASTA, GenBank or GFF3; add a '>name' line, "
            "or index any file as it is with --alphabet bytes"
        )
    convert = {"GenBank": _from_genbank, "GFF3": _from_gff}.get(found)
    return found, Source(text.label, filter(None, convert(text))) if convert else text


def _blanked(text: bytes) -> bytes:
    return b"\n" * text.count(b"\n")


def _from_gff(text: Source) -> Iterator[bytes]:
    last = b"\n"
    for chunk in text.chunks:
        if (start := (last + chunk).find(b"\n>")) >= 0:
            yield _blanked(chunk[:start]) + chunk[start:]
            yield from text.chunks
            return
        yield _blanked(chunk)
        last = chunk[-1:]


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks in which each line has its line feed ahead of it."""
    pending = [b"\n"]
    for chunk in chunks:
        ended, line_feed, begun = chunk.rpartition(b"\n")
        if line_feed:
            yield b"".join([*pending, ended])
            pending = []
        pending.append(line_feed + begun)


def _from_genbank(text: Source) -> Iterator[bytes]:
    """A record is named by its VERSION, as in NCBI's FASTA, or else by its LOCUS."""
    name: bytes | None = None  # of the open record
    in_sequence, skipped = False, 1  # no line feed is ahead of the first line

    def converted(lines: bytes) -> bytes:
        return lines.translate(None, b"0123456789 ") if in_sequence else _blanked(lines)

    for block in _whole_lines(text.chunks):
        pieces, done = [], 0
        for match in _KEYWORD.finditer(block):
            pieces += [converted(block[done : match.start()]), b"\n"]
            keyword, word, done = match[1], match[2], match.end()
            if (keyword == b"LOCUS") == (name is not None):
                raise MoverbError(
                    f"{text.label}: a GenBank record lacks LOCUS or its closing //; check the file"
                )
            if keyword == b"LOCUS" or (keyword == b"VERSION" and word not in _NO_ACCESSION):
                name = word
            elif keyword != b"VERSION":
                if not in_sequence:  # a record without ORIGIN becomes an empty sequence
                    pieces.append(b">" + (name or b""))
                in_sequence = keyword == b"ORIGIN"
                name = name if in_sequence else None
        yield b"".join([*pieces, converted(block[done:])])[skipped:]
        skipped = 0
    if name is not None:
        raise MoverbError(f"{text.label}: the last GenBank record lacks its closing //; copy the file again")
    yield b"\n"
