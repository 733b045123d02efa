"""The search loop: many searches of many reads advance in turn, each with its next row prefetched.

The nodes form a stack, of which the top LANES are active. That is depth-first enough to bound memory,
and wide enough to hide the latency of the move table.
"""

from collections.abc import Callable

from moverb_cli.index.seeds import prefetch_seed
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.search.hits import Hits, record_hit
from moverb_cli.search.traversal.edit import visit_edit
from moverb_cli.search.traversal.exact_ends import visit_exact_ends
from moverb_cli.search.traversal.following import LANES, follow
from moverb_cli.search.traversal.hamming import visit_hamming
from moverb_cli.search.traversal.nodes import ALIVE, DEAD, FOUND, Space, copy_node
from moverb_cli.search.traversal.starts import Job, start_search

SEED_LOOKAHEAD = 16  # starts, for prefetching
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


def _search_loop(visit: Callable[[Space, int], int]) -> Callable[[Space, Job, Hits, Array], int]:
    """The loop around one kind of visit, so that a run compiles only the kinds that it needs."""

    @inline
    def explore(space: Space, job: Job, hits: Hits, stalled: Array) -> int:
        frontier, progress = space.frontier, space.frontier.progress[0]
        while True:
            if max(progress.nodes, LANES) + LANES * (len(frontier.children) + 1) >= len(frontier.nodes):
                return NEEDS_NODES
            if progress.hits + LANES >= len(hits.records):
                return NEEDS_HITS
            _fill_lanes(space, job)
            if progress.nodes == 0:
                return FINISHED
            stalls = follow(space, max(progress.nodes - LANES, 0), progress.nodes, stalled)
            for index in range(stalls - 1, -1, -1):  # from the top, which fills the slots of those that end
                slot = stalled[unsigned(index)]
                node, fate = frontier.nodes[unsigned(slot)], DEAD
                if node.width > 0:
                    fate = visit(space, slot) if node.radius else visit_hamming(space, slot)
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
    """Run the job's searches, add what they find to `hits`, and return FINISHED. `stalled` is scratch.

    Out of room, it returns NEEDS_NODES or NEEDS_HITS. A call with that buffer grown goes on from there.
    """
    return _plain_loop(space, job, hits, stalled)


@kernel
def explore_with_exact_ends(space: Space, job: Job, hits: Hits, stalled: Array) -> int:
    """As `explore`, for edit distance with patterns that have exact ends."""
    return _exact_ends_loop(space, job, hits, stalled)
