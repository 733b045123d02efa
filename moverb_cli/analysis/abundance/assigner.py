"""One thread's way from a batch of reads to the genomes that each fits best.

A *fragment* is a pair, or a single read. A mate's *level* j is the set of genomes that it fits with
j errors more than its best. A fragment's *excess* in a genome is the sum of its mates' levels there.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.junction_search import JunctionSearch
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.tuning import TUNING
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.hits import NOT_FOUND
from moverb_cli.search.rungs import deepen
from moverb_cli.sets.member_sets import MemberSets
from moverb_cli.sets.members import Members

NO_FIT = -1
BATCH_BYTES = 4 << 20  # of bitsets: what a batch should come to
INTERVAL = np.dtype([("row", "i8"), ("offset", "i8"), ("width", "i8"), ("lead", "i8")])  # as in a MATCH


class Assignments(NamedTuple):
    distances: Array  # int64: each fragment's least, or NO_FIT
    bitsets: Array  # int64[fragment, word]: its Members
    intervals: Array  # INTERVAL[fragment, mate]: of one of its matches, or else of width 0
    fits: Array  # bool[fragment, mate]: whether it has a hit, if only across an origin
    reads: ReadBatch  # as they were searched


class Levels(NamedTuple):
    bitsets: Array  # int64[level, word]
    bounds: Array  # int64: mate i has the levels bounds[i]..bounds[i + 1]; none if it has no hit
    best: Array  # int64: each mate's least distance, or NOT_FOUND


@inline
def _add_common(target: Array, one: Array, other: Array) -> bool:
    """Add the members that two sets share, and return whether there are any."""
    common = 0
    for word in range(len(target)):
        common |= one[word] & other[word]
        target[word] |= one[word] & other[word]
    return common != 0


@inline
def _join_mates(levels: Levels, mate: int, strata: int, bitset: Array) -> int:
    """Gather the genomes that have both mates, and return their least excess or NO_FIT."""
    first, second, stop = levels.bounds[mate], levels.bounds[mate + 1], levels.bounds[mate + 2]
    least = NO_FIT
    for excess in range(stop - first - 1):
        if least != NO_FIT and excess > least + strata:
            break
        for level in range(max(excess - (stop - second - 1), 0), min(excess + 1, second - first)):
            one, other = levels.bitsets[first + level], levels.bitsets[second + excess - level]
            is_shared = _add_common(bitset, one, other)
            least = excess if is_shared and least == NO_FIT else least
    return least


@inline
def _take_better_mate(levels: Levels, first: int, stop: int, strata: int, bitset: Array) -> int:
    """Gather the genomes of the better mate, or of both if they tie, and return its distance."""
    best = min(levels.best[first], levels.best[stop - 1])
    for mate in range(first, stop):
        if levels.best[mate] == best:
            lowest = levels.bounds[mate]
            for level in range(lowest, min(levels.bounds[mate + 1], lowest + strata + 1)):
                _add_common(bitset, levels.bitsets[level], levels.bitsets[level])
    return NO_FIT if best == NOT_FOUND else best


@kernel
def _combine(levels: Levels, fragments: Array, strata: int, result: Assignments, excesses: Array) -> None:
    """Write the set, distance and excess of these fragments, from the levels of their mates."""
    mates = len(levels.best) // len(fragments)
    for index, fragment in enumerate(fragments):
        mate, bitset = index * mates, result.bitsets[fragment]
        for word in range(len(bitset)):
            bitset[word] = 0
        excess = excesses[fragment] = _join_mates(levels, mate, strata, bitset) if mates == 2 else NO_FIT
        if excess == NO_FIT:
            result.distances[fragment] = _take_better_mate(levels, mate, mate + mates, strata, bitset)
        else:
            result.distances[fragment] = levels.best[mate] + levels.best[mate + 1] + excess


class Assigner:
    def __init__(self, search: ReadSearch, members: Members) -> None:
        self._search, self._searcher, index = search, search.searcher, search.index
        self._mates, self._strata = search.settings.mates, search.settings.strata
        member_of = np.argsort(members.genomes)[index.genomes.of_sequence]
        sets = MemberSets(index, member_of)
        self._words, self.batch_sets = sets.words, BATCH_BYTES // (8 * sets.words) + 1
        self._sources = [(search.searcher, sets)]  # of matches; the last one's cutoffs hold for all
        self._junctions: JunctionSearch | None = None
        if index.circles:
            self._junctions = JunctionSearch(search)
            of_junction = member_of[index.circles.sequences]
            sets = MemberSets(index.circles.junctions, of_junction, members=len(members.genomes))
            self._sources.append((self._junctions.searcher, sets))

    def assign(self, reads: ReadBatch) -> Assignments:
        count = len(reads.records) // self._mates
        if count / self.batch_sets > TUNING.overload:
            raise BatchTooLargeError
        self._search.run(reads)
        if self._junctions:
            self._junctions.run(reads)
        self._search.note_load(count / self.batch_sets)
        result = Assignments(
            distances=np.empty(count, np.int64),
            bitsets=np.empty((count, self._words), np.int64),
            intervals=self._intervals(),
            fits=(self._least_errors() != NOT_FOUND).reshape(-1, self._mates),
            reads=reads,
        )
        excesses = np.empty(count, np.int64)
        self._gather(np.arange(count), result, excesses)
        if self._mates == 2:
            self._settle_pairs(result, excesses)
        return result

    def _least_errors(self) -> Array:
        return reduce(np.minimum, (searcher.least_errors() for searcher, _ in self._sources))

    @property
    def _findings(self) -> Array:
        return self._sources[-1][0].matches.findings

    def _intervals(self) -> Array:
        matches, bounds = self._searcher.matches.records, self._searcher.matches.bounds
        intervals = np.zeros(len(bounds), INTERVAL)
        is_found = bounds[:, 0] < bounds[:, 2]
        chosen = bounds[:, 0].copy()
        if self._mates == 2:  # genomes may lie on either strand, and the mates must be found in the same
            is_turned = (bounds[::2, 0] < bounds[::2, 1]) & (bounds[1::2, 1] < bounds[1::2, 2])
            chosen[1::2][is_turned] = bounds[1::2, 1][is_turned]
        found = matches[chosen[is_found]]
        for name in ("row", "offset", "width"):
            intervals[name][is_found] = found[name]
        intervals["lead"][is_found] = found["alignment"]["lead"]
        return intervals.reshape(-1, self._mates)

    def _settle_pairs(self, result: Assignments, excesses: Array) -> None:
        """Search mates past their own best until the sets are certain.

        With both mates searched to `slack` errors past their best, every genome up to that excess is known.
        """
        findings = self._findings.reshape(-1, 2)
        pairs = np.flatnonzero(result.fits.all(axis=1))
        slack = np.full(len(pairs), self._strata)
        while True:
            needed = np.where(excesses[pairs] == NO_FIT, 2 * slack + 1, excesses[pairs] + self._strata)
            deeper = (needed > slack) & (findings["cutoff"][pairs] < findings["errors"][pairs]).any(axis=1)
            pairs, slack = pairs[deeper], needed[deeper]
            if not len(pairs):
                return
            deepen(self._searcher, self._reads_of(pairs), slack.repeat(2))
            if self._junctions:
                self._junctions.deepen(self._reads_of(pairs), slack.repeat(2))
            self._gather(pairs, result, excesses)

    def _reads_of(self, fragments: Array) -> Array:
        return (self._mates * fragments[:, None] + np.arange(self._mates)).ravel()

    def _gather(self, fragments: Array, result: Assignments, excesses: Array) -> None:
        """Assign fragments by the matches that they have now, a bounded number of levels at a time."""
        best, cutoffs = self._least_errors(), self._findings["cutoff"]
        depths = np.where(best == NOT_FOUND, 0, cutoffs - best + 1)
        sets_before = np.cumsum(depths.reshape(-1, self._mates)[fragments].sum(axis=1))
        parts = sets_before // (TUNING.overload * self.batch_sets)
        for some in np.split(fragments, np.flatnonzero(np.diff(parts)) + 1):
            reads = self._reads_of(some)
            _combine(self._levels(reads, best[reads], depths[reads]), some, self._strata, result, excesses)

    def _levels(self, reads: Array, best: Array, depths: Array) -> Levels:
        bounds = np.append(0, np.cumsum(depths))
        bitsets = np.zeros((bounds[-1], self._words), np.int64)
        for searcher, sets in self._sources:
            matches, spans = searcher.matches.records, searcher.matches.bounds[reads]
            chosen, owners = runs_of(spans[:, 0], spans[:, 2])
            rows = (bounds[:-1] - best)[owners] + matches["alignment"]["distance"][chosen]
            if self._junctions:  # a better match there may have lowered the cutoff
                is_wanted = rows < bounds[owners + 1]
                chosen, rows = chosen[is_wanted], rows[is_wanted]
            sets.unite(matches, chosen, rows, bitsets)
        return Levels(bitsets, bounds, best)
