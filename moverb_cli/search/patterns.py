"""Reads as the search sees them: a *pattern* of codes (dp/codes) for each strand.

The *core* of a pattern is the stretch in which errors may lie: all of it, less any *exact ends*.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.codes import NO_MATCH, SET_SHIFT
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.read_batch import ReadBatch

CODE_PADDING = 256  # a band looks up to 2k + 16 codes past a pattern's end
IUPAC = {
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"},
}
COMPLEMENT = np.frombuffer(bytes.maketrans(b"ACGTRYKMBDHV", b"TGCAYRMKVHDB"), np.uint8)


class Patterns(NamedTuple):
    """Pattern `read * strands + strand` is the read (strand 0) or its reverse complement (strand 1)."""

    codes: Array  # uint16, with CODE_PADDING at both ends
    starts: Array  # int64: where each pattern starts in `codes`, and where one more would
    strands: int
    gap: int  # NO_MATCH codes around each pattern, so that a band never matches its neighbours
    exact_5: int  # letters at the start of each read that allow no error
    exact_3: int  # likewise at its end


@inline
def bounds_of(patterns: Patterns, pattern: int) -> tuple[int, int]:
    return patterns.starts[unsigned(pattern)], patterns.starts[unsigned(pattern + 1)] - patterns.gap


@inline
def exact_ends_of(patterns: Patterns, pattern: int) -> tuple[int, int]:
    """The letters before and after the core. A pattern that has no core is searched with k = 0."""
    first, end = bounds_of(patterns, pattern)
    if patterns.exact_5 + patterns.exact_3 >= end - first:
        return 0, 0
    if pattern & patterns.strands - 1:
        return patterns.exact_3, patterns.exact_5
    return patterns.exact_5, patterns.exact_3


def code_table(letters: Array, radix: int, iupac: bool = False) -> Array:
    """The code of each byte, given the index's letters."""
    table = np.full(256, NO_MATCH, np.uint16)
    table[letters[FIRST_LETTER : FIRST_LETTER + radix]] = np.arange(FIRST_LETTER, FIRST_LETTER + radix)
    for letter, bases in IUPAC.items() if iupac else ():
        table[ord(letter)] = sum(1 << SET_SHIFT + int(table[ord(base)]) for base in bases)
    return table


@inline
def _look_up(letters: Array, table: Array, codes: Array, first: int, stride: int) -> None:
    """Give a constant stride, which takes a quarter off the time."""
    for index in range(len(letters)):
        codes[unsigned(first + index * stride)] = table[letters[unsigned(index)]]


@kernel
def _encode(reads: ReadBatch, tables: Array, patterns: Patterns, matchless: Array) -> None:
    """Fill `patterns`, and mark the reads in which no letter can match. `tables` has a row a strand."""
    codes, start = patterns.codes, CODE_PADDING
    for index in range(start):
        codes[index] = NO_MATCH
    for number in range(len(reads.records)):
        read, first = reads.records[number], start
        letters = reads.text[read.sequence :][: read.length]
        for strand in range(patterns.strands):
            patterns.starts[number * patterns.strands + strand], end = start, start + len(letters)
            if strand:
                _look_up(letters, tables[strand], codes, end - 1, -1)
            else:
                _look_up(letters, tables[strand], codes, start, 1)
            start = end + patterns.gap
            for index in range(end, start):
                codes[unsigned(index)] = NO_MATCH
        unmatched = 0
        while unmatched < read.length and codes[first + unmatched] == NO_MATCH:
            unmatched += 1
        matchless[number] = unmatched == read.length
    patterns.starts[len(reads.records) * patterns.strands] = start


def no_patterns(strands: int, gap: int = 0, exact_5: int = 0, exact_3: int = 0) -> Patterns:
    return Patterns(np.empty(0, np.uint16), np.empty(0, np.int64), strands, gap, exact_5, exact_3)


def encoded(reads: ReadBatch, table: Array, last: Patterns) -> tuple[Patterns, Array]:
    """Their patterns, in the room of the last ones, and whether each read has no letter that can match."""
    count, matchless = len(reads.records) * last.strands, np.empty(len(reads.records), np.bool_)
    room = int(reads.records["length"].sum()) * last.strands + count * last.gap + 2 * CODE_PADDING
    patterns = last._replace(codes=with_room(last.codes, room), starts=np.empty(count + 1, np.int64))
    _encode(reads, np.array([table, table[COMPLEMENT]]), patterns, matchless)
    return patterns, matchless
