"""From a text position to the sequence that holds it."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import load_word, signed, unsigned

MOST_EDGES = 55  # that one word is sure to hold


class SequenceMap(NamedTuple):
    starts: Array  # as in Sequences
    directory: Array  # int32: the sequence that holds position i << shift, and one entry more
    shift: int  # of `directory`
    edges: Array  # uint8: bit i tells whether a sequence starts among the positions with p >> edge_shift == i
    edge_shift: int  # of `edges`


def sequence_map(starts: Array) -> SequenceMap:
    """With two to four entries a sequence, few hold more than one start."""
    shift = max(int(starts[-1] // len(starts)).bit_length() - 2, 0)
    firsts = starts[1:-1] + (1 << shift) - 1 >> shift  # the first entry at or after each start
    directory = np.cumsum(np.bincount(firsts, minlength=(starts[-1] >> shift) + 2), dtype=np.int32)
    edge_shift = max(shift - 3, 0)
    has_start = np.zeros((starts[-1] >> edge_shift) + 64, np.bool_)
    has_start[starts >> edge_shift] = True
    return SequenceMap(starts, directory, shift, np.packbits(has_start, bitorder="little"), edge_shift)


@inline
def may_be_apart(sequences: SequenceMap, first: int, last: int) -> bool:
    """False if two positions are certain to share a sequence. `edges` is small enough to stay cached."""
    low, high = first >> sequences.edge_shift, last >> sequences.edge_shift
    edges = load_word(sequences.edges, low >> 3) >> (low & 7)
    return (edges & (2 << min(high - low, MOST_EDGES)) - 1 != 0) | (high - low > MOST_EDGES)


@inline
def sequence_at(sequences: SequenceMap, position: int) -> int:
    """A separator belongs to the sequence before it."""
    bucket = position >> sequences.shift
    low = signed(sequences.directory[unsigned(bucket)])
    high = signed(sequences.directory[unsigned(bucket + 1)])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if sequences.starts[unsigned(middle)] <= position else (low, middle - 1)
    return high - (low < high and sequences.starts[unsigned(high)] > position)


@inline
def sequence_bounds(sequences: SequenceMap, position: int) -> tuple[int, int]:
    """The first position of the sequence that holds this one, and that of the separator after it."""
    sequence = sequence_at(sequences, position)
    return sequences.starts[unsigned(sequence)], sequences.starts[unsigned(sequence + 1)] - 1
