"""From a sample's evidence to the rows of its table.

*Twins* are candidates that the reads cannot tell apart: they fit the same fragments, and their lengths
differ too little for a fragment to be missed. The mixture takes any one of them, and all share evenly.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.classes import Classes
from moverb_cli.analysis.abundance.consensus import consensus_ranges
from moverb_cli.analysis.abundance.evidence import Evidence
from moverb_cli.analysis.abundance.lengths import effective_lengths, fragment_length
from moverb_cli.analysis.abundance.mixture import Mixture
from moverb_cli.index.catalogue import genome_lengths, grouping
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.sets.members import Members

MISSED_FRAGMENTS = 3  # chance loses so many one time in twenty
NAMED_TWINS = 10


class Row(NamedTuple):
    name: bytes
    share: float
    reads: float
    depth: float
    mean_distance: float
    unique_reads: int
    twins: list[bytes]
    unnamed_twins: int


class Estimate(NamedTuple):
    rows: list[Row]
    modelled: int  # the fragments that the model saw
    unexplained: int  # about how many fit best only genomes that were found absent
    fragment_length: int


class _Heirs:
    """The genomes that take the fragments of a chosen candidate."""

    def __init__(self, classes: Classes, mixture: Mixture, members: Members, lengths: Array) -> None:
        self._classes, self._mixture, self._lengths = classes, mixture, lengths
        self._genomes, self._ranges = len(members.genomes), consensus_ranges(members)
        # Sums of these stay exact as floats.
        marks = np.random.default_rng(0).integers(2**32, size=classes.count)
        self._signatures = classes.column_sums(marks.astype(float))

    def of(self, column: int) -> Array:
        """For a column of the mixture. A consensus that is no genome's twin leaves all to its nearest."""
        candidate = self._mixture.chosen[column]
        depth = self._mixture.given[column] / self._lengths[candidate]
        twins = self._twins(candidate, depth)
        heirs = twins[twins < self._genomes]
        for consensus in twins[twins >= self._genomes]:
            first, stop = self._ranges[consensus - self._genomes]
            if not ((first <= heirs) & (heirs < stop)).any():
                heirs = np.union1d(heirs, self._nearest(column, np.arange(first, stop)))
        return heirs

    def _twins(self, candidate: int, depth: float) -> Array:
        fitting, lengths = self._mixture.fitting, self._lengths
        is_alike = (self._signatures == self._signatures[candidate]) & (fitting == fitting[candidate])
        return np.flatnonzero(is_alike & (np.abs(lengths - lengths[candidate]) * depth <= MISSED_FRAGMENTS))

    def _nearest(self, column: int, genomes: Array) -> Array:
        """Those of the genomes that fit the most of a column's fragments."""
        classes, merged = self._classes.restricted(genomes)
        fitted = classes.column_sums(np.bincount(merged, np.round(1000 * self._mixture.portions(column))))
        return genomes[fitted == fitted.max()]


def estimate_shares(index: Index, members: Members, evidence: Evidence, by: str) -> Estimate:
    """`members` are by group."""
    fragments = evidence.fragments
    if not len(fragments):
        return Estimate([], 0, 0, 0)
    span = fragment_length(index, fragments)
    lengths = effective_lengths(index, span)[members.genomes]
    lengths = np.append(
        lengths, [np.median(lengths[first:stop]) for first, stop in consensus_ranges(members)]
    )
    classes = Classes(evidence.classes, len(lengths))
    groups = np.append(members.units, members.units[consensus_ranges(members)[:, 0]])
    mixture = Mixture(classes, fragments, lengths, groups)
    mixture.fit()

    units = grouping(index.genomes, by)
    unit_of, sizes = (
        units.of_genome[members.genomes],
        genome_lengths(index.sequences, index.genomes)[members.genomes],
    )
    copies, reads, errors = np.zeros((3, len(unit_of)))
    twins: dict[int, list[list[int]]] = defaultdict(list)
    inheritance, distances = _Heirs(classes, mixture, members, lengths), mixture.means(fragments["distance"])
    for column, given in enumerate(mixture.given * evidence.fitting / mixture.given.sum()):
        heirs = inheritance.of(column)
        each = given / lengths[heirs].sum()
        copies[heirs] += each
        reads[heirs] += each * lengths[heirs]
        errors[heirs] += each * lengths[heirs] * distances[column]
        for unit in (together := np.unique(unit_of[heirs]).tolist()):
            twins[unit].append(together)

    unique = evidence.of_one_genome if by == "genome" else evidence.of_one_group
    depths = reads * fragments["letters"].mean() / np.maximum(sizes, 1)
    totals = [
        np.bincount(unit_of, values) for values in (copies / copies.sum(), reads, depths, errors, unique)
    ]
    rows = []
    for unit, sets in twins.items():
        share, count, depth, error_sum, unique_reads = (float(total[unit]) for total in totals)
        together = sets[0] if len(sets) == 1 else sorted(set().union(*sets))
        named = [units.names[other] for other in together[: NAMED_TWINS + 1] if other != unit][:NAMED_TWINS]
        more = len(together) - 1 - len(named)
        rows.append(
            Row(units.names[unit], share, count, depth, error_sum / count, int(unique_reads), named, more)
        )
    rows.sort(key=lambda row: (-row.share, row.name))
    return Estimate(rows, len(fragments), round(mixture.unexplained * evidence.fitting), span)
