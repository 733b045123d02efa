"""One thread's way from a batch of reads to its records, end to end."""

import functools

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.locator import Locator
from moverb_cli.mapping.loci import Policy
from moverb_cli.mapping.outcomes import NO_LOCUS, RECORD, Alignments, start_outcomes
from moverb_cli.mapping.pairing.join_pairing import JoinPairing
from moverb_cli.mapping.pairing.pairs import (
    STRATUM,
    Pairer,
    best_strata,
    count_pairs,
    count_records,
    list_records,
)
from moverb_cli.mapping.pairing.set_pairing import SetPairing
from moverb_cli.mapping.pairing.sides import occurrences_of
from moverb_cli.mapping.settings import ALL_STRATA, UNLIMITED, SearchSettings
from moverb_cli.mapping.singles import Selection, list_alternatives, select_singles
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.limits import MAX_STRINGS
from moverb_cli.search.matches import Matches
from moverb_cli.search.rungs import EVERY_RUNG, LADDER, deepen, errors_for, find_best
from moverb_cli.search.searcher import Searcher
from moverb_cli.search.sorting import INDEX_MASK

# What a batch should come to. One that comes to OVERLOAD times as much is split.
BATCH_LETTERS, BATCH_STRINGS, BATCH_OCCURRENCES = 1 << 21, 1 << 15, 1 << 18
OVERLOAD = 4
UNWRITTEN_OCCURRENCES = 4  # count as one, where a read has a single record


def mates_of(pairs: Array) -> Array:
    mates = 2 * pairs.repeat(2)
    mates[1::2] += 1
    return mates


class Aligner:
    """What it returns is valid until its next batch."""

    may_dovetail = False

    def __init__(self, index: Index, settings: SearchSettings) -> None:
        self._index, self._settings = index, settings
        self.searcher = Searcher(index, settings, may_overshoot=True)
        self._locator = Locator(index)
        wanted = max(settings.limit, settings.alternatives + 1), settings.strata, settings.only_one
        self._policy = Policy(*wanted, settings.filters, settings.filters, settings.mates == 2)
        self._records, self._members = np.empty(1, RECORD), np.empty(1, np.int64)
        self._set_pairing: SetPairing | None = None
        self._join_pairing: JoinPairing | None = None
        if settings.pairing and settings.only_one and not (settings.alternatives or settings.lift):
            self._set_pairing = SetPairing(index) if SetPairing.could_serve(index) else None
            if JoinPairing.could_serve(index):
                self._join_pairing = JoinPairing(index, self._locator.enumerator, settings.pairing)
        self._batch_occurrences = BATCH_OCCURRENCES * (UNWRITTEN_OCCURRENCES if settings.only_one else 1)
        self.unsearchable = self._letters = 0
        self._is_alone = self._is_thinned = False

    @property
    def load(self) -> float:
        """The last batch's size, as a share of what it should be."""
        strings = self.searcher.hit_count / BATCH_STRINGS
        sets = self._set_pairing.load if self._set_pairing else 0
        return max(
            self._letters / BATCH_LETTERS, strings, sets, self._locator.count / self._batch_occurrences
        )

    @property
    def thinned(self) -> int:
        """The reads of the last batch that were too repetitive to count all their ties."""
        return self._settings.mates * (self._is_thinned or self.searcher.is_cut_short)

    def stages(self) -> tuple[int, int]:
        """How many mapped reads of the last batch owe that to seeds, and how many to their mates."""
        return 0, 0

    def align(self, reads: ReadBatch) -> Alignments:
        try:
            return self._align(reads, False)
        except BatchTooLargeError:
            if not (self._is_alone and self._settings.only_one):
                raise
        return self._align(reads, True)

    def count(self, reads: ReadBatch) -> Array:
        """The loci of each read at each distance."""
        counts = np.zeros((len(reads.records), self._settings.max_errors + 1), np.int64)
        searched = self.search(reads)
        matches = self._found.records
        if self._settings.filters:
            self._locator.locate(self._policy, self._found, start_outcomes(reads), searched)
            weights = np.bincount(
                self._locator.loci[: self._locator.count] & INDEX_MASK, minlength=len(matches)
            )
        else:
            weights = matches["width"]
        np.add.at(counts, (matches["pattern"] // self._settings.strands, matches["distance"]), weights)
        return counts

    def search(self, reads: ReadBatch, is_sparing: bool = False) -> Array:
        """Find the matches, and return the numbers of the reads that were searched.

        A *sparing* search stops at the limit on strings. It tries each distance in turn, so that
        the strings that it has found by then include some of the best.
        """
        settings, lengths = self._settings, reads.records["length"]
        errors = errors_for(settings, lengths)
        self._is_alone, self._is_thinned = len(lengths) == settings.mates, False
        self._letters = int(lengths.sum())
        if self._letters > OVERLOAD * BATCH_LETTERS and not self._is_alone:
            raise BatchTooLargeError
        self._locator.start_batch(None if self._is_alone else OVERLOAD * self._batch_occurrences)
        string_limit = MAX_STRINGS if self._is_alone else OVERLOAD * BATCH_STRINGS
        self.searcher.load(reads, errors, string_limit, is_sparing)
        is_searched = settings.is_searched(lengths, errors)
        is_unsearchable = (~is_searched | self.searcher.matchless) & ~reads.records["absent"]
        self.unsearchable = int(np.count_nonzero(is_unsearchable))
        searched = np.flatnonzero(is_searched)
        if is_sparing or self._first_strata < settings.max_errors:
            find_best(self.searcher, searched, EVERY_RUNG if is_sparing else LADDER)
        deepen(self.searcher, searched, self._first_strata)
        return searched

    @property
    def _first_strata(self) -> int:
        """How many errors past its best each read is searched from the start."""
        return self._settings.searched_strata

    @property
    def _found(self) -> Matches:
        return self.searcher.matches._replace(
            records=self.searcher.matches.records[: self.searcher.match_count]
        )

    @property
    def _most_cost(self) -> int:
        return self._settings.max_errors

    @functools.cached_property
    def _sequence_marks(self) -> Array:
        return np.zeros(len(self._index.sequences.starts), np.bool_)

    def _align(self, reads: ReadBatch, is_sparing: bool) -> Alignments:
        self._outcomes = start_outcomes(reads)
        self.search(reads, is_sparing)
        return self._with_alternatives(self._pair() if self._settings.pairing else self._select())

    def _result(self) -> Alignments:
        matches, edits, _ = self._found
        nothing = np.empty((len(self._outcomes), 0), np.int64), np.empty(0, np.int64)
        places = self._locator.loci, matches, edits, self._index.sequence_map
        return Alignments(self._records, self._outcomes, *places, self._settings.strands, *nothing)

    def _selection(self) -> Selection:
        return Selection(self._settings.strata, self._settings.limit, np.empty(self._most_cost + 1, np.int64))

    def _with_alternatives(self, result: Alignments) -> Alignments:
        if self._settings.alternatives:
            bounds = self._outcomes["bounds"]
            most = min(self._settings.alternatives, int((bounds[:, 2] - bounds[:, 0]).max()))
            self._locator.check_room(len(bounds) * most, "hits for XA; lower --xa")
            result = result._replace(alternatives=np.full((len(bounds), most), NO_LOCUS))
            list_alternatives(result, self._selection().slots)
        return result

    def _locate_singles(self, reads: Array) -> None:
        self._locator.locate(self._policy, self._found, self._outcomes, reads)
        self._after_locating(reads)

    def _after_locating(self, reads: Array) -> None:
        """A subclass may have copies of its own kind to drop."""

    def _select(self) -> Alignments:
        self._locate_singles(np.arange(len(self._outcomes)))
        self._records = with_room(self._records, self._locator.count + len(self._outcomes))
        result = self._result()
        return result._replace(records=self._records[: select_singles(result, self._selection())])

    def _pairer(self, totals: Array) -> Pairer:
        assert self._settings.pairing
        self._members = with_room(self._members, self._locator.count + 1)  # little of it is touched
        rules = self._settings.pairing, self.may_dovetail, self._selection(), self._worst_stratum
        scratch = self._members, np.empty(totals.shape[1], STRATUM), self._sequence_marks
        return Pairer(self._result(), *rules, totals, *scratch)

    @property
    def _worst_stratum(self) -> int:
        return 2 * self._settings.max_errors

    def _has_matches(self) -> Array:
        bounds = self._found.findings["bounds"]
        return bounds[:, 0] < bounds[:, 2]

    def _pair(self) -> Alignments:
        totals = np.zeros((len(self._outcomes) // 2, self._worst_stratum + 1), np.int64)
        self._count_all_pairs(totals)
        return self._list_pairs(totals)

    def _count_all_pairs(self, totals: Array) -> None:
        has_matches = self._has_matches()
        are_both_found = has_matches[::2] & has_matches[1::2]
        self._locate_singles(mates_of(np.flatnonzero(~are_both_found)))
        self._find_best_pairs(totals, np.flatnonzero(are_both_found))

    def _apart(self, totals: Array, pairs: Array) -> Array:
        """Those of the pairs that are not proper."""
        return pairs[best_strata(totals, pairs) > self._worst_stratum]

    def _find_best_pairs(self, totals: Array, pairs: Array) -> None:
        """Search mates past their own best until the best proper pairs are certain.

        With both mates searched to `slack` errors past their best, every pair up to that stratum is known.
        """
        findings = self.searcher.matches.findings.reshape(-1, 2)
        slack, is_served = np.full(len(pairs), self._first_strata), np.zeros(len(totals), np.bool_)
        if self._set_pairing:
            self._set_pairing.start_batch()
        while len(pairs):
            is_served[pairs] = self._count_quickly(totals, pairs)
            self._count_pairs(totals, pairs[~is_served[pairs]])
            best = best_strata(totals, pairs)
            needed = np.where(best < totals.shape[1], self._certain_slack(best), self._next_slack(slack))
            pairs, slack = pairs[needed > slack], needed[needed > slack]
            can_deepen = (findings["cutoff"][pairs] < findings["errors"][pairs]).any(axis=1)
            pairs, slack = pairs[can_deepen], slack[can_deepen]
            if len(pairs):
                self._deepen_mates(mates_of(pairs), slack.repeat(2))
        # Mates that are written apart need loci of their own.
        self._count_pairs(totals, self._apart(totals, np.flatnonzero(is_served)))

    def _certain_slack(self, best: Array) -> Array:
        """For pairs that are proper in these strata."""
        return best + self._settings.strata

    def _next_slack(self, slack: Array) -> Array:
        """Mates whose best hits lie in different genomes mostly meet one stratum on. If not, try all."""
        return np.where(slack == 0, 1, ALL_STRATA)

    def _deepen_mates(self, mates: Array, slack: Array) -> None:
        deepen(self.searcher, mates, slack)

    def _count_quickly(self, totals: Array, pairs: Array) -> Array:
        """Return whether a fast path has served each of the pairs."""
        is_served = np.zeros(len(pairs), np.bool_)
        if not (self._set_pairing or self._join_pairing):
            return is_served
        found, sets, joins = self._found, self._set_pairing, self._join_pairing
        occurrences = occurrences_of(found, pairs)
        if sets and len(tried := np.flatnonzero(sets.promising(occurrences))):
            used = self._locator.reserve(2 * len(tried))
            is_served[tried] = sets.count(
                self._pairer(totals), found, self.searcher.patterns, pairs[tried], used
            )
        if joins and len(tried := np.flatnonzero(joins.promising(occurrences) & ~is_served)):
            used = self._locator.reserve(2 * len(tried))
            is_served[tried] = joins.count(
                self._pairer(totals), found, pairs[tried], occurrences[tried], used
            )
        return is_served

    def _count_pairs(self, totals: Array, pairs: Array) -> None:
        assert self._settings.pairing
        if not len(pairs):
            return
        may_thin = self._is_alone and self._settings.only_one
        reach = (self._settings.pairing.max_insert + self._letters) * may_thin
        policy = self._policy._replace(limit=UNLIMITED)
        self._is_thinned |= not self._locator.locate(
            policy, self._found, self._outcomes, mates_of(pairs), reach
        )
        self._after_locating(mates_of(pairs))
        count_pairs(self._pairer(totals), pairs)

    def _list_pairs(self, totals: Array) -> Alignments:
        count = count_records(self._pairer(totals))
        self._locator.check_room(count, "records; set --max-hits")
        self._records = with_room(self._records, count)
        pairer = self._pairer(totals)
        list_records(pairer)
        return pairer.result._replace(records=self._records[:count])
