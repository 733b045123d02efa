"""How badly the model fits the reads of each minimizer, which tells a strain's mutations from another strain.

Reads with one minimizer overlap. A genome that is present has the same share at every minimizer. One that
only shares a mutation with a strain of the sample has a large share there, and none where it differs
otherwise. A minimizer's *misfit* is the log-likelihood that its reads gain from shares of their own.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.classes import Runs
from moverb_cli.analysis.abundance.evidence import NO_MINIMIZER
from moverb_cli.analysis.abundance.likelihood import Likelihood
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned


class Tally(NamedTuple):
    bounds: Array  # int64: minimizer m has the rows bounds[m]..bounds[m + 1], one for each class
    classes: Array  # int64: each row's
    counts: Array  # int64: its reads
    before: Array  # float64: the log-likelihood of one of them under the sample's shares,
    after: Array  # and under the minimizer's


class Scratch(NamedTuple):
    """For one minimizer, with an element for each genome."""

    genomes: Array  # int64: those that fit any of its reads
    shares: Array  # float64, among those
    slopes: Array  # float64: of the log-likelihood; zero between steps


@inline
def _evaluate(runs: Runs, tally: Tally, minimizer: int, noise: Array, scratch: Scratch) -> float:
    """Return the minimizer's log-likelihood, and add to the slopes."""
    value = 0.0
    for row in range(tally.bounds[minimizer], tally.bounds[minimizer + 1]):
        number = tally.classes[row]
        rate = noise[number]
        for run in range(runs.bounds[number], runs.bounds[number + 1], 2):
            for genome in range(runs.edges[run], runs.edges[run + 1]):
                rate += scratch.shares[unsigned(genome)]
        tally.after[row] = np.log(rate)
        value += tally.counts[row] * tally.after[row]
        slope = tally.counts[row] / rate
        for run in range(runs.bounds[number], runs.bounds[number + 1], 2):
            for genome in range(runs.edges[run], runs.edges[run + 1]):
                scratch.slopes[unsigned(genome)] += slope
    return value


@inline
def _list_genomes(runs: Runs, tally: Tally, minimizer: int, scratch: Scratch) -> int:
    count = 0
    for number in tally.classes[tally.bounds[minimizer] : tally.bounds[minimizer + 1]]:
        for run in range(runs.bounds[number], runs.bounds[number + 1], 2):
            for genome in range(runs.edges[run], runs.edges[run + 1]):
                if scratch.slopes[unsigned(genome)] == 0:
                    scratch.slopes[unsigned(genome)], scratch.genomes[count] = 1, genome
                    count += 1
    return count


@kernel
def _fit_minimizers(
    runs: Runs, tally: Tally, shares: Array, noise: Array, scratch: Scratch, misfits: Array, masses: Array
) -> None:
    """Write each minimizer's misfit, by EM among the genomes that fit its reads, and their total share."""
    for minimizer in range(len(misfits)):
        genomes = scratch.genomes[: _list_genomes(runs, tally, minimizer, scratch)]
        for genome in genomes:
            masses[minimizer] += shares[genome]
        for genome in genomes:
            scratch.shares[genome], scratch.slopes[genome] = shares[genome] / masses[minimizer], 0
        first = 0.0
        for step in range(TUNING.em_steps):
            value, total = _evaluate(runs, tally, minimizer, noise, scratch), 0.0
            if step == 0:
                first = value
                for row in range(tally.bounds[minimizer], tally.bounds[minimizer + 1]):
                    tally.before[row] = tally.after[row]
            for genome in genomes:
                total += scratch.shares[genome] * scratch.slopes[genome]
            for genome in genomes:
                scratch.shares[genome] *= scratch.slopes[genome] / total
                scratch.slopes[genome] = 0
            is_settled = step > 0 and value - first < misfits[minimizer] + TUNING.least_gain
            misfits[minimizer] = value - first
            if is_settled:
                break


class Minimizers:
    def __init__(self, keys: Array) -> None:
        """`keys` has a row for each fragment, with its mates' minimizers."""
        self._fragments = len(keys)
        self._owners, mates = np.nonzero(keys != NO_MINIMIZER)  # the fragment of each read that has one
        own_keys = keys[self._owners, mates]
        _, self._minimizers, self._sizes = np.unique(own_keys, return_inverse=True, return_counts=True)

    def weights(
        self, model: Likelihood, fragments: Array, classes: Array, tolerance: float, minds_depth: bool
    ) -> Array:
        """How much each fragment should count, given the class that it has in the model."""
        weights = np.ones(self._fragments)
        if len(self._minimizers):
            misfits, masses = self._misfits(model, fragments / model.lengths, classes)
            misfits = misfits + minds_depth * self._crowding(masses)[self._minimizers]
            part = np.clip(np.median(self._sizes[self._minimizers]) / TUNING.deep, TUNING.least_tolerance, 1)
            scale = max(part * tolerance, TUNING.noise_factor * float(np.median(misfits)))
            np.minimum.at(weights, self._owners, 1 / (1 + (misfits / scale) ** 2))
        return weights

    def _misfits(self, model: Likelihood, depths: Array, classes: Array) -> tuple[Array, Array]:
        """Each read's misfit, and the share of the genomes that fit each minimizer."""
        count, sizes = model.classes.count, self._sizes
        keys = self._minimizers * count + classes[self._owners]
        rows, row_of_read, counts = np.unique(keys, return_inverse=True, return_counts=True)
        bounds = np.searchsorted(rows // count, np.arange(len(sizes) + 1))
        tally = Tally(bounds, rows % count, counts, before=np.empty(len(rows)), after=np.empty(len(rows)))
        scratch = Scratch(np.empty(len(depths), np.int64), np.zeros(len(depths)), np.zeros(len(depths)))
        misfits, masses = np.zeros((2, len(sizes)))
        shares, noise = depths / depths.sum(), model.background / depths.sum()
        _fit_minimizers(model.classes.runs(), tally, shares, noise, scratch, misfits, masses)
        # Without its own gain, a read's weight does not depend on its genome, or rare ones would dwindle.
        own_gains = (tally.after - tally.before)[row_of_read]
        return np.maximum(misfits[self._minimizers] - own_gains, 0), np.maximum(masses, noise.min())

    def _crowding(self, masses: Array) -> Array:
        """More misfit: a minimizer that only some genomes fit may be theirs alone, unless it is too deep."""
        sizes = self._sizes
        usual = np.median((sizes / masses)[self._minimizers])
        needed = np.minimum((sizes - 1) / (TUNING.crowded * usual), 1)
        return (sizes - 1) * np.log(np.maximum(needed / masses, 1))
