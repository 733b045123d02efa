"""Alignments that keep to one lane of affine.py's matrix. They take a fraction of its time."""

from moverb_cli.dp.affine import BAND_UNIT, CODES, MISSES, OUTSIDE, PADDING, Matrix, lay_out_text
from moverb_cli.dp.alignments import MISMATCH, Alignment, alignment_of, set_edit
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.bases import CODED_LETTERS, differing_bases
from moverb_cli.jit.intrinsics import signed, trailing_zeros, unsigned
from moverb_cli.jit.lanes import (
    LANE_COUNT,
    Lanes,
    all_lanes,
    highest,
    load_lanes,
    maximum,
    store_lanes,
    where_same,
)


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
            symbol = matrix.symbol_of[window[unsigned(column + lane)]]
            set_edit(edits[unsigned(stop)], column, MISMATCH, symbol)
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


@inline
def _pairs(matrix: Matrix, codes: Array, row: int, lane: int) -> Lanes:
    """The scores of the letter after this row, from this lane on."""
    code, at = all_lanes(signed(codes[unsigned(row)])), PADDING + row + lane
    matches, misses = all_lanes(matrix.scores.match), load_lanes(matrix.text[MISSES], at)
    return where_same(code, load_lanes(matrix.text[CODES], at), matches, misses)


@routine
def best_gapless_lane(matrix: Matrix, codes: Array, window: Array, lanes: int) -> tuple[int, int]:
    """As `fill_band`, for any stretch without gaps and with free ends, in a tenth of the time."""
    lay_out_text(matrix, window, len(codes) + lanes)
    zero, best, best_key = all_lanes(0), 0, 0
    for first in range(0, lanes, BAND_UNIT):  # two vectors at a time, so that neither waits for the other
        low = high = best_low = best_high = zero
        for row in range(len(codes)):
            low = maximum(low, zero) + _pairs(matrix, codes, row, first)
            high = maximum(high, zero) + _pairs(matrix, codes, row, first + LANE_COUNT)
            best_low, best_high = maximum(best_low, low), maximum(best_high, high)
        if highest(maximum(best_low, best_high)) << 16 < best_key:
            continue
        store_lanes(matrix.cells, 0, best_low)
        store_lanes(matrix.cells, LANE_COUNT, best_high)
        for lane in range(first, first + BAND_UNIT):
            key = (signed(matrix.cells[unsigned(lane - first)]) << 16) - abs(lane - (lanes >> 1))
            best, best_key = (lane, key) if key > best_key else (best, best_key)
    return best_key + abs(best - (lanes >> 1)) >> 16, best
