"""Reference FASTA, read as a stream of bounded chunks."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array
from moverb_cli.readers.genomes.fasta_parser import GAP, GAP_CHARACTERS, HEADER, PROGRESS, parse_fasta
from moverb_cli.readers.letters import END_OF_TEXT, describe_byte, letter_table
from moverb_cli.streams.display import quoted
from moverb_cli.streams.source import Source

BLOCK_SIZE = 1 << 20  # a choice: large enough that Python's share of the time is small
MAX_HEADER_LENGTH = 1 << 24  # bounds the memory that a file without line feeds can take
_RESERVED_NAMES = (b"", b"*", b"=")  # in SAM, the last two mean "unmapped" and "as the mate"


class SequenceChunk(NamedTuple):
    """Letters ahead of the first start continue the previous chunk's sequence."""

    letters: Array  # uint8, normalised, never empty; the receiver may keep or change it
    starts: Array  # int64, where in `letters` sequences begin


@dataclass
class Findings:
    """What a file holds besides its letters."""

    headers: list[bytes] = field(default_factory=list)  # of the sequences that have letters; trimmed
    empty: list[bytes] = field(default_factory=list)  # the names of those that have none
    gaps: int = 0


def first_word(header: bytes) -> bytes:
    return header.split(None, 1)[0]


def fasta_chunks(text: Source, alphabet: str, findings: Findings) -> Iterator[SequenceChunk]:
    # The last sequence of a block stays open. It leads the next block's lists, at a start of 0 or less.
    headers: list[bytes] = []
    records = np.empty(0, HEADER)
    file_letters = file_amino_acids = 0
    for letters, amino_acids, new_headers, new_records in _parsed_blocks(text, alphabet, findings):
        records = np.concatenate([records, new_records]) if headers else new_records
        headers = headers + new_headers
        starts = records["letters"]
        if starts[0] > 0 if headers else len(letters):
            raise MoverbError(f"{text.label}: not FASTA, since letters come before any '>name' line; add one")
        lengths = np.diff(starts, append=len(letters))
        if alphabet == "dna" and (amino_acids or file_amino_acids):
            counts = np.diff(records["amino_acids"], append=amino_acids)
            for index in np.flatnonzero(_is_protein(counts, lengths)[:-1]):
                raise _protein_error(f"{text.label}, line {records['line'][index]}", headers[index])
        findings.empty += [first_word(headers[index]) for index in np.flatnonzero(lengths[:-1] == 0)]
        if len(letters):
            begins = (starts >= 0) & (lengths > 0)
            findings.headers += compress(headers, begins.tolist())
            yield SequenceChunk(letters, starts[begins])
        headers, records = headers[-1:], records[-1:].copy()
        records["letters"] -= len(letters)
        records["amino_acids"] -= amino_acids
        file_letters += len(letters)
        file_amino_acids += amino_acids
    for header, record in zip(headers, records, strict=True):
        if record["letters"] == 0:
            findings.empty.append(first_word(header))
        if alphabet == "dna" and _is_protein(-record["amino_acids"], -record["letters"]):
            raise _protein_error(f"{text.label}, line {record['line']}", header)
    if alphabet == "dna" and _is_protein(np.array(file_amino_acids), np.array(file_letters)):
        raise _protein_error(text.label)  # of peptides, each too short to tell


def _is_protein(amino_acids: Array, letters: Array) -> Array:
    """A third of a protein's letters are no nucleotide codes. A few strays prove nothing."""
    return (amino_acids >= 3) & (amino_acids * 10 > letters)


def _protein_error(where: str, header: bytes = b"") -> MoverbError:
    subject = quoted(first_word(header)) if header else "the file"
    return MoverbError(f"{where}: {subject} looks like protein, not DNA; build with --alphabet protein")


@functools.cache
def _reference_letters(alphabet: str) -> Array:
    table = letter_table(alphabet, dot_is_n=False)
    table[list(GAP_CHARACTERS)] = GAP
    return table


def _parsed_blocks(
    source: Source, alphabet: str, findings: Findings
) -> Iterator[tuple[Array, int, list[bytes], Array]]:
    """For each block: its letters, how many only proteins have, its headers, and their HEADER records."""
    label, chunks = source
    table = _reference_letters(alphabet)
    state = np.zeros(1, PROGRESS)
    progress = state[0]
    progress["line"] = 1
    rest = b""
    room = np.empty(0, HEADER)
    while True:
        pieces, end = [rest], len(rest)
        while end < max(BLOCK_SIZE, 2 * len(rest)) and (chunk := next(chunks, b"")):
            pieces.append(chunk)
            end += len(chunk)
        if not end:
            findings.gaps = int(progress["gaps"])
            return
        block = b"".join([*pieces, END_OF_TEXT.data])
        text = np.frombuffer(block, np.uint8)
        letters = np.empty(len(block), np.uint8)
        if len(room) < end // 2:  # a header takes two bytes or more
            room = np.empty(end, HEADER)
        state[["position", "letters", "amino_acids", "headers"]] = 0
        if not parse_fasta(text, end, table, letters, room, state):
            cause = _explain_byte(block[progress["position"]], alphabet)
            raise MoverbError(f"{label}, line {progress['line']}: {cause}")
        rest = block[progress["position"] : end]
        if len(rest) > MAX_HEADER_LENGTH:
            raise MoverbError(
                f"{label}, line {progress['line']}: the header is longer than {MAX_HEADER_LENGTH:,} bytes; "
                "put the sequence on a line of its own"
            )
        records = room[: progress["headers"]].copy()
        for record in records[records["name_end"] - records["name"] <= 1]:
            if (name := block[record["name"] : record["name_end"]]) in _RESERVED_NAMES:
                cause = f"SAM reserves the name {quoted(name)}" if name else "the sequence has no name"
                raise MoverbError(f"{label}, line {record['line']}: {cause}; put another after the '>'")
        spans = zip(records["name"].tolist(), records["end"].tolist(), strict=True)
        headers = [block[start:stop].rstrip() for start, stop in spans]
        yield letters[: progress["letters"]], int(progress["amino_acids"]), headers, records


def _explain_byte(byte: int, alphabet: str) -> str:
    found = describe_byte(byte)
    if byte == ord("*"):
        return f"{found} is not a base; for protein, build with --alphabet protein"
    if byte == ord(">"):
        return f"{found} inside a line, as when joined files lack a final newline; give them one by one"
    if byte < ord(" "):
        return f"{found} is not text; check the file for damage"
    return f"{found} is not a letter of --alphabet {alphabet}; remove it, or check the file for damage"
