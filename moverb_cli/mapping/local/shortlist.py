"""Which of a read's drafts are located, and which of their loci are mere copies of another."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import copy_record
from moverb_cli.jit.records import load, store
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.drafts import DRAFT, NO_COST, NO_DRAFT, Shortlist, draft_number, start_of
from moverb_cli.mapping.local.finder import DraftFinder
from moverb_cli.mapping.local.pool import FROM_TEMPLATE, LOSSLESS, SUPERSEDED, Pool
from moverb_cli.mapping.local.quality import clips_of
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.settings import SearchSettings


class Wanted(NamedTuple):
    strata: int
    are_mates: bool
    keeps_all: Array  # bool for each read: any of its drafts may be the one that pairs


@inline
def _is_complete(pool: Pool, number: int) -> bool:
    source, alignment = pool.links[number].source, pool.drafts[number].alignment
    is_whole = alignment.clipped_before + alignment.clipped_after == 0
    return source == FROM_TEMPLATE or (source == LOSSLESS and is_whole)


@inline
def _have_one_shape(one: Record, other: Record, strands: int) -> bool:
    is_alike = one.alignment.span == other.alignment.span and one.alignment.indels == other.alignment.indels
    return is_alike and one.cost == other.cost and clips_of(one, strands) == clips_of(other, strands)


@inline
def _is_redundant(pool: Pool, read: int, number: int) -> bool:
    """Whether complete drafts hold all that this one does."""
    source = pool.links[number].source
    if source == SUPERSEDED or (source == LOSSLESS and _is_complete(pool, number)):
        return source == SUPERSEDED
    other = pool.latest[read]
    while other != NO_DRAFT:
        is_other_source = pool.links[other].source != source and _is_complete(pool, other)
        if is_other_source and _have_one_shape(pool.drafts[number], pool.drafts[other], pool.strands):
            return True
        other = pool.links[other].previous
    return False


@inline
def _take_stock(pool: Pool, read: int) -> tuple[int, int]:
    """Mark redundant drafts as SUPERSEDED, and return the cost and the occurrences of the best others."""
    least, occurrences, number = NO_COST, 0, pool.latest[read]
    while number != NO_DRAFT:
        draft = pool.drafts[number]
        if _is_redundant(pool, read, number):
            pool.links[number].source = SUPERSEDED
        elif draft.cost <= least:
            least, occurrences = draft.cost, occurrences * (draft.cost == least) + draft.width
        number = pool.links[number].previous
    return least, occurrences


@kernel
def _gather(
    pool: Pool,
    reads: Array,
    wanted: Wanted,
    shortlist: Shortlist,
    used: int,
    rivals: Array,
    occurrences: Array,
) -> int:
    """Append the reads' wanted drafts to the `used` ones, and return the new number. All must have room.

    A worse draft is wanted if it may pair, or to learn whether it is the runner-up. The cheapest unwanted
    one follows as the read's *rival*. `occurrences` gets those of the read's best drafts.
    """
    drafts = shortlist.drafts
    for read in reads:
        (least, occurrences[read]), rival = _take_stock(pool, read), NO_DRAFT
        may_be_runner_up = wanted.are_mates or occurrences[read] <= LOCAL.nearly_unique
        shortlist.bounds[read, 0] = used
        for strand in range(2):
            first, number = used, pool.latest[read]
            while number != NO_DRAFT:
                draft = pool.drafts[number]
                if pool.links[number].source != SUPERSEDED and draft.pattern & pool.strands - 1 == strand:
                    is_wanted = draft.cost - least <= wanted.strata or wanted.keeps_all[read]
                    if is_wanted or (may_be_runner_up and draft.width <= LOCAL.narrow):
                        copy_record(drafts[used], draft)
                        used += 1
                    elif rival == NO_DRAFT or draft.cost < pool.drafts[rival].cost:
                        rival = number
                number = pool.links[number].previous
            # The pool lists them last first, and the lossless search's order decides the draw among ties.
            for index in range((used - first) // 2):
                early = load(drafts[first + index])
                copy_record(drafts[first + index], drafts[used - 1 - index])
                store(drafts[used - 1 - index], early)
            shortlist.bounds[read, strand + 1] = used
        rivals[read] = NO_DRAFT
        if rival != NO_DRAFT:
            copy_record(drafts[used], pool.drafts[rival])
            rivals[read], used = used, used + 1
    return used


@inline
def _replaces(drafts: Array, better: int, locus: int) -> bool:
    """Whether two loci overlap on nearly one diagonal, and the first is to be preferred."""
    one, other = drafts[draft_number(better)], drafts[draft_number(locus)]
    shift, own, rival = start_of(locus) - start_of(better), one.alignment, other.alignment
    is_better = (one.cost, draft_number(better)) < (other.cost, draft_number(locus))
    if not (is_better and -rival.span < shift < own.span):
        return False
    at_start = shift - rival.clipped_before + own.clipped_before
    at_end = shift + rival.span + rival.clipped_after - own.span - own.clipped_after
    return min(abs(at_start), abs(at_end)) <= LOCAL.shift * (one.cost < other.cost)


@inline
def _has_better_copy(drafts: Array, loci: Array, index: int) -> bool:
    reach = 2 * drafts[draft_number(loci[index])].alignment.length
    for step in (-1, 1):
        other = index + step
        while 0 <= other < len(loci) and abs(start_of(loci[other]) - start_of(loci[index])) <= reach:
            if _replaces(drafts, loci[other], loci[index]):
                return True
            other += step
    return False


@kernel
def _drop_copies(candidates: Candidates, draft_bounds: Array, reads: Array, marks: Array) -> None:
    """Leave the reads one locus of each alignment that several drafts describe. `marks` is int64 scratch."""
    for read in reads:
        bounds = candidates.bounds[read]
        first = kept = bounds[0]
        for strand in range(2):
            own = candidates.loci[first : bounds[strand + 1]]
            has_several = draft_bounds[read, strand + 1] - draft_bounds[read, strand] > 1
            for index in range(len(own)):
                marks[index] = has_several and _has_better_copy(candidates.drafts, own, index)
            for index in range(len(own)):
                candidates.loci[kept] = own[index]
                kept += not marks[index]
            first, bounds[strand + 1] = bounds[strand + 1], kept


class Shortlister:
    """The source of --local's drafts for the Locator."""

    def __init__(self, settings: SearchSettings, finder: DraftFinder) -> None:
        self._settings, self._finder, self._drafts = settings, finder, np.empty(1, DRAFT)

    def start_batch(self) -> None:
        """With every read listed."""
        count, settings = len(self._finder.can_extend), self._settings
        self._wanted = Wanted(settings.searched_strata, settings.mates == 2, np.zeros(count, np.bool_))
        edits, bounds = self._finder.pool.arrays.edits, np.empty((count, 3), np.int64)
        self.shortlist = Shortlist(self._drafts[:0], edits, bounds)
        self.rivals, self.best_occurrences = np.empty((2, count), np.int64)
        self.relist(np.arange(count))

    def relist(self, reads: Array, keeps_all: bool = False) -> None:
        pool, used = self._finder.pool, len(self.shortlist.drafts)
        self._wanted.keeps_all[reads] |= keeps_all
        self._drafts = with_room(self._drafts, used + len(pool.drafts), used)
        room = Shortlist(self._drafts, pool.arrays.edits, self.shortlist.bounds)
        used = _gather(pool.arrays, reads, self._wanted, room, used, self.rivals, self.best_occurrences)
        self.shortlist = room._replace(drafts=self._drafts[:used])

    def deepen(self, reads: Array, slack: Array) -> None:
        self._finder.deepen(reads, slack)
        self.relist(reads, keeps_all=True)

    def drop_copies(self, candidates: Candidates, reads: Array, marks: Array) -> None:
        _drop_copies(candidates, self.shortlist.bounds, reads, marks)
