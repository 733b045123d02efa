"""Steps of several letters, which spare a search most of its cache misses.

Between two variants, all copies of a locus are preceded by the same letters. Their interval, a *block*,
then moves through the BWT in one piece, and so does any interval inside it. A *skip* holds a block, up
to MAX_SKIP of those letters, and the *landing*: where the block is after as many moves.

    genome 1    ... A  C G T T A G C  T ...
    genome 2    ... G  C G T T A G C  T ...
    genome 3    ... A  C G T T A G C  T ...
                       ^ landing      ^ block       in the forward BWT: one skip for seven moves

A row has at most one skip. Its *tag* is 0, or else the number of that skip within its group of rows,
from 1. A landing has its row's tag too, so a search goes from skip to skip without reading rows.
Only DNA has skips.
"""

import numpy as np

from moverb_cli.index.arrays import frozen
from moverb_cli.index.tables import LENGTH_BITS, MoveTable, SkipTable
from moverb_cli.jit import Record, inline
from moverb_cli.jit.intrinsics import bit_field, either, signed, unsigned

MAX_SKIP = 22
SKIP = np.dtype(
    [
        ("landing", "<u8"),  # as the word of a row that is as long as the block, and has symbol 0
        # From the lowest bit up: the block's offset in its row, the number of letters, then bit 0 of each
        # letter's symbol, then bit 1. Those tell the four bases apart. Letters are in the text's order.
        ("stretch", "<u8"),
    ]
)
COUNT_BITS = 5
LOW_SHIFT = LENGTH_BITS + COUNT_BITS
HIGH_SHIFT = LOW_SHIFT + MAX_SKIP
NO_SKIP = -1


def no_skips() -> SkipTable:
    """For a table whose `tag_bits` are 0."""
    return SkipTable(frozen(np.empty(0, SKIP)), frozen(np.zeros(1, np.uint32)))


@inline
def has_skip(move: MoveTable, word: int) -> bool:
    return word > unsigned(-1) >> unsigned(move.tag_bits)


@inline
def skip_of(move: MoveTable, skips: SkipTable, row: int, word: int) -> int:
    """The number of a row's skip, or NO_SKIP. `word` is the row's own, or a landing in it."""
    tag = bit_field(word, 63 - move.tag_bits, move.tag_bits + 1) >> 1
    group = either(tag > 0, row >> move.tag_bits + 1, 0)
    return signed(skips.firsts[unsigned(group)]) + tag - 1


@inline
def block_of(skip: Record) -> tuple[int, int]:
    """Its offset and width."""
    return bit_field(skip.stretch, 0, LENGTH_BITS), bit_field(skip.landing, 0, LENGTH_BITS)


@inline
def letter_count(skip: Record) -> int:
    return bit_field(skip.stretch, LENGTH_BITS, COUNT_BITS)


@inline
def letter_planes(skip: Record) -> tuple[int, int]:
    return bit_field(skip.stretch, LOW_SHIFT, MAX_SKIP), bit_field(skip.stretch, HIGH_SHIFT, MAX_SKIP)
