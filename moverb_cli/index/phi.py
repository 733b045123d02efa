"""Suffix-array intervals by Φ⁻¹ walks, down from the samples at run boundaries.

The search carries no toehold. An interval is cut into *pieces* at the LF rows that it spans, and each piece
is walked from the sample above it. The values on the way there are its *detour*:

    run boundary ------  the sample: the last value of the run before
                 detour
                 piece
                 ...

A piece with a long detour first moves by LF, which lowers its values by one, until a boundary comes near.
So does a piece too wide for its walk to overlap with others, until boundaries have cut it.
Walks advance together, with prefetching.
"""

import math
from typing import NamedTuple

import numpy as np

from moverb_cli.index.arrays import read_bits
from moverb_cli.index.move import length_of, lf, settle_far
from moverb_cli.index.tables import (
    NO_SAMPLE,
    PHI_BASE_SHIFT,
    PHI_OFFSET_BITS,
    PHI_START_BITS,
    PHI_TARGET_SHIFT,
    MoveTable,
    PhiTable,
)
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import bit_field, copy_record, either, prefetch, signed, unsigned
from moverb_cli.jit.octets import OCTET, count_within

LANES = 32
SLICE_VALUES, SLICE_RANGES = 2**17, 2**12  # the most that are worked on at once
LONG_WALK = 256  # no narrower piece is moved for its width
STEPS_A_MOVE = 4  # cost as much as one LF move. Both bounds grow so much with each, which limits the effort
_START_MASK = 2**PHI_START_BITS - 1

RANGE = np.dtype(
    [
        ("row", "i8"),  # with an offset of any size and a width, an interval of the forward BWT
        ("offset", "i8"),
        ("width", "i8"),
        ("out", "i8"),  # where its values go
    ]
)
PIECE = np.dtype(
    [("offset", "i8"), ("out", "i8"), ("row", "u4"), ("width", "i4"), ("moves", "i4")],  # LF steps so far
    align=True,
)
WALK = np.dtype(
    [
        ("out", "i8"),
        ("row", "u4"),  # with offset, an unsettled place in the Φ⁻¹ table
        ("offset", "i4"),
        ("at", "i4"),  # which of the piece's values is there; negative on the detour
        ("width", "i4"),
        ("moves", "i4"),
    ],
    align=True,
)


class WalkScratch(NamedTuple):
    walks: Array  # WALK, with room for one a value of a slice
    pieces: Array  # PIECE, likewise, as is the next
    moved: Array


def make_walk_scratch() -> WalkScratch:
    """Little of this memory is ever touched."""
    return WalkScratch(np.empty(SLICE_VALUES, WALK), *np.empty((2, SLICE_VALUES), PIECE))


class _Bounds(NamedTuple):
    """Up to which a piece that has not moved is walked."""

    detour: int
    width: int


def longest_detour(move: MoveTable) -> int:
    """The bound d that costs least: boundaries are n / r apart, so one is within d after n / (r d) moves."""
    return math.isqrt(2 * STEPS_A_MOVE * move.text_length // move.forward_rows)


@inline
def _sample_for(move: MoveTable, phi: PhiTable, piece: Record, bounds: _Bounds) -> tuple[int, int]:
    """The sample above a piece of one row and its detour, or NO_SAMPLE if the piece should move."""
    patience = STEPS_A_MOVE * piece.moves
    row, detour = signed(piece.row), piece.offset
    if detour == length_of(move, row) - 1 and row + 1 < move.forward_rows:
        sample = read_bits(phi.samples, (row + 1) * phi.sample_bits, phi.sample_bits)
        if sample != NO_SAMPLE:
            return sample, -1  # the last value of a run is the next one's sample
    while detour <= bounds.detour + patience and piece.width <= bounds.width + patience:
        sample = read_bits(phi.samples, row * phi.sample_bits, phi.sample_bits)
        if sample != NO_SAMPLE:
            return sample, detour
        row -= 1
        detour += length_of(move, row)
    return NO_SAMPLE, 0


@inline
def _plan_walks(move: MoveTable, phi: PhiTable, scratch: WalkScratch, pending: int, bounds: _Bounds) -> int:
    """Turn the `pending` pieces into walks, and return their number."""
    pieces, moved, walks = scratch.pieces, scratch.moved, 0
    while pending:
        count = 0
        for index in range(pending):
            ahead = signed(pieces[unsigned(min(index + LANES, pending - 1))].row)
            prefetch(move.rows, ahead)
            prefetch(move.rows, ahead + 2)
            prefetch(phi.samples, ahead * phi.sample_bits >> 3)
            piece = pieces[unsigned(index)]
            remaining = signed(piece.width)
            piece.row, piece.offset = settle_far(move, signed(piece.row), piece.offset)
            while remaining:
                piece.width = min(remaining, length_of(move, signed(piece.row)) - piece.offset)
                sample, detour = _sample_for(move, phi, piece, bounds)
                if sample == NO_SAMPLE:
                    part = moved[unsigned(count)]
                    part.row, part.offset = lf(move, signed(piece.row), piece.offset)
                    part.width, part.out, part.moves = piece.width, piece.out, piece.moves + 1
                    prefetch(move.rows, either(count < LANES, part.row, 0))
                    count += 1
                else:
                    walk = scratch.walks[unsigned(walks)]
                    walk.row, walk.offset, walk.at = sample - 1, 0, -1 - detour
                    walk.width, walk.out, walk.moves = piece.width, piece.out, piece.moves
                    walks += 1
                remaining -= piece.width
                piece.row, piece.offset, piece.out = piece.row + 1, 0, piece.out + piece.width
        pieces, moved, pending = moved, pieces, count
    return walks


@inline
def _prefetch_row(phi: PhiTable, row: int) -> None:
    prefetch(phi.rows, row)
    prefetch(phi.rows, row + OCTET)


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
def _walk_all(phi: PhiTable, walks: Array, top: int, n: int, values: Array) -> None:
    """Sweep the top LANES of a stack of walks until none is left."""
    while top:
        for index in range(top - 1, max(top - LANES, 0) - 1, -1):
            walk = walks[unsigned(index)]
            value, at = _step(phi, walk) + walk.moves, signed(walk.at)
            # The detour writes to the piece's first value, which spares a branch.
            values[unsigned(walk.out + max(at, 0))] = value - n * (value >= n)
            walk.at = at + 1
            if at + 1 == walk.width:
                top -= 1
                if index != top:
                    copy_record(walk, walks[unsigned(top)])
                _prefetch_row(phi, signed(walks[unsigned(max(top - 2 * LANES, 0))].row))


@kernel
def enumerate_ranges(
    move: MoveTable, phi: PhiTable, ranges: Array, detour: int, scratch: WalkScratch, values: Array
) -> None:
    """Write the suffix-array values of each RANGE, in order. `detour` is `longest_detour(move)`."""
    index = done = 0  # so many values of ranges[index] are in earlier slices
    while index < len(ranges):
        pending = total = 0
        while index < len(ranges) and pending < SLICE_RANGES and total < len(scratch.walks):
            interval, piece = ranges[index], scratch.pieces[pending]
            width = min(interval.width - done, len(scratch.walks) - total)
            piece.row, piece.offset, piece.out = interval.row, interval.offset + done, interval.out + done
            piece.width, piece.moves = width, 0
            pending, total, done = pending + (width > 0), total + width, done + width
            if done == interval.width:
                index, done = index + 1, 0
        bounds = _Bounds(detour, max(total // (2 * LANES), LONG_WALK))
        _walk_all(
            phi, scratch.walks, _plan_walks(move, phi, scratch, pending, bounds), move.text_length, values
        )
