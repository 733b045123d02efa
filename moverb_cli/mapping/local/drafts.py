"""The pool of a batch's *drafts*: all the local alignments that any stage has found for its reads.

A draft is a match. It is *complete* if it stands for every occurrence of every string that aligns so:
those of the lossless search are unless they were clipped, and those of a template are. A draft from a
window of text is PLACED, at that one position.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from moverb_cli.dp.alignments import EDIT, MATCH
from moverb_cli.dp.scoring import Scores
from moverb_cli.dp.trimming import trim
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import copy_record
from moverb_cli.search.matches import Matches

NO_DRAFT = -1
LOSSLESS, EXTENDED, FROM_TEMPLATE, SUPERSEDED = 0, 1, 2, 3
NOTE = np.dtype(
    [
        ("previous", "i4"),  # the read's draft before this one, or NO_DRAFT
        ("stage", "i4"),
    ]
)
POOL_USAGE = np.dtype([("drafts", "i8"), ("edits", "i8")])


class Drafts(NamedTuple):
    records: Array  # MATCH
    notes: Array  # NOTE, beside them
    edits: Array  # EDIT
    latest: Array  # int64: each read's last draft, or NO_DRAFT
    best: Array  # int64: its cheapest, the first of equals
    usage: Array  # POOL_USAGE[1]
    strands: int


@inline
def has_room(drafts: Drafts, count: int, edits: int) -> bool:
    usage = drafts.usage[0]
    return usage.drafts + count <= len(drafts.records) and usage.edits + edits <= len(drafts.edits)


@inline
def next_draft(drafts: Drafts) -> Record:
    """The free record, with the free edits. It is a draft only once it is added."""
    match = drafts.records[drafts.usage[0].drafts]
    match.first_edit = drafts.usage[0].edits
    return match


@inline
def add_draft(drafts: Drafts, stage: int) -> None:
    usage = drafts.usage[0]
    match, note = drafts.records[usage.drafts], drafts.notes[usage.drafts]
    read = match.pattern >> drafts.strands - 1
    note.previous, note.stage = drafts.latest[read], stage
    if drafts.best[read] == NO_DRAFT or match.cost < drafts.records[drafts.best[read]].cost:
        drafts.best[read] = usage.drafts
    drafts.latest[read] = usage.drafts
    usage.drafts, usage.edits = usage.drafts + 1, max(usage.edits, match.first_edit + match.distance)


@inline
def is_clipped(match: Record) -> bool:
    return match.clipped_before + match.clipped_after > 0


@kernel
def adopt(reads: Array, done: int, drafts: Drafts, found: Matches, scores: Scores) -> int:
    """Make the reads' lossless matches drafts, in place of those that were adopted before."""
    for number in range(done, len(reads)):
        finding = found.findings[reads[number]]
        count = finding.bounds[2] - finding.bounds[0]
        if not has_room(drafts, count, count * finding.cutoff):
            return number
        draft = drafts.latest[reads[number]]
        while draft != NO_DRAFT:
            note = drafts.notes[draft]
            note.stage, draft = SUPERSEDED if note.stage == LOSSLESS else note.stage, note.previous
        for source in found.records[finding.bounds[0] : finding.bounds[2]]:
            match = next_draft(drafts)
            copy_record(match, source)
            match.first_edit = drafts.usage[0].edits
            for index in range(source.distance):
                copy_record(drafts.edits[match.first_edit + index], found.edits[source.first_edit + index])
            trim(scores, scores.clip, match, drafts.edits)
            add_draft(drafts, LOSSLESS)
    return len(reads)


class DraftPool:
    def __init__(self, strands: int) -> None:
        nothing = np.empty(0, np.int64)
        arrays = np.empty(1, MATCH), np.empty(1, NOTE), np.empty(1, EDIT), nothing, nothing
        self.drafts = Drafts(*arrays, np.zeros(1, POOL_USAGE), strands)

    @property
    def count(self) -> int:
        return int(self.drafts.usage[0]["drafts"])

    def start_batch(self, reads: int) -> None:
        self.drafts.usage[0] = 0, 0
        self.drafts = self.drafts._replace(latest=np.full(reads, NO_DRAFT), best=np.full(reads, NO_DRAFT))

    def best_of(self, reads: Array) -> Array:
        """The MATCH of each read's cheapest draft. Each must have one."""
        return self.drafts.records.take(self.drafts.best[reads])

    def fill(self, add_drafts: Callable[..., int], jobs: Array, *arguments: Any) -> None:
        """Run a kernel that works through `jobs`, and returns how far it got when it needs more room."""
        done = 0
        while (done := add_drafts(jobs, done, self.drafts, *arguments)) < len(jobs):
            drafts, (count, edit_count) = self.drafts, self.drafts.usage[0].tolist()
            # It does not say which array was short, but memory that stays untouched costs nothing.
            records = with_room(drafts.records, 2 * len(drafts.records), count)
            self.drafts = drafts._replace(
                records=records,
                notes=with_room(drafts.notes, len(records), count),
                edits=with_room(drafts.edits, max(2 * len(drafts.edits), 16 * len(records)), edit_count),
            )
