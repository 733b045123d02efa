"""Which few candidates explain a sample, and how many fragments each gave.

A *candidate* is a genome or a majority. The fit has three stages:

    add      every class proposes its most promising candidate, and the likelihood is maximised again
    prune    minimizers that misfit lose weight, until the candidates that rest on them are gone
    share    those that remain share the fragments that they fit, but for the worst minimizers

In the first two, a prior penalises the logarithm of each candidate's fragments, so that noise cannot
keep one in the mixture.
"""

import numpy as np

from moverb_cli.analysis.abundance.classes import Classes
from moverb_cli.analysis.abundance.likelihood import Likelihood
from moverb_cli.analysis.abundance.minimizers import Minimizers
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.jit import Array


class Mixture:
    def __init__(self, classes: Classes, fragments: Array, lengths: Array, groups: Array) -> None:
        """It takes FRAGMENT records, and each candidate's length and group."""
        self._all, self._lengths, self._groups = classes, lengths, groups
        self._numbers = fragments["class_number"].astype(np.int64)
        self._piles = fragments["minimizers"][:, 0]
        self._minimizers = Minimizers(fragments["minimizers"])
        self._weights = np.ones(len(fragments))
        self.fitting = classes.column_sums(self.counts())  # the fragments that each candidate fits
        self._background = self._background_of(fragments)
        self._penalty = TUNING.penalty * np.log(min(len(lengths), len(fragments)))
        self.chosen, self.given = np.empty(0, np.int64), np.empty(0)  # candidates, and their fragments
        self.classes, self.merged = classes, np.arange(classes.count)  # among the chosen; see `restricted`
        self._rates = self._background

    def fit(self) -> None:
        for _ in range(TUNING.additions):
            if not self._add_candidates():
                break
        for tolerance in TUNING.prunings:
            self._reweigh(tolerance, minds_depth=True)
        self._drop_rebounding()
        for tolerance in TUNING.last_fits:
            self._reweigh(tolerance, minds_depth=False)  # so unrelated genomes keep exactly their reads

    @property
    def unexplained(self) -> float:
        """The share of the fragments that fit no chosen candidate."""
        is_explained = self.classes.row_sums(np.ones(len(self.chosen))) > 0
        return 1 - float(is_explained[self.merged[self._numbers]].mean())

    def portions(self, column: int) -> Array:
        """How many fragments of each class `chosen[column]` gave."""
        depths = np.where(np.arange(len(self.chosen)) == column, self.given / self._lengths[self.chosen], 0)
        return self.counts() * self.classes.row_sums(depths)[self.merged] / self._rates

    def means(self, values: Array) -> Array:
        """For each chosen candidate, the mean over the fragments that it gave of a value that each has."""
        classes, weights = self.merged[self._numbers], 1 / self._rates[self._numbers]
        weights *= self.classes.row_sums(np.ones(len(self.chosen)))[classes] > 0
        sums = self.classes.column_sums(np.bincount(classes, weights * values))
        counts = self.classes.column_sums(np.bincount(classes, weights))
        return np.maximum(sums, 0) / counts

    def class_counts(self) -> Array:
        """For each class among the chosen."""
        return np.bincount(self.merged, self.counts())

    def holders(self) -> Array:
        """bool[class among the chosen, column]"""
        return np.array([self.classes.row_sums(column) > 0.5 for column in np.eye(len(self.chosen))]).T

    def covariances(self, holders: Array) -> Array:
        """Of `given`: if fragments were independent, and as those of each minimizer are seen to scatter.

        A minimizer whose fragments are all of one class says nothing of that, and they count one by one.
        """
        model, classes = self._likelihood(), self.merged[self._numbers]
        rates = model.rates(self.given)
        curvature = model.curvature(rates)
        inverse = np.linalg.inv(curvature + np.eye(len(curvature)) / self.given.sum() ** 2)
        slopes = holders / model.lengths / rates[:, None]  # of each class's log-likelihood
        pile_numbers = np.unique(self._piles, return_inverse=True)[1]
        cells, of_fragment = np.unique(pile_numbers * len(rates) + classes, return_inverse=True)
        (piles, classes), counts = np.divmod(cells, len(rates)), np.bincount(of_fragment, self._weights)
        is_mixed = np.bincount(piles)[piles] > 1
        mixed_slopes = counts[is_mixed] * slopes[classes[is_mixed]].T
        sums = np.array([np.bincount(piles[is_mixed], column) for column in mixed_slopes])
        unmixed = np.bincount(classes[~is_mixed], counts[~is_mixed], len(rates))
        seen = sums @ sums.T + (slopes.T * unmixed) @ slopes
        return np.array([inverse, inverse @ seen @ inverse])

    def leeway(self, column: int, holders: Array) -> Array:
        """For each candidate, the part of a column that could be its instead.

        If n fragments speak for the column and against the candidate, a part of 3 / n could have gone unseen.
        """
        depth = self.given[column] / self._lengths[self.chosen[column]]
        own = self.counts() * (holders[self.merged, column] * depth / self._rates) ** 2
        lost = (own.sum() - self._all.column_sums(own)).clip(0)
        return np.minimum(TUNING.missed_fragments / np.maximum(lost, 1e-9), 1)

    def counts(self) -> Array:
        """The weight of each class's fragments."""
        return np.bincount(self._numbers, self._weights, self._all.count)

    def _background_of(self, fragments: Array) -> Array:
        """The rate at which each class arises by an error in a read from a genome outside it.

        Only a genome's relatives come within an error of it, and their reads often fit it, which bounds them.
        """
        one_error = (fragments["distance"].sum() + 1) / fragments["letters"].sum() / 3
        first = np.zeros(self._all.count, np.int64)
        first[self._numbers] = fragments["first_member"]
        near_reads = np.minimum(len(fragments), TUNING.near_reads * self.fitting[first])
        return one_error * np.maximum(near_reads, 1) / self._lengths[first]

    def _likelihood(self) -> Likelihood:
        counts = self.counts()
        merged = np.bincount(self.merged, counts)
        background = np.exp(np.bincount(self.merged, counts * np.log(self._background)) / merged.clip(1e-300))
        costs = np.where(self.given > 0, self._penalty / (self.given + 1), 0)
        return Likelihood(self.classes, merged, background, self._lengths[self.chosen], costs)

    def _maximise(self, model: Likelihood) -> None:
        given = model.maximum(self.given, TUNING.rough if self._penalty else TUNING.fine)
        given[given < min(TUNING.least_fragments, given.max())] = 0
        self._rates = self._background + model.classes.row_sums(given / model.lengths)[self.merged]
        self.given = given
        self._keep(np.flatnonzero(given))

    def _keep(self, kept: Array) -> None:
        self.classes, merged = self.classes.restricted(kept)
        self.chosen, self.given, self.merged = self.chosen[kept], self.given[kept], merged[self.merged]

    def _add_candidates(self) -> bool:
        slopes = self._all.column_sums(self.counts() / self._rates) / self._lengths - 1
        slopes[self.chosen] = 0
        ranked = np.argsort(-slopes, kind="stable")[: TUNING.considered]
        ranked = ranked[slopes[ranked] > TUNING.least_slope]
        proposed = ranked[np.isin(ranked, self._all.first_of(ranked))][: TUNING.added + len(self.chosen)]
        if not len(proposed):
            return False
        chosen = np.append(self.chosen, proposed)
        order = np.argsort(chosen)
        self.chosen, self.given = chosen[order], np.append(self.given, np.zeros(len(proposed)))[order]
        self.classes, self.merged = self._all.restricted(self.chosen)
        self._maximise(self._likelihood())
        return True

    def _reweigh(self, tolerance: float, minds_depth: bool) -> None:
        model, classes = self._likelihood(), self.merged[self._numbers]
        self._weights = self._minimizers.weights(model, self.given, classes, tolerance, minds_depth)
        self._maximise(self._likelihood())

    def _drop_rebounding(self) -> None:
        """Count every read again. A group whose share then leaps rests on the minimizers that misfit."""
        pruned = self._group_shares()
        self._weights, self._penalty = np.ones(len(self._numbers)), 0.0
        self._background = self._background * TUNING.last_background
        self._maximise(self._likelihood())
        rests_on_misfits = (self._group_shares() > TUNING.most_rebound * pruned)[self._groups[self.chosen]]
        if rests_on_misfits.any():
            # Reads can be another strain's only if the two are related.
            counts = self.class_counts()
            shared = self.classes.column_sums(counts * (self.classes.row_sums(1.0 - rests_on_misfits) > 0))
            self._keep(np.flatnonzero(~rests_on_misfits | (2 * shared < self.fitting[self.chosen])))
            self._maximise(self._likelihood())

    def _group_shares(self) -> Array:
        return np.bincount(self._groups[self.chosen], self.given / self.given.sum(), self._groups.max() + 1)
