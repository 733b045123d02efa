"""The search loop: many searches of many reads advance in turn, each with its next row prefetched.

The nodes form a stack, of which the top LANES are active. That is depth-first enough to bound memory,
and wide enough to hide the latency of the move table.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.move import length_of, lf, settle, symbol_of
from moverb_cli.index.seeds import SATURATED, entry_of, longer_number, prefetch_seed, read_seed, usable_depth
from moverb_cli.index.tables import SeedTable
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned
from moverb_cli.search.band import start_band
from moverb_cli.search.edit import visit_edit
from moverb_cli.search.hamming import visit_hamming
from moverb_cli.search.hits import Hits, record_hit
from moverb_cli.search.nodes import ALIVE, FOUND, NO_END, SCALE_BITS, Space, copy_node, follow_until
from moverb_cli.search.patterns import NO_MATCH, Patterns, bounds_of
from moverb_cli.search.plan import Plan

LANES = 32
SEED_LOOKAHEAD = CODE_LOOKAHEAD = 16
FINISHED, NEEDS_NODES, NEEDS_HITS = 0, 1, 2

START = np.dtype(
    [
        ("pattern", "i4"),
        ("search", "i4"),
        ("entry", "i4"),  # in the seed table
        ("depth", "i4"),  # letters that the entry covers
        ("scale", "i8"),
    ]
)


class Job(NamedTuple):
    patterns: Patterns
    plan: Plan
    seeds: SeedTable
    starts: Array  # START
    indels: bool


@inline
def _choose_seed(job: Job, start: Record) -> bool:
    """Cover as much of an exact first part as the seed table can. False if it cannot match."""
    search = job.plan.searches[start.search]
    step = job.plan.steps[search.step]
    anchor = search.anchor_edge * start.scale >> SCALE_BITS
    part_length = abs((step.edge * start.scale >> SCALE_BITS) - anchor)
    start.depth = usable_depth(job.seeds, part_length) if step.upper == 0 else 0
    first = job.patterns.starts[start.pattern] + anchor - (start.depth if step.stride < 0 else 0)
    number, unmatched = 0, False
    for index in range(first, first + start.depth):
        code = job.patterns.codes[unsigned(index)]
        unmatched |= code == NO_MATCH
        number = longer_number(job.seeds, number, code)
    start.entry = entry_of(job.seeds, start.depth, number)
    return not unmatched


@kernel
def list_starts(job: Job, reads: Array, errors: Array) -> int:
    """Fill `job.starts` with the searches for `errors[i]` on `reads[i]`, and return their number."""
    count, strands = 0, job.patterns.strands
    for index in range(len(reads)):
        first, last = job.plan.first_search[errors[index]], job.plan.first_search[errors[index] + 1]
        pattern = reads[index] * strands
        begin, end = bounds_of(job.patterns, pattern)
        parts = job.plan.searches[first].parts
        scale = ((end - begin << SCALE_BITS) + parts - 1) // parts
        for strand in range(strands):
            for search in range(first, last):
                start = job.starts[count]
                start.pattern, start.search, start.scale = pattern + strand, search, scale
                count += _choose_seed(job, start)
    return count


@inline
def _start_side(side: Record, columns: int, radius: int) -> None:
    side.depth, side.columns, side.diagonal, side.errors, side.closed = 0, columns, 0, 0, False
    side.end_errors, side.end_depth, side.end_ties = columns if columns <= radius else NO_END, 0, 1
    start_band(side, radius)


@inline
def _start_search(space: Space, job: Job, start: Record, node: Record) -> bool:
    """Set a node up at its seed. False if that does not occur."""
    seed, depth = read_seed(space.move, job.seeds, start.entry), start.depth
    if seed.width == 0:
        return False
    if seed.width == SATURATED:
        seed, depth = read_seed(space.move, job.seeds, 0), 0
    search = job.plan.searches[start.search]
    step = space.steps[search.step]
    first, end = bounds_of(job.patterns, start.pattern)
    node.pattern, node.step, node.scale, node.stride = start.pattern, search.step, start.scale, step.stride
    node.anchor_column = search.anchor_edge * start.scale >> SCALE_BITS
    node.anchor = first + node.anchor_column
    node.radius = search.errors * job.indels
    node.passed, node.far_errors, node.trail_length, node.width = False, 0, 0, seed.width
    if step.stride < 0:
        node.row, node.offset = seed.forward_row, seed.forward_offset
        node.other_row, node.other_offset = seed.reverse_row, seed.reverse_offset
    else:
        node.row, node.offset = seed.reverse_row, seed.reverse_offset
        node.other_row, node.other_offset = seed.forward_row, seed.forward_offset
    prefetch(space.move.rows, node.row)
    _start_side(node.near, node.anchor - first if step.stride < 0 else end - node.anchor, node.radius)
    _start_side(node.far, end - first - node.near.columns, node.radius)
    node.near.depth = depth
    node.near.band_depth = -1  # so that the first row is inspected
    follow_until(node, step.phase_edge if node.radius else step.edge)
    prefetch(space.codes, node.cursor)
    prefetch(space.codes, node.cursor + CODE_LOOKAHEAD * node.stride)
    return True


@inline
def _fill_lanes(space: Space, job: Job) -> None:
    progress = space.frontier.progress[0]
    while progress.nodes < LANES and progress.next_start < len(job.starts):
        ahead = job.starts[min(progress.next_start + SEED_LOOKAHEAD, len(job.starts) - 1)]
        prefetch_seed(job.seeds, ahead.entry)
        node = space.frontier.nodes[progress.nodes]
        progress.nodes += _start_search(space, job, job.starts[progress.next_start], node)
        progress.next_start += 1


@inline
def _follow(space: Space, bottom: int, top: int, stalled: Array) -> int:
    """Move each node whose interval lies in one run of its next letter. List the others, top first."""
    move, count = space.move, 0
    for slot in range(top - 1, bottom - 1, -1):
        node = space.frontier.nodes[unsigned(slot)]
        row, offset = settle(move, node.row, node.offset)
        cursor = node.cursor
        if (
            (offset + node.width <= length_of(move, row))
            & (symbol_of(move, row) == space.codes[unsigned(cursor)])
            & (cursor != node.stop)
        ):
            row, offset = lf(move, row, offset)
            prefetch(move.rows, row)
            prefetch(move.rows, row + 2)
            prefetch(space.codes, cursor + CODE_LOOKAHEAD * node.stride)
            node.cursor = cursor + node.stride
        else:
            stalled[unsigned(count)] = slot
            count += 1
        node.row, node.offset = row, offset
    return count


@kernel
def explore(space: Space, job: Job, hits: Hits, stalled: Array) -> int:
    """Run the job's searches, or say which buffer must grow before the next call resumes them."""
    frontier, progress = space.frontier, space.frontier.progress[0]
    while True:
        if max(progress.nodes, LANES) + LANES * len(frontier.children) >= len(frontier.nodes):
            return NEEDS_NODES
        if progress.hits + LANES >= len(hits.records):
            return NEEDS_HITS
        _fill_lanes(space, job)
        if progress.nodes == 0:
            return FINISHED
        bottom = max(progress.nodes - LANES, 0)
        count = _follow(space, bottom, progress.nodes, stalled)
        progress.extensions += progress.nodes - bottom - count
        for index in range(count):
            slot = stalled[index]
            fate = visit_edit(space, slot) if frontier.nodes[slot].radius else visit_hamming(space, slot)
            if fate == FOUND:
                record_hit(space, hits, slot)
            if fate != ALIVE:
                progress.nodes -= 1
                if slot != progress.nodes:
                    copy_node(frontier, slot, progress.nodes)
