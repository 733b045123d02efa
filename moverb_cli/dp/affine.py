"""The best alignment of a read with a window of text: affine gaps, and clipped ends at a price.

The matrix has a row for each letter of the read and a *lane* for each diagonal, LANE_COUNT to a vector.
Lane d pairs letter i of the read with letter i + d of the window. Cell (i, d) holds the best score of an
alignment that has used up i letters of the read and i + d of the window:

               lane d - 1     lane d     lane d + 1
    row i - 1                 aligned     inserted
                                 |       /
    row i       deleted ----->  cell  <-'

An alignment may start in any cell, for nothing in row 0 and else at the price of a clip, and may end in
any likewise. It starts and ends with aligned letters. Deletions within a row are a running maximum.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import (
    DELETION,
    INSERTION,
    MISMATCH,
    Alignment,
    alignment_of,
    reverse_edits,
    set_edit,
)
from moverb_cli.dp.scoring import Scores
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.lanes import (
    LANE_COUNT,
    Lanes,
    all_lanes,
    lane_multiples,
    last_lane,
    load_lanes,
    maximum,
    next_lanes,
    running_maximum,
    store_lanes,
    where_greater,
)

OUTSIDE = 0  # the letter of a window where it passes the end of its sequence. Nothing aligns with it.
IMPOSSIBLE = -20_000  # a score that stays below any start, even with the highest score of a read added
BASES = np.frombuffer(b"ACGT\xff", np.uint8)  # the last stands for every code that matches nothing
WINDOW_SPILL = 64  # bytes that a window needs after its letters


class Matrix(NamedTuple):
    """Scratch for one alignment at a time."""

    scores: Scores
    symbol_of: Array  # uint16: the symbol of each byte
    profile: Array  # int16[base, letter of the window]: the score of that pair
    cells: Array  # int16[row * lanes + lane]
    inserted: Array  # int16[lane]: the last row's best scores that end in an insertion
    best: Array  # int16[lane]: the best score of an alignment that ends on it, less the price of that end
    best_row: Array  # int16[lane]: where that ends


def make_matrix(scores: Scores, letters: Array, longest: int, lanes: int) -> Matrix:
    """For reads and bands up to these sizes."""
    symbol_of = np.zeros(256, np.uint16)
    symbol_of[letters] = range(len(letters))
    profile = np.empty((len(BASES), longest + lanes + WINDOW_SPILL), np.int16)
    cells, (inserted, best, best_row) = (
        np.empty((longest + 1) * lanes, np.int16),
        np.empty((3, lanes), np.int16),
    )
    return Matrix(scores, symbol_of, profile, cells, inserted, best, best_row)


@inline
def whole_vectors(lanes: int) -> int:
    return (lanes + LANE_COUNT - 1) & -LANE_COUNT


@inline
def base_of(code: int) -> int:
    return min(code - FIRST_LETTER, len(BASES) - 1)


@inline
def mismatch_score(scores: Scores, letter: int) -> int:
    """Against this letter of a window."""
    is_base = (letter == BASES[0]) | (letter == BASES[1]) | (letter == BASES[2]) | (letter == BASES[3])
    return IMPOSSIBLE if letter == OUTSIDE else -scores.mismatch if is_base else -scores.unknown


@inline
def _fill_profile(matrix: Matrix, window: Array, size: int) -> None:
    match, others = np.int16(matrix.scores.match), matrix.profile[len(BASES) - 1]
    for index in range(size):
        others[unsigned(index)] = mismatch_score(matrix.scores, window[unsigned(index)])
    for base in range(len(BASES) - 1):
        row, wanted = matrix.profile[base], BASES[base]
        for index in range(size):
            other = others[unsigned(index)]
            row[unsigned(index)] = match if window[unsigned(index)] == wanted else other


@inline
def _open_or_extend(matrix: Matrix, above: int, lane: int, lanes: int) -> Lanes:
    """The scores of the row that starts at `above`, after one more inserted letter."""
    if lane == lanes:
        return all_lanes(IMPOSSIBLE)
    opened = load_lanes(matrix.cells, above + lane) - all_lanes(matrix.scores.gap_open)
    return maximum(opened, load_lanes(matrix.inserted, lane)) - all_lanes(matrix.scores.gap_extend)


@inline
def _fill(matrix: Matrix, codes: Array, lanes: int) -> None:
    scores, impossible = matrix.scores, all_lanes(IMPOSSIBLE)
    for lane in range(0, lanes, LANE_COUNT):
        store_lanes(matrix.cells, lane, impossible)
        store_lanes(matrix.inserted, lane, impossible)
        store_lanes(matrix.best, lane, impossible)
        store_lanes(matrix.best_row, lane, all_lanes(0))
    ramp = lane_multiples(scores.gap_extend)  # with it added, a deletion costs the same for any length
    for row in range(len(codes)):
        profile, above = matrix.profile[unsigned(base_of(codes[unsigned(row)]))], row * lanes
        start = all_lanes(-scores.clip * (row > 0))
        end = all_lanes(-scores.clip * (row < len(codes) - 1))
        earlier, gaps = impossible, _open_or_extend(matrix, above, 0, lanes)
        for lane in range(0, lanes, LANE_COUNT):
            following = _open_or_extend(matrix, above, lane + LANE_COUNT, lanes)
            inserted, gaps = next_lanes(gaps, following), following
            aligned = maximum(load_lanes(matrix.cells, above + lane), start) + load_lanes(profile, row + lane)
            cells = maximum(aligned, inserted)
            running = maximum(running_maximum(cells + ramp), earlier)
            earlier = last_lane(running) - all_lanes(LANE_COUNT * scores.gap_extend)
            deleted = running - (ramp + all_lanes(scores.gap_open))
            store_lanes(matrix.inserted, lane, inserted)
            store_lanes(matrix.cells, above + lanes + lane, maximum(cells, deleted))
            ended, best = aligned + end, load_lanes(matrix.best, lane)
            rows = where_greater(ended, best, all_lanes(row + 1), load_lanes(matrix.best_row, lane))
            store_lanes(matrix.best_row, lane, rows)
            store_lanes(matrix.best, lane, maximum(ended, best))


@inline
def _best_lane(matrix: Matrix, lanes: int) -> int:
    """Among equals, a clip wins, as in bwa, and then the lane nearest the middle."""
    best, best_key = 0, -(2**62)
    for lane in range(lanes):
        key = (signed(matrix.best[lane]) << 16) - matrix.best_row[lane] << 16
        key -= abs(lane - (lanes >> 1))
        best, best_key = (lane, key) if key > best_key else (best, best_key)
    return best


@inline
def _cell(matrix: Matrix, lanes: int, row: int, lane: int) -> int:
    return signed(matrix.cells[unsigned(row * lanes + lane)])


@inline
def _start_score(matrix: Matrix, row: int) -> int:
    return -matrix.scores.clip * (row > 0)


@inline
def _aligned_score(matrix: Matrix, codes: Array, lanes: int, row: int, lane: int) -> int:
    pair = matrix.profile[unsigned(base_of(codes[unsigned(row - 1)])), unsigned(row - 1 + lane)]
    return max(_cell(matrix, lanes, row - 1, lane), _start_score(matrix, row - 1)) + pair


@inline
def _gap_into(matrix: Matrix, lanes: int, row: int, lane: int) -> int:
    """The length of the gap that a cell's score comes from: positive for a deletion, else negative."""
    before_gap, length = _cell(matrix, lanes, row, lane) + matrix.scores.gap_open, 0
    while True:
        before_gap, length = before_gap + matrix.scores.gap_extend, length + 1
        if length <= lane and _cell(matrix, lanes, row, lane - length) == before_gap:
            return length
        is_inside = length <= row and lane + length < lanes
        if is_inside and _cell(matrix, lanes, row - length, lane + length) == before_gap:
            return -length


@inline
def _trace_back(
    matrix: Matrix, codes: Array, window: Array, lanes: int, edits: Array, first: int
) -> Alignment:
    """Aligned letters win a tie with a gap, which moves gaps to the left."""
    lane, stop = _best_lane(matrix, lanes), first
    row = end = signed(matrix.best_row[lane])
    while True:
        row -= 1
        letter = window[unsigned(row + lane)]
        if letter != BASES[base_of(codes[unsigned(row)])]:
            set_edit(edits[stop], row, MISMATCH, matrix.symbol_of[letter])
            stop += 1
        if _cell(matrix, lanes, row, lane) <= _start_score(matrix, row):
            break
        while _cell(matrix, lanes, row, lane) != _aligned_score(matrix, codes, lanes, row, lane):
            gap = _gap_into(matrix, lanes, row, lane)
            for _ in range(abs(gap)):
                row, lane = (row, lane - 1) if gap > 0 else (row - 1, lane + 1)
                set_edit(
                    edits[stop], row, DELETION if gap > 0 else INSERTION, matrix.symbol_of[window[row + lane]]
                )
                stop += 1
    reverse_edits(edits[first:], stop - first)
    return alignment_of(edits, first, stop, (row, end, len(codes)), row + lane)


@routine
def align_in_band(
    matrix: Matrix, codes: Array, window: Array, lanes: int, edits: Array, first: int
) -> Alignment:
    """Align a pattern with a window of `len(codes) + lanes` letters, not all OUTSIDE.

    `lanes` is whole vectors. It needs room for `2 * len(codes) + lanes` edits from `first` on.
    """
    _fill_profile(matrix, window, len(codes) + lanes)
    _fill(matrix, codes, lanes)
    return _trace_back(matrix, codes, window, lanes, edits, first)


@inline
def align_on_lane(
    matrix: Matrix, codes: Array, window: Array, lane: int, edits: Array, first: int
) -> Alignment:
    """Align without gaps, clipping only what lies OUTSIDE. The span is 0 if everything does."""
    start, end, stop = 0, len(codes), first
    while start < end and window[unsigned(lane + start)] == OUTSIDE:
        start += 1
    while start < end and window[unsigned(lane + end - 1)] == OUTSIDE:
        end -= 1
    for column in range(start, end):
        letter = window[unsigned(lane + column)]
        if letter != BASES[unsigned(base_of(codes[unsigned(column)]))]:
            set_edit(edits[stop], column, MISMATCH, matrix.symbol_of[letter])
            stop += 1
    return alignment_of(edits, first, stop, (start, end, len(codes)), lane + start)
