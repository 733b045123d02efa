"""From a sample's sets of genomes to its strains.

Candidates are *twins* if they fit the same fragments, and their lengths differ too little for a fragment to
be missed. The mixture takes any one of them.
"""

import numpy as np

from moverb_cli.analysis.abundance.classes import Classes
from moverb_cli.analysis.abundance.evidence import Evidence
from moverb_cli.analysis.abundance.inspection import Inspector
from moverb_cli.analysis.abundance.majorities import majority_ranges
from moverb_cli.analysis.abundance.mixture import Mixture
from moverb_cli.analysis.abundance.strains import Fit, Strain, effective_lengths, no_fit
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.sets.members import Members


def _fragment_length(index: Index, fragments: Array) -> int:
    """The median over a few FRAGMENT records of their mates' span, or else of a read's length."""
    widths = fragments["intervals"]["width"]
    pairs = fragments[((widths > 0) & (widths <= TUNING.widest_mate)).all(axis=1)]
    enumerator, spans = Enumerator.of(index), []
    for pair in pairs[:: len(pairs) // TUNING.measured_pairs + 1]:
        (row, offset, width, lead), (*second, second_lead) = pair["intervals"].tolist()
        values = np.empty(width + second[2], np.int64)
        enumerator.fill(np.array([(row, offset, width, 0), (*second, width)], RANGE), values)
        values += np.repeat([lead, second_lead], [width, second[2]])
        order = np.argsort(values)
        gaps = np.diff(values[order])[np.diff(order < width)]
        if (span := gaps.min() + pair["letters"] // 2) <= TUNING.longest_insert:
            spans.append(span)
    return int(np.median(spans or fragments["letters"] // fragments["mates"]))


class _Recipients:
    """The genomes that take the fragments of a chosen candidate."""

    def __init__(self, classes: Classes, mixture: Mixture, members: Members, lengths: Array) -> None:
        self._classes, self._mixture, self._lengths = classes, mixture, lengths
        self._genomes, self._ranges = len(members.genomes), majority_ranges(members)
        # Sums of these stay exact as floats.
        marks = np.random.default_rng(0).integers(2**32, size=classes.count)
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
    exact, one_off = (
        classes.column_sums(
            np.bincount(fragments["class_number"], fragments["distance"] == distance, classes.count)
        )[fragments["first_member"]]
        for distance in (0, 1)
    )
    usual = one_off / np.maximum(exact, 1)
    beyond = (fragments["distance"] - usual - 2 * np.sqrt(usual)) * (exact >= TUNING.judged_reads)
    is_far = beyond > TUNING.strain_divergence * fragments["letters"] + 1
    if is_far.mean() >= TUNING.many_far:  # then the nearest of them are too many to bear
        return beyond <= 0.5
    return ~is_far | (is_far.mean() < TUNING.fewest_far)


def _families(mixture: Mixture, holders: Array) -> Array:
    """Columns are related if they share many of the fragments that either fits."""
    shared, families = mixture.classes.pair_sums(mixture.class_counts()), np.arange(holders.shape[1])
    for one, other in zip(
        *np.nonzero(shared > TUNING.related * np.maximum.outer(shared.diagonal(), shared.diagonal())),
        strict=True,
    ):
        families[families == families[other]] = families[one]
    return families


class SetModel:
    def __init__(self, index: Index, members: Members) -> None:
        """`members` are by group."""
        self._index, self._members, self._inspector = index, members, Inspector(index)
        self.spread = self._inspector.spread

    def fit(self, evidence: Evidence, has_primers: bool) -> Fit:
        index, members, ranges = self._index, self._members, majority_ranges(self._members)
        if not len(evidence.fragments):
            return no_fit(len(members.genomes))
        classes = Classes(evidence.classes, len(members.genomes) + len(ranges))
        fragments = evidence.fragments[is_near := _is_near(classes, evidence.fragments)]
        span, scale = _fragment_length(index, fragments), evidence.fitting / len(is_near)
        lengths = np.bincount(index.genomes.of_sequence, effective_lengths(index, span))
        lengths = np.maximum(lengths, 1)[members.genomes]
        lengths = np.append(lengths, [np.median(lengths[first:stop]) for first, stop in ranges])
        groups = np.append(members.units, members.units[ranges[:, 0]])
        mixture = Mixture(classes, fragments, lengths, groups)
        mixture.fit()

        recipients, holders = _Recipients(classes, mixture, members, lengths), mixture.holders()
        twins, families = (
            [recipients.of(column) for column in range(len(mixture.chosen))],
            _families(mixture, holders),
        )
        copies, distances = mixture.given / lengths[mixture.chosen], mixture.means(fragments["distance"])
        has_letters = evidence.fragments["halvings"] >= evidence.letter_halvings
        kept, order, strains = evidence.fragments[has_letters], np.argsort(members.genomes), []
        ends = np.cumsum(kept["letters"], dtype=np.int64)
        cuts = np.column_stack([ends - kept["letters"], ends - kept["letters"] + kept["first_letters"], ends])
        spans, kept_classes = cuts[:, [0, 1, 1, 2]], mixture.merged[kept["class_number"]]
        for column, own in enumerate(twins):
            is_kin, leeway = (
                np.isin(members.units, members.units[own]),
                mixture.leeway(column, holders)[: len(order)],
            )
            leeway[np.concatenate(twins)] = 0  # the covariance has what strains can trade
            leeway[own] = 1
            in_family = families == families[column]
            part = (
                copies[in_family & (groups[mixture.chosen] == groups[mixture.chosen[column]])].sum()
                / copies[in_family].sum()
            )
            # What fits no strain best has an allele that they all lack, and is most likely the main one's.
            is_given = (holders[:, column] | (~holders.any(axis=1) & (part >= 0.5)))[kept_classes] & is_near[
                has_letters
            ]
            seen = self._inspector.inspect(
                members.genomes[own], is_kin[order], evidence.letters, spans[is_given].reshape(-1, 2), part
            )
            reads = mixture.given[column] * scale * len(fragments) / mixture.given.sum()
            strains.append(
                Strain(
                    genomes=members.genomes[own],
                    family=int(families[column]),
                    copies=copies[column],
                    reads=reads,
                    letters=reads * fragments["letters"].mean(),
                    distance=distances[column],
                    leeway=leeway[order],
                    **seen._replace(is_amplified=seen.is_amplified or has_primers)._asdict(),
                )
            )
        return Fit(
            strains=strains,
            covariances=mixture.covariances(holders)
            / np.outer(lengths[mixture.chosen], lengths[mixture.chosen]),
            unique_to_genome=evidence.of_one_genome[order],
            unique_to_unit=evidence.of_one_unit[order],
            modelled=len(is_near),
            unexplained=scale * (mixture.unexplained * len(fragments) + len(is_near) - len(fragments)),
            fragment_length=span,
        )
