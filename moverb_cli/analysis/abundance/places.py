"""How badly the model fits each place, which tells a strain's own mutations from another strain.

A genome that is present has the same share at every place. One that only shares a mutation with a
strain of the sample has a large share there, and none where it differs otherwise. A place's *misfit* is
the log-likelihood that its reads gain from shares of their own.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.classes import Runs
from moverb_cli.analysis.abundance.evidence import NO_PLACE
from moverb_cli.analysis.abundance.likelihood import Likelihood
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned

EM_STEPS = 10
NOISE_FACTOR = 3.0  # times the usual misfit is always tolerated
CROWDED = 2.0  # times the usual reads for the depth of its genomes
DEEP, LEAST_PART = 30, 0.2  # places with fewer reads cannot misfit much, so they get part of the tolerance


class Tolerance(NamedTuple):
    misfit: float  # a place with so much counts half
    minds_crowding: bool


class Tally(NamedTuple):
    bounds: Array  # int64: place p has the rows bounds[p]..bounds[p + 1]
    classes: Array  # int64: each row's
    counts: Array  # int64: its reads
    firsts: Array  # float64: the log-likelihood of one of them under the sample's shares,
    lasts: Array  # and under the place's


class Local(NamedTuple):
    """Scratch for one place, with an element for each genome."""

    genomes: Array  # int64: those that fit any of its reads
    shares: Array  # float64, among those
    pulls: Array  # float64: the slopes of the log-likelihood; zero between steps


@inline
def _weigh(runs: Runs, tally: Tally, place: int, floors: Array, local: Local) -> float:
    """Return the place's log-likelihood, and add to the pulls."""
    value = 0.0
    for row in range(tally.bounds[place], tally.bounds[place + 1]):
        number = tally.classes[row]
        rate = floors[number]
        for run in range(runs.bounds[number], runs.bounds[number + 1], 2):
            for genome in range(runs.edges[run], runs.edges[run + 1]):
                rate += local.shares[unsigned(genome)]
        tally.lasts[row] = np.log(rate)
        value += tally.counts[row] * tally.lasts[row]
        pull = tally.counts[row] / rate
        for run in range(runs.bounds[number], runs.bounds[number + 1], 2):
            for genome in range(runs.edges[run], runs.edges[run + 1]):
                local.pulls[unsigned(genome)] += pull
    return value


@inline
def _list_genomes(runs: Runs, tally: Tally, place: int, local: Local) -> int:
    count = 0
    for number in tally.classes[tally.bounds[place] : tally.bounds[place + 1]]:
        for run in range(runs.bounds[number], runs.bounds[number + 1], 2):
            for genome in range(runs.edges[run], runs.edges[run + 1]):
                if local.pulls[unsigned(genome)] == 0:
                    local.pulls[unsigned(genome)], local.genomes[count] = 1, genome
                    count += 1
    return count


@kernel
def _fit_places(
    runs: Runs, tally: Tally, shares: Array, floors: Array, local: Local, misfits: Array, masses: Array
) -> None:
    """Give each place its misfit among the genomes that fit any of its reads, and their share together."""
    for place in range(len(misfits)):
        genomes = local.genomes[: _list_genomes(runs, tally, place, local)]
        for genome in genomes:
            masses[place] += shares[genome]
        for genome in genomes:
            local.shares[genome], local.pulls[genome] = shares[genome] / masses[place], 0
        first = 0.0
        for step in range(EM_STEPS):
            value, total = _weigh(runs, tally, place, floors, local), 0.0
            if step == 0:
                first = value
                for row in range(tally.bounds[place], tally.bounds[place + 1]):
                    tally.firsts[row] = tally.lasts[row]
            for genome in genomes:
                total += local.shares[genome] * local.pulls[genome]
            for genome in genomes:
                local.shares[genome] *= local.pulls[genome] / total
                local.pulls[genome] = 0
            is_settled = step > 0 and value - first < misfits[place] + 0.05
            misfits[place] = value - first
            if is_settled:
                break


class Places:
    def __init__(self, keys: Array) -> None:
        """`keys` has a row for each fragment, with its mates' places."""
        self._fragments = len(keys)
        self._owners, mates = np.nonzero(keys != NO_PLACE)  # the fragment of each read that has a place
        _, self._places, self._sizes = np.unique(
            keys[self._owners, mates], return_inverse=True, return_counts=True
        )

    def weights(self, model: Likelihood, fragments: Array, classes: Array, tolerance: Tolerance) -> Array:
        """How much each fragment should count, given the class that it has in the model."""
        weights = np.ones(self._fragments)
        if len(self._places):
            misfits, masses = self._misfits(model, fragments / model.lengths, classes)
            misfits = misfits + tolerance.minds_crowding * self._crowding(masses)[self._places]
            part = np.clip(np.median(self._sizes[self._places]) / DEEP, LEAST_PART, 1)
            scale = max(part * tolerance.misfit, NOISE_FACTOR * float(np.median(misfits)))
            np.minimum.at(weights, self._owners, 1 / (1 + (misfits / scale) ** 2))
        return weights

    def _misfits(self, model: Likelihood, depths: Array, classes: Array) -> tuple[Array, Array]:
        """Each read's misfit, and the share of the genomes that fit each place."""
        count, sizes = model.classes.count, self._sizes
        keys = self._places * count + classes[self._owners]
        rows, row_of_read, counts = np.unique(keys, return_inverse=True, return_counts=True)
        tally = Tally(
            np.searchsorted(rows // count, np.arange(len(sizes) + 1)),
            rows % count,
            counts,
            *np.empty((2, len(rows))),
        )
        local = Local(np.empty(len(depths), np.int64), *np.zeros((2, len(depths))))
        misfits, masses = np.zeros((2, len(sizes)))
        floors = model.background / depths.sum()
        _fit_places(model.classes.runs(), tally, depths / depths.sum(), floors, local, misfits, masses)
        # Without its own gain, a read's weight does not depend on its genome, or rare ones would dwindle.
        own_gains = (tally.lasts - tally.firsts)[row_of_read]
        return np.maximum(misfits[self._places] - own_gains, 0), np.maximum(masses, floors.min())

    def _crowding(self, masses: Array) -> Array:
        """More misfit: a place that only some genomes fit may be theirs alone, unless it is too deep."""
        sizes = self._sizes
        usual = np.median((sizes / masses)[self._places])
        needed = np.minimum((sizes - 1) / (CROWDED * usual), 1)
        return (sizes - 1) * np.log(np.maximum(needed / masses, 1))
