"""From a hit to its match: exact distance, span and edits, once for all its occurrences.

A hit says only which string the search reached, and where on each side its best alignments ended. So:

1. The string is *spelled* from the pattern and the hit's trail.
2. The pattern is aligned with it, between any of those tied ends: by dp/gapless if that is certain to
   be best, and otherwise by dp/edit.

        surplus  ties   anchor       ties  surplus
    string   T | A C G T T  |  G C A A C | G          an alignment may start at A or C,
                 ^ ^                 ^ ^              and end at A or C
"""

from typing import NamedTuple

from moverb_cli.dp.alignments import Alignment, opens_gap
from moverb_cli.dp.edit import GAP, Bound, Problem, Traceback, align_with_gaps
from moverb_cli.dp.gapless import NEEDS_GAPS, align_without_gaps
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.records import Int32, Int64, record_type
from moverb_cli.search.hits import Hits, string_length
from moverb_cli.search.patterns import Patterns, bounds_of


class Match(NamedTuple):
    """A string of the text that lies within k of a pattern, and how the two align. Nothing is clipped."""

    alignment: Alignment
    row: Int64  # with offset and width, the string's interval in the forward BWT
    offset: Int64
    width: Int64  # its occurrences
    reverse_row: Int64  # with reverse_offset, where its interval starts in the reverse BWT
    reverse_offset: Int64
    pattern: Int32
    rank: Int32  # in the order of preference; lower is better
    first_nominal: Int32  # with last_nominal, what it answers for, from its start: see matches.py
    last_nominal: Int32


MATCH = record_type(Match)


class Tracer(NamedTuple):
    patterns: Patterns
    hits: Hits
    text: Array  # uint16 scratch, with room for the longest string
    cells: Array  # CELL scratch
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
    source = hit.anchor + right + hit.right.diagonal
    _copy_stretch(codes, source, text, middle + right, hit.right.depth - right)


@inline
def _align_core(tracer: Tracer, index: int, core: Array, edits: Array) -> Traceback:
    hit = tracer.hits.records[index]
    first = signed(hit.left.surplus)
    if hit.errors:
        _spell(tracer.patterns.codes, hit, tracer.hits.trails[index], tracer.text)
        last = hit.left.depth + hit.right.depth - hit.right.surplus
        start = Bound(first, signed(hit.left.ties), hit.left.exact_end > 0)
        end = Bound(signed(last), signed(hit.right.ties), hit.right.exact_end > 0)
        problem = Problem(core, tracer.text, start, end, signed(hit.errors), GAP)
        first = align_without_gaps(problem, tracer.indels, tracer.cells, edits)
        if first == NEEDS_GAPS:
            return align_with_gaps(problem, tracer.cells, edits)
    stop = first + len(core)
    return Traceback(start=first, stop=stop, end=stop, distance=signed(hit.errors), indels=0)


@inline
def _rank(alignment: Alignment, edits: Array) -> int:
    """24 bits: errors, indels, gaps, and then the longer span."""
    gaps, stretch = 0, alignment.span - alignment.length
    for index in range(alignment.distance if alignment.indels else 0):
        gaps += opens_gap(edits, index)
    return ((alignment.distance << 6 | alignment.indels) << 5 | min(gaps, 31)) << 7 | 63 - stretch


@inline
def trace_hit(tracer: Tracer, index: int, all_edits: Array) -> Match:
    """Each hit has room of its own among the edits."""
    hit, edits = tracer.hits.records[index], all_edits[index * tracer.edits_a_hit :]
    first, last = bounds_of(tracer.patterns, hit.pattern)
    core = tracer.patterns.codes[first + hit.left.exact_end : last - hit.right.exact_end]
    traced = _align_core(tracer, index, core, edits)
    for edit in edits[: traced.distance if hit.left.exact_end else 0]:
        edit.column += hit.left.exact_end
    span = traced.stop - traced.start + hit.left.exact_end + hit.right.exact_end
    alignment = Alignment(
        first_edit=index * tracer.edits_a_hit,
        distance=traced.distance,
        indels=traced.indels,
        lead=traced.start,
        span=span,
        tail=string_length(hit) - traced.start - span,
        length=last - first,
        clipped_before=0,
        clipped_after=0,
    )
    nominal = traced.end - traced.start - len(core)
    return Match(
        alignment=alignment,
        row=hit.row,
        offset=hit.offset,
        width=hit.width,
        reverse_row=hit.reverse_row,
        reverse_offset=hit.reverse_offset,
        pattern=hit.pattern,
        rank=_rank(alignment, edits),
        first_nominal=nominal,
        last_nominal=nominal,
    )
