"""Which few candidates explain a sample, and how many fragments each gave.

A *candidate* is a genome or a consensus. The fit has three stages:

    widen    every class nominates its most promising candidate, and the likelihood is maximised again
    narrow   places that misfit lose weight, until the candidates that rest on such places are gone
    settle   those that remain share the fragments that they fit, but for the worst places

In the first two, a prior charges for the logarithm of each candidate's fragments, so that noise cannot
keep one in the mixture.
"""

import numpy as np

from moverb_cli.analysis.abundance.classes import Classes
from moverb_cli.analysis.abundance.likelihood import Likelihood
from moverb_cli.analysis.abundance.places import Places, Tolerance
from moverb_cli.jit import Array

WIDENINGS = 7
# The worst places go first, so that a true strain regains its share before the milder ones are judged.
NARROWINGS = [Tolerance(misfit, minds_crowding=True) for misfit in (20, 10, 10, 5, 5, 5)]
LAST_FITS = [Tolerance(20, minds_crowding=False)] * 3  # so unrelated genomes keep exactly their reads
CONSIDERED, NOMINEES = 4096, 64  # in a widening; the nominees may also double the mixture
LEAST_SLOPE, LEAST_FRAGMENTS = 1e-3, 0.05
CHARGE = 0.2  # times the logarithm of the number of candidates, or of fragments if they are fewer
KINSHIP = 20  # at most so many reads lie one error from a genome for each that fits it
MOST_REBOUND = 2.0
FAINT = 1e-6  # of the background is kept in the end, so that no rate is zero
ROUGH, FINE = 3e-3, 1e-6  # tolerances of the likelihood


class Mixture:
    def __init__(self, classes: Classes, fragments: Array, lengths: Array, groups: Array) -> None:
        """It takes FRAGMENT records, and each candidate's length and group."""
        self._all, self._lengths, self._groups = classes, lengths, groups
        self._numbers = fragments["class_number"].astype(np.int64)
        self._places = Places(fragments["places"])
        self._weights = np.ones(len(fragments))
        self.fitting = classes.column_sums(self._counts())  # the fragments that each candidate fits
        self._background = self._background_of(fragments)
        self._charge = CHARGE * np.log(min(len(lengths), len(fragments)))
        self.chosen, self.given = np.empty(0, np.int64), np.empty(0)  # candidates, and their fragments
        self.classes, self.merged = classes, np.arange(classes.count)  # among the chosen; see `restricted`
        self._rates = self._background

    def fit(self) -> None:
        for _ in range(WIDENINGS):
            if not self._widen():
                break
        for tolerance in NARROWINGS:
            self._reweigh(tolerance)
        self._drop_rebounding()
        for tolerance in LAST_FITS:
            self._reweigh(tolerance)

    @property
    def unexplained(self) -> float:
        """The share of the fragments that fit no chosen candidate."""
        is_explained = self.classes.row_sums(np.ones(len(self.chosen))) > 0
        return 1 - float(is_explained[self.merged[self._numbers]].mean())

    def portions(self, column: int) -> Array:
        """How many fragments of each class `chosen[column]` gave."""
        depths = np.where(np.arange(len(self.chosen)) == column, self.given / self._lengths[self.chosen], 0)
        return self._counts() * self.classes.row_sums(depths)[self.merged] / self._rates

    def means(self, values: Array) -> Array:
        """For each chosen candidate, the mean over the fragments that it gave of a value that each has."""
        classes, weights = self.merged[self._numbers], 1 / self._rates[self._numbers]
        weights *= self.classes.row_sums(np.ones(len(self.chosen)))[classes] > 0
        sums, counts = (
            self.classes.column_sums(np.bincount(classes, each)) for each in (weights * values, weights)
        )
        return np.maximum(sums, 0) / counts

    def _counts(self) -> Array:
        return np.bincount(self._numbers, self._weights)

    def _background_of(self, fragments: Array) -> Array:
        """The rate at which each class arises by an error in a read from a genome outside it.

        Only a genome's relatives come within an error of it, and their reads often fit it, which bounds them.
        """
        one_error = (fragments["distance"].sum() + 1) / fragments["letters"].sum() / 3
        first = np.empty(self._all.count, np.int64)
        first[self._numbers] = fragments["first_member"]
        return one_error * np.minimum(len(fragments), KINSHIP * self.fitting[first]) / self._lengths[first]

    def _likelihood(self) -> Likelihood:
        counts = self._counts()
        merged = np.bincount(self.merged, counts)
        background = np.exp(np.bincount(self.merged, counts * np.log(self._background)) / merged)
        costs = np.where(self.given > 0, self._charge / (self.given + 1), 0)
        return Likelihood(self.classes, merged, background, self._lengths[self.chosen], costs)

    def _maximise(self, model: Likelihood) -> None:
        given = model.maximum(self.given, ROUGH if self._charge else FINE)
        given[given < min(LEAST_FRAGMENTS, given.max())] = 0
        self._rates = self._background + model.classes.row_sums(given / model.lengths)[self.merged]
        self.given = given
        self._keep(np.flatnonzero(given))

    def _keep(self, kept: Array) -> None:
        self.classes, merged = self.classes.restricted(kept)
        self.chosen, self.given, self.merged = self.chosen[kept], self.given[kept], merged[self.merged]

    def _widen(self) -> bool:
        slopes = self._all.column_sums(self._counts() / self._rates) / self._lengths - 1
        slopes[self.chosen] = 0
        ranked = np.argsort(-slopes, kind="stable")[:CONSIDERED]
        ranked = ranked[slopes[ranked] > LEAST_SLOPE]
        nominees = ranked[np.isin(ranked, self._all.first_of(ranked))][: NOMINEES + len(self.chosen)]
        if not len(nominees):
            return False
        chosen = np.append(self.chosen, nominees)
        order = np.argsort(chosen)
        self.chosen, self.given = chosen[order], np.append(self.given, np.zeros(len(nominees)))[order]
        self.classes, self.merged = self._all.restricted(self.chosen)
        self._maximise(self._likelihood())
        return True

    def _reweigh(self, tolerance: Tolerance) -> None:
        self._weights = self._places.weights(
            self._likelihood(), self.given, self.merged[self._numbers], tolerance
        )
        self._maximise(self._likelihood())

    def _drop_rebounding(self) -> None:
        """Count every read again. A group whose share then leaps rests on the places that misfit."""
        narrowed = self._group_shares()
        self._weights, self._charge = np.ones(len(self._numbers)), 0.0
        self._background = self._background * FAINT
        self._maximise(self._likelihood())
        rests_on_misfits = (self._group_shares() > MOST_REBOUND * narrowed)[self._groups[self.chosen]]
        if rests_on_misfits.any():
            # Reads can be another strain's only if the two are related.
            counts = np.bincount(self.merged, self._counts())
            shared = self.classes.column_sums(counts * (self.classes.row_sums(1.0 - rests_on_misfits) > 0))
            self._keep(np.flatnonzero(~rests_on_misfits | (2 * shared < self.fitting[self.chosen])))
            self._maximise(self._likelihood())

    def _group_shares(self) -> Array:
        return np.bincount(self._groups[self.chosen], self.given / self.given.sum(), self._groups.max() + 1)
