"""The most likely numbers of fragments from a few genomes.

Genome g of length L_g gives x_g fragments, so x_g / L_g start at each of its letters. A fragment of
class c arises at the rate

    rate_c = background_c + sum of x_g / L_g over the genomes g of c

and the counts n_c are Poisson, with the log-likelihood sum n_c log(rate_c) - sum x_g. That is concave.
Relatives share nearly all their classes, which stalls EM for thousands of steps, so it is maximised
by Newton steps along the central path of the bounds x_g >= 0.
"""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.jit import Array


class Matrix(Protocol):
    """With a row for each class and a column for each genome, as Classes."""

    def row_sums(self, of_members: Array) -> Array: ...
    def column_sums(self, of_classes: Array) -> Array: ...
    def pair_sums(self, of_classes: Array) -> Array: ...


Rows = TypeVar("Rows", bound=Matrix)


@dataclass(frozen=True)
class Likelihood(Generic[Rows]):
    classes: Rows  # among the few genomes
    counts: Array  # n_c
    background: Array  # the rate at which errors give each class
    lengths: Array  # L_g
    costs: Array  # what a prior adds to the cost of each genome's fragments

    def rates(self, fragments: Array) -> Array:
        return self.background + self.classes.row_sums(fragments / self.lengths)

    def slopes(self, rates: Array) -> Array:
        return self.classes.column_sums(self.counts / rates) / self.lengths - 1 - self.costs

    def curvature(self, rates: Array) -> Array:
        """The Hessian, negated."""
        return self.classes.pair_sums(self.counts / rates**2) / np.outer(self.lengths, self.lengths)

    def maximum(self, start: Array, tolerance: float) -> Array:
        """`tolerance` is of the log-likelihood, for each genome."""
        fragments = start + 1e-3 * self.counts.sum() / len(start) + 1e-3  # a little inside the bounds
        prices = 0.01 * fragments.min() / fragments + 1e-3  # the multipliers of the bounds
        for _ in range(TUNING.newton_steps):
            rates = self.rates(fragments)
            slopes, gap = self.slopes(rates), fragments @ prices / len(start)
            if gap < tolerance and np.abs((slopes + prices) * fragments).max() < 100 * tolerance:
                break
            barrier = TUNING.centring * max(gap, tolerance) / fragments
            step = np.linalg.solve(self.curvature(rates) + np.diag(prices / fragments), slopes + barrier)
            price_step = barrier - prices - prices * step / fragments
            fragments = fragments + step * _reach(fragments, step)
            prices = prices + price_step * _reach(prices, price_step)
        return fragments


def _reach(values: Array, step: Array) -> float:
    """How much of a step leaves all values positive."""
    return TUNING.to_bound / max(float((-step / values).max()), TUNING.to_bound)
