"""Suffix-array values by Φ⁻¹ walks, which advance together, with prefetching. pieces.py sets them out."""

import numpy as np

from moverb_cli.index.arrays import read_bits
from moverb_cli.index.tables import (
    PHI_BASE_SHIFT,
    PHI_OFFSET_BITS,
    PHI_START_BITS,
    PHI_TARGET_SHIFT,
    PhiTable,
)
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.intrinsics import bit_field, copy_record, either, prefetch, signed, unsigned
from moverb_cli.jit.octets import OCTET, count_within

LANES = 32  # walks that advance in turn, so that each has time for its row to arrive
_START_MASK = 2**PHI_START_BITS - 1

WALK = np.dtype(
    [
        ("out", "i8"),  # where the piece's values go
        ("row", "u4"),  # with offset, an unsettled address in the Φ⁻¹ table
        ("offset", "i4"),  # from the start of that row
        ("at", "i4"),  # which of the piece's values is there; negative on the detour
        ("width", "i4"),  # the number of the piece's values
        ("moves", "i4"),  # by LF, which have lowered the values
    ],
    align=True,
)


@inline
def _prefetch_row(phi: PhiTable, row: int) -> None:
    prefetch(phi.rows, row)
    prefetch(phi.rows, row + OCTET)


@inline
def _prefetch_start(phi: PhiTable, walk: Record) -> None:
    _prefetch_row(phi, signed(walk.row))
    prefetch(phi.bases, signed(walk.row) >> PHI_BASE_SHIFT)


@inline
def _step(phi: PhiTable, walk: Record) -> int:
    """Return the walk's suffix-array value, unless on the detour, and move on. One comparison settles it."""
    row = signed(walk.row)
    first = signed(phi.rows[unsigned(row)])
    row += count_within(phi.rows, row + 1, first, _START_MASK, walk.offset)
    word = phi.rows[unsigned(row)]
    offset = walk.offset - (signed(word) - first & _START_MASK)
    base = signed(phi.bases[unsigned(either(walk.at < 0, 0, row >> PHI_BASE_SHIFT))]) << PHI_OFFSET_BITS
    target = bit_field(word, PHI_TARGET_SHIFT, 64 - PHI_TARGET_SHIFT)
    walk.row, walk.offset = target, bit_field(word, PHI_START_BITS, PHI_OFFSET_BITS) + offset
    _prefetch_row(phi, target)
    prefetch(phi.bases, either(walk.at < -1, 0, target >> PHI_BASE_SHIFT))
    return base + (signed(word) - base & _START_MASK) + offset


@inline
def walk_all(phi: PhiTable, walks: Array, top: int, values: Array) -> None:
    """Sweep the top LANES of a stack of walks until none is left. At first each holds its sample's LF row."""
    for index in range(top):
        ahead = signed(walks[unsigned(min(index + LANES, top - 1))].row)
        prefetch(phi.samples, ahead * phi.sample_bits >> 3)
        walk = walks[unsigned(index)]
        walk.row = read_bits(phi.samples, walk.row * phi.sample_bits, phi.sample_bits) - 1
    for index in range(max(top - 2 * LANES, 0), top):
        _prefetch_start(phi, walks[unsigned(index)])
    while top:
        for index in range(top - 1, max(top - LANES, 0) - 1, -1):
            walk = walks[unsigned(index)]
            value, at = _step(phi, walk) + walk.moves, signed(walk.at)
            # The detour writes to the piece's first value, which spares a branch.
            values[unsigned(walk.out + max(at, 0))] = value
            walk.at = at + 1
            if at + 1 == walk.width:
                top -= 1
                if index != top:
                    copy_record(walk, walks[unsigned(top)])
                _prefetch_start(phi, walks[unsigned(max(top - 2 * LANES, 0))])
