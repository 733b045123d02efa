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
from moverb_cli.jit.bases import CODED_LETTERS, code_bases
from moverb_cli.jit.intrinsics import bit_length, signed, unsigned
from moverb_cli.jit.lanes import (
    LANE_COUNT,
    Lanes,
    aligned_lanes,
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
PADDING = 2 * LANE_COUNT  # around the read and the window, for the cells of a vector that lie in no row
CODES, _STARTS, _ENDS, MISSES = 0, 1, 2, 1
_DOWN, _RIGHT, _CELLS, _BEST, _BEST_ROUND = 0, 1, 2, 4, 6


class Matrix(NamedTuple):
    """Scratch for one alignment at a time."""

    scores: Scores
    symbol_of: Array  # uint16: the symbol of each byte
    read: Array  # int16[3, row], backwards: the CODES, and what _STARTS and _ENDS there cost
    text: Array  # int16[2, letter]: the window's CODES, and the scores of MISSES
    # int16[8, lane // 2]: the last step's scores with a gap that goes _DOWN or _RIGHT. Then for the even
    # lanes and the odd: their last _CELLS, the _BEST score that ends on each, and its _BEST_ROUND, step // 2.
    state: Array
    # int16[step, lane // 2], modulo a power of two that holds the lanes with a row in any one step
    cells: Array


class _State(NamedTuple):
    """One vector of the rows of Matrix.state for the even lanes, or for the odd."""

    cells: Lanes
    best: Lanes
    rounds: Lanes


def make_matrix(scores: Scores, letters: Array, longest: int, lanes: int) -> Matrix:
    """For reads and bands up to these sizes."""
    symbol_of, lanes = np.zeros(256, np.uint16), lanes + -lanes % BAND_UNIT
    symbol_of[letters] = range(len(letters))
    kept = 1 << (min(lanes // 2, longest + 2 * LANE_COUNT) - 1).bit_length()
    return Matrix(
        scores=scores,
        symbol_of=symbol_of,
        read=np.empty((3, longest + 2 * PADDING), np.int16),
        text=np.empty((2, longest + lanes + 3 * PADDING), np.int16),
        state=aligned_lanes(4 * lanes).reshape(8, -1),
        cells=aligned_lanes((2 * longest + lanes + 2) * kept),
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
def _lay_out_read(matrix: Matrix, codes: Array) -> None:
    length, read = len(codes), matrix.read
    for index in range(0, PADDING, LANE_COUNT):
        for kind in range(3):
            store_lanes(read[kind], index, all_lanes(IMPOSSIBLE))
            store_lanes(read[kind], PADDING + length + index, all_lanes(IMPOSSIBLE))
    for index in range(length):
        read[CODES, unsigned(PADDING + index)] = codes[unsigned(length - 1 - index)]
    for index in range(PADDING, PADDING + length):
        read[_STARTS, unsigned(index)] = read[_ENDS, unsigned(index)] = -matrix.scores.clip
    read[_STARTS, PADDING + length - 1] = read[_ENDS, PADDING] = 0


@routine
def lay_out_text(matrix: Matrix, window: Array, size: int) -> None:
    """Write `matrix.text` for so many letters."""
    text = matrix.text
    for index in range(0, size, CODED_LETTERS):
        code_bases(text[CODES], PADDING + index, window, index, FIRST_LETTER)
    for index in range(size):
        text[MISSES, unsigned(PADDING + index)] = mismatch_score(matrix.scores, window[unsigned(index)])
    for index in range(0, PADDING, LANE_COUNT):
        for kind in range(2):
            store_lanes(text[kind], index, all_lanes(0))
            store_lanes(text[kind], PADDING + size + index, all_lanes(0))


@inline
def _pin(matrix: Matrix, length: int, lane: int) -> None:
    """Only row 0 can then reach the window's letter on that lane, and no alignment can do without it."""
    for row in range(1, min(lane + 1, length)):
        matrix.read[_STARTS, PADDING + length - 1 - row] = IMPOSSIBLE
    for letter in range(PADDING, PADDING + lane + 1):
        matrix.text[CODES, letter], matrix.text[MISSES, letter] = 0, IMPOSSIBLE
    matrix.text[MISSES, PADDING + lane] = _PIN


@inline
def _kept_lanes(length: int, lanes: int) -> int:
    return 1 << bit_length(min(lanes >> 1, length + 2 * LANE_COUNT) - 1)


@inline
def _load_state(matrix: Matrix, odd: int, half: int) -> _State:
    cells = matrix.state[_CELLS + odd]
    best = matrix.state[_BEST + odd]
    rounds = matrix.state[_BEST_ROUND + odd]
    return _State(load_lanes(cells, half), load_lanes(best, half), load_lanes(rounds, half))


@inline
def _store_state(matrix: Matrix, odd: int, half: int, state: _State) -> None:
    store_lanes(matrix.state[_CELLS + odd], half, state.cells)
    store_lanes(matrix.state[_BEST + odd], half, state.best)
    store_lanes(matrix.state[_BEST_ROUND + odd], half, state.rounds)


@inline
def _advance(
    matrix: Matrix,
    length: int,
    kept: int,
    step: int,
    half: int,
    state: _State,
    inserted: Lanes,
    deleted: Lanes,
) -> tuple[_State, Lanes, Lanes]:
    """Fill one vector of a step, from lane 2 * `half` on. Also return its scores with a gap down, and right.

    The next step waits for those two, so they do not go by way of the cells.
    """
    scores, read, text, round_ = matrix.scores, matrix.read, matrix.text, step >> 1
    row, letter = PADDING + length - round_ + half, PADDING + round_ - 1 + half + (step & 1)
    codes, misses = load_lanes(read[CODES], row), load_lanes(text[MISSES], letter)
    pairs = where_same(codes, load_lanes(text[CODES], letter), all_lanes(scores.match), misses)
    aligned = maximum(state.cells, load_lanes(read[_STARTS], row)) + pairs
    cells, ended = maximum(maximum(aligned, inserted), deleted), aligned + load_lanes(read[_ENDS], row)
    store_lanes(matrix.cells, step * kept + (half & kept - 1), cells)
    rounds = where_greater(ended, state.best, all_lanes(round_), state.rounds)
    opening, extension = all_lanes(scores.gap_open + scores.gap_extend), all_lanes(scores.gap_extend)
    down = maximum(maximum(aligned, deleted) - opening, inserted - extension)
    right = maximum(maximum(aligned, inserted) - opening, deleted - extension)
    return _State(cells, maximum(ended, state.best), rounds), down, right


@inline
def _fill_narrow(matrix: Matrix, length: int) -> None:
    """The fast path of `_fill_wide` for a band of one vector, whose state can stay in registers."""
    down = right = impossible = all_lanes(IMPOSSIBLE)
    even = odd = _State(impossible, impossible, impossible)
    for step in range(2, 2 * (length + LANE_COUNT), 2):
        right = previous_lanes(right, impossible)
        even, down, right = _advance(matrix, length, LANE_COUNT, step, 0, even, down, right)
        down = next_lanes(down, impossible)
        odd, down, right = _advance(matrix, length, LANE_COUNT, step | 1, 0, odd, down, right)
    _store_state(matrix, 0, 0, even)
    _store_state(matrix, 1, 0, odd)


@inline
def _fill_wide(matrix: Matrix, length: int, lanes: int) -> None:
    downs, rights, impossible = matrix.state[_DOWN], matrix.state[_RIGHT], all_lanes(IMPOSSIBLE)
    kept = _kept_lanes(length, lanes)
    for kind in range(len(matrix.state)):
        for half in range(0, lanes >> 1, LANE_COUNT):
            store_lanes(matrix.state[kind], half, impossible)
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
            state = _load_state(matrix, step & 1, half)
            state, down, right = _advance(matrix, length, kept, step, half, state, down, right)
            _store_state(matrix, step & 1, half, state)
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
    _lay_out_read(matrix, codes)
    lay_out_text(matrix, window, len(codes) + lanes)
    if start_lane != ANY_LANE:
        _pin(matrix, len(codes), start_lane)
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


@inline
def _end_row(matrix: Matrix, lane: int) -> int:
    return matrix.state[_BEST_ROUND + (lane & 1), lane >> 1] - (lane >> 1)


@inline
def _cell(matrix: Matrix, kept: int, row: int, lane: int) -> int:
    index = (2 * row + lane) * kept + (lane >> 1 & kept - 1)
    return signed(matrix.cells[unsigned(index)]) if row else IMPOSSIBLE


@inline
def _start_score(matrix: Matrix, codes: Array, row: int) -> int:
    """As the band was filled, so a pin bars the same starts."""
    return signed(matrix.read[_STARTS, unsigned(PADDING + len(codes) - 1 - row)])


@inline
def _score_after(matrix: Matrix, codes: Array, row: int, lane: int) -> int:
    """Of the letter after this row, once the text is laid out."""
    letter = unsigned(PADDING + row + lane)
    is_match = codes[unsigned(row)] == matrix.text[CODES, letter]
    return matrix.scores.match if is_match else signed(matrix.text[MISSES, letter])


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
        letter = unsigned(PADDING + row + lane)
        if codes[unsigned(row)] != matrix.text[CODES, letter] and matrix.text[MISSES, letter] != _PIN:
            set_edit(edits[stop], row, MISMATCH, matrix.symbol_of[window[row + lane]])
            stop += 1
        if _cell(matrix, kept, row, lane) <= _start_score(matrix, codes, row):
            break
        while _cell(matrix, kept, row, lane) != _score_after(matrix, codes, row - 1, lane) + max(
            _cell(matrix, kept, row - 1, lane), _start_score(matrix, codes, row - 1)
        ):
            gap = _gap_into(matrix, kept, lanes, row, lane)
            for _ in range(abs(gap)):
                row, lane = (row, lane - 1) if gap > 0 else (row - 1, lane + 1)
                kind = DELETION if gap > 0 else INSERTION
                set_edit(edits[stop], row, kind, matrix.symbol_of[window[row + lane]])
                stop += 1
    reverse_edits(edits[first:], stop - first)
    return alignment_of(edits, first, stop, (row, end, len(codes)), row + lane)


@inline
def align_in_band(
    matrix: Matrix, codes: Array, window: Array, lanes: int, edits: Array, first: int
) -> Alignment:
    _, row, lane = fill_band(matrix, codes, window, lanes, ANY_LANE)
    return trace_band(matrix, codes, window, lanes, (row, lane), edits, first)
