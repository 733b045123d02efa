"""From a text position to the sequence that holds it."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import signed, unsigned


class SequenceMap(NamedTuple):
    starts: Array  # as in Sequences
    directory: Array  # int32: the sequence that holds position i << shift, and one entry more
    shift: int


def sequence_map(starts: Array) -> SequenceMap:
    """With two to four entries a sequence, few hold more than one start."""
    shift = max(int(starts[-1] // len(starts)).bit_length() - 2, 0)
    positions = np.arange((starts[-1] >> shift) + 2) << shift
    directory = np.searchsorted(starts[1:-1], positions, "right").astype(np.int32)
    return SequenceMap(starts, directory, shift)


@inline
def sequence_at(sequences: SequenceMap, position: int) -> int:
    """A separator belongs to the sequence before it."""
    bucket = position >> sequences.shift
    low, high = (
        signed(sequences.directory[unsigned(bucket)]),
        signed(sequences.directory[unsigned(bucket + 1)]),
    )
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if sequences.starts[unsigned(middle)] <= position else (low, middle - 1)
    return high - (low < high and sequences.starts[unsigned(high)] > position)


@inline
def sequence_bounds(sequences: SequenceMap, position: int) -> tuple[int, int]:
    """The first position of the sequence that holds this one, and that of the separator after it."""
    sequence = sequence_at(sequences, position)
    return sequences.starts[unsigned(sequence)], sequences.starts[unsigned(sequence + 1)] - 1
