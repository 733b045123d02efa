"""Which few candidates explain the allele counts: a local search on the loss, with a price for each strain.

A *move* gives some of a strain's share, or all, to another candidate. Each round tries every strain's best
move, fits the shares again, and drops the strains that are no longer worth their price.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.sites.haplotypes import CARRIES, EITHER, LACKS, Haplotypes
from moverb_cli.analysis.abundance.sites.loss import Counts
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.jit import Array

# Of a strain's share, that a move takes
PARTS = np.array([0.004, 0.01, 0.025, 0.05, 0.1, 0.17, 0.27, 0.4, 0.55, 0.75, 1])


class Move(NamedTuple):
    cost: float  # with all else as it is
    strain: int
    candidate: int
    part: float


class Mix(NamedTuple):
    candidates: Array
    shares: Array
    carries: Array  # bool[allele, strain]; where a strain is unknown, whatever fits best
    is_unknown: Array  # likewise
    leanings: Array  # int8, likewise
    cost: float = np.inf

    def take(self, kept: Array) -> "Mix":
        return Mix(
            self.candidates[kept],
            self.shares[kept] / self.shares[kept].sum(),
            self.carries[:, kept],
            self.is_unknown[:, kept],
            self.leanings[:, kept],
        )


def is_varied(carries: Array) -> Array:
    """Whether strains differ in each allele."""
    return (carries != carries[:, :1]).sum(axis=1) > 0


def _guessing_costs(counts: Counts, leanings: Array) -> tuple[Array, Array]:
    """Of lacking and of carrying each allele where a strain is unknown.

    To go against its leaning costs nearly as much as a mutation, or its holes would be a strain's advantage.
    """
    surprise = counts.outlier_cost - TUNING.benefit_of_doubt
    carrying = np.where(counts.is_sure | (leanings == CARRIES), 0, np.inf)
    return np.where(leanings == CARRIES, surprise, 0), carrying + np.where(leanings == LACKS, surprise, 0)


class Selector:
    def __init__(self, haplotypes: Haplotypes, counts: Counts) -> None:
        self._haplotypes, self.counts = haplotypes, counts
        self._price = np.log(haplotypes.count) + TUNING.strain_price
        self._at_ends = counts.losses(np.array([[0.0], [1.0]]))  # if no strain carries an allele, or all do

    def _rough_guessing(self, carries: Array) -> Array:
        """The cost of carrying each allele where a candidate is unknown, if it is kin to this haplotype."""
        return _guessing_costs(self.counts, np.where(carries, EITHER, LACKS))[1]

    def _cheapest(self, lacking: Array, carrying: Array, kin: Array, extra: Array) -> tuple[float, int, int]:
        """The cost, candidate and case that are best, as in Haplotypes.sums and with `extra` added.

        Leanings are dear to work out, so only the candidates that lead without them get theirs.
        """
        guessing, checked = self._rough_guessing(kin), set[int]()
        costs = self._haplotypes.sums(lacking, carrying, guessing) + extra
        while (best := int(costs.min(axis=1).argmin())) not in checked and len(checked) < TUNING.checked:
            rows = np.flatnonzero(self._haplotypes.of(best)[1])
            without, with_it = _guessing_costs(self.counts.take(rows), self._haplotypes.leanings(best)[rows])
            exact = np.minimum(lacking[rows] + without[:, None], carrying[rows] + with_it[:, None])
            rough = np.minimum(lacking[rows], carrying[rows] + guessing[rows, None])
            costs[best] += (exact - rough).sum(axis=0)
            checked.add(best)
        best = min(checked, key=lambda candidate: (costs[candidate].min(), candidate))
        return costs[best].min(), best, int(costs[best].argmin())

    def _joined(self, mix: Mix, candidate: int, share: float, otherwise: Array) -> Mix:
        """With one more strain, which is as `otherwise` where it is unknown and has no leaning."""
        (carries, is_unknown), leanings = self._haplotypes.of(candidate), self._haplotypes.leanings(candidate)
        carries |= (leanings == CARRIES) | (is_unknown & (leanings == EITHER) & otherwise)
        return Mix(
            candidates=np.append(mix.candidates, candidate),
            shares=np.append(mix.shares, share),
            carries=np.column_stack([mix.carries, carries]),
            is_unknown=np.column_stack([mix.is_unknown, is_unknown]),
            leanings=np.column_stack([mix.leanings, leanings]),
        )

    def first(self) -> Mix:
        lacking, carrying = self._at_ends[..., None]
        _, candidate, _ = self._cheapest(lacking, carrying, self._haplotypes.is_carried, np.zeros(1))
        none = np.zeros((len(self.counts.shares), 0), np.bool_)
        empty = Mix(np.empty(0, np.int64), np.empty(0), none, none, none.astype(np.int8))
        return self.fitted(self._joined(empty, candidate, 1, self.counts.is_sure))

    def fitted(self, mix: Mix) -> Mix:
        """With the best shares, and letters where its strains are unknown."""
        is_open, shares = mix.is_unknown.any(axis=1) | is_varied(mix.carries), mix.shares
        counts, carries = self.counts.take(is_open), mix.carries[is_open]
        guesses = []
        for strain in np.argsort(-shares, kind="stable"):
            if len(rows := np.flatnonzero(mix.is_unknown[is_open, strain])):
                own = counts.take(rows)
                guesses.append((strain, rows, own, _guessing_costs(own, mix.leanings[is_open, strain][rows])))
        for _ in range(TUNING.refits):
            guessed = 0.0
            for strain, rows, own, prices in guesses:
                others = carries[rows] @ shares - carries[rows, strain] * shares[strain]
                without, with_it = own.losses(np.array([others, others + shares[strain]])) + prices
                carries[rows, strain] = with_it < without
                guessed += np.where(with_it < without, prices[1], prices[0]).sum()
            varies, before = is_varied(carries), shares
            weights = counts.weights(carries @ shares)
            shares = counts.take(varies).best_shares(carries[varies], weights[varies], shares)
            if np.abs(shares - before).max() < TUNING.settled:
                break
        settled = np.where(mix.carries[:, 0], self._at_ends[1], self._at_ends[0])[~is_open].sum()
        cost = counts.losses(carries @ shares).sum() + settled + guessed + self._price * len(shares)
        mix = mix._replace(shares=shares, carries=mix.carries.copy(), cost=cost)
        mix.carries[is_open] = carries
        return mix

    def _changes(self, mix: Mix, strain: int) -> tuple[Array, Array]:
        """[allele, part]: what a move adds to the loss, if its candidate lacks the allele or carries it."""
        moved, carried, counts = PARTS[:, None] * mix.shares[strain], mix.carries @ mix.shares, self.counts
        own, now = mix.carries[:, strain], counts.losses(carried)
        changed = (counts.losses(carried + moved * np.where(own, -1, 1)) - now).T
        return changed * own[:, None], changed * ~own[:, None]

    def move_costs(self, mix: Mix, strain: int) -> Array:
        """[candidate, part]: about what each move from a strain adds to the loss."""
        guessing = self._rough_guessing(mix.carries[:, strain])
        return self._haplotypes.sums(*self._changes(mix, strain), guessing)

    def _best_move(self, mix: Mix, strain: int) -> Move:
        extra = np.zeros((self._haplotypes.count, len(PARTS)))
        extra[:, :-1], extra[mix.candidates] = self._price / 2, np.inf  # fitting again may well gain the rest
        cost, candidate, part = self._cheapest(*self._changes(mix, strain), mix.carries[:, strain], extra)
        return Move(cost, strain, candidate, PARTS[part])

    def _moved(self, mix: Mix, moves: list[Move]) -> Mix:
        for _, strain, candidate, part in moves:
            if candidate not in mix.candidates:
                mix = self._joined(mix, candidate, mix.shares[strain] * part, mix.carries[:, strain])
                mix.shares[strain] -= mix.shares[-1]
        return self.pruned(self.fitted(mix.take(mix.shares > 0)))

    def pruned(self, mix: Mix) -> Mix:
        """A strain that goes leaves its share to the nearest."""
        if (mix.shares < TUNING.least_share).any():
            mix = self.fitted(mix.take(mix.shares >= min(TUNING.least_share, mix.shares.max())))
        for candidate in mix.candidates[np.argsort(mix.shares, kind="stable")]:
            if (is_kept := mix.candidates != candidate).any():
                shares, differences = mix.shares.copy(), (mix.carries != mix.carries[:, ~is_kept]).sum(axis=0)
                shares[np.where(is_kept, differences, len(mix.carries) + 1).argmin()] += shares[~is_kept][0]
                smaller = self.fitted(mix._replace(shares=shares).take(is_kept))
                mix = min(smaller, mix, key=lambda each: each.cost)
        return mix

    def improved(self, mix: Mix) -> Mix:
        mix = self.pruned(self.fitted(mix))
        for _ in range(TUNING.selection_rounds):
            moves = [self._best_move(mix, strain) for strain in range(len(mix.candidates))]
            moves = sorted(move for move in moves if move.cost < -TUNING.least_gain)
            together_or_singly = [moves] * (len(moves) > 1) + [[move] for move in moves]
            trials = (self._moved(mix, some) for some in together_or_singly)
            better = next((trial for trial in trials if trial.cost < mix.cost - TUNING.least_gain), None)
            if not better:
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
    dispersed = counts.dispersed(TUNING.rough_voters)._replace(false=false, outlier_cost=never)
    rough = Selector(haplotypes, dispersed)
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
