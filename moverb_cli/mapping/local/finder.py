"""The stage that finds a batch's drafts: its matches, realigned, and the alignments around its seeds."""

import numpy as np

from moverb_cli.dp.affine import BAND_UNIT, WINDOW_SPILL, Matrix, make_matrix
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import BESIDE_MATE, BY_SEEDS, WITHIN_K
from moverb_cli.mapping.drafts import NO_COST, NO_DRAFT
from moverb_cli.mapping.local.diagonals import WINDOW, make_points, plan_points, windows_around
from moverb_cli.mapping.local.pool import DraftPool, adopt
from moverb_cli.mapping.local.seeding import LANES, SCAN, Seeder, find_seeds
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.local.windows import Extender, extend_windows
from moverb_cli.mapping.pairing.pairer import mates_of
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import MAX_LOCAL_SCORE, SearchSettings, Threshold
from moverb_cli.search.hits import NOT_FOUND
from moverb_cli.search.planning import SHORTEST_SEED, seed_length
from moverb_cli.search.rungs import deepen
from moverb_cli.search.survey import SEED

_NO_DIAGONALS = np.empty(0, np.int64)


def word_length(index: Index, settings: SearchSettings) -> int:
    length = min(seed_length(index), settings.least_score // settings.scores.match)
    return max(length, SHORTEST_SEED, index.seeds.length)


class DraftFinder:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._index, self._searcher = search, search.index, search.searcher
        self._settings = search.settings
        self._scores = search.settings.scores
        self._strands = search.settings.strands
        self._seed_length = word_length(search.index, search.settings)
        self.pool = DraftPool(self._strands)
        self._matrix_size = 0, 0

    def start_batch(self, searched: Array) -> None:
        """With the matches of these reads as their drafts."""
        lengths, self._windows_tried = self._search.lengths, 0
        self.pool.start_batch(len(lengths))
        self.can_extend = (lengths > 0) & (lengths * self._scores.match <= MAX_LOCAL_SCORE)
        self._longest = int(lengths[self.can_extend].max(initial=0))
        self.pool.fill(adopt, searched, self._searcher.matches, self._scores)

    def deepen(self, reads: Array, slack: Array | int) -> None:
        """Adopt the reads' matches up to so many errors past their best."""
        deepen(self._searcher, reads, slack)
        self.pool.fill(adopt, reads, self._searcher.matches, self._scores)

    def seek_runners_up(self) -> Array:
        """Search past a read's least distance where a hit there could score better, or be its runner-up.

        Return the reads that still have only one occurrence.
        """
        scores, findings = self._scores, self._searcher.matches.findings
        found = np.flatnonzero(self.pool.has_draft())
        least = self._searcher.least_errors()[found]
        # A saturated read must have every hit that is cheaper than the string that saturates it.
        bound = least * self._settings.error_cost * self._search.is_saturated[found]
        saved = np.maximum(self.pool.best_of(found)["cost"], bound) - 1
        cheapest = scores.match + (scores.unknown if self._index.has_unknown_letters else scores.mismatch)
        slack = np.maximum((saved - scores.gap_open) // scores.gap_extend, saved // cheapest) - least
        if len(self._index.genomes.names) > 1:  # a relative with one more error is far more likely than not
            slack = np.maximum(slack, self._occurs_once(found))
        is_deeper = np.minimum(least + slack, findings["errors"][found]) > findings["cutoff"][found]
        if is_deeper.any():
            self.deepen(found[is_deeper], slack[is_deeper])
        return found[self._occurs_once(found)]

    def extend(self, also_seeded: Array) -> Array:
        """Realign the best drafts that a gap could improve, and seed the reads that have no good one.

        Return the reads whose best strings may not all have been tried.
        """
        is_seeded, realigned = self._is_weak(), self._doubtful()
        is_seeded[also_seeded] = True
        sampled = self._try_words(np.flatnonzero(is_seeded), realigned)
        return np.union1d(realigned[~is_seeded[realigned]], sampled)

    def extend_quickly(self) -> None:
        """As `extend`, where it matters at which place a read lies, and not in which genome.

        Seeds come from the surveys, and words are the last resort. A seed that may occur once in each genome
        gets one sample, or none if its read has a draft.
        """
        seeds = self._searcher.seeds_of(np.flatnonzero(self._is_weak() & self.can_extend))
        widths, is_found = seeds["width"], self.pool.has_draft()[seeds["pattern"] // self._strands]
        is_common = (widths > LOCAL.few_occurrences) & (widths <= len(self._index.genomes.names))
        counts = np.where(is_common, ~is_found, self._sample_sizes(seeds))
        realigned = self.pool.best_of(self._doubtful())
        self.try_windows(*self._windows_of(realigned, seeds, counts), is_sparing=True)
        weak = np.flatnonzero(self._is_weak())
        scores = self._scores.match * self._search.lengths[weak] - self._best_costs(weak)
        self._try_words(weak[scores < LOCAL.marginal_score * self._settings.least_score], weak[:0])

    def _best_costs(self, reads: Array | slice = slice(None)) -> Array:
        """Of these reads' drafts, or NO_COST."""
        best = self.pool.arrays.best[reads]
        return np.where(best != NO_DRAFT, self.pool.arrays.drafts["cost"][best], NO_COST)

    def _is_weak(self) -> Array:
        """Whether each read lacks a good draft."""
        return self._best_costs() > LOCAL.weak_mismatches * self._settings.error_cost

    def _doubtful(self) -> Array:
        """The reads whose best draft a gap could improve."""
        reads = np.flatnonzero(self.pool.has_draft())
        best = self.pool.best_of(reads)
        shapes = best["alignment"]
        is_doubtful = shapes["indels"] + shapes["clipped_before"] + shapes["clipped_after"] > 0
        is_doubtful |= best["cost"] > self._scores.gap_open + self._scores.gap_extend
        return reads[is_doubtful & self.can_extend[reads]]

    def _try_words(self, seeded: Array, realigned: Array) -> Array:
        """Return the reads with a seed of which only some occurrences were tried."""
        seeds = self._words(seeded[self.can_extend[seeded]])
        counts = self._sample_sizes(seeds)
        self._windows, self._diagonals = self._windows_of(self.pool.best_of(realigned), seeds, counts)
        self.try_windows(self._windows, self._diagonals)
        self.has_own_draft = self.pool.has_draft()  # that it does not owe to its mate
        return seeds["pattern"][seeds["width"] > counts] // self._strands

    def retry_weakly(self, pairs: Array) -> Array:
        """Where neither mate has a draft, try their windows at a rescue's score. Return who gets one."""
        lost = mates_of(pairs[~self.has_own_draft.reshape(-1, 2)[pairs].any(axis=1)])
        windows = self._windows[np.isin(self._windows["pattern"] // self._strands, lost)]
        self.try_windows(windows, self._diagonals, self._settings.rescue_threshold)
        return lost[self.pool.has_draft()[lost]]

    def rescue(self, windows: Array) -> Array:
        """Try windows beside mates, and return the drafts that they add."""
        before, by_pattern = len(self.pool.drafts), np.argsort(windows["pattern"], kind="stable")
        self.try_windows(windows[by_pattern], _NO_DIAGONALS, self._settings.rescue_threshold)
        return self.pool.drafts[before:]

    def found_by(self) -> Array:
        """The stage to which each read owes its drafts."""
        otherwise = np.where(self.has_own_draft, BY_SEEDS, BESIDE_MATE)
        return np.where(self._searcher.least_errors() == NOT_FOUND, otherwise, WITHIN_K)

    def try_windows(
        self, windows: Array, diagonals: Array, threshold: Threshold | None = None, is_sparing: bool = False
    ) -> None:
        if not len(windows):
            return
        diagonal_count = int((windows["highest"] - windows["lowest"]).max()) + 1
        matrix, letters = self.matrix_for(diagonal_count + 2 * LOCAL.margin)
        index, least = self._index, threshold or self._settings.threshold
        text, sequences, patterns = index.text, index.sequence_map, self._searcher.patterns
        extender = Extender(text, sequences, patterns, matrix, letters, diagonals, least, is_sparing)
        self.pool.fill(extend_windows, windows, extender)
        self._windows_tried += len(windows)
        self._search.note_load(self._windows_tried / LOCAL.batch_windows)

    def matrix_for(self, lanes: int) -> tuple[Matrix, Array]:
        """One that serves the batch's reads and bands this wide, and room for a window's letters."""
        longest, lanes = np.maximum(self._matrix_size, (self._longest, lanes + -lanes % BAND_UNIT)).tolist()
        if (longest, lanes) != self._matrix_size:
            self._matrix = make_matrix(self._scores, self._index.letters, longest, lanes)
            self._matrix_size = longest, lanes
            self._letters = np.empty(longest + lanes + WINDOW_SPILL, np.uint8)
        return self._matrix, self._letters

    def _occurs_once(self, reads: Array) -> Array:
        """Whether all matches of each read come to one occurrence."""
        matches = self._searcher.matches
        sums = np.append(0, np.cumsum(matches.records["width"][: self._searcher.match_count]))
        return sums[matches.bounds[reads, 2]] - sums[matches.bounds[reads, 0]] == 1

    def _words(self, reads: Array) -> Array:
        room = 2 * self._strands * int((self._search.lengths[reads] // self._seed_length).sum())
        seeder = Seeder(
            move=self._index.move,
            table=self._index.seeds,
            patterns=self._searcher.patterns,
            length=self._seed_length,
            scans=np.zeros(LANES, SCAN),
            hits=np.empty(room, SEED),
            used=np.zeros(1, np.int64),
        )
        find_seeds(seeder, (reads[:, None] * self._strands + np.arange(self._strands)).ravel())
        return seeder.hits[: seeder.used[0]]

    def _sample_sizes(self, seeds: Array) -> Array:
        """How many occurrences of each seed are tried."""
        reads, is_wide = seeds["pattern"] // self._strands, seeds["width"] > LOCAL.few_occurrences
        shares = LOCAL.samples_a_read // np.maximum(np.bincount(reads, is_wide)[reads], 1).astype(np.int64)
        return np.where(is_wide, np.clip(shares, LOCAL.fewest_samples, LOCAL.few_occurrences), seeds["width"])

    def _windows_of(self, drafts: Array, seeds: Array, counts: Array) -> tuple[Array, Array]:
        """Around the first occurrence of each draft, and so many of each seed."""
        if not (total := len(drafts) + int(counts.sum())):
            return np.empty(0, WINDOW), _NO_DIAGONALS
        ranges, points = np.empty(total, RANGE), make_points(total)
        plan_points(drafts, seeds, counts, ranges, points)
        self._search.enumerator.fill(ranges, positions := np.empty(total, np.int64))
        points.diagonals[:] += positions
        points.inside[:] += positions
        return windows_around(points, self._index.sequence_map)
