"""From a sample's sets of genomes to its strains.

Candidates are *twins* if they fit the same fragments, and their lengths differ too little for a fragment to
be missed. The mixture takes any one of them.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.blends import local_density
from moverb_cli.analysis.abundance.classes import Classes
from moverb_cli.analysis.abundance.evidence import Evidence
from moverb_cli.analysis.abundance.holes import hidden_by_holes
from moverb_cli.analysis.abundance.inspection import Inspector
from moverb_cli.analysis.abundance.majorities import majority_ranges
from moverb_cli.analysis.abundance.mixture import Mixture
from moverb_cli.analysis.abundance.strains import Fit, Strain, effective_lengths, no_fit
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.abundance.ungapped import pile_ungapped
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.jit import Array
from moverb_cli.sets.members import Members


def _fragment_length(index: Index, fragments: Array) -> int:
    """The median over a few FRAGMENT records of their mates' span, or else of a read's length."""
    widths = fragments["intervals"]["width"]
    pairs = fragments[((widths > 0) & (widths <= TUNING.widest_mate)).all(axis=1)]
    enumerator, spans = Enumerator.of(index), []
    for pair in pairs[:: len(pairs) // TUNING.measured_pairs + 1]:
        mates = pair["intervals"]
        values = enumerator.values_of(mates["row"], mates["offset"], mates["width"])
        values += mates["lead"].repeat(mates["width"])
        order = np.argsort(values)
        gaps = np.diff(values[order])[np.diff(order < mates["width"][0])]
        if (span := gaps.min() + pair["letters"] // 2) <= TUNING.longest_insert:
            spans.append(span)
    return int(np.median(spans or fragments["letters"] // fragments["mates"]))


class _Recipients:
    """The genomes that take the fragments of a chosen candidate."""

    def __init__(self, classes: Classes, mixture: Mixture, members: Members, lengths: Array) -> None:
        self._classes, self._mixture, self._lengths = classes, mixture, lengths
        self._genomes, self._ranges = len(members.genomes), majority_ranges(members)
        # Sums of these stay exact as floats.
        marks = np.random.default_rng(0).integers(2**32, size=classes.count) * (mixture.counts() > 0)
        self._signatures = classes.column_sums(marks.astype(float))

    def of(self, column: int) -> Array:
        """For a column of the mixture. A majority that is no genome's twin leaves all to its nearest."""
        candidate = self._mixture.chosen[column]
        depth = self._mixture.given[column] / self._lengths[candidate]
        twins = self._twins(candidate, depth)
        genomes = twins[twins < self._genomes]
        for majority in twins[twins >= self._genomes]:
            first, stop = self._ranges[majority - self._genomes]
            if not ((first <= genomes) & (genomes < stop)).any():
                genomes = np.union1d(genomes, self._nearest(column, np.arange(first, stop)))
        return genomes

    def _twins(self, candidate: int, depth: float) -> Array:
        fitting, lengths = self._mixture.fitting, self._lengths
        is_alike = (self._signatures == self._signatures[candidate]) & (fitting == fitting[candidate])
        missed = np.abs(lengths - lengths[candidate]) * depth
        return np.flatnonzero(is_alike & (missed <= TUNING.missed_fragments))

    def _nearest(self, column: int, genomes: Array) -> Array:
        """Those of the genomes that fit the most of a column's fragments."""
        classes, merged = self._classes.restricted(genomes)
        fitted = classes.column_sums(np.bincount(merged, np.round(1000 * self._mixture.portions(column))))
        return genomes[fitted == fitted.max()]


def _is_near(classes: Classes, fragments: Array) -> Array:
    """Whether each fragment is no further from its genomes than the sample's strains are.

    The reads of a related species fit too, but far worse. They hardly add to those with no error or one,
    whose ratio thus gives the usual distance of each genome's own.
    """
    numbers, firsts = fragments["class_number"], fragments["first_member"]
    by_class = (np.bincount(numbers, fragments["distance"] == distance, classes.count) for distance in (0, 1))
    exact, one_off = (classes.column_sums(counts)[firsts] for counts in by_class)
    usual = one_off / np.maximum(exact, 1)
    beyond = (fragments["distance"] - usual - 2 * np.sqrt(usual)) * (exact >= TUNING.judged_reads)
    is_far = beyond > TUNING.strain_divergence * fragments["letters"] + 1
    if is_far.mean() >= TUNING.many_far:  # then the nearest of them are too many to bear
        return beyond <= 0.5
    return ~is_far | (is_far.mean() < TUNING.fewest_far)


def _families(shared: Array, least: float) -> Array:
    """Columns are related if they share this part of the fragments that either fits."""
    families = np.arange(len(shared))
    most = np.maximum.outer(shared.diagonal(), shared.diagonal())
    for one, other in np.argwhere(shared > least * most):
        families[families == families[other]] = families[one]
    return families


class _Fitted(NamedTuple):
    mixture: Mixture
    fragments: Array  # FRAGMENT: those that it has seen
    lengths: Array  # of each candidate, less what holes hide
    given: Array  # the fragments of each chosen candidate, with those that holes hide
    is_near: Array  # for each fragment that was modelled,
    is_kept_near: Array  # and for each whose letters were kept
    fragment_length: int


class SetModel:
    def __init__(self, index: Index, members: Members) -> None:
        """`members` are by group."""
        self._index, self._members, self._inspector = index, members, Inspector(index)
        self.spread = self._inspector.spread
        self._ranges = majority_ranges(members)
        self._groups = np.append(members.units, members.units[self._ranges[:, 0]])  # of candidates

    def _fitted(self, classes: Classes, evidence: Evidence, kept: Evidence) -> _Fitted:
        """To the fragments that are near their genomes; and again without any that holes hide."""
        members = self._members
        is_near = _is_near(classes, evidence.fragments)
        fragments = evidence.fragments[is_near]
        span = _fragment_length(self._index, fragments)
        lengths = np.bincount(self._index.genomes.of_sequence, effective_lengths(self._index, span))
        own = np.maximum(lengths, 1.0)[members.genomes]
        lengths = np.append(own, [np.median(own[first:stop]) for first, stop in self._ranges])
        (mixture := Mixture(classes, fragments, lengths, self._groups)).fit()
        is_kept_near, hidden = is_near[evidence.has_letters], None
        if self._index.has_unknown_letters:
            hidden = hidden_by_holes(classes, mixture, kept, self._inspector.letters_of, len(members.genomes))
        if not (hidden and (is_used := is_kept_near & ~hidden.fragments).any()):
            return _Fitted(mixture, fragments, lengths, mixture.given, is_near, is_kept_near, span)
        fragments, lengths = kept.fragments[is_used], lengths * (1 - hidden.shares)
        (mixture := Mixture(classes, fragments, lengths, self._groups)).fit()
        given = mixture.given / (1 - hidden.shares[mixture.chosen])
        return _Fitted(mixture, fragments, lengths, given, is_kept_near, is_kept_near, span)

    def fit(self, evidence: Evidence, has_primers: bool) -> Fit:
        members = self._members
        if not len(evidence.fragments):
            return no_fit(len(members.genomes))
        classes, kept = Classes(evidence.classes, len(self._groups)), evidence.with_letters()
        fitted = self._fitted(classes, evidence, kept)
        mixture, fragments, lengths, given, is_near, is_kept_near, span = fitted
        recipients, holders = _Recipients(classes, mixture, members, lengths), mixture.holders()
        twins = [recipients.of(column) for column in range(len(mixture.chosen))]
        shared = mixture.classes.pair_sums(mixture.class_counts())
        families, species = _families(shared, TUNING.related), _families(shared, TUNING.one_species)
        groups = self._groups[mixture.chosen]
        copies, distances = mixture.given / lengths[mixture.chosen], mixture.means(fragments["distance"])
        reads = evidence.fitting * is_near.mean() * given / given.sum()
        order, strains = np.argsort(members.genomes), []
        spans, kept_classes = kept.spans(), mixture.merged[kept.fragments["class_number"]]
        kept_share = max(is_kept_near.sum(), 1) / is_near.sum()
        for column, own in enumerate(twins):
            leeway = mixture.leeway(column, holders)[: len(order)]
            leeway[np.concatenate(twins)] = 0  # the covariance has what strains can trade
            leeway[own] = 1
            is_kin, in_family = np.isin(members.units, members.units[own]), families == families[column]
            in_group = groups == groups[column]
            part = copies[in_family & in_group].sum() / copies[in_family].sum()
            group_copies = copies[(species == species[column]) & in_group].sum()
            # What fits no strain best has an allele that they all lack, and is most likely the main one's.
            is_given = (holders[:, column] | (~holders.any(axis=1) & (part >= 0.5)))[kept_classes]
            is_given &= is_kept_near
            genome = self._inspector.letters_of(members.genomes[own[0]])
            own_spans = spans[is_given].reshape(-1, 2)
            pile = pile_ungapped(genome, kept.letters, own_spans)
            seen = self._inspector.inspect(members.genomes[own], is_kin[order], genome, pile, part)
            is_own = (holders[:, column] & ~holders[:, ~in_group].any(axis=1))[kept_classes[is_given]]
            strains.append(
                Strain(
                    genomes=members.genomes[own],
                    family=int(families[column]),
                    copies=copies[column],
                    reads=reads[column],
                    letters=reads[column] * fragments["letters"].mean(),
                    distance=distances[column],
                    leeway=leeway[order],
                    species=int(species[column]),
                    crowding=local_density(pile, own_spans, is_own) / (kept_share * group_copies),
                    **seen._replace(is_amplified=seen.is_amplified or has_primers)._asdict(),
                )
            )
        chosen_lengths = lengths[mixture.chosen]
        return Fit(
            strains=strains,
            covariances=mixture.covariances(holders) / np.outer(chosen_lengths, chosen_lengths),
            unique_to_genome=evidence.of_one_genome[order],
            unique_to_unit=evidence.of_one_unit[order],
            modelled=len(is_near),
            unexplained=evidence.fitting * (1 - is_near.mean() * (1 - mixture.unexplained)),
            fragment_length=span,
        )
