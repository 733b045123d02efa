"""From a sample's evidence to the rows of its table.

*Twins* are candidates that the reads cannot tell apart: they fit the same fragments, and their lengths
differ too little for a fragment to be missed. The mixture takes any one of them, and all share evenly.
"""

from collections import defaultdict
from itertools import islice
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.classes import Classes
from moverb_cli.analysis.abundance.evidence import Evidence
from moverb_cli.analysis.abundance.majorities import majority_ranges
from moverb_cli.analysis.abundance.mixture import Mixture
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.index.catalogue import genome_lengths, grouping
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.sets.members import Members


class Row(NamedTuple):
    name: bytes  # of the genome or group
    share: float  # of all genome copies
    reads: float  # the fragments that it is estimated to have given
    depth: float  # their letters over the genome's length
    mean_distance: float  # the mean of their least distances
    unique_reads: int  # the fragments that fit nothing else as well
    twins: list[bytes]  # the first few rows that the reads cannot tell from it
    unnamed_twins: int  # how many more there are


class Estimate(NamedTuple):
    rows: list[Row]  # largest share first
    modelled: int  # the fragments that the model saw
    unexplained: int  # about how many fit best only genomes that were found absent
    fragment_length: int  # the median insert size, or length of a single read


def _fragment_length(index: Index, fragments: Array) -> int:
    """The median over a few FRAGMENT records of their mates' span, or else of a read's length."""
    widths = fragments["intervals"]["width"]
    pairs = fragments[((widths > 0) & (widths <= TUNING.widest_mate)).all(axis=1)]
    enumerator, spans = Enumerator.of(index), []
    for pair in pairs[:: len(pairs) // TUNING.measured_pairs + 1]:
        (row, offset, width), second = pair["intervals"].tolist()
        values = np.empty(width + second[2], np.int64)
        enumerator.fill(np.array([(row, offset, width, 0), (*second, width)], RANGE), values)
        order = np.argsort(values)
        gaps = np.diff(values[order])[np.diff(order < width)]
        if (span := gaps.min() + pair["letters"] // 2) <= TUNING.longest_insert:
            spans.append(span)
    return int(np.median(spans or fragments["letters"] // fragments["mates"]))


def _effective_lengths(index: Index, fragment: int) -> Array:
    """The positions in each genome at which a fragment can start."""
    lengths = index.sequence_lengths()
    starts = np.maximum(lengths - fragment + 1, TUNING.least_length * lengths)
    starts = np.maximum(starts, index.circle_lengths)  # on a circle, all are
    return np.maximum(np.bincount(index.genomes.of_sequence, starts), 1)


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


def estimate_shares(index: Index, members: Members, evidence: Evidence, by: str) -> Estimate:
    """`members` are by group."""
    fragments = evidence.fragments
    if not len(fragments):
        return Estimate([], 0, 0, 0)
    span = _fragment_length(index, fragments)
    lengths, ranges = _effective_lengths(index, span)[members.genomes], majority_ranges(members)
    lengths = np.append(lengths, [np.median(lengths[first:stop]) for first, stop in ranges])
    classes = Classes(evidence.classes, len(lengths))
    groups = np.append(members.units, members.units[ranges[:, 0]])
    mixture = Mixture(classes, fragments, lengths, groups)
    mixture.fit()

    units = grouping(index.genomes, by)
    unit_of = units.of_genome[members.genomes]
    sizes = genome_lengths(index.sequences, index.genomes)[members.genomes]
    copies, reads, errors = np.zeros((3, len(unit_of)))
    twins: dict[int, list[list[int]]] = defaultdict(list)
    recipients = _Recipients(classes, mixture, members, lengths)
    distances = mixture.means(fragments["distance"])
    for column, given in enumerate(mixture.given * evidence.fitting / mixture.given.sum()):
        genomes = recipients.of(column)
        each = given / lengths[genomes].sum()
        copies[genomes] += each
        reads[genomes] += each * lengths[genomes]
        errors[genomes] += each * lengths[genomes] * distances[column]
        for unit in (together := np.unique(unit_of[genomes]).tolist()):
            twins[unit].append(together)

    unique = evidence.of_one_genome if by == "genome" else evidence.of_one_group
    depths = reads * fragments["letters"].mean() / np.maximum(sizes, 1)
    columns = copies / copies.sum(), reads, depths, errors, unique
    totals = [np.bincount(unit_of, values) for values in columns]
    rows = []
    for unit, sets in twins.items():
        share, count, depth, error_sum, unique_reads = (float(total[unit]) for total in totals)
        together = sets[0] if len(sets) == 1 else sorted(set().union(*sets))
        others = (units.names[other] for other in together if other != unit)
        named = list(islice(others, TUNING.named_twins))
        name, more = units.names[unit], len(together) - 1 - len(named)
        rows.append(Row(name, share, count, depth, error_sum / count, int(unique_reads), named, more))
    rows.sort(key=lambda row: (-row.share, row.name))
    return Estimate(rows, len(fragments), round(mixture.unexplained * evidence.fitting), span)
