"""One thread's way from a batch of reads to its records."""

import functools

import numpy as np

from moverb_cli.align.coverage import LOCUS
from moverb_cli.align.loci import SHARE, Located, Policy, collect_loci, plan_ranges
from moverb_cli.align.outcomes import OUTCOME, RECORD, Alignments, start_outcomes
from moverb_cli.align.pairs import STRATUM, Pairer, count_pairs, count_records, list_records
from moverb_cli.align.settings import (
    DEFAULT_ERROR_CAP,
    DEFAULT_ERROR_PERCENT,
    UNLIMITED,
    Pairing,
    SearchSettings,
)
from moverb_cli.align.singles import Selection, select_singles
from moverb_cli.align.strata import deepen, deepen_pairs, find_best
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.index.locate import Enumerator
from moverb_cli.index.phi import RANGE
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.search.limits import MAX_STRINGS
from moverb_cli.search.plan import Plan, make_plan
from moverb_cli.search.schemes import scheme_source
from moverb_cli.search.searcher import Searcher
from moverb_cli.search.sorting import spare_length

MAX_OCCURRENCES = 2**26  # that are located for one read
# What a batch should come to. One that comes to OVERLOAD times as much is split.
BATCH_LETTERS, BATCH_STRINGS, BATCH_OCCURRENCES = 1 << 20, 1 << 15, 1 << 18
OVERLOAD = 4


@functools.cache
def plan_for(scheme: str | None, errors: int) -> Plan:
    return make_plan(_schemes(scheme), errors)


_schemes = functools.cache(scheme_source)


def errors_for(settings: SearchSettings, lengths: Array) -> Array:
    """Each read's k."""
    if settings.errors is None:
        return np.minimum(lengths * DEFAULT_ERROR_PERCENT // 100, DEFAULT_ERROR_CAP)
    return np.full(len(lengths), settings.errors)


class Aligner:
    """What it returns is valid until its next batch."""

    def __init__(self, index: Index, settings: SearchSettings) -> None:
        self._index, self._settings = index, settings
        plans = functools.partial(plan_for, settings.scheme)
        self.searcher = Searcher(index, plans, settings.max_errors, settings.indels, settings.strands)
        self._selection = Selection(settings.strata, 1 if settings.only_one else settings.max_hits)
        limit = UNLIMITED if settings.pairing else self._selection.limit
        self._policy = Policy(limit, settings.only_one, settings.filters, settings.mates == 2)
        numbers = np.empty(1, np.int64)
        self._located = Located(
            np.empty(1, SHARE), np.empty(1, RANGE), numbers, numbers.copy(), np.empty(1, LOCUS)
        )
        self._records = np.empty(1, RECORD)
        self._slots = np.empty(settings.max_errors + 1, np.int64)
        self.unsearchable = self._locus_count = self._letters = self._occurrence_limit = 0

    @functools.cached_property
    def _enumerator(self) -> Enumerator:
        assert self._index.locator is not None
        return Enumerator(self._index.move, self._index.locator)

    @functools.cached_property
    def _sequence_marks(self) -> Array:
        return np.zeros(len(self._index.sequences.starts), np.bool_)

    @property
    def load(self) -> float:
        """The last batch's size, as a share of what it should be."""
        strings = self.searcher.hit_count / BATCH_STRINGS
        return max(self._letters / BATCH_LETTERS, strings, self._locus_count / BATCH_OCCURRENCES)

    def align(self, text: Array, reads: Array) -> Alignments:
        self._start_outcomes(text, reads)
        self._locate(self._search(text, reads))
        if self._settings.pairing:
            return self._pair(self._settings.pairing)
        self._records = with_room(self._records, self._locus_count + len(reads))
        result = self._result()
        return result._replace(records=self._records[: select_singles(result, self._selection, self._slots)])

    def count(self, text: Array, reads: Array) -> Array:
        """The loci of each read at each distance."""
        counts = np.zeros((len(reads), self._settings.max_errors + 1), np.int64)
        searched = self._search(text, reads)
        matches = self.searcher.matches.records[: self.searcher.match_count]
        if self._settings.filters:
            self._start_outcomes(text, reads)
            self._locate(searched)
            weights = np.bincount(self._located.loci["match"][: self._locus_count], minlength=len(matches))
        else:
            weights = matches["width"]
        np.add.at(counts, (matches["pattern"] // self._settings.strands, matches["distance"]), weights)
        return counts

    def _search(self, text: Array, reads: Array) -> Array:
        """Find the matches, and return the numbers of the reads that were searched."""
        settings, lengths = self._settings, reads["length"]
        errors = errors_for(settings, lengths)
        indivisible = len(reads) == settings.mates
        self._locus_count, self._letters = 0, int(lengths.sum())
        if self._letters > OVERLOAD * BATCH_LETTERS and not indivisible:
            raise BatchTooLargeError
        self._occurrence_limit = MAX_OCCURRENCES if indivisible else OVERLOAD * BATCH_OCCURRENCES
        self.searcher.load(text, reads, errors, MAX_STRINGS if indivisible else OVERLOAD * BATCH_STRINGS)
        is_searched = settings.is_searched(lengths, errors)
        self.unsearchable = int(np.count_nonzero(~is_searched | self.searcher.matchless))
        searched = np.flatnonzero(is_searched)
        if settings.strata < settings.max_errors:
            find_best(self.searcher, searched)
        deepen(self.searcher, searched, settings.strata)
        return searched

    def _start_outcomes(self, text: Array, reads: Array) -> None:
        self._outcomes = np.zeros(len(reads), OUTCOME)
        start_outcomes(text, reads, self._outcomes)

    def _check_room(self, occurrences: int, complaint: str) -> None:
        if occurrences > self._occurrence_limit:
            raise BatchTooLargeError(f"has more than {MAX_OCCURRENCES:,} {complaint}")

    def _locate(self, reads: Array) -> None:
        """Give the reads their loci, in place of any that they had."""
        found, count, used = self.searcher.matches, self.searcher.match_count, self._locus_count
        outcomes, (shares, ranges, values, spare, loci) = self._outcomes, self._located
        located = Located(with_room(shares, count), with_room(ranges, count + 1), values, spare, loci)
        range_count, value_count, most = plan_ranges(self._policy, found, outcomes, reads, located)
        self._check_room(value_count, "hits to locate; lower -k, or leave it out")
        self._located = located = located._replace(
            values=with_room(values, value_count),
            spare=with_room(spare, spare_length(most)),
            loci=with_room(loci, used + value_count, used),
        )
        self._enumerator.fill(located.ranges[:range_count], located.values[:value_count])
        starts = self._index.sequences.starts
        self._locus_count = collect_loci(self._policy, starts, found, outcomes, reads, located, used)

    def _result(self) -> Alignments:
        found = self.searcher.matches
        matches = found.records[: self.searcher.match_count]
        return Alignments(
            self._records, self._outcomes, self._located.loci, matches, found.edits, self._settings.strands
        )

    def _pairer(self, pairing: Pairing, totals: Array) -> Pairer:
        strata = np.empty(totals.shape[1], STRATUM)
        scratch = self._located.spare, strata, self._slots, self._sequence_marks
        return Pairer(self._result(), pairing, self._selection, totals, *scratch)

    def _pair(self, pairing: Pairing) -> Alignments:
        totals = np.zeros((len(self._outcomes) // 2, 2 * self._settings.max_errors + 1), np.int64)

        def pairs_by_distance(pairs: Array) -> Array:
            count_pairs(self._pairer(pairing, totals), pairs)
            return totals[pairs]

        for mates in deepen_pairs(self.searcher, self._settings.strata, pairs_by_distance):
            self._locate(mates)
        count = count_records(self._pairer(pairing, totals))
        self._check_room(count, "records; set --max-hits")
        self._records = with_room(self._records, count)
        list_records(self._pairer(pairing, totals))
        return self._result()._replace(records=self._records[:count])
