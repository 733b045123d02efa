"""The fast path of the traceback: an alignment without gaps, where edit.py could find none better.

That has the fewest errors first, and then the fewest indels. So a placement without gaps is best unless some
alignment has fewer errors. Whether one has is decided after Landau and Vishkin: with one more error, the
*reach* of a diagonal is one past its own or a neighbour's, and then as far on as the letters fit.
"""

from moverb_cli.dp.alignments import MISMATCH, set_edit
from moverb_cli.dp.codes import fits
from moverb_cli.dp.edit import Problem, allows, band_for
from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.code_masks import MASKED_CODES, differing_codes
from moverb_cli.jit.intrinsics import signed, trailing_zeros, unsigned

FEW_ERRORS = 2  # up to this many, gaps cannot do better than a placement without them
UNREACHED = -(2**20)
NEEDS_GAPS = -1


@routine
def _next_misfit(problem: Problem, column: int, diagonal: int) -> int:
    """The first column from this one on whose letter does not fit, or is past the pattern or the text."""
    pattern, text = problem.pattern, problem.text
    end = min(len(pattern), problem.end.outermost - diagonal)
    while column < end:
        same = min(trailing_zeros(differing_codes(pattern, column, text, column + diagonal)), MASKED_CODES)
        column += same
        if same < MASKED_CODES and column < end:
            if not fits(pattern[unsigned(column)], text[unsigned(column + diagonal)]):
                break
            column += 1
    return min(column, end)


@routine
def _has_fewer_errors(problem: Problem, cells: Array) -> bool:
    """Some alignment from an allowed start, wherever it ends. It borrows `cells` to hold the reaches."""
    band = band_for(problem, cells)
    for lane in range(band.lanes):
        start = band.lowest + lane
        is_allowed = allows(problem.start, start - problem.start.outermost)
        cells[lane].least = _next_misfit(problem, 0, start) if is_allowed else UNREACHED
    for errors in range(problem.errors):
        before = UNREACHED
        for lane in range(1, band.lanes - 1):
            own = signed(cells[unsigned(lane)].least)
            if own >= len(problem.pattern):
                return True
            column, before = max(before, own + 1, cells[unsigned(lane + 1)].least + 1), own
            if column >= 0 and errors + 1 < problem.errors:
                cells[unsigned(lane)].least = _next_misfit(problem, column, band.lowest + lane)
    return False


@inline
def _list_mismatches(problem: Problem, start: int, edits: Array) -> int:
    """Return their number, but stop at one more than the problem's errors."""
    count, column = 0, _next_misfit(problem, 0, start)
    while column < len(problem.pattern) and count < problem.errors:
        set_edit(edits[count], column, MISMATCH, problem.text[start + column])
        count, column = count + 1, _next_misfit(problem, column + 1, start)
    return count + (column < len(problem.pattern))


@inline
def align_without_gaps(problem: Problem, may_have_gaps: bool, cells: Array, edits: Array) -> int:
    """The start of an allowed alignment with the problem's errors that is surely best, or else NEEDS_GAPS."""
    length, first, last = len(problem.pattern), problem.start.outermost, problem.end.outermost
    needs_proof = may_have_gaps and problem.errors > FEW_ERRORS
    for number in range(last - length + 1 - first):
        start = last - length - number if needs_proof else first + number  # edit.py prefers the last
        is_allowed = allows(problem.start, start - first) and allows(problem.end, last - start - length)
        if is_allowed and _list_mismatches(problem, start, edits) == problem.errors:
            return NEEDS_GAPS if needs_proof and _has_fewer_errors(problem, cells) else start
    return NEEDS_GAPS
