"""Which few candidates explain the allele counts: a local search on the loss, with a price for each strain.

A *move* gives some of a strain's share, or all, to another candidate. Each round tries every strain's best
move, fits the shares again, and drops the strains that are no longer worth their price.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.sites.haplotypes import Haplotypes
from moverb_cli.analysis.abundance.sites.loss import Counts
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.jit import Array

PARTS = np.array(
    [0.004, 0.01, 0.025, 0.05, 0.1, 0.17, 0.27, 0.4, 0.55, 0.75, 1]
)  # of a share, that a move takes


class Mix(NamedTuple):
    candidates: Array
    shares: Array
    carries: Array  # bool[allele, strain]; where a strain is unknown, whatever fits best
    is_unknown: Array  # likewise
    cost: float = np.inf

    def take(self, kept: Array) -> "Mix":
        return Mix(
            self.candidates[kept],
            self.shares[kept] / self.shares[kept].sum(),
            self.carries[:, kept],
            self.is_unknown[:, kept],
        )


def is_varied(carries: Array) -> Array:
    """Whether strains differ in each allele."""
    return (carries != carries[:, :1]).sum(axis=1) > 0


class Selector:
    def __init__(self, haplotypes: Haplotypes, counts: Counts) -> None:
        self._haplotypes, self.counts = haplotypes, counts
        self._price = np.log(haplotypes.count) + TUNING.strain_price
        self._at_ends = counts.losses(
            np.array([[0.0], [1.0]])
        )  # where no strain carries an allele, and all do

    def first(self) -> Mix:
        candidate = self._haplotypes.sums(
            self._at_ends[0, :, None], self._at_ends[1, :, None], self.counts.is_sure
        ).argmin()
        carries, is_unknown = self._haplotypes.of(int(candidate))
        return self.fitted(Mix(np.array([candidate]), np.ones(1), carries[:, None], is_unknown[:, None]))

    def fitted(self, mix: Mix) -> Mix:
        """With the best shares, and letters where its strains are unknown."""
        is_open = mix.is_unknown.any(axis=1) | is_varied(mix.carries)
        counts, carries, is_unknown, shares = (
            self.counts.take(is_open),
            mix.carries[is_open],
            mix.is_unknown[is_open],
            mix.shares,
        )
        for _ in range(TUNING.refits):
            for strain in sorted(np.flatnonzero(is_unknown.any(axis=0)), key=lambda each: -shares[each]):
                rows = np.flatnonzero(is_unknown[:, strain])
                others = carries[rows] @ shares - carries[rows, strain] * shares[strain]
                without, with_it = counts.take(rows).deviances(np.array([others, others + shares[strain]]))
                carries[rows, strain] = (with_it < without) & counts.is_sure[rows]
            varies, before = is_varied(carries), shares
            shares = counts.take(varies).best_shares(
                carries[varies], counts.weights(carries @ shares)[varies], shares
            )
            if np.abs(shares - before).max() < TUNING.settled:
                break
        cost = (
            counts.losses(carries @ shares).sum()
            + np.where(mix.carries[:, 0], self._at_ends[1], self._at_ends[0])[~is_open].sum()
        )
        mix = mix._replace(shares=shares, carries=mix.carries.copy(), cost=cost + self._price * len(shares))
        mix.carries[is_open] = carries
        return mix

    def move_costs(self, mix: Mix, strain: int) -> Array:
        """[candidate, part]: what each move from a strain adds to the loss, with all else as it is."""
        moved, carried, counts = PARTS[:, None] * mix.shares[strain], mix.carries @ mix.shares, self.counts
        own, now = mix.carries[:, strain], counts.losses(carried)
        changed = (counts.losses(carried + moved * np.where(own, -1, 1)) - now).T
        return self._haplotypes.sums(changed * own[:, None], changed * ~own[:, None], counts.is_sure)

    def _moved(self, mix: Mix, moves: list[tuple[float, int, int, float]]) -> Mix:
        candidates, shares, carries, is_unknown, _ = mix
        for _, strain, candidate, part in moves:
            if candidate not in candidates:
                own, unknown = self._haplotypes.of(candidate)
                candidates, shares = (
                    np.append(candidates, candidate),
                    np.append(shares, shares[strain] * part),
                )
                carries = np.column_stack([carries, np.where(unknown, carries[:, strain], own)])
                is_unknown = np.column_stack([is_unknown, unknown])
                shares[strain] -= shares[-1]
        return self.pruned(self.fitted(Mix(candidates, shares, carries, is_unknown).take(shares > 0)))

    def pruned(self, mix: Mix) -> Mix:
        """A strain that goes leaves its share to the nearest."""
        if (mix.shares < TUNING.least_share).any():
            mix = self.fitted(mix.take(mix.shares >= min(TUNING.least_share, mix.shares.max())))
        for candidate in mix.candidates[np.argsort(mix.shares, kind="stable")]:
            if (is_kept := mix.candidates != candidate).any():
                shares, differences = mix.shares.copy(), (mix.carries != mix.carries[:, ~is_kept]).sum(axis=0)
                shares[np.where(is_kept, differences, len(mix.carries) + 1).argmin()] += shares[~is_kept][0]
                mix = min(
                    self.fitted(mix._replace(shares=shares).take(is_kept)), mix, key=lambda each: each.cost
                )
        return mix

    def improved(self, mix: Mix) -> Mix:
        mix = self.pruned(self.fitted(mix))
        for _ in range(TUNING.selection_rounds):
            moves = []
            for strain in range(len(mix.candidates)):
                costs = self.move_costs(mix, strain)
                costs[mix.candidates] = np.inf
                costs[:, :-1] += self._price / 2  # fitting again may well gain the rest
                candidate, part = np.unravel_index(costs.argmin(), costs.shape)
                moves.append((costs[candidate, part], strain, int(candidate), PARTS[part]))
            moves = sorted(move for move in moves if move[0] < -TUNING.least_gain)
            trials = (
                self._moved(mix, some) for some in [moves] * (len(moves) > 1) + [[move] for move in moves]
            )
            if not (
                better := next((trial for trial in trials if trial.cost < mix.cost - TUNING.least_gain), None)
            ):
                break
            mix = better
        return mix


def _most_voters(counts: Counts, mix: Mix) -> float:
    """The most with which half of the mixed alleles lie within their likely error."""
    carried = mix.carries @ mix.shares
    is_mixed, most = (carried > 0.05) & (carried < 0.95), float(TUNING.most_voters)
    counts, carried = counts.take(is_mixed), carried[is_mixed]
    while len(carried) >= TUNING.dispersion_sites and most > TUNING.rough_voters / 4:
        if np.median(counts.dispersed(most).deviances(carried)) <= TUNING.usual_deviance:
            break
        most /= 1.5
    return most


def select(haplotypes: Haplotypes, counts: Counts) -> tuple[Mix, Selector]:
    """First roughly and without outliers, which could trap the search, and then with all the evidence.

    Beside an error, an aligner favours the reference's letter. What that takes from every allele must not go
    to an ancestor, so higher rates of missing are tried.
    """
    false, never = np.maximum(counts.false, TUNING.rough_error), np.full(len(counts.false), np.inf)
    rough = Selector(
        haplotypes, counts.dispersed(TUNING.rough_voters)._replace(false=false, outlier_cost=never)
    )
    mix = rough.improved(rough.first())
    mix = (selector := Selector(haplotypes, counts.dispersed(_most_voters(counts, mix)))).improved(mix)
    if len(mix.shares) == 1:
        return mix, selector
    trials = []
    for factor in TUNING.missed_factors:
        biased = counts._replace(missed=(factor * counts.missed).clip(max=TUNING.most_missed))
        selector = Selector(haplotypes, biased.dispersed(_most_voters(counts, mix)))
        trials.append((selector.pruned(selector.fitted(mix)), selector))
    mix, selector = min(trials, key=lambda trial: trial[0].cost)
    return selector.improved(mix), selector
