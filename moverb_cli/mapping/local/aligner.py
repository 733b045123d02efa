"""One thread's way from a batch of reads to its local alignments. docs/local.md describes the stages."""

import numpy as np

from moverb_cli.dp.alignments import MATCH
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.aligner import OVERLOAD, Aligner, mates_of
from moverb_cli.mapping.local.choice import STANDING, Wanted, drop_copies, gather
from moverb_cli.mapping.local.finder import DraftFinder
from moverb_cli.mapping.local.quality import Evidence, grade
from moverb_cli.mapping.local.rescue import windows_beside
from moverb_cli.mapping.loci import PLACED
from moverb_cli.mapping.outcomes import NO_LOCUS, Alignments, start_outcomes
from moverb_cli.mapping.settings import ALL_STRATA, SearchSettings
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.hits import NOT_FOUND
from moverb_cli.search.matches import FINDING, Matches
from moverb_cli.search.rungs import deepen

WEAK_MISMATCHES = 3  # a read whose best hit costs more than these is seeded too
UNPAIRED_MISMATCHES = 3.5  # what a proper pair may cost above its mates' own best loci
BATCH_WINDOWS = 1 << 16


class LocalAligner(Aligner):
    may_dovetail = True

    def __init__(self, index: Index, settings: SearchSettings) -> None:
        super().__init__(index, settings)
        self._policy = self._policy._replace(may_have_copies=True, filters=False)
        self._finder = DraftFinder(index, settings, self.searcher, self._locator.enumerator)
        self._mismatch_cost = settings.scores.match + settings.scores.mismatch
        self._is_collection = len(index.genomes.names) > 1
        self._chosen, self._chosen_count = np.empty(1, MATCH), 0

    @property
    def load(self) -> float:
        return max(super().load, self._finder.windows_tried / BATCH_WINDOWS / OVERLOAD)

    def stages(self) -> tuple[int, int]:
        is_added = (self._outcomes["primary"] != NO_LOCUS) & (self.searcher.least_errors() == NOT_FOUND)
        seeded = int(np.count_nonzero(is_added & self._has_own_draft))
        return seeded, int(np.count_nonzero(is_added)) - seeded

    @property
    def _first_strata(self) -> int:
        return min(-(-self._settings.searched_strata // self._mismatch_cost), ALL_STRATA)

    @property
    def _worst_stratum(self) -> int:
        return int(UNPAIRED_MISMATCHES * self._mismatch_cost)

    @property
    def _most_cost(self) -> int:
        return int(self._found.records["cost"].max(initial=0))

    @property
    def _found(self) -> Matches:
        return Matches(self._chosen[: self._chosen_count], self._finder.pool.drafts.edits, self._findings)

    def _align(self, reads: ReadBatch, is_sparing: bool) -> Alignments:
        self._outcomes, self._lengths = start_outcomes(reads), reads.records["length"]
        untried = self._find_drafts(self.search(reads, is_sparing))
        self._complete(untried)
        self._has_own_draft = self._finder.has_draft()
        self._start_choosing()
        self._totals = np.zeros((0, 0), np.int64)
        result = self._with_alternatives(self._pair() if self._settings.pairing else self._select())
        reads_own = self._findings, self._standings, self._finder.pool.drafts.records
        evidence = Evidence(self._settings.scores, *reads_own, self._totals, self._worst_stratum)
        grade(result, evidence, self._settings.mates)
        return result

    def _find_drafts(self, searched: Array) -> Array:
        """Adopt, realign and seed. Return the reads whose best places may not all have been tried."""
        finder, scores = self._finder, self._settings.scores
        finder.start_batch(self._lengths)
        finder.adopt(searched)
        found = np.flatnonzero(finder.has_draft())
        lacks_runner_up = self._search_further(found)
        best = finder.pool.best_of(found)
        is_plain = best["indels"] + best["clipped_before"] + best["clipped_after"] == 0
        is_doubtful = ~is_plain | (best["cost"] > scores.gap_open + scores.gap_extend)
        is_seeded = finder.can_extend.copy()
        is_seeded[found] &= lacks_runner_up | (best["cost"] > WEAK_MISMATCHES * self._mismatch_cost)
        return finder.extend(found[is_doubtful & finder.can_extend[found]], np.flatnonzero(is_seeded))

    def _occurrences(self, reads: Array) -> Array:
        """Of the lossless matches that each read has."""
        widths = self.searcher.matches.records["width"][: self.searcher.match_count]
        sums, bounds = np.append(0, np.cumsum(widths)), self.searcher.matches.findings["bounds"][reads]
        return sums[bounds[:, 2]] - sums[bounds[:, 0]]

    def _search_further(self, found: Array) -> Array:
        """Search past the least distance where a hit there could score better, or be the runner-up.

        Return whether each read still has only one occurrence.
        """
        scores, findings = self._settings.scores, self.searcher.matches.findings
        saved = self._finder.pool.best_of(found)["cost"] - 1
        by_one_gap = (saved - scores.gap_open) // scores.gap_extend
        slack = np.maximum(by_one_gap, saved // self._mismatch_cost) - self.searcher.least_errors()[found]
        if self._is_collection:  # where a relative with one more error is far more likely than not
            slack = np.maximum(slack, self._occurrences(found) == 1)
        cutoffs = np.minimum(self.searcher.least_errors()[found] + slack, findings["errors"][found])
        is_deeper = cutoffs > findings["cutoff"][found]
        if is_deeper.any():
            deepen(self.searcher, found[is_deeper], slack[is_deeper])
            self._finder.adopt(found[is_deeper])
        return self._occurrences(found) == 1

    def _complete(self, reads: Array) -> None:
        """Find the ties of the reads' best drafts, where those are not complete."""
        best = self._finder.pool.best_of(reads[self._finder.has_draft()[reads]])
        is_partial = (best["row"] == PLACED) | (best["clipped_before"] + best["clipped_after"] > 0)
        self._finder.complete(best[is_partial], self._first_strata)

    def _start_choosing(self) -> None:
        self._findings, self._standings = (
            np.zeros(len(self._outcomes), kind) for kind in (FINDING, STANDING)
        )
        self._chosen_count = 0
        self._choose(np.arange(len(self._outcomes)))

    def _choose(self, reads: Array) -> None:
        pool, used = self._finder.pool, self._chosen_count
        self._chosen = with_room(self._chosen, used + pool.count + 1, used)
        wanted = Wanted(self._settings.searched_strata, self._settings.mates == 2)
        chosen = Matches(self._chosen, pool.drafts.edits, self._findings)
        self._chosen_count = gather(pool.drafts, reads, wanted, self._standings, chosen, used)

    def _after_locating(self, reads: Array) -> None:
        drop_copies(self._found, self._outcomes, reads, self._locator.loci, self._locator.spare)

    def _pair(self) -> Alignments:
        dearest = 2 * int(self._lengths.max()) * self._mismatch_cost
        strata = self._worst_stratum + min(self._settings.strata, dearest) + 1
        self._totals = np.zeros((len(self._outcomes) // 2, strata), np.int64)
        self._count_all_pairs(self._totals)
        self._rescue(self._apart(self._totals, np.arange(len(self._totals))))
        return self._list_pairs(self._totals)

    def _certain_slack(self, best: Array) -> Array:
        """In errors, as far as the lossless search can help."""
        return -(-(best + self._settings.strata) // self._mismatch_cost)

    def _next_slack(self, slack: Array) -> Array:
        return np.where(slack == 0, 1, int(UNPAIRED_MISMATCHES))

    def _deepen_mates(self, mates: Array, slack: Array) -> None:
        super()._deepen_mates(mates, slack)
        self._finder.adopt(mates)
        self._standings["keeps_all"][mates] = True
        self._choose(mates)

    def _rescue(self, pairs: Array) -> None:
        """Seek each mate of these pairs beside the other's best loci. Weak alignments count if they pair."""
        finder, has_own_draft = self._finder, self._has_own_draft.reshape(-1, 2)
        lost = mates_of(pairs[~has_own_draft[pairs].any(axis=1)])
        finder.try_again(lost, self._settings.least_rescue_score)
        if len(weak := lost[finder.has_draft()[lost]]):
            self._choose(weak)
            self._locate_singles(weak)
        self._seek_beside_partners(mates_of(pairs))
        apart = mates_of(self._apart(self._totals, pairs))
        unconfirmed = apart[~self._has_own_draft[apart] & finder.has_draft()[apart]]
        if len(unconfirmed):
            self._findings["bounds"][unconfirmed] = self._totals[unconfirmed >> 1] = 0
            self._locate_singles(unconfirmed)

    def _seek_beside_partners(self, mates: Array) -> None:
        assert self._settings.pairing
        finder, strands = self._finder, self._settings.strands
        partners = mates[self._has_matches()[mates] & finder.can_extend[mates ^ 1]]
        windows = windows_beside(self._result(), partners, self._lengths, self._settings.pairing)
        before = finder.pool.count
        finder.try_windows(windows, np.empty(0, np.int64), self._settings.least_rescue_score)
        added = finder.pool.drafts.records[before : finder.pool.count]
        added = added[np.lexsort((added["cost"], added["pattern"] // strands))]
        rescued, firsts = np.unique((added["pattern"] // strands).astype(np.int64), return_index=True)
        if len(rescued):
            has_tied_partner = self._standings["occurrences"][rescued ^ 1] > 1
            finder.complete(added[firsts][has_tied_partner], self._first_strata)
            self._standings["keeps_all"][rescued] = True
            self._choose(rescued)
            self._count_pairs(self._totals, np.unique(rescued >> 1))
