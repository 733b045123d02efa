"""The one way into pairing. Which path counts a pair never shows in the output."""

import functools
from dataclasses import dataclass

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.locating.locator import Locator
from moverb_cli.mapping.pairing.by_join import ByJoin
from moverb_cli.mapping.pairing.by_sets import BySets
from moverb_cli.mapping.pairing.combinations import COMBINATION, MOST_COMBINATIONS, Shortcut, occurrences_of
from moverb_cli.mapping.pairing.pairs import STRATUM, PairTask, count_pairs, list_best_strata
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import ALL_STRATA
from moverb_cli.mapping.tuning import TUNING


def mates_of(pairs: Array) -> Array:
    mates = 2 * pairs.repeat(2)
    mates[1::2] += 1
    return mates


def pairer_for(search: ReadSearch) -> "Pairer | None":
    return Pairer(search) if search.settings.pairing else None


@dataclass
class _Trial:
    """A fast path, and how often it has served."""

    path: BySets | ByJoin
    tried: int = 0
    certified: int = 0

    @property
    def goes_on(self) -> bool:
        return self.tried <= TUNING.trial_pairs or self.certified >= TUNING.least_served * self.tried


class Pairer:
    """Keeps `totals`: the proper pairs of each read pair of the batch, by stratum."""

    def __init__(self, search: ReadSearch) -> None:
        assert search.settings.pairing
        self._search, self.pairing, settings = search, search.settings.pairing, search.settings
        self.worst_stratum, self._last_slack = 2 * settings.max_errors, ALL_STRATA
        if settings.local:
            self.worst_stratum = int(LOCAL.unpaired_mismatches * settings.error_cost)
            self._last_slack = int(LOCAL.unpaired_mismatches)
        needs_one_pair = settings.only_one and not (settings.alternatives or settings.lift)
        paths = [path for path in (BySets, ByJoin) if needs_one_pair and path.could_serve(search.index)]
        self._trials = [_Trial(path(search)) for path in paths]
        self._members, self._combinations = np.empty(1, np.int64), np.empty(MOST_COMBINATIONS, COMBINATION)

    @functools.cached_property
    def sequence_marks(self) -> Array:
        return np.zeros(len(self._search.index.sequences.starts), np.bool_)

    def start_batch(self) -> Array:
        """Return the numbers of its pairs."""
        settings, lengths, strata = self._search.settings, self._search.lengths, self.worst_stratum + 1
        if settings.local:  # where pairs past the worst stratum are written after a better one
            strata += min(settings.strata, 2 * int(lengths.max()) * settings.error_cost)
        self.totals = np.zeros((len(lengths) // 2, strata), np.int64)
        return np.arange(len(self.totals))

    def task(self, candidates: Candidates) -> PairTask:
        self._members = with_room(self._members, len(candidates.loci) + 1)  # little of it is touched
        return PairTask(
            candidates=candidates,
            pairing=self.pairing,
            may_dovetail=self._search.settings.local,
            worst_stratum=self.worst_stratum,
            totals=self.totals,
            members=self._members,
            strata=np.empty(self.totals.shape[1], STRATUM),
        )

    def count(self, candidates: Candidates, pairs: Array) -> None:
        """Count the proper pairs of mates that have all their loci."""
        if len(pairs):
            count_pairs(self.task(candidates), pairs)

    def apart(self, pairs: Array) -> Array:
        """Those of the pairs that are not proper."""
        return pairs[self._best_strata(pairs) > self.worst_stratum]

    def locate_and_count(self, locator: Locator) -> Array:
        """Begin a batch, and search mates past their own best until the best proper pairs are certain.

        With both mates searched to `slack` errors past their best, every pair up to that cost is known.
        Return the numbers of all pairs.
        """
        settings, findings = self._search.settings, self._search.searcher.matches.findings.reshape(-1, 2)
        all_pairs, bounds = self.start_batch(), locator.source.shortlist.bounds
        are_both_found = (bounds[::2, 0] < bounds[::2, 2]) & (bounds[1::2, 0] < bounds[1::2, 2])
        locator.locate(mates_of(all_pairs[~are_both_found]))
        pairs, is_served = all_pairs[are_both_found], np.zeros(len(all_pairs), np.bool_)
        slack = settings.first_slack * ~self._search.is_saturated[2 * pairs]
        while len(pairs):
            is_served[pairs] = self._count_quickly(locator, pairs)
            self.count_plainly(locator, pairs[~is_served[pairs]])
            needed = self._needed_slack(pairs, slack)
            pairs, slack = pairs[needed > slack], needed[needed > slack]
            can_deepen = (findings["cutoff"][pairs] < findings["errors"][pairs]).any(axis=1)
            pairs, slack = pairs[can_deepen], slack[can_deepen]
            if len(pairs):
                locator.source.deepen(mates_of(pairs), slack.repeat(2))
        self.count_plainly(locator, self.apart(all_pairs[is_served]))  # these mates need loci of their own
        return all_pairs

    def _needed_slack(self, pairs: Array, slack: Array) -> Array:
        settings, best = self._search.settings, self._best_strata(pairs)
        last = best + settings.strata  # of the strata that are written
        if settings.may_stop_at_best:
            is_cut = self.totals[pairs].cumsum(axis=1) > settings.max_hits
            last = np.where(is_cut[:, -1], np.minimum(last, is_cut.argmax(axis=1)), last)
        # Mates whose best hits lie in different genomes mostly meet one error on. If not, try all.
        to_meet = np.maximum(np.where(slack == 0, 1, self._last_slack), settings.first_slack)
        return np.where(best < self.totals.shape[1], settings.errors_in(last), to_meet)

    def count_plainly(self, locator: Locator, pairs: Array) -> None:
        locator.locate(mates_of(pairs), is_for_pairing=True)
        self.count(locator.candidates, pairs)

    def _count_quickly(self, locator: Locator, pairs: Array) -> Array:
        """Return whether a fast path has served each of the pairs."""
        is_served, table, shortlist = np.zeros(len(pairs), np.bool_), locator.table, locator.source.shortlist
        trials = [trial for trial in self._trials if trial.goes_on]
        occurrences = occurrences_of(shortlist, pairs) if trials else is_served
        for trial in trials:
            if len(tried := np.flatnonzero(trial.path.is_promising(occurrences) & ~is_served)):
                table.make_room(2 * len(tried))
                shortcut = Shortcut(self.task(locator.candidates), shortlist.bounds, self._combinations)
                is_served[tried] = trial.path.count(shortcut, pairs[tried], occurrences[tried], table.count)
                table.count += 2 * len(tried)
                trial.tried += len(tried)
                trial.certified += int(np.count_nonzero(is_served[tried]))
        return is_served

    def _best_strata(self, pairs: Array) -> Array:
        strata = np.empty(len(pairs), np.int64)
        list_best_strata(self.totals, pairs, strata)
        return strata
