"""How badly a mixture fits the allele counts, given the depth at each site.

Of the n reads that could show an allele, k do. If strains with a share f of the sample carry it, k is
binomial:

    p = false + (1 - false - missed) f

Its *deviance* d is the log-likelihood lost against p = k / n. An allele may also be an *outlier*, such as a
strain's own mutation or an early error of PCR, at a fixed cost c. So its loss is -log(exp(-d) + exp(-c)).
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.likelihood import Likelihood
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.pileup.noise import deviance
from moverb_cli.jit import Array


class Dense(NamedTuple):
    """As Classes, for a small matrix of any numbers."""

    matrix: Array

    def row_sums(self, of_members: Array) -> Array:
        return self.matrix @ of_members

    def column_sums(self, of_classes: Array) -> Array:
        return of_classes @ self.matrix

    def pair_sums(self, of_classes: Array) -> Array:
        return (self.matrix.T * of_classes) @ self.matrix


class Counts(NamedTuple):
    """Each array has an element for each allele."""

    shares: Array  # k / n
    voters: Array  # n, less what is lost to their not being independent
    false: Array
    missed: Array
    outlier_cost: Array
    is_sure: Array  # errors do not explain it, so a strain that is unknown there may carry it

    def take(self, chosen: Array) -> "Counts":
        return Counts(*(column[chosen] for column in self))

    def dispersed(self, most_voters: Array | float) -> "Counts":
        """As if the reads at a site came from no more than so many molecules."""
        return self._replace(voters=self.voters / (1 + self.voters / most_voters))

    def rates(self, carried: Array) -> Array:
        return self.false + (1 - self.false - self.missed) * carried.clip(0, 1)

    def deviances(self, carried: Array) -> Array:
        """`carried` is f, for one case or with a row for each of several."""
        return deviance(self.shares * self.voters, self.voters, self.rates(carried))

    def losses(self, carried: Array) -> Array:
        return -np.logaddexp(-self.deviances(carried), -self.outlier_cost)

    def weights(self, carried: Array) -> Array:
        """The chance that each is no outlier."""
        return 1 / (1 + np.exp((self.deviances(carried) - self.outlier_cost).clip(max=100)))

    def best_shares(self, carries: Array, weights: Array, start: Array) -> Array:
        """Of the columns of `carries`. It is the fit of likelihood.py, with two classes for each allele."""
        rates, reads = self.rates(carries.T).T, weights * self.voters
        if not (total := reads.sum()) > 1e-9:
            return start
        counts, ones = np.append(reads * self.shares, reads * (1 - self.shares)), np.ones(len(start))
        model = Likelihood(Dense(np.vstack([rates, 1 - rates])), counts, 0 * counts, ones, 0 * ones)
        fragments = model.maximum(start * total, TUNING.rough)
        return fragments / fragments.sum()
