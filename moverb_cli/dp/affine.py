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

from moverb_cli.dp.alignments import DELETION, INSERTION, MISMATCH, reverse_edits, set_edit
from moverb_cli.dp.scores import penalty_of
from moverb_cli.dp.scoring import Scores
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, Record, inline, routine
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
IMPOSSIBLE = -20_000  # a score that stays below any start, even with settings.MAX_LOCAL_SCORE added
BASES = np.frombuffer(b"ACGT\xff", np.uint8)  # the last stands for every code that matches nothing
_WINDOW_SPILL = 64


class Bench(NamedTuple):
    """What one alignment is computed on."""

    scores: Scores
    symbol_of: Array  # uint16: the symbol of each byte
    window: Array  # uint8: letters
    profile: Array  # int16[base, letter of the window]: the score of that pair
    matrix: Array  # int16, as are the rest, which have an element for each lane
    inserted: Array  # the last row's best scores that end in an insertion
    best: Array  # the best score of an alignment that ends on this lane, less the price of that end
    best_row: Array


def make_bench(scores: Scores, letters: Array, longest: int, lanes: int) -> Bench:
    """For reads and bands up to these sizes."""
    symbol_of = np.zeros(256, np.uint16)
    symbol_of[letters] = range(len(letters))
    size = longest + lanes + _WINDOW_SPILL
    tables = np.empty(size, np.uint8), np.empty((len(BASES), size), np.int16)
    matrix = np.empty((longest + 1) * lanes, np.int16)
    return Bench(scores, symbol_of, *tables, matrix, *np.empty((3, lanes), np.int16))


@inline
def whole_vectors(lanes: int) -> int:
    return (lanes + LANE_COUNT - 1) & -LANE_COUNT


@inline
def base_of(code: int) -> int:
    return min(code - FIRST_LETTER, len(BASES) - 1)


@inline
def _fill_profile(bench: Bench, size: int) -> None:
    match, mismatch = np.int16(bench.scores.match), np.int16(-bench.scores.mismatch)
    for base in range(len(BASES)):
        row, wanted = bench.profile[base], BASES[base]
        for index in range(size):
            letter = bench.window[unsigned(index)]
            other = np.int16(IMPOSSIBLE) if letter == OUTSIDE else mismatch
            row[unsigned(index)] = match if letter == wanted else other


@inline
def _open_or_extend(bench: Bench, above: int, lane: int, lanes: int) -> Lanes:
    """The scores of the row that starts at `above`, after one more inserted letter."""
    if lane == lanes:
        return all_lanes(IMPOSSIBLE)
    opened = load_lanes(bench.matrix, above + lane) - all_lanes(bench.scores.gap_open)
    return maximum(opened, load_lanes(bench.inserted, lane)) - all_lanes(bench.scores.gap_extend)


@inline
def _fill(bench: Bench, codes: Array, lanes: int) -> None:
    scores, impossible = bench.scores, all_lanes(IMPOSSIBLE)
    for lane in range(0, lanes, LANE_COUNT):
        store_lanes(bench.matrix, lane, impossible)
        store_lanes(bench.inserted, lane, impossible)
        store_lanes(bench.best, lane, impossible)
    ramp = lane_multiples(scores.gap_extend)  # with it added, a deletion costs the same for any length
    for row in range(len(codes)):
        profile, above = bench.profile[unsigned(base_of(codes[unsigned(row)]))], row * lanes
        start = all_lanes(-scores.clip * (row > 0))
        end = all_lanes(-scores.clip * (row < len(codes) - 1))
        earlier, gaps = impossible, _open_or_extend(bench, above, 0, lanes)
        for lane in range(0, lanes, LANE_COUNT):
            following = _open_or_extend(bench, above, lane + LANE_COUNT, lanes)
            inserted, gaps = next_lanes(gaps, following), following
            aligned = maximum(load_lanes(bench.matrix, above + lane), start) + load_lanes(profile, row + lane)
            cells = maximum(aligned, inserted)
            running = maximum(running_maximum(cells + ramp), earlier)
            earlier = last_lane(running) - all_lanes(LANE_COUNT * scores.gap_extend)
            deleted = running - (ramp + all_lanes(scores.gap_open))
            store_lanes(bench.inserted, lane, inserted)
            store_lanes(bench.matrix, above + lanes + lane, maximum(cells, deleted))
            ended, best = aligned + end, load_lanes(bench.best, lane)
            rows = where_greater(ended, best, all_lanes(row + 1), load_lanes(bench.best_row, lane))
            store_lanes(bench.best_row, lane, rows)
            store_lanes(bench.best, lane, maximum(ended, best))


@inline
def _best_lane(bench: Bench, lanes: int) -> int:
    """Among equals, a clip wins, as in bwa, and then the lane nearest the middle."""
    best, best_key = 0, -(2**62)
    for lane in range(lanes):
        key = (signed(bench.best[lane]) << 16) - bench.best_row[lane] << 16
        key -= abs(lane - (lanes >> 1))
        best, best_key = (lane, key) if key > best_key else (best, best_key)
    return best


@inline
def _cell(bench: Bench, lanes: int, row: int, lane: int) -> int:
    return signed(bench.matrix[unsigned(row * lanes + lane)])


@inline
def _start_score(bench: Bench, row: int) -> int:
    return -bench.scores.clip * (row > 0)


@inline
def _aligned_score(bench: Bench, codes: Array, lanes: int, row: int, lane: int) -> int:
    pair = bench.profile[unsigned(base_of(codes[unsigned(row - 1)])), unsigned(row - 1 + lane)]
    return max(_cell(bench, lanes, row - 1, lane), _start_score(bench, row - 1)) + pair


@inline
def _gap_into(bench: Bench, lanes: int, row: int, lane: int) -> int:
    """The length of the gap that a cell's score comes from: positive for a deletion, else negative."""
    before_gap, length = _cell(bench, lanes, row, lane) + bench.scores.gap_open, 0
    while True:
        before_gap, length = before_gap + bench.scores.gap_extend, length + 1
        if length <= lane and _cell(bench, lanes, row, lane - length) == before_gap:
            return length
        is_inside = length <= row and lane + length < lanes
        if is_inside and _cell(bench, lanes, row - length, lane + length) == before_gap:
            return -length


@inline
def _trace_back(bench: Bench, codes: Array, lanes: int, lane: int, match: Record, edits: Array) -> None:
    """Aligned letters win a tie with a gap, which moves gaps to the left."""
    row, count, indels = signed(bench.best_row[lane]), 0, 0
    match.clipped_after, end = len(codes) - row, row + lane
    while True:
        row -= 1
        letter = bench.window[unsigned(row + lane)]
        if letter != BASES[base_of(codes[unsigned(row)])]:
            set_edit(edits[count], row, MISMATCH, bench.symbol_of[letter])
            count += 1
        if _cell(bench, lanes, row, lane) <= _start_score(bench, row):
            break
        while _cell(bench, lanes, row, lane) != _aligned_score(bench, codes, lanes, row, lane):
            gap = _gap_into(bench, lanes, row, lane)
            for _ in range(abs(gap)):
                row, lane = (row, lane - 1) if gap > 0 else (row - 1, lane + 1)
                symbol = bench.symbol_of[bench.window[row + lane]]
                set_edit(edits[count], row, DELETION if gap > 0 else INSERTION, symbol)
                count, indels = count + 1, indels + 1
    reverse_edits(edits, count)
    match.clipped_before, match.lead, match.span, match.tail = row, row + lane, end - row - lane, 0
    match.stretch, match.distance, match.indels = match.span - len(codes), count, indels


@routine
def align_in_band(bench: Bench, codes: Array, lanes: int, match: Record, all_edits: Array) -> None:
    """Align a pattern with `bench.window`, which has `len(codes) + lanes` letters, not all OUTSIDE.

    `lanes` is whole vectors. The match gets all but its pattern and place; `lead` is its start in the
    window. It needs room for `2 * len(codes) + lanes` edits from its `first_edit` on.
    """
    _fill_profile(bench, len(codes) + lanes)
    _fill(bench, codes, lanes)
    _trace_back(bench, codes, lanes, _best_lane(bench, lanes), match, all_edits[match.first_edit :])
    match.cost = penalty_of(bench.scores, match, all_edits)
