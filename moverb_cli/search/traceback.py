"""From a hit to its alignment: exact distance, span and edits, once for all its occurrences.

Among the ends that the search found equally good, the alignment has the fewest errors, then the
fewest inserted and deleted letters, then the fewest gaps, and its gaps lie as far left as they can.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import bit_length, copy_record, signed, unsigned
from moverb_cli.search.hits import Hits
from moverb_cli.search.patterns import Patterns, bounds_of

MISMATCH, INSERTION, DELETION = 0, 1, 2
EDIT = np.dtype(
    [
        ("column", "i4"),  # pattern letters before it
        ("kind", "u2"),
        ("symbol", "u2"),  # the text's, but for an insertion
    ]
)
MATCH = np.dtype(
    [
        ("row", "i8"),  # with offset and width, the interval of the hit's string in the forward BWT
        ("offset", "i8"),
        ("width", "i8"),
        ("reverse_row", "i8"),
        ("reverse_offset", "i8"),
        ("pattern", "i4"),
        ("hit", "i4"),  # also the row of its edits
        ("lead", "i4"),  # letters of the string before the alignment
        ("span", "i4"),  # letters in it
        ("tail", "i4"),  # letters after it
        ("distance", "i4"),
        ("indels", "i4"),
        ("stretch", "i4"),  # span less the pattern's length
        ("rank", "i8"),  # in the order of preference; lower is better
        # From the alignment's start, the range of nominal starts that it answers for: see align/coverage.
        ("first_nominal", "i4"),
        ("last_nominal", "i4"),
    ]
)

ERROR, INDEL, GAP = 1 << 16, 1 << 8, 1  # costs, in order of importance
UNREACHABLE = 1 << 29
BAND_SLACK = 36  # diagonals beyond k: tied starts and ends, and a guard on each side
# The least cost of a cell for each kind of last column.
CELL = np.dtype([("aligned", "i4"), ("inserted", "i4"), ("deleted", "i4"), ("least", "i4")])


class TraceBuffers(NamedTuple):
    text: Array  # uint16, room for the longest string
    cells: Array  # CELL, room for (m + 1) * (k + BAND_SLACK)


class Problem(NamedTuple):
    pattern: Array
    text: Array
    start: int  # the first allowed start in the text
    start_ties: int  # bit i: start + i is allowed
    end: int  # the last allowed end
    end_ties: int  # bit i: end - i is allowed
    errors: int  # some allowed alignment has no more


@inline
def _copy_stretch(codes: Array, source: int, text: Array, target: int, count: int) -> None:
    for index in range(count):
        text[unsigned(target + index)] = codes[unsigned(source + index)]


@inline
def _spell(codes: Array, hit: Record, trail: Array, text: Array) -> None:
    """Write out the hit's string. Letters beyond its alignments may come out wrong."""
    middle, left, right = hit.left.depth, 0, 0
    for mark in trail[: hit.trail_length]:
        if mark.depth < 0:
            first = hit.anchor + mark.depth - mark.diagonal
            _copy_stretch(codes, first, text, middle + mark.depth, -mark.depth - left)
            text[middle + mark.depth], left = mark.symbol, -mark.depth
        else:
            _copy_stretch(codes, hit.anchor + right + mark.diagonal, text, middle + right, mark.depth - right)
            text[middle + mark.depth - 1], right = mark.symbol, mark.depth
    _copy_stretch(codes, hit.anchor - middle - hit.left.diagonal, text, 0, middle - left)
    _copy_stretch(
        codes, hit.anchor + right + hit.right.diagonal, text, middle + right, hit.right.depth - right
    )


@inline
def _allowed(ties: int, distance: int) -> bool:
    return 0 <= distance < 63 and ties >> distance & 1 == 1


@inline
def _set_edit(edit: Record, column: int, kind: int, symbol: int) -> None:
    edit.column, edit.kind, edit.symbol = column, kind, symbol


@inline
def _align_without_gaps(problem: Problem, match: Record, edits: Array) -> bool:
    """Succeeds if an allowed placement has the problem's errors."""
    pattern = problem.pattern
    for start in range(problem.start, problem.end - len(pattern) + 1):
        if _allowed(problem.start_ties, start - problem.start) and _allowed(
            problem.end_ties, problem.end - start - len(pattern)
        ):
            text, mismatches = problem.text[start:], 0
            for column in range(len(pattern)):
                if pattern[unsigned(column)] != text[unsigned(column)]:
                    if mismatches < problem.errors:
                        _set_edit(edits[mismatches], column, MISMATCH, text[column])
                    mismatches += 1
            if mismatches == problem.errors:
                match.lead, match.span, match.distance, match.indels = start, len(pattern), mismatches, 0
                return True
    return False


@inline
def _set_cell(cell: Record, aligned: int, inserted: int, deleted: int) -> None:
    cell.aligned, cell.inserted, cell.deleted = aligned, inserted, deleted
    cell.least = min(aligned, inserted, deleted, UNREACHABLE)


@inline
def _fill_matrix(problem: Problem, cells: Array, lowest: int, width: int) -> None:
    """Cell `column * width + lane` ends at text index `column + lowest + lane`. Outer lanes are guards."""
    for column in range(len(problem.pattern) + 1):
        for lane in range(width):
            index, depth = column * width + lane, column + lowest + lane
            cell = cells[unsigned(index)]
            if lane == 0 or lane == width - 1 or not problem.start <= depth <= problem.end:
                _set_cell(cell, UNREACHABLE, UNREACHABLE, UNREACHABLE)
                continue
            aligned, inserted = UNREACHABLE, UNREACHABLE
            if column:
                differs = problem.pattern[unsigned(column - 1)] != problem.text[unsigned(max(depth - 1, 0))]
                aligned = cells[unsigned(index - width)].least + ERROR * differs
                above = cells[unsigned(index - width + 1)]
                inserted = min(above.inserted, above.least + GAP) + ERROR + INDEL
            elif _allowed(problem.start_ties, depth - problem.start):
                aligned = 0
            before = cells[unsigned(index - 1)]
            _set_cell(cell, aligned, inserted, min(before.deleted, before.least + GAP) + ERROR + INDEL)


@inline
def _last_kind(cell: Record, cost: int) -> int:
    """Aligned letters win a tie, which moves gaps to the left."""
    return MISMATCH if cell.aligned == cost else INSERTION if cell.inserted == cost else DELETION


@routine
def _align_with_gaps(problem: Problem, cells: Array, match: Record, edits: Array) -> None:
    length = len(problem.pattern)
    last_start = problem.start + bit_length(problem.start_ties) - 1
    first_end = problem.end - bit_length(problem.end_ties) + 1
    # A path that strays further could not get back to an allowed end within the errors.
    lowest = (problem.start + first_end - length - problem.errors + 1 >> 1) - 1
    width = (last_start + problem.end - length + problem.errors >> 1) + 2 - lowest
    _fill_matrix(problem, cells, lowest, width)

    cost, end = UNREACHABLE, 0
    for lane in range(width - 2, 0, -1):
        cell, depth = cells[length * width + lane], length + lowest + lane
        if _allowed(problem.end_ties, problem.end - depth) and cell.least < cost:
            cost, end = cell.least, depth

    column, depth, count, indels, stop = length, end, 0, 0, end
    kind = _last_kind(cells[length * width + end - length - lowest], cost)
    while column:  # deletions before the first column and after the last are left out
        if kind == MISMATCH:
            column, depth = column - 1, depth - 1
            if problem.pattern[column] != problem.text[depth]:
                _set_edit(edits[count], column, MISMATCH, problem.text[depth])
                count, cost = count + 1, cost - ERROR
            kind = _last_kind(cells[column * width + depth - column - lowest], cost)
            continue
        column, depth = (column - 1, depth) if kind == INSERTION else (column, depth - 1)
        if column == length:
            stop -= 1
        else:
            _set_edit(edits[count], column, kind, problem.text[depth])
            count, indels = count + 1, indels + 1
        cost -= ERROR + INDEL
        cell = cells[column * width + depth - column - lowest]
        if (cell.inserted if kind == INSERTION else cell.deleted) != cost:
            cost -= GAP
            kind = _last_kind(cell, cost)
    for index in range(count // 2):
        copy_record(edits[count], edits[index])
        copy_record(edits[index], edits[count - 1 - index])
        copy_record(edits[count - 1 - index], edits[count])
    match.lead, match.span, match.distance, match.indels = depth, stop - depth, count, indels
    match.first_nominal = match.last_nominal = end - depth - length


@inline
def _rank(match: Record, edits: Array) -> int:
    """24 bits: the costs in their order, then the longer span."""
    gaps = 0
    for index in range(match.distance if match.indels else 0):
        edit, before = edits[index], edits[max(index - 1, 0)]
        continues = index > 0 and before.kind == edit.kind
        gaps += edit.kind != MISMATCH and not (
            continues and before.column + (edit.kind == INSERTION) == edit.column
        )
    return ((match.distance << 6 | match.indels) << 5 | min(gaps, 31)) << 7 | 63 - match.stretch


class Tracer(NamedTuple):
    patterns: Patterns
    hits: Hits
    buffers: TraceBuffers
    indels: bool


@inline
def trace_hit(tracer: Tracer, index: int, match: Record, edits: Array) -> None:
    """Fill a MATCH and its edits, of which there is room for k + 1."""
    hit, patterns, text = tracer.hits.records[index], tracer.patterns, tracer.buffers.text
    first, last = bounds_of(patterns, hit.pattern)
    pattern = patterns.codes[first:last]
    depth = hit.left.depth + hit.right.depth
    match.first_nominal = match.last_nominal = 0
    if hit.errors == 0:
        match.lead, match.span, match.distance, match.indels = hit.left.surplus, len(pattern), 0, 0
    else:
        _spell(patterns.codes, hit, tracer.hits.trails[index], text)
        end = depth - hit.right.surplus
        problem = Problem(
            pattern, text, hit.left.surplus, signed(hit.left.ties), end, signed(hit.right.ties), hit.errors
        )
        # Up to two errors, gaps cannot do better.
        if not ((hit.errors <= 2 or not tracer.indels) and _align_without_gaps(problem, match, edits)):
            _align_with_gaps(problem, tracer.buffers.cells, match, edits)
    match.row, match.offset, match.width, match.pattern = hit.row, hit.offset, hit.width, hit.pattern
    match.reverse_row, match.reverse_offset = hit.reverse_row, hit.reverse_offset
    match.hit, match.tail = index, depth - match.lead - match.span
    match.stretch = match.span - len(pattern)
    match.rank = _rank(match, edits)
