"""The best alignment of a pattern with a short string, where gaps may be needed.

It has the fewest errors, then the fewest inserted and deleted letters, then the fewest gaps, and its
gaps lie as far left as they can. One integer *cost* holds those three counts, so this is Gotoh's
dynamic program with affine gaps, in a band.

The matrix has a row for each column of the pattern, and a *lane* for each diagonal. Cell (column, lane)
aligns that many pattern letters with text that ends at `column + lowest + lane`:

                   lane - 1     lane      lane + 1
    column - 1                 aligned    inserted
                                  |      /
    column         deleted ---> cell  <-'

The first and last lanes are guards that no path enters.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import DELETION, INSERTION, MISMATCH, reverse_edits, set_edit
from moverb_cli.dp.codes import fits
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import bit_length, unsigned

ERROR, INDEL, GAP = 1 << 16, 1 << 8, 1  # costs, in order of importance
UNREACHABLE = 1 << 29
BAND_SLACK = 36  # lanes beyond k: tied starts and ends, and the guards
# The least cost of a cell for each kind of last step into it.
CELL = np.dtype([("aligned", "i4"), ("inserted", "i4"), ("deleted", "i4"), ("least", "i4")])


class Bound(NamedTuple):
    """Where in the text an alignment may start, or end."""

    outermost: int
    ties: int  # bit i: so it may i letters further in
    is_inner: bool  # an exact end lies beyond it, so a deletion here is part of the alignment


class Problem(NamedTuple):
    pattern: Array
    text: Array
    start: Bound
    end: Bound
    errors: int  # some allowed alignment has no more
    gap_cost: int  # GAP, or 0 if the number of gaps is not to break ties


class Traceback(NamedTuple):
    """An alignment of the whole pattern, whose edits have been written."""

    start: int  # in the text
    stop: int
    end: int  # the allowed end that it came from. Deletions between `stop` and that are left out.
    distance: int
    indels: int


class Band(NamedTuple):
    cells: Array  # CELL
    lowest: int  # the diagonal of lane 0, as text letters less pattern letters
    lanes: int


@inline
def allows(bound: Bound, inwards: int) -> bool:
    return 0 <= inwards < 63 and bound.ties >> inwards & 1 == 1


@inline
def band_for(problem: Problem, cells: Array) -> Band:
    """A path that strays further could not get back to an allowed end with so few errors."""
    start, end, length = problem.start, problem.end, len(problem.pattern)
    last_start = start.outermost + bit_length(start.ties) - 1
    first_end = end.outermost - bit_length(end.ties) + 1
    lowest = (start.outermost + first_end - length - problem.errors + 1 >> 1) - 1
    highest = (last_start + end.outermost - length + problem.errors >> 1) + 1
    return Band(cells, lowest, highest + 1 - lowest)


@inline
def _cell_at(band: Band, column: int, depth: int) -> Record:
    return band.cells[unsigned(column * band.lanes + depth - column - band.lowest)]


@inline
def _set_cell(cell: Record, aligned: int, inserted: int, deleted: int) -> None:
    cell.aligned, cell.inserted, cell.deleted = aligned, inserted, deleted
    cell.least = min(aligned, inserted, deleted, UNREACHABLE)


@inline
def _fill(problem: Problem, band: Band) -> None:
    for column in range(len(problem.pattern) + 1):
        for lane in range(band.lanes):
            depth = column + band.lowest + lane
            cell = _cell_at(band, column, depth)
            is_guard = lane == 0 or lane == band.lanes - 1
            if is_guard or not problem.start.outermost <= depth <= problem.end.outermost:
                _set_cell(cell, UNREACHABLE, UNREACHABLE, UNREACHABLE)
                continue
            aligned, inserted = UNREACHABLE, UNREACHABLE
            if column:
                code = problem.pattern[unsigned(column - 1)]
                symbol = problem.text[unsigned(max(depth - 1, 0))]
                aligned = _cell_at(band, column - 1, depth - 1).least + ERROR * (not fits(code, symbol))
                above = _cell_at(band, column - 1, depth)
                inserted = min(above.inserted, above.least + problem.gap_cost) + ERROR + INDEL
            elif allows(problem.start, depth - problem.start.outermost):
                aligned = 0
            before = _cell_at(band, column, depth - 1)
            deleted = min(before.deleted, before.least + problem.gap_cost) + ERROR + INDEL
            _set_cell(cell, aligned, inserted, deleted)


@inline
def _best_end(problem: Problem, band: Band) -> int:
    """The furthest of the cheapest."""
    length, cost, end = len(problem.pattern), UNREACHABLE, 0
    for depth in range(length + band.lowest + band.lanes - 2, length + band.lowest, -1):
        if allows(problem.end, problem.end.outermost - depth) and _cell_at(band, length, depth).least < cost:
            cost, end = _cell_at(band, length, depth).least, depth
    return end


@inline
def _last_step(cell: Record, cost: int) -> int:
    """MISMATCH stands for any aligned pair. That wins a tie, which moves gaps to the left."""
    return MISMATCH if cell.aligned == cost else INSERTION if cell.inserted == cost else DELETION


@inline
def _trace_back(problem: Problem, band: Band, end: int, edits: Array) -> Traceback:
    """Deletions before the first column and after the last are left out, but at an inner bound."""
    length = len(problem.pattern)
    column, depth, stop, count, indels = length, end, end, 0, 0
    cost = _cell_at(band, column, depth).least
    step = _last_step(_cell_at(band, column, depth), cost)
    while column or (problem.start.is_inner and depth > problem.start.outermost):
        if step == MISMATCH:
            column, depth = column - 1, depth - 1
            if not fits(problem.pattern[column], problem.text[depth]):
                set_edit(edits[count], column, MISMATCH, problem.text[depth])
                count, cost = count + 1, cost - ERROR
            step = _last_step(_cell_at(band, column, depth), cost)
            continue
        column, depth = (column - 1, depth) if step == INSERTION else (column, depth - 1)
        if column == length and not problem.end.is_inner:
            stop -= 1
        else:
            set_edit(edits[count], column, step, problem.text[depth])
            count, indels = count + 1, indels + 1
        cost -= ERROR + INDEL
        cell = _cell_at(band, column, depth)
        if (cell.inserted if step == INSERTION else cell.deleted) != cost or not problem.gap_cost:
            cost -= problem.gap_cost  # the gap opened here
            step = _last_step(cell, cost)
    reverse_edits(edits, count)
    return Traceback(start=depth, stop=stop, end=end, distance=count, indels=indels)


@routine
def align_with_gaps(problem: Problem, cells: Array, edits: Array) -> Traceback:
    """`cells` has room for (pattern letters + 1) * (errors + BAND_SLACK), and `edits` for errors + 1."""
    band = band_for(problem, cells)
    _fill(problem, band)
    return _trace_back(problem, band, _best_end(problem, band), edits)
