"""The order of genomes in bitsets: group by group, so that a group is a range of bits."""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.catalogue import Grouping
from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import trailing_zeros, unsigned


class Members(NamedTuple):
    """A *unit* is what is reported: a genome, or a group."""

    genomes: Array  # int64: the genome of each member
    units: Array  # int64: the unit of each member, ascending
    stops: Array  # int64: the member after each unit's last


def members_by(units: Grouping) -> Members:
    genomes = np.argsort(units.of_genome, kind="stable")
    ends = np.cumsum(np.bincount(units.of_genome))
    return Members(genomes, units.of_genome[genomes].astype(np.int64), ends)


@inline
def next_member(bitset: Array, first: int) -> int:
    """The first member from `first` on, or else -1."""
    index = first >> 6
    word = bitset[unsigned(index)] & -1 << (first & 63) if index < len(bitset) else 0
    while word == 0:
        index += 1
        if index >= len(bitset):
            return -1
        word = bitset[unsigned(index)]
    return index << 6 | trailing_zeros(word)
