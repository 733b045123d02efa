"""The stage that takes a batch's drafts to its loci on the reference, in rounds.

two samples of each draft --> places --> one place, and no copy of it? --> done
              ^                                       |
              '-- more samples, the copies as further drafts, or a deeper search
"""

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.index.reference import window_origins
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.candidates import Candidates, LocusTable
from moverb_cli.mapping.drafts import NO_COST, NO_LOCUS, split_loci
from moverb_cli.mapping.lift.copies import COPY, Repeats, list_copies
from moverb_cli.mapping.lift.pieces import PIECE
from moverb_cli.mapping.lift.places import Aligner, Placing, place_reads
from moverb_cli.mapping.lift.samples import REQUEST, SAMPLE, Plan, ReferenceMap, lift_samples, plan_samples
from moverb_cli.mapping.lift.tidying import make_lifted
from moverb_cli.mapping.lift.tuning import LIFT
from moverb_cli.mapping.lift.votes import PLACE, VERDICT, Unlifted, Verdict
from moverb_cli.mapping.local.diagonals import Points, windows_around
from moverb_cli.mapping.local.finder import DraftFinder
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.singles import Choice
from moverb_cli.mapping.tuning import TUNING
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.sorting import INDEX_MASK

_NO_PLACE = Verdict(NO_LOCUS, NO_COST, NO_COST, Unlifted(NO_COST, 0.0, NO_LOCUS), False, False, False, False)


class Lifter:
    def __init__(self, search: ReadSearch, finder: DraftFinder) -> None:
        index, settings = search.index, search.settings
        assert index.reference is not None and settings.strands == 2
        self._search, self._finder, self._reference = search, finder, index.reference
        self._mismatch = settings.error_cost
        own, shifts = index.reference.sequences, np.zeros(len(index.sequences.starts), np.int64)
        shifts[own] = window_origins(index.sequence_lengths()[own])[:-1] - index.sequences.starts[own]
        self._repeats = Repeats(index.reference, index.sequence_map, shifts)
        self._table = LocusTable(index.sequence_map, settings.strands)
        self._places, self._copies = np.empty(LIFT.most_places, PLACE), np.empty(1, COPY)
        self._make_room_for_samples(1)
        self._longest = -1

    @property
    def candidates(self) -> Candidates:
        return self._table.candidates(self._finder.pool.drafts, self._finder.pool.arrays.edits)

    def start_batch(self, reads: ReadBatch) -> None:
        settings, count = self._search.settings, len(reads.records)
        if (longest := int(self._search.lengths.max())) > self._longest:
            self._longest = longest
            self._lifted = make_lifted(settings.scores, self._search.index.letters, longest)
            least_letters = settings.least_score // settings.scores.match
            self._map = ReferenceMap(self._reference, np.empty(longest + 1, PIECE), least_letters)
        self._table.start_batch(reads)
        quota = LIFT.first_quota if settings.searched_strata == 0 else LIFT.voting_quota
        reach = max(LIFT.reach_mismatches * self._mismatch, settings.searched_strata)
        self.requests, self.verdicts = np.zeros(count, REQUEST), np.array([_NO_PLACE], VERDICT).repeat(count)
        self.requests["quota"] = quota
        self.requests["reach"] = reach
        self.requests["searched_gap"] = self._mismatch
        self._sample_count = 0

    def lift(self, reads: Array) -> None:
        """Give the reads, which must have drafts, their loci."""
        requests, verdicts, quotas = self.requests, self.verdicts, self.requests["quota"]
        while len(reads):
            self._place(reads)
            unsettled = reads[verdicts["needs_samples"][reads] & (quotas[reads] < LIFT.most_quota)]
            quotas[unsettled] = np.maximum(LIFT.quota_growth * quotas[unsettled], LIFT.voting_quota)
            is_placed = (verdicts["best"] != NO_LOCUS) & (~verdicts["is_lost"] | requests["may_yield"])
            may_repeat = is_placed & ~requests["has_copies"] & self._finder.can_extend
            repeated = self._try_copies(reads[may_repeat[reads]])
            deepened = self._search_deeper(reads[verdicts["needs_search"][reads]])
            reads = np.unique(np.concatenate([unsettled, repeated, deepened]))

    def vote_on(self, reads: Array) -> Array:
        """Lift again those of the reads that have had only their first samples, and return them."""
        reads = reads[self.requests["quota"][reads] == LIFT.first_quota]
        self.requests["quota"][reads] = LIFT.voting_quota
        self.lift(reads)
        return reads

    def doubt(self, choice: Choice) -> None:
        """Lower the MAPQ of the reads whose place is doubtful."""
        qualities = choice.outcomes["quality"]
        np.minimum(qualities, LIFT.doubtful_quality, out=qualities, where=self.verdicts["is_doubtful"])

    def origins(self, choice: Choice) -> Array:
        """For each record, the locus that it was lifted from. An unmapped read has the one that lost it."""
        origins, is_mapped = np.full(len(choice.loci), NO_LOCUS), choice.loci != NO_LOCUS
        origins[is_mapped] = self._finder.pool.drafts["origin"][split_loci(choice.loci[is_mapped])[1]]
        is_lost = self.verdicts["is_lost"] & self._finder.has_own_draft
        lost = np.flatnonzero(is_lost & (choice.outcomes["written"] == 0))
        origins[choice.outcomes["first_record"][lost]] = self.verdicts["unlifted"]["origin"][lost]
        return origins

    def _make_room_for_samples(self, count: int) -> None:
        self._samples = np.empty(count, SAMPLE)
        drafts, values = np.empty((2, count), np.int64)
        votes = np.empty(count)
        ranges = np.empty(count, RANGE)
        self._plan = Plan(drafts, votes, values, ranges, bounds=np.empty(0, np.int64))

    def _sample(self, reads: Array) -> tuple[Array, Array]:
        """The reads' samples, and their bounds."""
        search, pool, bounds = self._search, self._finder.pool.arrays, np.empty(len(reads) + 1, np.int64)
        while True:
            plan = self._plan._replace(bounds=bounds)
            move, strata = search.index.move, search.settings.searched_strata
            ranges = plan_samples(move, pool, self.candidates, reads, self.requests, strata, plan)
            search.check_room(self._sample_count + bounds[-1], "hits to lift; lower -k, or leave it out")
            if bounds[-1] <= len(self._samples):
                break
            self._make_room_for_samples(2 * bounds[-1])
        self._sample_count += bounds[-1]
        search.note_load(self._sample_count / TUNING.batch_occurrences)
        search.enumerator.fill(plan.ranges[:ranges], plan.values)
        lift_samples(self._map, pool, plan, self._samples[: bounds[-1]], self._lifted.pieces)
        return self._samples[: bounds[-1]], bounds

    def _place(self, reads: Array) -> None:
        index, table, (samples, sample_bounds) = self._search.index, self._table, self._sample(reads)
        if len(self._finder.pool.drafts) + len(samples) > INDEX_MASK:
            raise BatchTooLargeError(f"has more than {INDEX_MASK:,} alignments to lift; lower -k")
        table.make_room(len(samples))
        patterns = self._search.searcher.patterns
        aligner = Aligner(self._map, index.text, index.sequence_map, patterns, self._lifted)
        placing = Placing(
            samples=samples,
            sample_bounds=sample_bounds,
            places=self._places,
            requests=self.requests,
            verdicts=self.verdicts,
            loci=table.loci,
            bounds=table.bounds,
            used=np.array([table.count]),
            unpaired_cost=int(LOCAL.unpaired_mismatches * self._mismatch),
        )
        self._finder.pool.fill(place_reads, reads, aligner, placing)
        table.count, table.tallies["least"][reads] = int(placing.used[0]), self.verdicts["cost"][reads]

    def _try_copies(self, reads: Array) -> Array:
        """Make drafts at the copies of the reads' best places, and return the reads that have any."""
        requests, verdicts, finder = self.requests, self.verdicts, self._finder
        self._copies = with_room(self._copies, LIFT.most_copies_tried * len(reads) + LIFT.most_copies_seen)
        count = list_copies(self._repeats, finder.pool.drafts, verdicts["best"][reads], self._copies)
        copies = self._copies[:count]
        repeated = np.unique(copies["pattern"] >> 1)
        if len(repeated):
            points = Points(copies["pattern"], copies["diagonal"], copies["inside"])
            finder.try_windows(*windows_around(points, self._search.index.sequence_map))
            saved = verdicts["own_cost"][repeated] - verdicts["cost"][repeated]  # thanks to a relative
            requests["has_copies"][repeated] = True
            requests["reach"][repeated] += saved
            vouched = repeated[saved > 0]  # other relatives may have these at another copy
            requests["quota"][vouched] = np.maximum(requests["quota"][vouched], LIFT.voting_quota)
        return repeated

    def _search_deeper(self, reads: Array) -> Array:
        """For the relatives' own versions of a rival place. Return the reads that had errors to spare."""
        searcher, slack = self._search.searcher, LIFT.sure_mismatches - 1
        reads = reads[searcher.least_errors()[reads] + slack <= searcher.matches.findings["errors"][reads]]
        if len(reads):
            self._finder.deepen(reads, slack)
            self.requests["searched_gap"][reads] = LIFT.sure_mismatches * self._mismatch
        return reads
