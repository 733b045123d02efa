"""Suffix-array intervals by Φ and Φ⁻¹ walks from the samples at run boundaries.

The search carries no toehold. An interval is cut at the rows that it spans, and each piece is walked
from a boundary of its row. A piece deep inside a row first moves by LF, which keeps it whole and
lowers its values by one, until a boundary comes near. Pieces advance together, with prefetching.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.move import length_of, lf, settle, settle_far
from moverb_cli.index.tables import NO_SAMPLE, PHI_OFFSET_BITS, MoveTable, PhiTable
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import bit_field, copy_record, prefetch, unsigned

LANES = 32
SHORT_DETOUR = 12  # Φ steps that cost less than looking for a nearer sample
LONG_WALK = 64  # a whole row this long is walked from both ends

RANGE = np.dtype(
    [
        ("row", "i8"),  # with offset and width, an interval of the forward BWT
        ("offset", "i8"),
        ("width", "i8"),
        ("out", "i8"),  # where its values go
        ("moves", "i8"),  # LF steps taken; starts at 0
    ]
)
WALK = np.dtype(
    [
        ("row", "i8"),  # with offset, an unsettled place in the Φ table
        ("offset", "i8"),
        ("steps", "i8"),  # still to go
        ("width", "i8"),  # this many last steps give values
        ("end", "i8"),  # the value of a step goes to end - steps * stride
        ("stride", "i8"),
        ("moves", "i8"),
    ]
)


class Walks(NamedTuple):
    records: Array  # WALK, with room for one a value
    count: Array  # int64[1]


@inline
def _add_walk(move: MoveTable, phi: PhiTable, walks: Walks, piece: Record, stride: int) -> None:
    """Walk a piece of one row downwards (stride 1, by Φ⁻¹) or upwards (stride -1, by Φ)."""
    detour = piece.offset if stride > 0 else length_of(move, piece.row) - piece.offset - piece.width
    row = piece.row
    while True:
        row -= stride
        row = move.forward_rows - 1 if row < 0 else 0 if row == move.forward_rows else row
        sample = phi.samples[row].below if stride > 0 else phi.samples[row].above
        if sample != NO_SAMPLE:
            break
        detour += length_of(move, row)
    walk = walks.records[walks.count[0]]
    walks.count[0] += 1
    walk.row, walk.offset, walk.stride = sample, 0, stride
    walk.steps, walk.width, walk.moves = 1 + detour + piece.width, piece.width, piece.moves
    walk.end = piece.out + piece.width if stride > 0 else piece.out - 1


@inline
def _cut_into_walks(move: MoveTable, phi: PhiTable, walks: Walks, piece: Record) -> None:
    remaining = piece.width
    while remaining:
        length = length_of(move, piece.row)
        piece.width = min(remaining, length - piece.offset)
        if piece.width == length and length > LONG_WALK:
            piece.width >>= 1
        below = length - piece.offset - piece.width
        _add_walk(move, phi, walks, piece, 1 if piece.offset <= below else -1)
        remaining -= piece.width
        piece.out += piece.width
        piece.row, piece.offset = settle(move, piece.row, piece.offset + piece.width)


@inline
def _plan_walks(move: MoveTable, phi: PhiTable, ranges: Array, walks: Walks) -> None:
    pending = len(ranges)
    while pending:
        kept = 0
        for index in range(pending):
            ahead = ranges[min(index + LANES // 2, pending - 1)].row
            prefetch(move.rows, ahead)
            prefetch(phi.samples, ahead)
            piece = ranges[index]
            piece.row, piece.offset = settle_far(move, piece.row, piece.offset)
            detour = min(piece.offset, length_of(move, piece.row) - piece.offset - piece.width)
            if detour <= SHORT_DETOUR + 4 * piece.moves:
                _cut_into_walks(move, phi, walks, piece)
            else:
                piece.row, piece.offset = lf(move, piece.row, piece.offset)
                piece.moves += 1
                if kept != index:
                    copy_record(ranges[kept], piece)
                kept += 1
        pending = kept


@inline
def _start_of(phi: PhiTable, row: int) -> int:
    return bit_field(phi.rows[unsigned(row)].start_and_offset, PHI_OFFSET_BITS, 64 - PHI_OFFSET_BITS)


@inline
def _step(phi: PhiTable, walk: Record) -> int:
    """Return the walk's suffix-array value, and move on."""
    row = walk.row
    value = _start_of(phi, row) + walk.offset
    row += _start_of(phi, row + 1) <= value
    while _start_of(phi, row + 1) <= value:
        row += 1
    record = phi.rows[unsigned(row)]
    walk.offset = bit_field(record.start_and_offset, 0, PHI_OFFSET_BITS) + value - _start_of(phi, row)
    walk.row = record.target
    prefetch(phi.rows, walk.row)
    prefetch(phi.rows, walk.row + 2)
    return value


@kernel
def enumerate_ranges(move: MoveTable, phi: PhiTable, ranges: Array, walks: Walks, values: Array) -> None:
    """Write the suffix-array values of each RANGE, in order. The ranges are used up."""
    walks.count[0] = 0
    _plan_walks(move, phi, ranges, walks)
    top = walks.count[0]
    while top:
        for index in range(top - 1, max(top - LANES, 0) - 1, -1):
            walk = walks.records[unsigned(index)]
            value = _step(phi, walk) + walk.moves
            if walk.steps <= walk.width:
                value -= move.text_length * (value >= move.text_length)
                values[unsigned(walk.end - walk.steps * walk.stride)] = value
            walk.steps -= 1
            if walk.steps == 0:
                top -= 1
                if index != top:
                    copy_record(walk, walks.records[top])
                prefetch(phi.rows, walks.records[max(top - 2 * LANES, 0)].row)
