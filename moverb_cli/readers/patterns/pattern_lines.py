"""Patterns that come neither as FASTA nor as FASTQ: arguments, lines of a file, and tables of oligos."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array
from moverb_cli.readers.delimited import lines_of
from moverb_cli.readers.letters import BLANK, END_OF_TEXT, describe_byte, letter_table
from moverb_cli.readers.limits import MAX_READ_LENGTH
from moverb_cli.readers.patterns.oligos import CODES, Oligo, oligos_of, read_table
from moverb_cli.readers.read_batch import NO_QUALITY, READ, ReadBatch
from moverb_cli.streams.display import as_field, quoted
from moverb_cli.streams.source import Source

_SNIFF_SIZE = 1 << 14
_TWO_CELLS = re.compile(rb"\S *[\t,;|][ \t]*\S")
# Between blanks, it takes a name and two oligos to tell a table from a pattern that is typed in pieces.
_ASSAY_IN_BLANKS = re.compile(
    rb'(?i)[^ACGTU%b.\s][A-Z.]*(?: +"?[ACGTUI%b]{8,}"?){2}' % ((CODES.encode(),) * 2)
)


def literal_block(literals: Sequence[str], alphabet: str) -> ReadBatch:
    patterns = [os.fsencode(literal) for literal in literals]
    block = _block(patterns, alphabet, lambda index: f"-p {quoted(patterns[index])}")
    if len(block.records) < len(patterns):
        raise MoverbError("-p: the pattern is empty; give at least one letter")
    return block


def oligo_block(oligos: Sequence[Oligo]) -> ReadBatch:
    letters = [oligo.letters for oligo in oligos]
    names = [oligo.name for oligo in oligos]
    return _as_reads(names, np.frombuffer(b"".join(letters), np.uint8), _lengths(letters))


def line_blocks(source: Source, alphabet: str) -> Iterator[ReadBatch]:
    """The oligos of a table, if the file is one."""
    start = b""
    while len(start) < _SNIFF_SIZE and (chunk := next(source.chunks, b"")):
        start += chunk
    source = source._replace(chunks=chain([start], source.chunks))
    if alphabet == "dna" and any(row.search(start, 0, _SNIFF_SIZE) for row in (_TWO_CELLS, _ASSAY_IN_BLANKS)):
        yield oligo_block(oligos_of(read_table(lines_of(source), source.label)))
    else:
        yield from _one_a_line(source, alphabet)


def _one_a_line(source: Source, alphabet: str) -> Iterator[ReadBatch]:
    """A pattern for each line that is not blank."""
    rest = b""
    first_line = 1

    def place(index: int) -> str:
        return f"{source.label}, line {first_line + index}"

    for chunk in chain(source.chunks, [b"\n"]):
        *lines, rest = (rest + chunk).split(b"\n")
        block = _block(lines, alphabet, place)
        if len(rest) > 2 * MAX_READ_LENGTH:  # blanks may surround a pattern of the greatest length
            raise _too_long(place(len(lines)))
        first_line += len(lines)
        if len(block.records):
            yield block


def _too_long(place: str) -> MoverbError:
    return MoverbError(f"{place}: the pattern is longer than the limit of {MAX_READ_LENGTH:,}; split it")


def _lengths(items: list[bytes]) -> Array:
    return np.fromiter(map(len, items), np.int64, len(items))


def _block(lines: list[bytes], alphabet: str, place: Callable[[int], str]) -> ReadBatch:
    if alphabet == "bytes":
        names = [as_field(line) for line in lines]
        letters = np.frombuffer(b"".join(lines), np.uint8)
        lengths = _lengths(lines)
    else:
        names = [line.strip() for line in lines]
        typed = b"".join(names)
        letters = np.frombuffer(typed.translate(letter_table(alphabet, dot_is_n=True).data), np.uint8)
        lengths = _lengths(names)
        # Inner blanks are refused too: "name ACGT" must not pass for one pattern.
        if len(refused := np.flatnonzero(letters <= BLANK)):
            index = int(np.searchsorted(np.cumsum(lengths), refused[0], side="right"))
            raise MoverbError(
                f"{place(index)}: {describe_byte(typed[refused[0]])} in the pattern is not a letter; "
                "give letters only, or named patterns as FASTA or as a table with tabs"
            )
    if lengths.max(initial=0) > MAX_READ_LENGTH:
        raise _too_long(place(int(np.argmax(lengths > MAX_READ_LENGTH))))
    return _as_reads(names, letters, lengths)


def _as_reads(names: list[bytes], letters: Array, lengths: Array) -> ReadBatch:
    """The text holds all names, then all sequences."""
    name_text = np.frombuffer(b"".join(names), np.uint8)
    name_lengths = _lengths(names)[lengths > 0]
    lengths = lengths[lengths > 0]
    records = np.zeros(len(lengths), READ)
    records["name"], records["name_length"] = np.cumsum(name_lengths) - name_lengths, name_lengths
    records["sequence"], records["length"] = len(name_text) + np.cumsum(lengths) - lengths, lengths
    records["quality"] = NO_QUALITY
    return ReadBatch(np.concatenate([name_text, letters, END_OF_TEXT]), records)
