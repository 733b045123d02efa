"""Where each search of each pattern starts: at an anchor, with as many letters as the seed table gives."""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.codes import NO_MATCH, is_set
from moverb_cli.index.seeds import SATURATED, entry_of, longer_number, read_seed, usable_depth
from moverb_cli.index.skips import NO_SKIP
from moverb_cli.index.tables import SeedTable
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned
from moverb_cli.search.guides import Guiding, add_guide, steps_for
from moverb_cli.search.patterns import Patterns, bounds_of, exact_ends_of
from moverb_cli.search.plan import NO_EDGE, Plan
from moverb_cli.search.survey import Surveys
from moverb_cli.search.traversal.band import start_band
from moverb_cli.search.traversal.edit import follow_through_phase
from moverb_cli.search.traversal.exact_ends import IN_CORE
from moverb_cli.search.traversal.following import CODE_LOOKAHEAD
from moverb_cli.search.traversal.hamming import follow_to_next_bound
from moverb_cli.search.traversal.nodes import (
    NEVER,
    NO_END,
    SCALE_BITS,
    Space,
    be_strict_until,
    edge_column,
    enter_seed,
    follow_until,
)

READ_LOOKAHEAD = 4  # for prefetching
START = np.dtype(
    [
        ("pattern", "i4"),  # its number in the batch
        ("search", "i4"),  # its number in the plan
        ("anchor", "i4"),  # from the pattern's start
        ("depth", "i4"),  # letters that the entry covers
        ("entry", "i8"),  # in the seed table
        ("scale", "i8"),  # as in a node
    ]
)


class Job(NamedTuple):
    patterns: Patterns
    plan: Plan
    seeds: SeedTable
    starts: Array  # START
    indels: bool  # edit distance, not Hamming distance


@inline
def _set_anchor(job: Job, start: Record) -> int:
    """Set the anchor, and return how many letters must match from there on."""
    search = job.plan.searches[unsigned(start.search)]
    step = job.plan.steps[unsigned(search.step)]
    anchor, edge = search.anchor_edge * start.scale >> SCALE_BITS, step.edge * start.scale >> SCALE_BITS
    if job.indels and search.errors:  # a band covers the core alone
        first, end = bounds_of(job.patterns, start.pattern)
        before, after = exact_ends_of(job.patterns, start.pattern)
        core_end = end - first - after
        anchor, edge = min(max(anchor, before), core_end), min(max(edge, before), core_end)
        if (before and anchor == before) or (after and anchor == core_end):
            edge = anchor  # the exact end comes first
    start.anchor = anchor
    return abs(edge - anchor) if step.upper == 0 else 0


@inline
def _choose_seed(job: Job, start: Record, exact_letters: int) -> None:
    """Cover as many of them as the seed table can. The depth is -1 if they cannot match."""
    stride = job.plan.steps[unsigned(job.plan.searches[unsigned(start.search)].step)].stride
    anchor = job.patterns.starts[unsigned(start.pattern)] + start.anchor
    while True:
        depth = usable_depth(job.seeds, exact_letters)
        first, number, seen = anchor - depth * (stride < 0), 0, 0
        for index in range(first, first + depth):
            code = job.patterns.codes[unsigned(index)]
            number, seen = longer_number(job.seeds, number, code), seen | code
        if not is_set(seen):
            start.entry, start.depth = entry_of(job.seeds, depth, number), -1 if seen & NO_MATCH else depth
            return
        exact_letters = depth - 1


@inline
def _add_starts(job: Job, pattern: int, first_search: int, end_search: int, count: int) -> int:
    """Return the new count. Searches that cannot match are left out."""
    first, end = bounds_of(job.patterns, pattern)
    parts = job.plan.searches[first_search].parts
    scale = ((end - first << SCALE_BITS) + parts - 1) // parts if parts else 1 << SCALE_BITS
    for search in range(first_search, end_search):
        start = job.starts[unsigned(count)]
        start.pattern, start.search, start.scale = pattern, search, scale
        _choose_seed(job, start, _set_anchor(job, start))
        count += start.depth >= 0
    return count


@inline
def _prefetch_ends(patterns: Patterns, read: int) -> None:
    """Most first parts lie at an end of their pattern."""
    for pattern in range(read * patterns.strands, (read + 1) * patterns.strands):
        first, end = bounds_of(patterns, pattern)
        prefetch(patterns.codes, first)
        prefetch(patterns.codes, end - CODE_LOOKAHEAD)


@kernel
def list_starts(job: Job, surveys: Surveys, guiding: Guiding, reads: Array, errors: Array) -> tuple[int, int]:
    """Fill `job.starts` with the searches for `errors[i]` in `reads[i]`: of a guide, or else of the scheme.

    It stops when room runs out, and returns the number of reads that it has done and of starts. There are no
    guides if there are no surveys. Patterns without pieces share a guide, if they have one length and k.
    """
    plan, strands, count = job.plan, job.patterns.strands, 0
    searches, steps = plan.first_search[-1], plan.scheme_steps
    shared, shared_by = (0, 0), (0, -1)
    for index in range(len(reads)):
        _prefetch_ends(job.patterns, reads[min(index + READ_LOOKAHEAD, len(reads) - 1)])
        k, is_surveyed = errors[index], len(surveys.records) > 0
        scheme = plan.first_search[k], plan.first_search[k + 1]
        is_full = searches + strands * (k + 1) > len(plan.searches)
        is_full |= steps + strands * (k + 1) * steps_for(k) > len(plan.steps)
        if is_full or count + strands * max(scheme[1] - scheme[0], k + 1) > len(job.starts):
            return index, count
        for pattern in range(reads[index] * strands, (reads[index] + 1) * strands):
            (first, end), own = bounds_of(job.patterns, pattern), scheme
            found = surveys.records[pattern].pieces if is_surveyed else 0
            if found > k:
                continue
            if not found and shared_by == (end - first, k):
                own = shared
            elif is_surveyed:
                before, pieces = searches, surveys.pieces[pattern][:found]
                searches, steps = add_guide(guiding, pieces, end - first, k, plan, searches, steps)
                own = (before, searches) if searches > before else scheme
                if not found:
                    shared, shared_by = own, (end - first, k)
            count = _add_starts(job, pattern, own[0], own[1], count)
    return len(reads), count


@inline
def _start_side(side: Record, letters: int, exact_end: int, radius: int) -> None:
    side.columns, side.exact_end = letters - exact_end, exact_end if radius else 0
    side.depth, side.diagonal, side.errors, side.closed = 0, 0, 0, False
    side.error_due = NEVER
    side.end_errors, side.end_depth, side.end_ties = side.columns if side.columns <= radius else NO_END, 0, 1
    start_band(side, radius)


@inline
def start_search(space: Space, job: Job, start: Record, node: Record) -> None:
    """Set a node up at its seed. Its width is 0 if that does not occur."""
    seed, depth = read_seed(space.move, job.seeds, start.entry), start.depth
    node.width = seed.width
    if seed.width == 0:
        return
    if seed.width == SATURATED:
        seed, depth = read_seed(space.move, job.seeds, 0), 0
    search = job.plan.searches[unsigned(start.search)]
    step = space.steps[unsigned(search.step)]
    first, end = bounds_of(job.patterns, start.pattern)
    node.pattern, node.step, node.scale, node.stride = start.pattern, search.step, start.scale, step.stride
    node.anchor_column, node.anchor = start.anchor, first + start.anchor
    node.radius = search.errors * job.indels
    node.passed, node.in_exact_end, node.far_errors, node.trail_length = False, IN_CORE, 0, 0
    node.most_surplus = 0
    node.skip, node.tried = NO_SKIP, -1
    enter_seed(space.move, node, seed)
    before, after = exact_ends_of(job.patterns, start.pattern)
    _start_side(node.near if step.stride < 0 else node.far, start.anchor, before, node.radius)
    _start_side(node.far if step.stride < 0 else node.near, end - node.anchor, after, node.radius)
    if search.error_edge != NO_EDGE and before + after == 0:
        node.near.error_due = edge_column(node, search.error_edge)
    node.near.depth = depth
    node.near.band_depth = -1  # so that the first row is inspected
    if not node.radius:
        follow_to_next_bound(space, node)
    elif node.far.exact_end and not node.far.columns:
        follow_until(node, 0)  # for a visit, which turns to that exact end
    else:
        follow_through_phase(space, node)
    if step.upper == 0 and before + after == 0:
        be_strict_until(space, node, edge_column(node, step.edge))
    prefetch(space.codes, node.cursor)
    prefetch(space.codes, node.cursor + CODE_LOOKAHEAD * node.stride)
