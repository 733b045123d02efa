"""Bringing intervals of the suffix array to where their values are cheap.

The search carries no toehold. An interval is cut into *pieces* at the LF rows that it spans. A piece is
either copied from a snapshot, or walked by Φ⁻¹ (phi.py) from the sample above it. The values on the way
there are its *detour*:

    run boundary ------  the sample: the last value of the run before
                 detour
                 piece
                 ...

A piece that is wide, or has a long detour, first moves by LF, which lowers its values by one. It does so
until it meets a snapshot, or boundaries have cut it or come near. It takes any skip that holds it, since no
boundary enters a block on the way.
"""

import math
from typing import NamedTuple

import numpy as np

from moverb_cli.index.arrays import read_bits
from moverb_cli.index.locating.phi import LANES, WALK, walk_all
from moverb_cli.index.locating.snapshots import COPY, copy_all, snapshot_of
from moverb_cli.index.move import image_of, length_of, lf, settle_far, symbol_of
from moverb_cli.index.skips import NO_SKIP, block_of, has_skip, letter_count, skip_of
from moverb_cli.index.tables import NO_SAMPLE, MoveTable, PhiTable, SkipTable, SnapshotTable
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import MULTIPLIER, copy_record, either, prefetch, signed, unsigned

SLICE_VALUES, SLICE_RANGES = 2**17, 2**10  # the most that are worked on at once
LONG_WALK = 256  # without snapshots, no narrower piece is moved for its width
SHORT_WALK, SHORT_DETOUR = 96, 24  # cost less than the way to a snapshot, on which pieces splinter
MOVES_TO_A_SNAPSHOT = 48  # are nearly always enough
STEPS_A_MOVE = 4  # cost as much as one LF move or skip
MISSED_SKIP = -2  # in place of a piece's skip: its row's does not hold it
NO_ROW = -1
LOOKAHEAD = 16  # pieces, for prefetching

RANGE = np.dtype(
    [
        ("row", "i8"),  # with an offset of any size and a width, an interval of the forward BWT
        ("offset", "i8"),  # from the start of that row
        ("width", "i8"),  # the number of values
        ("out", "i8"),  # where its values go
    ]
)
PIECE = np.dtype(
    [
        ("offset", "i8"),  # from the start of `row`
        ("out", "i8"),  # where its values go
        ("row", "u4"),  # of the forward BWT
        ("width", "i4"),  # the number of values
        ("letters", "i4"),  # passed so far
        ("effort", "i4"),  # moves and skips so far
        ("skip", "i8"),  # the number of the skip to try next, or NO_SKIP or MISSED_SKIP
    ]
)
KNOWN = np.dtype([("row", "i8"), ("offset", "i8"), ("value", "i8")])
KNOWN_BITS = 14  # of the number of those, which fit the processor's cache


class Tables(NamedTuple):
    move: MoveTable
    skips: SkipTable
    snapshots: SnapshotTable
    phi: PhiTable


class Scratch(NamedTuple):
    walks: Array  # WALK, with room for one a value of a slice
    pieces: Array  # PIECE, likewise, as are the rest
    moved: Array  # PIECE: those of the next round
    copies: Array  # COPY
    known: Array  # KNOWN: single values that were located before, since deep samples ask for them again


def make_scratch() -> Scratch:
    """Little of this memory is ever touched."""
    walks, pieces, moved, copies = (np.empty(SLICE_VALUES, kind) for kind in (WALK, PIECE, PIECE, COPY))
    return Scratch(walks, pieces, moved, copies, np.full(1 << KNOWN_BITS, -1, KNOWN))


class Bounds(NamedTuple):
    """Up to which a piece is walked. Both grow with each move past `free_moves`, to limit the effort."""

    detour: int  # the most values before the piece
    width: int  # the most in it
    free_moves: int  # that a piece may take before the bounds grow


def bounds_for(move: MoveTable, snapshots: SnapshotTable) -> Bounds:
    if snapshots.value_bits:
        return Bounds(SHORT_DETOUR, SHORT_WALK, MOVES_TO_A_SNAPSHOT)
    # The detour d that costs least: boundaries are n / r apart, so one is within d after n / (r d) moves.
    return Bounds(math.isqrt(2 * STEPS_A_MOVE * move.text_length // move.forward_rows), LONG_WALK, 0)


@inline
def _allowance(piece: Record, bounds: Bounds) -> int:
    """How much longer a walk may be, for the moves that the piece has already cost."""
    return STEPS_A_MOVE * max(piece.effort - bounds.free_moves, 0)


@inline
def _has_sample(tables: Tables, row: int) -> bool:
    """A row that starts a run has one, and that is told without a cache miss."""
    if symbol_of(tables.move, row) != symbol_of(tables.move, max(row - 1, 0)):
        return True
    return read_bits(tables.phi.samples, row * tables.phi.sample_bits, tables.phi.sample_bits) != NO_SAMPLE


@inline
def _sampled_row(tables: Tables, piece: Record, bounds: Bounds) -> tuple[int, int]:
    """The row from whose sample a piece of one row is walked, and its detour. NO_ROW if it should move."""
    move, allowance, row, detour = tables.move, _allowance(piece, bounds), signed(piece.row), piece.offset
    if detour == length_of(move, row) - 1 and row + 1 < move.forward_rows and _has_sample(tables, row + 1):
        return row + 1, -1  # the last value of a run is the next one's sample
    while detour <= bounds.detour + allowance and piece.width <= bounds.width + allowance:
        if _has_sample(tables, row):
            return row, detour
        row -= 1
        detour += length_of(move, row)
    return NO_ROW, 0


@inline
def _prefetch_for(tables: Tables, piece: Record) -> None:
    skip, row = max(piece.skip, 0), either(piece.skip < 0, piece.row, 0)
    prefetch(tables.skips.entries, skip)
    prefetch(tables.snapshots.firsts, min(skip, len(tables.snapshots.firsts)))
    prefetch(tables.move.rows, row - 1)
    prefetch(tables.move.rows, row + 2)


@inline
def _try_skip(tables: Tables, piece: Record, copy: Record) -> bool:
    """Take the piece's skip if that holds it. Return whether the piece has become the copy instead."""
    skip = tables.skips.entries[unsigned(piece.skip)]
    first, width = block_of(skip)
    if (piece.offset < first) | (piece.offset + piece.width > first + width):
        piece.skip = MISSED_SKIP
        return False
    stored, count = snapshot_of(tables.snapshots, piece.skip)
    if count:
        copy.first, copy.width, copy.out = stored + piece.offset - first, piece.width, piece.out
        copy.moves = piece.letters
        return True
    row, offset = image_of(tables.move, skip.landing)
    piece.row, piece.offset = row, piece.offset + offset - first
    piece.skip = skip_of(tables.move, tables.skips, row, skip.landing)
    piece.letters, piece.effort = piece.letters + letter_count(skip), piece.effort + 1
    return False


@inline
def _move_on(tables: Tables, piece: Record, may_skip: bool) -> None:
    """Aim a piece of one row at that row's skip, or else move it by one letter."""
    row = signed(piece.row)
    word = tables.move.rows[unsigned(row)]
    if may_skip and has_skip(tables.move, word) and len(tables.skips.entries):
        piece.skip = skip_of(tables.move, tables.skips, row, word)
    else:
        piece.row, piece.offset = lf(tables.move, row, piece.offset)
        piece.skip, piece.letters, piece.effort = NO_SKIP, piece.letters + 1, piece.effort + 1


@inline
def _cut(
    tables: Tables, piece: Record, bounds: Bounds, scratch: Scratch, moved: Array, walks: int, count: int
) -> tuple[int, int]:
    """Walk or move each row's part of a piece, and return the new numbers of walks and of `moved` pieces."""
    move, remaining = tables.move, signed(piece.width)
    piece.row, piece.offset = settle_far(move, signed(piece.row), piece.offset)
    may_skip = (piece.offset + remaining > length_of(move, signed(piece.row))) | (piece.skip != MISSED_SKIP)
    while remaining:
        part = piece.width = min(remaining, length_of(move, signed(piece.row)) - piece.offset)
        row, detour = _sampled_row(tables, piece, bounds)
        if row == NO_ROW:
            copy_record(moved[unsigned(count)], piece)
            _move_on(tables, moved[unsigned(count)], may_skip)
            count += 1
        else:
            walk = scratch.walks[unsigned(walks)]
            walk.row, walk.offset, walk.at = row, 0, -1 - detour
            walk.width, walk.out, walk.moves = part, piece.out, piece.letters
            walks += 1
        piece.row, piece.offset, piece.out, remaining = piece.row + 1, 0, piece.out + part, remaining - part
    return walks, count


@inline
def _route(tables: Tables, scratch: Scratch, pending: int, bounds: Bounds) -> tuple[int, int]:
    """Turn the `pending` pieces into walks and copies, and return the number of each."""
    pieces, moved, walks, copies = scratch.pieces, scratch.moved, 0, 0
    while pending:
        count = 0
        for index in range(min(LOOKAHEAD, pending)):
            _prefetch_for(tables, pieces[unsigned(index)])
        for index in range(pending):
            _prefetch_for(tables, pieces[unsigned(min(index + LOOKAHEAD, pending - 1))])
            piece = pieces[unsigned(index)]
            if piece.skip < 0:
                walks, count = _cut(tables, piece, bounds, scratch, moved, walks, count)
            elif _try_skip(tables, piece, scratch.copies[unsigned(copies)]):
                copies += 1
            else:
                copy_record(moved[unsigned(count)], piece)
                count += 1
        pieces, moved, pending = moved, pieces, count
    return walks, copies


@inline
def _slot_for(scratch: Scratch, interval: Record) -> Record:
    hashed = (interval.row * MULTIPLIER + interval.offset) * MULTIPLIER
    return scratch.known[unsigned(hashed) >> unsigned(64 - KNOWN_BITS)]


@inline
def _recall(scratch: Scratch, interval: Record, values: Array) -> bool:
    known = _slot_for(scratch, interval)
    if interval.width != 1 or known.row != interval.row or known.offset != interval.offset:
        return False
    values[interval.out] = known.value
    return True


@kernel
def enumerate_ranges(tables: Tables, ranges: Array, bounds: Bounds, scratch: Scratch, values: Array) -> None:
    """Write the suffix-array values of each RANGE to `values`, in slices that fit the scratch arrays."""
    index = done = 0  # so many values of ranges[index] are in earlier slices
    while index < len(ranges):
        pending, total, first = 0, 0, index
        while index < len(ranges) and pending < SLICE_RANGES and total < len(scratch.walks):
            interval, piece = ranges[index], scratch.pieces[pending]
            if _recall(scratch, interval, values):
                index += 1
                continue
            width = min(interval.width - done, len(scratch.walks) - total)
            piece.row, piece.offset, piece.out = interval.row, interval.offset + done, interval.out + done
            piece.width, piece.letters, piece.effort, piece.skip = width, 0, 0, NO_SKIP
            pending, total, done = pending + (width > 0), total + width, done + width
            if done == interval.width:
                index, done = index + 1, 0
        # Without snapshots a piece is cut only so that its walk overlaps with others.
        widest = bounds.width if tables.snapshots.value_bits else max(total // (2 * LANES), bounds.width)
        widened = Bounds(bounds.detour, widest, bounds.free_moves)
        walks, copies = _route(tables, scratch, pending, widened)
        copy_all(tables.snapshots, scratch.copies[:copies], values)
        walk_all(tables.phi, scratch.walks, walks, values)
        for interval in ranges[first:index]:
            if interval.width == 1:
                known = _slot_for(scratch, interval)
                known.row, known.offset, known.value = interval.row, interval.offset, values[interval.out]
