"""The pool of a batch's drafts: all the local alignments that any stage has found for its reads.

A draft is *complete* if it stands for every occurrence of every string that aligns so. Those of the lossless
search are, unless they were clipped, and those of a template are. One from a window of text is not.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from moverb_cli.dp.alignments import EDIT, moved
from moverb_cli.dp.scores import best_stretch, penalty_of
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import copy_record
from moverb_cli.jit.records import Int32, load, record_type, store
from moverb_cli.mapping.drafts import DRAFT, NO_DRAFT, Draft, draft_of_string
from moverb_cli.search.matches import Matches

LOSSLESS, FROM_WINDOW, FROM_TEMPLATE, SUPERSEDED = range(4)
USAGE = np.dtype([("drafts", "i8"), ("edits", "i8")])


class Link(NamedTuple):
    previous: Int32  # the read's draft before this one, or NO_DRAFT
    source: Int32  # LOSSLESS, FROM_WINDOW or FROM_TEMPLATE; or SUPERSEDED, once others say all that it does


LINK = record_type(Link)


class Pool(NamedTuple):
    drafts: Array  # DRAFT
    links: Array  # LINK, beside them
    edits: Array  # EDIT
    latest: Array  # int64: each read's last draft, or NO_DRAFT
    best: Array  # int64: its cheapest, the first of equals
    usage: Array  # USAGE[1]. The edits past it are free for trying alignments.
    strands: int


@inline
def has_room(pool: Pool, drafts: int, edits: int) -> bool:
    usage = pool.usage[0]
    return usage.drafts + drafts <= len(pool.drafts) and usage.edits + edits <= len(pool.edits)


@inline
def append_draft(pool: Pool, draft: Draft, link: Link) -> int:
    """Keep a draft and its edits, and return its number."""
    usage, alignment = pool.usage[0], draft.alignment
    store(pool.drafts[usage.drafts], draft)
    store(pool.links[usage.drafts], link)
    usage.drafts, usage.edits = usage.drafts + 1, max(usage.edits, alignment.first_edit + alignment.distance)
    return usage.drafts - 1


@routine
def add_draft(pool: Pool, draft: Draft, source: int) -> None:
    """Keep it as one of its read's."""
    read = draft.pattern >> pool.strands - 1
    number = pool.latest[read] = append_draft(pool, draft, Link(pool.latest[read], source))
    if pool.best[read] == NO_DRAFT or draft.cost < pool.drafts[pool.best[read]].cost:
        pool.best[read] = number


@kernel
def adopt(reads: Array, done: int, pool: Pool, matches: Matches, scores: Scores) -> int:
    """Add each match of the reads, clipped where that scores better, in place of those adopted before."""
    for number in range(done, len(reads)):
        read = reads[number]
        first, end = matches.bounds[read, 0], matches.bounds[read, 2]
        if not has_room(pool, end - first, (end - first) * matches.findings[read].cutoff):
            return number
        draft = pool.latest[read]
        while draft != NO_DRAFT:
            link = pool.links[draft]
            link.source, draft = SUPERSEDED if link.source == LOSSLESS else link.source, link.previous
        for match in matches.records[first:end]:
            whole, free = load(match.alignment), pool.usage[0].edits
            for index in range(whole.distance):
                copy_record(pool.edits[free + index], matches.edits[whole.first_edit + index])
            whole = moved(whole, free, whole.lead, whole.tail)
            alignment = best_stretch(scores, scores.clip, whole, pool.edits)
            cost = penalty_of(scores, alignment, pool.edits)
            add_draft(pool, draft_of_string(alignment, match.pattern, cost, match), LOSSLESS)
    return len(reads)


class DraftPool:
    def __init__(self, strands: int) -> None:
        self.arrays = Pool(
            drafts=np.empty(1, DRAFT),
            links=np.empty(1, LINK),
            edits=np.empty(1, EDIT),
            latest=np.empty(0, np.int64),
            best=np.empty(0, np.int64),
            usage=np.zeros(1, USAGE),
            strands=strands,
        )

    @property
    def drafts(self) -> Array:
        return self.arrays.drafts[: self.arrays.usage[0]["drafts"]]

    def start_batch(self, reads: int) -> None:
        self.arrays.usage[0] = 0, 0
        self.arrays = self.arrays._replace(latest=np.full(reads, NO_DRAFT), best=np.full(reads, NO_DRAFT))

    def has_draft(self) -> Array:
        return self.arrays.best != NO_DRAFT

    def best_of(self, reads: Array) -> Array:
        """Each read's cheapest draft. Each must have one."""
        return self.arrays.drafts.take(self.arrays.best[reads])

    def fill(self, add_drafts: Callable[..., int], jobs: Array, *arguments: Any) -> None:
        """Run a kernel that works through `jobs` from `done` on.

        Where the pool has no room for a job, the kernel returns that job's number, and resumes once it has.
        """
        done = 0
        while (done := add_drafts(jobs, done, self.arrays, *arguments)) < len(jobs):
            pool, (count, edit_count) = self.arrays, self.arrays.usage[0].tolist()
            # It does not say which array was short, but memory that stays untouched costs nothing.
            drafts = with_room(pool.drafts, max(2 * len(pool.drafts), 4 * len(pool.latest)), count)
            self.arrays = pool._replace(
                drafts=drafts,
                links=with_room(pool.links, len(drafts), count),
                edits=with_room(pool.edits, max(2 * len(pool.edits), 16 * len(drafts)), edit_count),
            )
