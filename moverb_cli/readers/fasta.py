"""Reference sequences, read as a stream of bounded chunks."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array
from moverb_cli.readers.fasta_parser import HEADER, PROGRESS, parse_fasta
from moverb_cli.readers.letters import END_OF_TEXT, describe_byte, letter_table
from moverb_cli.streams.display import as_field, input_label, quoted
from moverb_cli.streams.source import Source, as_text, check_readable, open_sources

BLOCK_SIZE = 1 << 20
MAX_HEADER_LENGTH = 1 << 24

# Section 1.2.1 of the SAM specification, for names that each follow a line feed.
_NOT_SAM_NAME = re.compile(rb"[^\n0-9A-Za-z!#$%&*+./:;=?@^_|~-]|\n[*=]")
_RESERVED_NAMES = (b"", b"*", b"=")  # in SAM, the last two mean "unmapped" and "as the mate"


class SequenceChunk(NamedTuple):
    """A piece of one file. Letters ahead of the first start continue the previous chunk's sequence."""

    letters: Array  # uint8, normalised, never empty; the receiver may keep or change it
    names: list[bytes]  # of the sequences that begin here
    source: str  # the path as given
    starts: Array  # int64, where in `letters` each of those begins


class _Catalogue:
    """The checks that span files: names, and what was skipped."""

    def __init__(self) -> None:
        self.labels: dict[bytes, str] = {}  # the file of each name
        self.skipped: list[str] = []
        self.odd_name = ""

    def add(self, chunk: SequenceChunk) -> None:
        label = input_label(chunk.source)
        for name in chunk.names:
            if name in self.labels:
                raise MoverbError(
                    f"{label}: the sequence name {quoted(name)} is already used in {self.labels[name]}; "
                    "names end at the first space and must be unique, so rename one"
                )
            self.labels[name] = label

    def note_odd_name(self, chunk: SequenceChunk) -> None:
        if not self.odd_name and _NOT_SAM_NAME.search(b"\n".join([b"", *chunk.names])):
            name = next(name for name in chunk.names if _NOT_SAM_NAME.search(b"\n" + name))
            self.odd_name = f"{input_label(chunk.source)}: the sequence name {quoted(name)}"


def read_references(
    paths: Sequence[str], alphabet: str, warn: Callable[[str], None]
) -> Iterator[SequenceChunk]:
    """All sequences in order. For "bytes" each file is one, as it is; "dna" and "protein" read FASTA."""
    for path in paths:
        check_readable(path)
    catalogue = _Catalogue()
    for path in paths:
        known = len(catalogue.labels), len(catalogue.skipped)
        with open_sources([path]) as (source,):
            if alphabet == "bytes":
                chunks = _byte_chunks(source, path)
            else:
                chunks = _fasta_chunks(source, path, alphabet, catalogue.skipped)
            for chunk in chunks:
                catalogue.add(chunk)
                if alphabet == "dna":
                    catalogue.note_odd_name(chunk)
                yield chunk
        if known == (len(catalogue.labels), len(catalogue.skipped)):
            catalogue.skipped.append(f"{source.label}: skipped the file, which is empty")
    if not catalogue.labels:
        files = input_label(paths[0]) + (" and the other files" if len(paths) > 1 else "")
        unit = "bases" if alphabet == "dna" else "letters"
        raise MoverbError(f"{files}: the reference has no {unit}; check that the input is complete")
    if catalogue.skipped:
        others = len(catalogue.skipped) - 1
        warn(catalogue.skipped[0] + (f", and {others:,} more like it" if others else ""))
    if catalogue.odd_name:
        warn(f"{catalogue.odd_name} has characters that SAM does not allow; other tools may refuse it")


def _byte_chunks(source: Source, path: str) -> Iterator[SequenceChunk]:
    names = [as_field(os.fsencode(path))]
    for chunk in source.chunks:
        yield SequenceChunk(
            np.frombuffer(chunk, np.uint8).copy(), names, path, np.zeros(len(names), np.int64)
        )
        names = []


def _fasta_chunks(source: Source, path: str, alphabet: str, skipped: list[str]) -> Iterator[SequenceChunk]:
    # The last sequence of a block stays open. It leads the next block's lists, at a start of 0 or less.
    names: list[bytes] = []
    marks = np.empty(0, HEADER)
    file_letters = file_amino_acids = 0
    for letters, amino_acids, new_names, headers in _parsed_blocks(source, alphabet):
        names, marks = names + new_names, np.concatenate([marks, headers])
        starts = marks["letters"]
        lengths = np.diff(starts, append=len(letters))
        if alphabet == "dna":
            counts = np.diff(marks["amino_acids"], append=amino_acids)
            for index in np.flatnonzero(_is_protein(counts, lengths)[:-1]):
                raise _protein_error(f"{source.label}, line {marks['line'][index]}", quoted(names[index]))
        skipped += [_skipped(source, names[index]) for index in np.flatnonzero(lengths[:-1] == 0)]
        if len(letters):
            begins = (starts >= 0) & (lengths > 0)
            yield SequenceChunk(letters, list(compress(names, begins.tolist())), path, starts[begins])
        names, marks = names[-1:], marks[-1:].copy()
        marks["letters"] -= len(letters)
        marks["amino_acids"] -= amino_acids
        file_letters += len(letters)
        file_amino_acids += amino_acids
    for name, mark in zip(names, marks, strict=True):
        if mark["letters"] == 0:
            skipped.append(_skipped(source, name))
        if alphabet == "dna" and _is_protein(-mark["amino_acids"], -mark["letters"]):
            raise _protein_error(f"{source.label}, line {mark['line']}", quoted(name))
    if alphabet == "dna" and _is_protein(np.array(file_amino_acids), np.array(file_letters)):
        raise _protein_error(source.label, "the file")  # of peptides, each too short to tell


def _is_protein(amino_acids: Array, letters: Array) -> Array:
    """A third of a protein's letters are no nucleotide codes. A few strays prove nothing."""
    return (amino_acids >= 3) & (amino_acids * 10 > letters)


def _protein_error(place: str, subject: str) -> MoverbError:
    return MoverbError(f"{place}: {subject} looks like protein, not DNA; build with --alphabet protein")


def _skipped(source: Source, name: bytes) -> str:
    return f"{source.label}: skipped the sequence {quoted(name)}, which is empty"


def _parsed_blocks(source: Source, alphabet: str) -> Iterator[tuple[Array, int, list[bytes], Array]]:
    """For each block: its letters, how many of them only proteins have, its names and its headers."""
    first, (label, chunks) = as_text(source, "FASTA")
    if first == b"@":
        raise MoverbError(f"{label}: this looks like FASTQ, but a reference is FASTA; check the arguments")
    if first not in b">":
        raise MoverbError(
            f"{label}: not FASTA, whose first line starts with '>'; add a '>name' line, "
            "or index any file as it is with --alphabet bytes"
        )
    table = letter_table(alphabet, dot_is_n=False)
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
        headers = room[: progress["headers"]].copy()
        spans = zip(headers["name"].tolist(), headers["name_end"].tolist(), strict=True)
        names = [block[start:stop] for start, stop in spans]
        for name in _RESERVED_NAMES:
            if name in names:
                cause = f"SAM reserves the name {quoted(name)}" if name else "the sequence has no name"
                line = headers["line"][names.index(name)]
                raise MoverbError(f"{label}, line {line}: {cause}; put another after the '>'")
        yield letters[: progress["letters"]], int(progress["amino_acids"]), names, headers


def _explain_byte(byte: int, alphabet: str) -> str:
    found = describe_byte(byte)
    if byte in b"-.~":
        return (
            f"{found} is a gap character; remove the gaps, or index the file as it is with --alphabet bytes"
        )
    if byte == ord("*"):
        return f"{found} is not a base; for protein, build with --alphabet protein"
    if byte == ord(">"):
        return f"{found} inside a line, as when joined files lack a final newline; give them one by one"
    if byte < ord(" "):
        return f"{found} is not text; check the file for damage"
    return f"{found} is not a letter of --alphabet {alphabet}; remove it, or check the file for damage"
