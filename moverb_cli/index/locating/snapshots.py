"""Stored stretches of the suffix array, which spare locating a cache miss for each value.

A *snapshot* holds the values of a skip's block. Blocks move through the BWT in one piece, so an interval
inside one reaches a snapshot in a few skips, and has its values from there, plus the letters passed:

    text order  . . . [snapshot] <- skip <- skip <- variant <- skip <- [interval] . . .

Snapshots lie evenly along the common paths, and together hold up to about two values for each row.
"""

import numpy as np

from moverb_cli.index.arrays import frozen, packed_size, read_bits
from moverb_cli.index.tables import SnapshotTable
from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import prefetch, signed, unsigned

COPY = np.dtype(
    [
        ("first", "i8"),  # among the values of all snapshots
        ("width", "i8"),  # the number of values
        ("out", "i8"),  # where they go
        ("moves", "i8"),  # by LF, which have lowered the values
    ]
)
COPIES_AHEAD, LINE_BYTES, PREFETCHED_BYTES = 4, 64, 512  # of prefetching; the outer two are choices


def no_snapshots() -> SnapshotTable:
    return SnapshotTable(frozen(np.zeros(1, np.uint32)), frozen(np.zeros(packed_size(0), np.uint8)), 0)


@inline
def snapshot_of(snapshots: SnapshotTable, skip: int) -> tuple[int, int]:
    """The number of its first value, and how many it has: 0 if the skip has none."""
    last = len(snapshots.firsts) - 1
    first = signed(snapshots.firsts[unsigned(min(skip, last))])
    return first, signed(snapshots.firsts[unsigned(min(skip + 1, last))]) - first


@inline
def copy_all(snapshots: SnapshotTable, copies: Array, values: Array) -> None:
    bits = snapshots.value_bits
    for index in range(len(copies)):
        copy, ahead = copies[unsigned(index)], copies[unsigned(min(index + COPIES_AHEAD, len(copies) - 1))]
        for byte in range(0, min(ahead.width * bits >> 3, PREFETCHED_BYTES) + LINE_BYTES // 2, LINE_BYTES):
            prefetch(snapshots.values, (ahead.first * bits >> 3) + byte)
        first, out, moves = copy.first * bits, copy.out, copy.moves
        for number in range(copy.width):
            values[unsigned(out + number)] = read_bits(snapshots.values, first + number * bits, bits) + moves
