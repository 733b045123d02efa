"""GenBank and GFF3 as FASTA. Every other line stays as an empty one, so that line numbers stay true."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import quoted
from moverb_cli.streams.source import Source, as_text

_SNIFF_SIZE = 1 << 12  # a choice: room for the comments ahead of a GFF3 file's first feature
_SIGNATURES = {
    "FASTA": rb"\s*[>;]",
    "FASTQ": rb"\s*@",
    "GenBank": rb"\s*LOCUS\s|\S+\.SEQ +Genetic Sequence Data Bank",
    "GFF3": rb"\s*(##gff-version|(#.*\n)*([^\t\n]+\t){3}\d+\t\d+\t[^\t\n]+\t[-+.?]\t)",
}
_KEYWORD = re.compile(rb"\n(LOCUS|VERSION|ORIGIN|//)(?!\S)[ \t]*(\S*)(.*)")
_LENGTH = re.compile(rb"(?i)(?<!\d)(\d+)[ \t]+(?:bp|aa)(?!\S)")  # on a LOCUS line
_SEQUENCE_REGION = re.compile(rb"\n##sequence-region[ \t]+(\S+)[ \t]+(\d{1,18})[ \t]+(\d{1,18})")
_CIRCULAR_FEATURE = re.compile(rb"(?i)\n([^#\s][^\t\n]*)\t.*[\t;] *Is_circular=true(?![^;\s])")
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


def as_fasta(source: Source, circular: set[bytes] | None = None) -> tuple[str, Source]:
    """The format that a reference has, and its sequences as FASTA.

    As they are read, `circular` gains the names of those that GenBank or GFF3 calls so.
    """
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
    if convert:
        text = Source(text.label, _as_chunks(convert(text, set() if circular is None else circular)))
    return found, text


def _blanked(text: bytes) -> bytes:
    return b"\n" * text.count(b"\n")


def _wrong_length(label: str, name: bytes, line: str, stated: object, found: int) -> MoverbError:
    return MoverbError(
        f"{label}: {quoted(name)} has {found:,} letters, but its {line} line says {stated}; "
        "check that the file is whole, or mend that line"
    )


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks in which each line has its line feed ahead of it."""
    pending = [b"\n"]
    for chunk in chunks:
        ended, line_feed, begun = chunk.rpartition(b"\n")
        if line_feed:
            yield b"".join([*pending, ended])
            pending = []
        pending.append(line_feed + begun)


def _as_chunks(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The inverse of `_whole_lines`."""
    blocks = filter(None, blocks)
    yield from filter(None, chain([next(blocks, b"")[1:]], blocks, [b"\n"]))


def _count_letters(block: bytes, lengths: dict[bytes, int], name: bytes) -> bytes:
    """Add whole lines of FASTA, which continue the sequence `name`. Returns the name that they end in."""
    for number, record in enumerate(block.split(b"\n>")):
        if number:
            header, _, record = record.partition(b"\n")
            name = unquote_to_bytes(b"".join(header.split()[:1]))
        lengths[name] = lengths.get(name, 0) + len(record.translate(None, b"\n\t "))
    return name


def _from_gff(text: Source, circular: set[bytes]) -> Iterator[bytes]:
    stated: dict[bytes, int] = {}
    lengths: dict[bytes, int] = {}
    name, promises_fasta = b"", False
    for block in _whole_lines(text.chunks):
        start = 0 if lengths else (block + b"\n>").find(b"\n>")
        annotation, fasta = block[:start], block[start:]
        for region, first, last in _SEQUENCE_REGION.findall(annotation):
            stated[unquote_to_bytes(region)] = int(last) - max(int(first), 1) + 1
        if b"is_circular" in annotation.lower():  # far quicker than the search
            for landmark in _CIRCULAR_FEATURE.findall(annotation):
                circular |= {landmark, unquote_to_bytes(landmark)}
        promises_fasta |= b"\n##FASTA" in annotation
        name = _count_letters(fasta, lengths, name) if fasta else name
        yield _blanked(annotation) + fasta
    for name, length in stated.items() if lengths or promises_fasta else ():
        if lengths.get(name, 0) < length:  # a region may be only a part of its sequence
            raise _wrong_length(text.label, name, "##sequence-region", f"{length:,}", lengths.get(name, 0))


class _Locus(NamedTuple):
    """A LOCUS line. Where a long name runs into the length, only the letters tell where it ends."""

    name: bytes
    digits: bytes  # the length, or none; if `is_fused`, all the digits that end the name
    is_fused: bool
    is_circular: bool


def _parse_locus(word: bytes, rest: bytes) -> _Locus:
    *_, length = None, *_LENGTH.finditer(word + rest)
    is_circular = b"circular" in (word + rest)[length.end() if length else len(word) :].lower().split()
    is_fused = bool(length and length.end(1) == len(word))
    return _Locus(word, length[1] if length else b"", is_fused, is_circular)


def _checked_name(locus: _Locus, letters: int, label: str) -> bytes:
    """Without the length."""
    count = b"%d" % letters
    if not (letters and locus.digits):
        return locus.name
    if locus.is_fused and locus.digits.endswith(count):
        return locus.name.removesuffix(count) or locus.name
    if locus.is_fused:
        raise _wrong_length(label, locus.name, "LOCUS", "the number that ends that name", letters)
    if locus.digits.lstrip(b"0") != count:
        raise _wrong_length(label, locus.name, "LOCUS", f"{int(locus.digits[:18]):,}", letters)
    return locus.name


def _genbank_lines(text: Source) -> Iterator[tuple[bytes, bytes, bytes]]:
    """A line with a keyword, as that, its first word and the rest; or the lines between, as the rest."""
    for block in _whole_lines(text.chunks):
        done = 0
        for match in _KEYWORD.finditer(block):
            yield b"", b"", block[done : match.start()]
            yield match[1], match[2], match[3]
            done = match.end()
        yield b"", b"", block[done:]


def _from_genbank(text: Source, circular: set[bytes]) -> Iterator[bytes]:
    """A record is named by its VERSION, as in NCBI's FASTA, or else by its LOCUS."""
    locus: _Locus | None = None  # of the open record
    version, in_sequence, letters = b"", False, 0
    held: list[bytes] | None = None  # the record's sequence, while its name is not known
    for keyword, word, rest in _genbank_lines(text):
        if not keyword:
            lines = rest.translate(None, b"0123456789 \t") if in_sequence else _blanked(rest)
            letters += len(lines) - lines.count(b"\n")
            if held is None:
                yield lines
            else:
                held.append(lines)
        elif keyword == b"LOCUS" and locus is None:
            locus, version, letters = _parse_locus(word, rest), b"", 0
            yield b"\n"
        elif keyword == b"LOCUS" or locus is None or (in_sequence and keyword != b"//"):
            raise MoverbError(f"{text.label}: a GenBank record lacks LOCUS or its closing //; check the file")
        elif keyword == b"VERSION":
            version = b"" if word in _NO_ACCESSION else word
            yield b"\n"
        elif keyword == b"ORIGIN":
            in_sequence, held = True, [] if locus.is_fused and not version else None
            yield b"\n>" + (version or locus.name) if held is None else b""
        else:
            name = _checked_name(locus, letters, text.label)
            name = version or name
            if held is not None or not in_sequence:  # a record without ORIGIN becomes an empty sequence
                yield b"\n>" + name
            yield from held or ()
            yield b"\n" if in_sequence else b""
            if locus.is_circular:
                circular.add(name)
            locus, in_sequence, held = None, False, None
    if locus is not None:
        raise MoverbError(f"{text.label}: the last GenBank record lacks its closing //; copy the file again")
