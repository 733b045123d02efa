"""One thread's way from a batch's drafts to its loci on the reference, in rounds.

two samples of each draft --> places --> one place, and no copy of it? --> done
              ^                                       |
              '-- more samples, the copies as further drafts, or a deeper search
"""

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.index.reference import window_origins
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.lift.copies import COPY, MOST_SEEN, MOST_TRIED, Repeats, list_copies
from moverb_cli.mapping.lift.pieces import PIECE
from moverb_cli.mapping.lift.places import MOST_PLACES, PLACE, SURE_MISMATCHES, Placer, place_reads
from moverb_cli.mapping.lift.samples import (
    CASE,
    FIRST_QUOTA,
    SAMPLE,
    Plan,
    Router,
    plan_samples,
    route_samples,
)
from moverb_cli.mapping.lift.tidying import make_desk
from moverb_cli.mapping.local.finder import DraftFinder
from moverb_cli.mapping.local.windows import windows_around
from moverb_cli.mapping.locator import Locator
from moverb_cli.mapping.outcomes import NO_LOCUS
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.search.rungs import deepen
from moverb_cli.search.searcher import Searcher
from moverb_cli.search.sorting import INDEX_MASK

VOTING_QUOTA, MOST_QUOTA, QUOTA_GROWTH = 12, 1024, 4
REACH_MISMATCHES = 6  # a place that trails by more changes neither MAPQ nor a pair


class Lifter:
    def __init__(
        self,
        index: Index,
        settings: SearchSettings,
        searcher: Searcher,
        finder: DraftFinder,
        locator: Locator,
    ) -> None:
        assert index.reference is not None and settings.strands == 2
        self._index, self._settings, self._reference = index, settings, index.reference
        self._searcher, self._finder, self._locator = searcher, finder, locator
        self._mismatch_cost = settings.scores.match + settings.scores.mismatch
        own, shifts = index.reference.sequences, np.zeros(len(index.sequences.starts), np.int64)
        shifts[own] = window_origins(index.sequence_lengths()[own])[:-1] - index.sequences.starts[own]
        self._repeats = Repeats(index.reference, index.sequence_map, shifts)
        self._plan = Plan(index.move, np.empty(1, SAMPLE), np.empty(1, RANGE), np.empty(1, np.int64))
        self._places, self._copies = np.empty(MOST_PLACES + 1, PLACE), np.empty(1, COPY)
        self.origins = np.empty(1, np.int64)  # beside the locator's loci
        self._longest = -1
        self.sample_count = 0

    def start_batch(self, outcomes: Array, lengths: Array, unpaired_cost: int) -> None:
        settings, self._outcomes, self._unpaired_cost = self._settings, outcomes, unpaired_cost
        if (longest := int(lengths.max())) > self._longest:
            self._longest, self._desk = longest, make_desk(settings.scores, self._index.letters, longest)
            least_letters = settings.least_score // settings.scores.match
            self._router = Router(self._reference, np.empty(longest + 1, PIECE), least_letters)
        self.cases = cases = np.zeros(len(outcomes), CASE)
        cases["quota"] = FIRST_QUOTA if settings.searched_strata == 0 else VOTING_QUOTA
        cases["reach"] = max(REACH_MISMATCHES * self._mismatch_cost, settings.searched_strata)
        cases["best"], cases["searched_gap"] = NO_LOCUS, self._mismatch_cost
        self.sample_count = 0

    def lift(self, reads: Array) -> None:
        """Give the reads, which must have drafts, their loci."""
        cases = self.cases
        while len(reads):
            self._place(reads)
            is_open = cases["is_open"][reads] & (cases["quota"][reads] < MOST_QUOTA)
            cases["quota"][reads[is_open]] = np.maximum(
                QUOTA_GROWTH * cases["quota"][reads[is_open]], VOTING_QUOTA
            )
            is_placed = (cases["best"][reads] != NO_LOCUS) & (~cases["is_lost"] | cases["may_yield"])[reads]
            repeated = self._try_copies(
                reads[is_placed & ~cases["has_copies"][reads] & self._finder.can_extend[reads]]
            )
            deepened = self._search_deeper(reads[cases["is_unsure"][reads]])
            reads = np.unique(np.concatenate([reads[is_open], repeated, deepened]))

    def vote_on(self, reads: Array) -> Array:
        """Lift again those of the reads that have had only their first samples, and return them."""
        reads = reads[self.cases["quota"][reads] == FIRST_QUOTA]
        self.cases["quota"][reads] = VOTING_QUOTA
        self.lift(reads)
        return reads

    def _sample(self, reads: Array) -> Array:
        drafts = self._finder.pool.drafts
        count, ranges = plan_samples(drafts, reads, self.cases, self._settings.searched_strata, self._plan)
        self.sample_count += count
        self._locator.check_room(self.sample_count, "hits to lift; lower -k, or leave it out")
        if count > len(self._plan.samples):
            self._plan = Plan(self._index.move, *(with_room(array, count) for array in self._plan[1:]))
            count, ranges = plan_samples(
                drafts, reads, self.cases, self._settings.searched_strata, self._plan
            )
        self._locator.enumerator.fill(self._plan.ranges[:ranges], self._plan.values)
        route_samples(self._router, drafts, self._plan.samples[:count], self._plan.values, self._desk.pieces)
        return self._plan.samples[:count]

    def _place(self, reads: Array) -> None:
        index, locator, samples = self._index, self._locator, self._sample(reads)
        if self._finder.pool.count + len(samples) > INDEX_MASK:
            raise BatchTooLargeError(f"has more than {INDEX_MASK:,} alignments to lift; lower -k")
        locator.make_room(len(samples))
        self.origins, used = (
            with_room(self.origins, len(locator.loci), locator.count),
            np.array([locator.count]),
        )
        tables = self._router, index.text, index.sequence_map, self._searcher.patterns
        state = self._desk, samples, self._places, self.cases, self._outcomes
        placer = Placer._make((*tables, *state, locator.loci, self.origins, used, self._unpaired_cost))
        self._finder.pool.fill(place_reads, reads, placer)
        locator.count = int(used[0])

    def _try_copies(self, reads: Array) -> Array:
        """Make drafts at the copies of the reads' best places, and return the reads that have any."""
        cases, finder = self.cases, self._finder
        self._copies = with_room(self._copies, MOST_TRIED * len(reads) + MOST_SEEN + 1)
        copies = self._copies[
            : list_copies(self._repeats, finder.pool.drafts.records, cases["best"][reads], self._copies)
        ]
        repeated = np.unique(copies["pattern"] >> 1)
        if len(repeated):
            places = copies["pattern"], copies["diagonal"], copies["inside"]
            finder.try_windows(*windows_around(*places, self._index.sequence_map))
            saved = cases["own_cost"][repeated] - self._outcomes["least"][repeated]  # thanks to a relative
            cases["has_copies"][repeated] = True
            cases["reach"][repeated] += saved
            vouched = repeated[saved > 0]  # other relatives may have these at another copy
            cases["quota"][vouched] = np.maximum(cases["quota"][vouched], VOTING_QUOTA)
        return repeated

    def _search_deeper(self, reads: Array) -> Array:
        """For the relatives' own versions of a rival place. Return the reads that had errors to spare."""
        findings, least = self._searcher.matches.findings, self._searcher.least_errors()
        cutoffs = least[reads] + SURE_MISMATCHES - 1
        reads = reads[cutoffs <= findings["errors"][reads]]
        if len(reads):
            deepen(self._searcher, reads, SURE_MISMATCHES - 1)
            self._finder.adopt(reads)
            self.cases["searched_gap"][reads] = SURE_MISMATCHES * self._mismatch_cost
        return reads
