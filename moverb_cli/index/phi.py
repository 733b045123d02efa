"""Suffix-array intervals by Φ and Φ⁻¹ walks from the samples at run boundaries.

The search carries no toehold. An interval is cut at the rows that it spans, and each piece is walked
from a boundary of its row. A piece that is wide, or deep inside a row, first moves by LF, which lowers
its values by one, until boundaries cut it or come near. Walks advance together, with prefetching.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.move import length_of, lf, settle_far
from moverb_cli.index.tables import NO_SAMPLE, PHI_OFFSET_BITS, MoveTable, PhiTable
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import bit_field, copy_record, prefetch, signed, unsigned

LANES = 32
SHORT_DETOUR = 12  # Φ steps that cost less than looking for a nearer sample
LONG_WALK = 256  # a wider piece moves on until boundaries have cut it, so that its walks overlap
STEPS_A_MOVE = 4  # both bounds grow so much with each move, which limits the effort

RANGE = np.dtype(
    [
        ("row", "i8"),  # with an offset of any size and a width, an interval of the forward BWT
        ("offset", "i8"),
        ("width", "i8"),
        ("out", "i8"),  # where its values go
    ]
)
PIECE = np.dtype([*RANGE.descr, ("moves", "i8")])  # part of a range, after this many LF steps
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
    used: Array  # int64[1]
    pieces: Array  # PIECE, likewise, as is the next
    moved: Array


def make_walks(values: int) -> Walks:
    """Little of this memory is ever touched."""
    return Walks(np.empty(values, WALK), np.zeros(1, np.int64), *np.empty((2, values), PIECE))


@inline
def _sample_beside(move: MoveTable, phi: PhiTable, row: int, stride: int) -> tuple[int, int]:
    """The sample that a walk into a row starts from, and the values that lie between them."""
    between = 0
    while True:
        row -= stride
        row = move.forward_rows - 1 if row < 0 else 0 if row == move.forward_rows else row
        sample = signed(phi.samples[row].below if stride > 0 else phi.samples[row].above)
        if sample != NO_SAMPLE:
            return sample, between
        between += length_of(move, row)


@inline
def _add_walk(move: MoveTable, phi: PhiTable, walks: Walks, piece: Record) -> bool:
    """Walk a piece of one row downwards (stride 1, by Φ⁻¹) or upwards (-1, by Φ), if that is cheap enough."""
    patience = STEPS_A_MOVE * piece.moves
    above, below = piece.offset, length_of(move, piece.row) - piece.offset - piece.width
    stride = 1 if above <= below else -1
    if piece.width > LONG_WALK + patience or min(above, below) > SHORT_DETOUR + patience:
        return False
    sample, detour = _sample_beside(move, phi, piece.row, stride)
    detour += min(above, below)
    if detour > SHORT_DETOUR + patience:
        return False
    walk = walks.records[walks.used[0]]
    walks.used[0] += 1
    walk.row, walk.offset, walk.stride = sample, 0, stride
    walk.steps, walk.width, walk.moves = 1 + detour + piece.width, piece.width, piece.moves
    walk.end = piece.out + piece.width if stride > 0 else piece.out - 1
    return True


@inline
def _cut(move: MoveTable, phi: PhiTable, walks: Walks, piece: Record, moved: Array) -> int:
    """Cut a piece at row boundaries. Each part is walked, or else put in `moved`; return their number."""
    remaining, count = piece.width, 0
    piece.row, piece.offset = settle_far(move, piece.row, piece.offset)
    while remaining:
        piece.width = min(remaining, length_of(move, piece.row) - piece.offset)
        if not _add_walk(move, phi, walks, piece):
            part = moved[count]
            part.row, part.offset = lf(move, piece.row, piece.offset)
            part.width, part.out, part.moves = piece.width, piece.out, piece.moves + 1
            count += 1
        remaining -= piece.width
        piece.out += piece.width
        piece.row, piece.offset = piece.row + 1, 0
    return count


@inline
def _plan_walks(move: MoveTable, phi: PhiTable, ranges: Array, walks: Walks) -> None:
    pieces, moved, pending = walks.pieces, walks.moved, len(ranges)
    for index in range(pending):
        piece, interval = pieces[index], ranges[index]
        piece.row, piece.offset, piece.width = interval.row, interval.offset, interval.width
        piece.out, piece.moves = interval.out, 0
    while pending:
        count = 0
        for index in range(pending):
            ahead = pieces[min(index + LANES // 2, pending - 1)].row
            prefetch(move.rows, ahead)
            prefetch(phi.samples, ahead)
            count += _cut(move, phi, walks, pieces[index], moved[count:])
        pieces, moved, pending = moved, pieces, count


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
    """Write the suffix-array values of each RANGE, in order."""
    walks.used[0] = 0
    _plan_walks(move, phi, ranges, walks)
    top = walks.used[0]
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
