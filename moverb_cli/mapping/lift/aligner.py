"""One thread's way from a batch of reads to its records on the reference."""

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.aligner import BATCH_OCCURRENCES, mates_of
from moverb_cli.mapping.lift.lifter import Lifter
from moverb_cli.mapping.local.aligner import WEAK_MISMATCHES, LocalAligner
from moverb_cli.mapping.local.choice import STANDING
from moverb_cli.mapping.local.drafts import NO_DRAFT
from moverb_cli.mapping.local.rescue import windows_beside
from moverb_cli.mapping.outcomes import NO_LOCUS, Alignments
from moverb_cli.mapping.pairing.pairs import count_pairs
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.matches import FINDING, Matches
from moverb_cli.search.sorting import INDEX_MASK

DOUBTFUL_QUALITY = 10


class LiftAligner(LocalAligner):
    """Its loci are places on the reference, so it needs no count of a read's ties in the collection."""

    def __init__(self, index: Index, settings: SearchSettings) -> None:
        super().__init__(index, settings)
        self._lifter = Lifter(index, settings, self.searcher, self._finder, self._locator)

    @property
    def load(self) -> float:
        return max(super().load, self._lifter.sample_count / BATCH_OCCURRENCES)

    @property
    def _found(self) -> Matches:
        pool = self._finder.pool
        return Matches(pool.drafts.records[: pool.count], pool.drafts.edits, self._findings)

    def _align(self, reads: ReadBatch, is_sparing: bool) -> Alignments:
        result = super()._align(reads, is_sparing)
        qualities = result.outcomes["quality"]
        np.minimum(qualities, DOUBTFUL_QUALITY, out=qualities, where=self._lifter.cases["is_doubtful"])
        return result

    def _search_further(self, found: Array) -> Array:
        """The reference's list of its repeats knows where a runner-up can be."""
        return np.zeros(len(found), bool)

    def _complete(self, reads: Array) -> None:
        """Ties in the collection do not count."""

    def _start_choosing(self) -> None:
        self._findings, self._standings = (
            np.zeros(len(self._outcomes), kind) for kind in (FINDING, STANDING)
        )
        self._standings["rival"] = NO_DRAFT  # every rival is a locus
        self._lifter.start_batch(self._outcomes, self._lengths, self._worst_stratum)
        self._lifter.lift(np.flatnonzero(self._has_own_draft))

    def _locate_singles(self, reads: Array) -> None:
        """Lifting has given them their loci."""

    def _result(self) -> Alignments:
        count, origins = self._locator.count, np.full(self._finder.pool.count, NO_LOCUS)
        origins[self._locator.loci[:count] & INDEX_MASK] = self._lifter.origins[:count]
        return super()._result()._replace(origins=origins)

    def _has_matches(self) -> Array:
        return self._outcomes["bounds"][:, 0] < self._outcomes["bounds"][:, 2]

    def _find_best_pairs(self, totals: Array, pairs: Array) -> None:
        count_pairs(self._pairer(totals), pairs)

    def _choose(self, reads: Array) -> None:
        self._lifter.lift(reads)

    def _rescue(self, pairs: Array) -> None:
        """Mates that lie apart may have places that their first samples missed.

        A lost read, or a weak one, keeps a place only if that pairs.
        """
        mates = mates_of(pairs)
        self._find_best_pairs(
            self._totals, np.unique(self._lifter.vote_on(mates[self._has_own_draft[mates]]) >> 1)
        )
        super()._rescue(self._apart(self._totals, pairs))
        apart = mates_of(self._apart(self._totals, pairs))
        is_weak = ~self._has_own_draft[apart]
        dropped = apart[is_weak | self._lifter.cases["is_lost"][apart]]
        self._outcomes["bounds"][dropped] = self._totals[dropped >> 1] = 0
        self._outcomes["origin"][apart[is_weak]] = NO_LOCUS

    def _seek_beside_partners(self, mates: Array) -> None:
        """Seek each mate beside its partner, unless it has a good place that has no copy."""
        assert self._settings.pairing
        finder, cases = self._finder, self._lifter.cases
        is_placed, partners = self._has_matches(), mates ^ 1
        is_weak = ~is_placed | (cases["own_cost"] > WEAK_MISMATCHES * self._mismatch_cost)
        is_sought = (is_weak | cases["has_copies"])[mates] & is_placed[partners] & finder.can_extend[mates]
        # A partner that fits the lost mate's lookalike as well as the reference is no reason to move it.
        is_sought &= ~cases["is_lost"][mates] | (cases["unlifted_cost"] > self._outcomes["least"])[partners]
        sought = mates[is_sought]
        if not len(sought):
            return
        on_reference, sizes = self._result(), (self._lengths, self._settings.pairing)
        in_relatives = on_reference._replace(loci=self._lifter.origins)
        windows = np.concatenate(
            [
                windows_beside(on_reference, sought ^ 1, *sizes),
                windows_beside(in_relatives, sought[is_weak[sought] & ~cases["is_lost"][sought]] ^ 1, *sizes),
            ]
        )
        before = finder.pool.count
        windows = windows[np.argsort(windows["pattern"], kind="stable")]
        finder.try_windows(windows, np.empty(0, np.int64), self._settings.least_rescue_score)
        rescued = np.unique(finder.pool.drafts.records["pattern"][before : finder.pool.count] >> 1).astype(
            np.int64
        )
        cases["may_yield"][rescued] = True
        self._lifter.lift(rescued)
        self._find_best_pairs(self._totals, np.unique(rescued >> 1))
