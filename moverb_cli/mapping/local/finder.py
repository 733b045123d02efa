"""One thread's way to the drafts of a batch: the lossless search's matches, realigned, and those of seeds."""

import math

import numpy as np

from moverb_cli.dp.affine import Bench, make_bench
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.jit.lanes import LANE_COUNT
from moverb_cli.mapping.local.drafts import NO_DRAFT, DraftPool, adopt
from moverb_cli.mapping.local.seeding import FEW, LANES, SCAN, SEED_HIT, Seeder, find_seeds
from moverb_cli.mapping.local.templates import (
    MOST_ERRORS,
    TemplateHits,
    align_with_strings,
    make_templates,
    most_errors,
)
from moverb_cli.mapping.local.windows import MARGIN, WINDOW, Extender, extend_windows, windows_around
from moverb_cli.mapping.settings import MAX_LOCAL_SCORE, SearchSettings, Threshold
from moverb_cli.search.limits import MAX_STRINGS
from moverb_cli.search.planning import chance_length
from moverb_cli.search.rules import Rules
from moverb_cli.search.rungs import deepen, find_best
from moverb_cli.search.searcher import Searcher

LONGEST_SEED, SHORTEST_SEED = 19, 10
SEED_RARITY = 5  # letters beyond those at which a string occurs once by chance
SAMPLES_A_READ, FEWEST_SAMPLES = 24, 2  # of the seeds that have more than FEW occurrences


def seed_length(index: Index, settings: SearchSettings) -> int:
    length = min(
        math.ceil(chance_length(index)) + SEED_RARITY,
        LONGEST_SEED,
        settings.least_score // settings.scores.match,
    )
    return max(length, SHORTEST_SEED, index.seeds.length)


def _spread_over(counts: Array) -> tuple[Array, Array]:
    """For counts 2, 3: the owners 0, 0, 1, 1, 1 and the ordinals 0, 1, 0, 1, 2."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


class DraftFinder:
    def __init__(self, index: Index, settings: SearchSettings, searcher: Searcher, enumerator: Enumerator):
        self._index, self._settings, self._searcher, self._enumerator = index, settings, searcher, enumerator
        self._scores, self._strands = settings.scores, settings.strands
        self._seed_length = seed_length(index, settings)
        self._template_searcher = Searcher(index, Rules(MOST_ERRORS, False, settings.strands, None))
        self.pool = DraftPool(settings.strands)
        self._bench_size = 0, 0
        self.windows_tried = 0

    def start_batch(self, lengths: Array) -> None:
        self.pool.start_batch(len(lengths))
        self._lengths, self.windows_tried = lengths, 0
        self.can_extend = (lengths > 0) & (lengths * self._scores.match <= MAX_LOCAL_SCORE)
        self._longest = int(lengths[self.can_extend].max(initial=0))

    def has_draft(self) -> Array:
        return self.pool.drafts.best != NO_DRAFT

    def adopt(self, reads: Array) -> None:
        self.pool.fill(adopt, reads, self._searcher.matches, self._scores)

    def extend(self, realigned: Array, seeded: Array) -> Array:
        """Realign the best draft of some reads, and seed others. Return those with places left untried."""
        best = self.pool.best_of(realigned)
        seeds = self._seeds(seeded)
        counts = self._sample_sizes(seeds)
        owners, ordinals = _spread_over(counts)
        tried = np.zeros(len(best) + len(owners), RANGE)
        tried["row"] = np.append(best["row"], seeds["row"][owners])
        # Occurrences are sorted by what follows them, so an even spread meets the common haplotypes.
        ranks = ordinals * (seeds["width"][owners] - 1) // np.maximum(counts[owners] - 1, 1)
        tried["offset"] = np.append(best["offset"], seeds["offset"][owners] + ranks)
        tried["width"], tried["out"] = 1, np.arange(len(tried))
        positions = np.empty(len(tried), np.int64)
        self._windows, self._diagonals = np.empty(0, WINDOW), np.empty(0, np.int64)
        if len(tried):
            self._enumerator.fill(tried, positions)
            positions[: len(best)] += best["lead"]
            diagonals = positions - np.append(best["clipped_before"], seeds["column"][owners])
            patterns = np.append(best["pattern"], seeds["pattern"][owners])
            places = patterns, diagonals, positions, self._index.sequence_map
            self._windows, self._diagonals = windows_around(*places)
            self.try_windows(self._windows, self._diagonals)
        sampled = seeds["pattern"][seeds["width"] > counts] // self._strands
        return np.union1d(np.setdiff1d(realigned, seeded, assume_unique=True), sampled)

    def try_again(self, reads: Array, threshold: Threshold) -> None:
        """The windows that `extend` found for these reads."""
        is_theirs = np.isin(self._windows["pattern"] // self._strands, reads)
        self.try_windows(self._windows[is_theirs], self._diagonals, threshold)

    def try_windows(self, windows: Array, diagonals: Array, threshold: Threshold | None = None) -> None:
        lanes = int((windows["highest"] - windows["lowest"]).max(initial=0)) + 2 * MARGIN + 1
        places = self._index.text, self._index.sequence_map, self._searcher.patterns
        least = threshold or Threshold(self._settings.least_score)
        self.pool.fill(extend_windows, windows, Extender(*places, self.bench(lanes), diagonals, least))
        self.windows_tried += len(windows)

    def complete(self, sources: Array, strata: int) -> None:
        """Search for the templates of these drafts, to `strata` errors past the best that each finds."""
        if not len(sources):
            return
        letters, patterns, searcher = self._index.letters, self._searcher.patterns, self._template_searcher
        templates, errors = make_templates(sources, self.pool.drafts.edits, patterns, letters)
        most = most_errors(templates.records["length"])
        searcher.load(templates, np.minimum(errors + strata, most), MAX_STRINGS)
        numbers = np.flatnonzero(errors <= most)
        find_best(searcher, numbers)
        deepen(searcher, numbers, strata)
        hits = TemplateHits(sources, searcher.patterns, searcher.matches)
        bench = self.bench(2 * int(sources["indels"].max()) + 1)
        strings = searcher.matches.records[: searcher.match_count]
        self.pool.fill(
            align_with_strings, strings, hits, patterns, letters, bench, self._settings.least_score
        )

    def bench(self, lanes: int) -> Bench:
        """One that serves the batch's reads, and bands this wide."""
        size = max(self._bench_size[0], self._longest), max(self._bench_size[1], lanes + -lanes % LANE_COUNT)
        if size != self._bench_size:
            self._bench, self._bench_size = make_bench(self._scores, self._index.letters, *size), size
        return self._bench

    def _seeds(self, reads: Array) -> Array:
        room = 2 * self._strands * int((self._lengths[reads] // self._seed_length).sum())
        hits, count = np.empty(room, SEED_HIT), np.zeros(1, np.int64)
        tables = self._index.move, self._index.seeds, self._searcher.patterns
        seeder = Seeder(*tables, self._seed_length, np.zeros(LANES, SCAN), hits, count)
        find_seeds(seeder, (reads[:, None] * self._strands + np.arange(self._strands)).ravel())
        return hits[: count[0]]

    def _sample_sizes(self, seeds: Array) -> Array:
        reads, is_wide = seeds["pattern"] // self._strands, seeds["width"] > FEW
        shares = SAMPLES_A_READ // np.maximum(np.bincount(reads, is_wide)[reads], 1).astype(np.int64)
        return np.where(is_wide, np.clip(shares, FEWEST_SAMPLES, FEW), seeds["width"])
