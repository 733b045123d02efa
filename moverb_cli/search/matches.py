"""A read's hits as matches: traced, freed of nested intervals, and in an order that depends on nothing else.

The interval of a string lies inside that of its prefix in the forward BWT, and inside that of its
suffix in the reverse one. So one sweep over each finds the matches whose every occurrence comes with
an occurrence of a better one, and these are never located.

An alignment's *nominal start* is its end less the pattern's length. A match *answers for* a range of
them, its own and those of the matches that it has absorbed; mapping/locating/coverage says why.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.move import position_of
from moverb_cli.index.tables import MoveTable
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import copy_record, prefetch
from moverb_cli.jit.records import store
from moverb_cli.search.hits import NO_HIT
from moverb_cli.search.sorting import sort_by, spare_length
from moverb_cli.search.traceback import MATCH, Tracer, trace_hit

READ_LOOKAHEAD = 8
FINDING = np.dtype(
    [
        ("errors", "i8"),  # the read's k
        ("searched", "i8"),  # every hit up to this distance is known; -1 at first
        ("cutoff", "i8"),  # matches are wanted up to this distance
    ]
)


class Sweep(NamedTuple):
    """Scratch, with an element for each hit."""

    traced: Array  # MATCH
    order: Array  # int64: the numbers of those that remain
    starts: Array  # int64: where each one's interval starts
    keys: Array  # int64, for sorting
    spare: Array  # likewise


def make_sweep(hits: int) -> Sweep:
    order, starts, keys = np.empty((3, hits), np.int64)
    return Sweep(np.empty(hits, MATCH), order, starts, keys, np.empty(spare_length(hits), np.int64))


class Matches(NamedTuple):
    records: Array  # MATCH
    edits: Array  # EDIT
    findings: Array  # FINDING for each read
    bounds: Array  # int64[read, 3]: its strand s has records[bounds[s]:bounds[s + 1]]


@inline
def answers_for(match: Record, shift: int, errors: int) -> bool:
    """Whether a record that starts `shift` letters before this match is near enough to replace it."""
    return -errors - 1 <= shift + match.first_nominal and shift + match.last_nominal <= errors + 1


@inline
def _shift_between(outer: Record, inner: Record, reverse: bool) -> int:
    """How far the inner's alignment starts after the outer's, where their strings share an end or a start."""
    one, other = outer.alignment, inner.alignment
    return one.span + one.tail - other.span - other.tail if reverse else other.lead - one.lead


@inline
def _joint_nominals(outer: Record, inner: Record, shift: int) -> tuple[int, int]:
    first = min(outer.first_nominal, inner.first_nominal + shift)
    return first, max(outer.last_nominal, inner.last_nominal + shift)


@inline
def _can_absorb(outer: Record, inner: Record, reverse: bool, errors: int) -> bool:
    """Whether `outer` makes `inner` redundant."""
    shift, one, other = _shift_between(outer, inner, reverse), outer.alignment, inner.alignment
    same_edge = one.tail == other.tail if reverse else one.lead == other.lead
    better = one.distance < other.distance or (same_edge and outer.rank <= inner.rank)
    # A record that replaces the outer by sharing its end starts within the outer's distance of its nominal
    # start. What is left of the radius must reach the inner's nominal starts.
    if not (better and answers_for(inner, shift - one.span + one.length, errors - one.distance)):
        return False
    # More to answer for can save an inexact match from the filter. That must not depend on worse strata.
    first, last = _joint_nominals(outer, inner, shift)
    widens = last - first > outer.last_nominal - outer.first_nominal
    return not (widens and 0 < one.distance < other.distance)


@inline
def _absorb(outer: Record, inner: Record, reverse: bool) -> None:
    """`outer` answers for `inner` from now on."""
    shift = _shift_between(outer, inner, reverse)
    outer.first_nominal, outer.last_nominal = _joint_nominals(outer, inner, shift)


@routine
def _sort_intervals(sweep: Sweep, order: Array) -> None:
    """By start, outer before inner, better before worse. Matches that tie in all are the same."""
    widest = 0
    for index in range(len(order)):
        match = sweep.traced[order[index]]
        sweep.keys[index] = (match.rank << 8 | match.alignment.lead) << 8 | match.alignment.tail
        widest = max(widest, match.width)
    sort_by(order, sweep.keys, sweep.spare)
    for index in range(len(order)):
        sweep.keys[index] = widest - sweep.traced[order[index]].width
    sort_by(order, sweep.keys, sweep.spare)
    for index in range(len(order)):
        sweep.keys[index] = sweep.starts[order[index]]
    sort_by(order, sweep.keys, sweep.spare)


@inline
def _end_of(sweep: Sweep, number: int) -> int:
    return sweep.starts[number] + sweep.traced[number].width


@routine
def _drop_nested(move: MoveTable, sweep: Sweep, count: int, reverse: bool, errors: int) -> int:
    """Sort the first `count` of `sweep.order`, and return how many of them remain."""
    order = sweep.order[:count]
    for number in order:
        row = sweep.traced[number].reverse_row if reverse else sweep.traced[number].row
        prefetch(move.rows, row)
    for number in order:
        match = sweep.traced[number]
        row, offset = (match.reverse_row, match.reverse_offset) if reverse else (match.row, match.offset)
        sweep.starts[number] = position_of(move, row) + offset - move.text_length * reverse
    _sort_intervals(sweep, order)
    enclosing, depth, kept = sweep.keys, 0, 0
    for number in order:
        while depth and _end_of(sweep, enclosing[depth - 1]) <= sweep.starts[number]:
            depth -= 1
        for outer in enclosing[:depth]:
            if _can_absorb(sweep.traced[outer], sweep.traced[number], reverse, errors):
                _absorb(sweep.traced[outer], sweep.traced[number], reverse)
                break
        else:
            enclosing[depth] = order[kept] = number
            depth, kept = depth + 1, kept + 1
    return kept


@kernel
def resolve_hits(
    move: MoveTable, tracer: Tracer, sweep: Sweep, matches: Matches, reads: Array, used: int
) -> int:
    """Append the reads' matches to the `used` ones, and return the new number. Each hit needs room."""
    hits, strands = tracer.hits, tracer.patterns.strands
    for index in range(len(reads)):
        read, ahead = reads[index], reads[min(index + READ_LOOKAHEAD, len(reads) - 1)] * strands
        prefetch(hits.records, max(hits.latest[ahead], hits.latest[ahead + strands - 1]))
        finding = matches.findings[read]
        matches.bounds[read, 0] = used
        for strand in range(2):
            count = 0
            hit = hits.latest[read * strands + strand] if strand < strands else NO_HIT
            while hit != NO_HIT:
                if hits.records[hit].errors <= finding.cutoff:
                    store(sweep.traced[count], trace_hit(tracer, hit, matches.edits))
                    sweep.order[count] = count
                    count += 1
                hit = hits.records[hit].previous
            if count > 1 and tracer.indels:
                count = _drop_nested(move, sweep, count, True, finding.errors)
            if count > 1:
                count = _drop_nested(move, sweep, count, False, finding.errors)
            for number in sweep.order[:count]:
                copy_record(matches.records[used], sweep.traced[number])
                used += 1
            matches.bounds[read, strand + 1] = used
    return used
