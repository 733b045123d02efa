"""Reads as the search sees them: symbol codes, a pattern for each strand."""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned

NO_MATCH = 0xFFFF  # the code of a letter that is an error against everything
COMPLEMENT_SUM = 2 * FIRST_LETTER + 3  # of the codes of A and T, or of C and G
CODE_PADDING = 256  # a band looks up to 2k + 16 codes past a pattern's end


class Patterns(NamedTuple):
    """Pattern `read * strands + strand` is the read (strand 0) or its reverse complement (strand 1)."""

    codes: Array  # uint16, with CODE_PADDING at both ends
    starts: Array  # int64: where each pattern starts in `codes`, and where one more would
    strands: int
    gap: int  # NO_MATCH codes around each pattern, so that a band never matches its neighbours


@inline
def bounds_of(patterns: Patterns, pattern: int) -> tuple[int, int]:
    return patterns.starts[pattern], patterns.starts[pattern + 1] - patterns.gap


def code_table(letters: Array, radix: int) -> Array:
    """The code of each byte, given the index's letters."""
    table = np.full(256, NO_MATCH, np.uint16)
    table[letters[FIRST_LETTER : FIRST_LETTER + radix]] = np.arange(FIRST_LETTER, FIRST_LETTER + radix)
    return table


@kernel
def encode(text: Array, records: Array, table: Array, patterns: Patterns, matchless: Array) -> None:
    """Fill `patterns` from a batch of reads, and mark the reads in which no letter can match."""
    start = CODE_PADDING
    patterns.codes[:start] = NO_MATCH
    for read in range(len(records)):
        length = records[read].length
        letters = text[records[read].sequence :]
        forward = patterns.codes[start:]
        patterns.starts[read * patterns.strands] = start
        for index in range(length):
            forward[unsigned(index)] = table[letters[unsigned(index)]]
        first_match = 0
        while first_match < length and forward[first_match] == NO_MATCH:
            first_match += 1
        matchless[read] = first_match == length
        forward[length : length + patterns.gap] = NO_MATCH
        start += length + patterns.gap
        if patterns.strands == 2:
            reverse = patterns.codes[start:]
            patterns.starts[2 * read + 1] = start
            for index in range(length):
                code = forward[unsigned(length - 1 - index)]
                reverse[unsigned(index)] = NO_MATCH if code == NO_MATCH else COMPLEMENT_SUM - code
            reverse[length : length + patterns.gap] = NO_MATCH
            start += length + patterns.gap
    patterns.starts[len(records) * patterns.strands] = start
