"""The search loop: many searches of many reads advance in turn, each with its next row prefetched.

The nodes form a stack, of which the top LANES are active. That is depth-first enough to bound memory,
and wide enough to hide the latency of the move table.
"""

from collections.abc import Callable

from moverb_cli.index.move import length_of, lf, settle, symbol_of
from moverb_cli.index.seeds import prefetch_seed
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned
from moverb_cli.search.edit import visit_edit
from moverb_cli.search.exact_ends import visit_exact_ends
from moverb_cli.search.hamming import visit_hamming
from moverb_cli.search.hits import Hits, record_hit
from moverb_cli.search.nodes import ALIVE, FOUND, Space, copy_node
from moverb_cli.search.starts import CODE_LOOKAHEAD, Job, start_search

LANES = 32
SEED_LOOKAHEAD = 16
FINISHED, NEEDS_NODES, NEEDS_HITS = 0, 1, 2


@inline
def _fill_lanes(space: Space, job: Job) -> None:
    progress = space.frontier.progress[0]
    while progress.nodes < LANES and progress.next_start < len(job.starts):
        ahead = job.starts[min(progress.next_start + SEED_LOOKAHEAD, len(job.starts) - 1)]
        prefetch_seed(job.seeds, ahead.entry)
        node = space.frontier.nodes[progress.nodes]
        start_search(space, job, job.starts[progress.next_start], node)
        progress.nodes += node.width > 0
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


def _search_loop(visit: Callable[[Space, int], int]) -> Callable[[Space, Job, Hits, Array], int]:
    """The loop around one kind of visit, so that a run compiles only the kinds that it needs."""

    @inline
    def explore(space: Space, job: Job, hits: Hits, stalled: Array) -> int:
        """Run the job's searches, or say which buffer must grow before the next call resumes them."""
        frontier, progress = space.frontier, space.frontier.progress[0]
        while True:
            if max(progress.nodes, LANES) + LANES * (len(frontier.children) + 1) >= len(frontier.nodes):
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
                fate = visit(space, slot) if frontier.nodes[slot].radius else visit_hamming(space, slot)
                if fate == FOUND:
                    record_hit(space, hits, slot)
                if fate != ALIVE:
                    progress.nodes -= 1
                    if slot != progress.nodes:
                        copy_node(frontier, slot, progress.nodes)

    return explore


_plain_loop, _exact_ends_loop = _search_loop(visit_edit), _search_loop(visit_exact_ends)


@kernel
def explore(space: Space, job: Job, hits: Hits, stalled: Array) -> int:
    return _plain_loop(space, job, hits, stalled)


@kernel
def explore_with_exact_ends(space: Space, job: Job, hits: Hits, stalled: Array) -> int:
    return _exact_ends_loop(space, job, hits, stalled)
