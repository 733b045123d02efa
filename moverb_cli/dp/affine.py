"""The best alignment of a read with a window of text: affine gaps, and clipped ends at a price.

The matrix has a row for each letter of the read and a *lane* for each diagonal. Lane d pairs letter i of the
read with letter i + d of the window. Cell (i, d) holds the best score of an alignment that has used up i
letters of the read and i + d of the window. It is filled at *step* 2i + d, so that it needs no other cell of
its step:

               lane d - 1       lane d       lane d + 1
    row i - 1                  aligned        inserted              two steps ago, and one
                                  |          /
    row i       deleted ------> cell  <-----'                       one step ago

So a step is every second lane of the band, and a vector holds LANE_COUNT of those.

An alignment may start in any cell, for nothing in row 0 and else at the price of a clip, and may end in
any likewise. It starts and ends with aligned letters. A *pinned* one starts in row 0 on a given lane.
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
from moverb_cli.jit.bases import CODED_LETTERS, code_bases, differing_bases
from moverb_cli.jit.intrinsics import bit_length, signed, trailing_zeros, unsigned
from moverb_cli.jit.lanes import (
    LANE_COUNT,
    Lanes,
    all_lanes,
    load_lanes,
    maximum,
    next_lanes,
    previous_lanes,
    store_lanes,
    where_greater,
    where_same,
)

OUTSIDE = 0  # the letter of a window where it passes the end of its sequence. Nothing aligns with it.
IMPOSSIBLE = -20_000  # a score that stays below any start, even with the highest score of a read added
BASES = np.frombuffer(b"ACGT\xff", np.uint8)  # the last stands for every code that matches nothing
WINDOW_SPILL = 64  # bytes that a window needs after its letters
BAND_UNIT = 2 * LANE_COUNT  # a band has a multiple of so many lanes
ANY_LANE = -1
_PIN = 16_000  # the score of a pinned pair: more than the rest can gain or lose, and twice it fits a cell
_PADDING = 2 * LANE_COUNT  # around the read and the window, for the cells of a vector that lie in no row
_CODES, _STARTS, _ENDS, _MISSES = 0, 1, 2, 1
_DOWN, _RIGHT, _CELLS, _BEST, _BEST_ROUND = 0, 1, 2, 4, 6


class Matrix(NamedTuple):
    """Scratch for one alignment at a time."""

    scores: Scores
    symbol_of: Array  # uint16: the symbol of each byte
    read: Array  # int16[3, row], backwards: the _CODES, and what _STARTS and _ENDS there cost
    text: Array  # int16[2, letter]: the window's _CODES, and the scores of _MISSES
    # int16[8, lane // 2]: the last step's scores with a gap that goes _DOWN or _RIGHT. Then for the even
    # lanes and the odd: their last _CELLS, the _BEST score that ends on each, and its _BEST_ROUND, step // 2.
    state: Array
    cells: (
        Array  # int16[step, lane // 2], modulo a power of two that holds the lanes with a row in any one step
    )


def make_matrix(scores: Scores, letters: Array, longest: int, lanes: int) -> Matrix:
    """For reads and bands up to these sizes."""
    symbol_of, lanes = np.zeros(256, np.uint16), lanes + -lanes % BAND_UNIT
    symbol_of[letters] = range(len(letters))
    kept = 1 << (min(lanes // 2, longest + 2 * LANE_COUNT) - 1).bit_length()
    return Matrix(
        scores=scores,
        symbol_of=symbol_of,
        read=np.empty((3, longest + 2 * _PADDING), np.int16),
        text=np.empty((2, longest + lanes + 3 * _PADDING), np.int16),
        state=np.empty((8, lanes // 2), np.int16),
        cells=np.empty((2 * longest + lanes + 2) * kept, np.int16),
    )


@inline
def whole_vectors(lanes: int) -> int:
    return (lanes + BAND_UNIT - 1) & -BAND_UNIT


@inline
def base_of(code: int) -> int:
    return min(code - FIRST_LETTER, len(BASES) - 1)


@inline
def mismatch_score(scores: Scores, letter: int) -> int:
    """Against this letter of a window."""
    is_base = (letter == BASES[0]) | (letter == BASES[1]) | (letter == BASES[2]) | (letter == BASES[3])
    return IMPOSSIBLE if letter == OUTSIDE else -scores.mismatch if is_base else -scores.unknown


@inline
def pair_score(scores: Scores, code: int, letter: int) -> int:
    return scores.match if BASES[base_of(code)] == letter else mismatch_score(scores, letter)


@inline
def _lay_out(matrix: Matrix, codes: Array, window: Array, lanes: int) -> None:
    length, read, text = len(codes), matrix.read, matrix.text
    for index in range(0, _PADDING, LANE_COUNT):
        for kind in range(3):
            store_lanes(read[kind], index, all_lanes(IMPOSSIBLE))
            store_lanes(read[kind], _PADDING + length + index, all_lanes(IMPOSSIBLE))
    for index in range(length):
        read[_CODES, unsigned(_PADDING + index)] = codes[unsigned(length - 1 - index)]
    for index in range(_PADDING, _PADDING + length):
        read[_STARTS, unsigned(index)] = read[_ENDS, unsigned(index)] = -matrix.scores.clip
    read[_STARTS, _PADDING + length - 1] = read[_ENDS, _PADDING] = 0
    for index in range(0, length + lanes, CODED_LETTERS):
        code_bases(text[_CODES], _PADDING + index, window, index, FIRST_LETTER, 0)
    for index in range(length + lanes):
        text[_MISSES, unsigned(_PADDING + index)] = mismatch_score(matrix.scores, window[unsigned(index)])
    for index in range(0, _PADDING, LANE_COUNT):
        for kind in range(2):
            store_lanes(text[kind], index, all_lanes(0))
            store_lanes(text[kind], _PADDING + length + lanes + index, all_lanes(0))


@inline
def _pin(matrix: Matrix, length: int, lane: int) -> None:
    """Only row 0 can then reach the window's letter on that lane, and no alignment can do without it."""
    for row in range(1, min(lane + 1, length)):
        matrix.read[_STARTS, _PADDING + length - 1 - row] = IMPOSSIBLE
    for letter in range(_PADDING, _PADDING + lane + 1):
        matrix.text[_CODES, letter], matrix.text[_MISSES, letter] = 0, IMPOSSIBLE
    matrix.text[_MISSES, _PADDING + lane] = _PIN


@inline
def _kept_lanes(length: int, lanes: int) -> int:
    return 1 << bit_length(min(lanes >> 1, length + 2 * LANE_COUNT) - 1)


@inline
def _advance(
    matrix: Matrix, length: int, kept: int, step: int, half: int, inserted: Lanes, deleted: Lanes
) -> tuple[Lanes, Lanes]:
    """Fill one vector of a step, from lane 2 * `half` on. Return its scores with a gap down, and right."""
    scores, read, text, state = matrix.scores, matrix.read, matrix.text, matrix.state
    odd, round_ = step & 1, step >> 1
    row, letter = _PADDING + length - round_ + half, _PADDING + round_ - 1 + half + odd
    codes, misses = load_lanes(read[_CODES], row), load_lanes(text[_MISSES], letter)
    pairs = where_same(codes, load_lanes(text[_CODES], letter), all_lanes(scores.match), misses)
    aligned = maximum(load_lanes(state[_CELLS + odd], half), load_lanes(read[_STARTS], row)) + pairs
    cells = maximum(maximum(aligned, inserted), deleted)
    store_lanes(state[_CELLS + odd], half, cells)
    store_lanes(matrix.cells, step * kept + (half & kept - 1), cells)
    ended, best = aligned + load_lanes(read[_ENDS], row), load_lanes(state[_BEST + odd], half)
    rounds = where_greater(ended, best, all_lanes(round_), load_lanes(state[_BEST_ROUND + odd], half))
    store_lanes(state[_BEST_ROUND + odd], half, rounds)
    store_lanes(state[_BEST + odd], half, maximum(ended, best))
    opened, extension = cells - all_lanes(scores.gap_open + scores.gap_extend), all_lanes(scores.gap_extend)
    return maximum(opened, inserted - extension), maximum(opened, deleted - extension)


@inline
def _fill_narrow(matrix: Matrix, length: int) -> None:
    """The fast path of `_fill_wide` for a band of one vector, whose gaps can stay in registers."""
    down = right = impossible = all_lanes(IMPOSSIBLE)
    for step in range(2, 2 * (length + LANE_COUNT), 2):
        down, right = _advance(matrix, length, LANE_COUNT, step, 0, down, previous_lanes(right, impossible))
        down, right = _advance(matrix, length, LANE_COUNT, step | 1, 0, next_lanes(down, impossible), right)


@inline
def _fill_wide(matrix: Matrix, length: int, lanes: int) -> None:
    downs, rights, impossible = matrix.state[_DOWN], matrix.state[_RIGHT], all_lanes(IMPOSSIBLE)
    kept = _kept_lanes(length, lanes)
    for step in range(2, 2 * length + lanes):
        first, end = max((step >> 1) - length - 1, 0) & -LANE_COUNT, min(step >> 1, lanes >> 1)
        before = impossible
        for half in range(first, end, LANE_COUNT):
            down, right = load_lanes(downs, half), load_lanes(rights, half)
            if step & 1:
                is_last = half + LANE_COUNT == lanes >> 1
                down = next_lanes(down, impossible if is_last else load_lanes(downs, half + LANE_COUNT))
            else:
                before, right = right, previous_lanes(right, before)
            down, right = _advance(matrix, length, kept, step, half, down, right)
            store_lanes(downs, half, down)
            store_lanes(rights, half, right)


@routine
def fill_band(
    matrix: Matrix, codes: Array, window: Array, lanes: int, start_lane: int
) -> tuple[int, int, int]:
    """For a pattern and a window of `len(codes) + lanes` letters, not all OUTSIDE. `lanes` is whole vectors.

    Return the best score, less the price of any clips, and the row and lane in which it ends. Among equals, a
    clip wins, as in bwa, and then the lane nearest the middle. `start_lane` pins it, unless it is ANY_LANE.
    """
    _lay_out(matrix, codes, window, lanes)
    if start_lane != ANY_LANE:
        _pin(matrix, len(codes), start_lane)
    for kind in range(len(matrix.state)):
        for half in range(0, lanes >> 1, LANE_COUNT):
            store_lanes(matrix.state[kind], half, all_lanes(IMPOSSIBLE))
    if lanes == BAND_UNIT:
        _fill_narrow(matrix, len(codes))
    else:
        _fill_wide(matrix, len(codes), lanes)
    score = IMPOSSIBLE
    for odd in range(2):
        for half in range(lanes >> 1):
            score = max(score, signed(matrix.state[_BEST + odd, unsigned(half)]))
    best, least = 0, 2**62
    for lane in range(lanes):
        if matrix.state[unsigned(_BEST + (lane & 1)), unsigned(lane >> 1)] == score:
            key = (_end_row(matrix, lane) << 16) + abs(lane - (lanes >> 1))
            best, least = (lane, key) if key < least else (best, least)
    return score, _end_row(matrix, best), best


@routine
def best_gapless_lane(matrix: Matrix, codes: Array, window: Array, lanes: int) -> tuple[int, int]:
    """As `fill_band`, for any stretch without gaps and with free ends, in a tenth of the time."""
    _lay_out(matrix, codes, window, lanes)
    text, match, zero = matrix.text, all_lanes(matrix.scores.match), all_lanes(0)
    best, best_key = 0, 0
    for first in range(0, lanes, BAND_UNIT):  # two vectors at a time, so that neither waits for the other
        low = high = best_low = best_high = zero
        for row in range(len(codes)):
            code, at = all_lanes(signed(codes[unsigned(row)])), _PADDING + row + first
            low = maximum(low, zero) + where_same(
                code, load_lanes(text[_CODES], at), match, load_lanes(text[_MISSES], at)
            )
            at += LANE_COUNT
            high = maximum(high, zero) + where_same(
                code, load_lanes(text[_CODES], at), match, load_lanes(text[_MISSES], at)
            )
            best_low, best_high = maximum(best_low, low), maximum(best_high, high)
        store_lanes(matrix.cells, 0, best_low)
        store_lanes(matrix.cells, LANE_COUNT, best_high)
        for lane in range(first, first + BAND_UNIT):
            key = (signed(matrix.cells[unsigned(lane - first)]) << 16) - abs(lane - (lanes >> 1))
            best, best_key = (lane, key) if key > best_key else (best, best_key)
    return best_key + abs(best - (lanes >> 1)) >> 16, best


@inline
def _end_row(matrix: Matrix, lane: int) -> int:
    return matrix.state[_BEST_ROUND + (lane & 1), lane >> 1] - (lane >> 1)


@inline
def _cell(matrix: Matrix, kept: int, row: int, lane: int) -> int:
    return (
        signed(matrix.cells[unsigned((2 * row + lane) * kept + (lane >> 1 & kept - 1))])
        if row
        else IMPOSSIBLE
    )


@inline
def _start_score(matrix: Matrix, row: int) -> int:
    return -matrix.scores.clip * (row > 0)


@inline
def _pair_score(matrix: Matrix, codes: Array, row: int, lane: int) -> int:
    """Of the letter after this row."""
    letter = unsigned(_PADDING + row + lane)
    is_match = codes[unsigned(row)] == matrix.text[_CODES, letter]
    return matrix.scores.match if is_match else signed(matrix.text[_MISSES, letter])


@inline
def _gap_into(matrix: Matrix, kept: int, lanes: int, row: int, lane: int) -> int:
    """The length of the gap that a cell's score comes from: positive for a deletion, else negative."""
    before_gap, length = _cell(matrix, kept, row, lane) + matrix.scores.gap_open, 0
    while True:
        before_gap, length = before_gap + matrix.scores.gap_extend, length + 1
        if length <= lane and _cell(matrix, kept, row, lane - length) == before_gap:
            return length
        is_inside = length <= row and lane + length < lanes
        if is_inside and _cell(matrix, kept, row - length, lane + length) == before_gap:
            return -length


@routine
def trace_band(
    matrix: Matrix, codes: Array, window: Array, lanes: int, cell: tuple[int, int], edits: Array, first: int
) -> Alignment:
    """After `fill_band`, write the edits up to a row and lane. They need room for `2 * len(codes) + lanes`.

    Aligned letters win a tie with a gap, which moves gaps to the left. A pinned pair is no edit.
    """
    kept, stop = _kept_lanes(len(codes), lanes), first
    (row, lane), end = cell, cell[0]
    while True:
        row -= 1
        letter = unsigned(_PADDING + row + lane)
        if codes[unsigned(row)] != matrix.text[_CODES, letter] and matrix.text[_MISSES, letter] != _PIN:
            set_edit(edits[stop], row, MISMATCH, matrix.symbol_of[window[row + lane]])
            stop += 1
        if _cell(matrix, kept, row, lane) <= _start_score(matrix, row):
            break
        while _cell(matrix, kept, row, lane) != _pair_score(matrix, codes, row - 1, lane) + max(
            _cell(matrix, kept, row - 1, lane), _start_score(matrix, row - 1)
        ):
            gap = _gap_into(matrix, kept, lanes, row, lane)
            for _ in range(abs(gap)):
                row, lane = (row, lane - 1) if gap > 0 else (row - 1, lane + 1)
                set_edit(
                    edits[stop], row, DELETION if gap > 0 else INSERTION, matrix.symbol_of[window[row + lane]]
                )
                stop += 1
    reverse_edits(edits[first:], stop - first)
    return alignment_of(edits, first, stop, (row, end, len(codes)), row + lane)


@inline
def align_in_band(
    matrix: Matrix, codes: Array, window: Array, lanes: int, edits: Array, first: int
) -> Alignment:
    _, row, lane = fill_band(matrix, codes, window, lanes, ANY_LANE)
    return trace_band(matrix, codes, window, lanes, (row, lane), edits, first)


@inline
def list_mismatches(
    matrix: Matrix, codes: Array, window: Array, lane: int, start: int, end: int, edits: Array, stop: int
) -> int:
    """Write those of the columns start..end-1 on a lane after `stop` edits, and return the new number."""
    for block in range(start, end, CODED_LETTERS):
        differing = differing_bases(codes, block, window, block + lane, FIRST_LETTER)
        differing &= (1 << min(end - block, CODED_LETTERS)) - 1
        while differing:
            column = block + trailing_zeros(differing)
            set_edit(
                edits[unsigned(stop)], column, MISMATCH, matrix.symbol_of[window[unsigned(column + lane)]]
            )
            stop, differing = stop + 1, differing & differing - 1
    return stop


@inline
def align_on_lane(
    matrix: Matrix, codes: Array, window: Array, lane: int, edits: Array, first: int
) -> Alignment:
    """Align without gaps, clipping only what lies OUTSIDE. The span is 0 if everything does."""
    start, end = 0, len(codes)
    while start < end and window[unsigned(lane + start)] == OUTSIDE:
        start += 1
    while start < end and window[unsigned(lane + end - 1)] == OUTSIDE:
        end -= 1
    stop = list_mismatches(matrix, codes, window, lane, start, end, edits, first)
    return alignment_of(edits, first, stop, (start, end, len(codes)), lane + start)
