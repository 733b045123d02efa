"""A group's *majority*: a made-up genome for the model, which fits whatever most of the group's genomes fit.

Each genome has mutations of its own, which a sample's strain lacks. The majority has none, and so
stands for the group's ancestor. In a bitset, the majorities follow the genomes.
"""

import numpy as np

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import count_ones, unsigned
from moverb_cli.sets.members import Members
from moverb_cli.sets.set_cache import set_bit, words_for

SMALLEST_GROUP = 3  # that has a majority without any one genome


def majority_ranges(members: Members) -> Array:
    """int64[majority, 2]: its first member, and the one after its last."""
    ranges = np.column_stack([np.append(0, members.stops[:-1]), members.stops])
    return ranges[ranges[:, 1] - ranges[:, 0] >= SMALLEST_GROUP]


@inline
def _count_between(bitset: Array, first: int, stop: int) -> int:
    last, count = (stop - 1) >> 6, 0
    word = bitset[unsigned(first >> 6)] & -1 << (first & 63)
    for index in range(first >> 6, last):
        count, word = count + count_ones(word), bitset[unsigned(index + 1)]
    return count + count_ones(word << (-stop & 63))


@kernel
def _mark_majorities(bitsets: Array, genomes: int, ranges: Array) -> None:
    """In each bitset, set the bit of each majority, after the `genomes`, if over half of its range is set."""
    for row in range(len(bitsets)):
        for index in range(len(ranges)):
            first, stop = ranges[index, 0], ranges[index, 1]
            if 2 * _count_between(bitsets[row], first, stop) > stop - first:
                set_bit(bitsets[row], genomes + index)


def with_majorities(bitsets: Array, genomes: int, ranges: Array) -> Array:
    wider = np.zeros((len(bitsets), words_for(genomes + len(ranges))), np.int64)
    wider[:, : bitsets.shape[1]] = bitsets
    _mark_majorities(wider, genomes, ranges)
    return wider
