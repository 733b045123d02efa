"""From a hit to its match: exact distance, span and edits, once for all its occurrences.

A hit says only which string the search reached, and where on each side its best alignments ended. So:

1. The string is *spelled* from the pattern and the hit's trail.
2. The pattern is aligned with it, between any of those tied ends: by gapless.py if that is certain to
   be best, and otherwise by gaps.py.

        surplus  ties   anchor       ties  surplus
    string   T | A C G T T  |  G C A A C | G          an alignment may start at A or C,
                 ^ ^                 ^ ^              and end at A or C
"""

from typing import NamedTuple

from moverb_cli.dp.alignments import opens_gap
from moverb_cli.dp.edit import Bound, Problem, align_with_gaps
from moverb_cli.dp.gapless import align_without_gaps
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.search.hits import Hits, string_length
from moverb_cli.search.patterns import Patterns, bounds_of


class TraceBuffers(NamedTuple):
    text: Array  # uint16, room for the longest string
    cells: Array  # gaps.CELL


class Tracer(NamedTuple):
    patterns: Patterns
    hits: Hits
    buffers: TraceBuffers
    indels: bool
    edits_a_hit: int  # k + 1


@inline
def _copy_stretch(codes: Array, source: int, text: Array, target: int, count: int) -> None:
    for index in range(count):
        text[unsigned(target + index)] = codes[unsigned(source + index)]


@inline
def _spell(codes: Array, hit: Record, trail: Array, text: Array) -> None:
    """Write out the hit's string, less any exact ends. Letters beyond its alignments may come out wrong."""
    middle = hit.left.depth  # where the anchor lies in `text`
    left, right = 0, 0  # letters written on each side of it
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
def _align_core(tracer: Tracer, index: int, core: Array, match: Record, edits: Array) -> None:
    hit, text = tracer.hits.records[index], tracer.buffers.text
    _spell(tracer.patterns.codes, hit, tracer.hits.trails[index], text)
    last = hit.left.depth + hit.right.depth - hit.right.surplus
    start = Bound(signed(hit.left.surplus), signed(hit.left.ties), hit.left.exact_end > 0)
    end = Bound(signed(last), signed(hit.right.ties), hit.right.exact_end > 0)
    problem = Problem(core, text, start, end, hit.errors)
    if not align_without_gaps(problem, tracer.indels, tracer.buffers.cells, match, edits):
        align_with_gaps(problem, tracer.buffers.cells, match, edits)


@inline
def _rank(match: Record, edits: Array) -> int:
    """24 bits: errors, indels, gaps, and then the longer span."""
    gaps = 0
    for index in range(match.distance if match.indels else 0):
        gaps += opens_gap(edits, index)
    return ((match.distance << 6 | match.indels) << 5 | min(gaps, 31)) << 7 | 63 - match.stretch


@inline
def trace_hit(tracer: Tracer, index: int, match: Record, all_edits: Array) -> None:
    """Fill a MATCH and its edits."""
    hit = tracer.hits.records[index]
    first, last = bounds_of(tracer.patterns, hit.pattern)
    core = tracer.patterns.codes[first + hit.left.exact_end : last - hit.right.exact_end]
    match.first_edit = index * tracer.edits_a_hit
    edits = all_edits[match.first_edit :]
    match.lead, match.span, match.distance, match.indels = hit.left.surplus, len(core), 0, 0
    match.first_nominal = match.last_nominal = match.clipped_before = match.clipped_after = 0
    if hit.errors:
        _align_core(tracer, index, core, match, edits)
    for edit in edits[: match.distance if hit.left.exact_end else 0]:
        edit.column += hit.left.exact_end
    match.stretch = match.span - len(core)
    match.span += hit.left.exact_end + hit.right.exact_end
    match.row, match.offset, match.width, match.pattern = hit.row, hit.offset, hit.width, hit.pattern
    match.reverse_row, match.reverse_offset = hit.reverse_row, hit.reverse_offset
    match.tail = string_length(hit) - match.lead - match.span
    match.rank, match.cost = _rank(match, edits), match.distance
