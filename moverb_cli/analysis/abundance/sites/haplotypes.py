"""The *candidates* of one family as a sparse matrix: a row for each, and a column for each allele.

A candidate is a genome, or the majority of a group or of the whole family (see majorities.py). It carries an
allele, lacks it, or is unknown there. Where it is unknown it has a *leaning*: it most likely does as its
nearest relatives do, if they agree.
"""

import numpy as np

from moverb_cli.analysis.abundance.majorities import SMALLEST_GROUP
from moverb_cli.analysis.abundance.sites.differences import GENOME_SHIFT
from moverb_cli.analysis.abundance.sites.families import Families
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.pileup.alleles import SITE_SHIFT
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import unsigned

LACKS, EITHER, CARRIES = -1, 0, 1  # leanings


@kernel
def _add_rows(bounds: Array, columns: Array, values: Array, sums: Array) -> None:
    """Add to each row of `sums` the rows of `values` that its columns name."""
    for row in range(len(sums)):
        for column in columns[bounds[row] : bounds[row + 1]]:
            for index in range(values.shape[1]):
                sums[row, unsigned(index)] += values[unsigned(column), unsigned(index)]


class Haplotypes:
    def __init__(self, families: Families, family: int, groups: Array, alleles: Array) -> None:
        """`groups` has that of each genome of the index. `alleles` ascend; any others are left out."""
        self.genomes, self.alleles = np.flatnonzero(families.of_genome == family), alleles
        self.groups = groups[self.genomes]
        row_of = np.full(len(groups), -1)
        row_of[self.genomes] = range(len(self.genomes))
        entries = families.differences.entries
        rows, columns = row_of[entries["genome"]], np.searchsorted(alleles, entries["allele"])
        is_kept = (rows >= 0) & (np.append(alleles, -1)[columns] == entries["allele"])
        rows, columns = rows[is_kept], columns[is_kept]

        # The gaps between a genome's known ranges, as columns
        known = families.differences.known
        known, own = known[row_of[known[:, 0] >> GENOME_SHIFT] >= 0], self.genomes << GENOME_SHIFT
        gaps = np.sort(np.concatenate([known.ravel(), own, own | (1 << GENOME_SHIFT - 1) - 1])).reshape(-1, 2)
        unknown = np.searchsorted(alleles >> SITE_SHIFT, gaps & (1 << GENOME_SHIFT) - 1)
        is_kept = unknown[:, 0] < unknown[:, 1]
        self._unknown, self._unknown_rows = unknown[is_kept], row_of[gaps[is_kept, 0] >> GENOME_SHIFT]

        self.members: list[Array] = []  # the rows of the genomes behind each majority
        self._rows, self._columns = rows, columns
        for own_groups in (self.groups, np.zeros_like(self.groups)):
            self._add_majorities(own_groups, rows, columns)
        self.count = len(self.genomes) + len(self.members)
        self._bounds = np.searchsorted(self._rows, np.arange(self.count + 1))
        self.is_carried = np.bincount(columns, minlength=len(alleles)) > 0  # by any genome
        self._leanings: dict[int, Array] = {}

    def _add_majorities(self, groups: Array, rows: Array, columns: Array) -> None:
        """Each carries what most of its genomes that are known there do."""
        sizes, width = np.bincount(groups, minlength=1), len(self.alleles) + 1
        large, is_voting = np.flatnonzero(sizes >= SMALLEST_GROUP), sizes[groups[rows]] >= SMALLEST_GROUP
        cells, carriers = np.unique(groups[rows[is_voting]] * width + columns[is_voting], return_counts=True)
        starts, ends = (np.sort(groups[self._unknown_rows] * width + side) for side in self._unknown.T)
        unknown = np.searchsorted(starts, cells, "right") - np.searchsorted(ends, cells, "right")
        own_groups, own_columns = np.divmod(cells[2 * carriers > sizes[cells // width] - unknown], width)
        first_row = len(self.genomes) + len(self.members)
        self._rows = np.append(self._rows, first_row + np.searchsorted(large, own_groups))
        self._columns, by_group = np.append(self._columns, own_columns), np.argsort(groups, kind="stable")
        self.members += [
            by_group[end - size : end] for end, size in zip(sizes.cumsum()[large], sizes[large], strict=True)
        ]

    def of(self, candidate: int) -> tuple[Array, Array]:
        """Whether it carries each allele, and whether it is unknown there."""
        carries, is_unknown = np.zeros((2, len(self.alleles)), np.bool_)
        carries[self._columns[self._bounds[candidate] : self._bounds[candidate + 1]]] = True
        first, stop = np.searchsorted(self._unknown_rows, [candidate, candidate + 1])
        for start, end in self._unknown[first:stop].tolist():
            is_unknown[start:end] = True
        return carries, is_unknown

    def leanings(self, candidate: int) -> Array:
        """int8 for each allele; EITHER also where it is known."""
        if candidate not in self._leanings:
            carries, is_unknown = self.of(candidate)
            some_carry, some_lack = np.zeros_like(carries), ~self.is_carried
            if is_unknown.any():
                nearest = np.argsort(self.distances(carries, ~is_unknown), kind="stable")
                for own, unknown in map(self.of, nearest[: 1 + TUNING.relatives].tolist()):
                    some_carry, some_lack = some_carry | own, some_lack | ~(own | unknown)
            self._leanings[candidate] = (some_carry.astype(np.int8) - some_lack) * is_unknown
        return self._leanings[candidate]

    def sums(self, lacking: Array, carrying: Array, guessing: Array) -> Array:
        """[candidate, case]: its cost, given those of lacking and of carrying each allele in several cases.

        Where it is unknown it does whichever costs less, and there `guessing` adds to the cost of carrying.
        """
        extra, sums = np.ascontiguousarray(carrying - lacking), np.tile(lacking.sum(axis=0), (self.count, 1))
        _add_rows(self._bounds, self._columns, extra, sums)
        savings = np.pad(np.minimum(extra + guessing[:, None], 0).cumsum(axis=0), ((1, 0), (0, 0)))
        np.add.at(sums, self._unknown_rows, savings[self._unknown[:, 1]] - savings[self._unknown[:, 0]])
        return sums

    def distances(self, carries: Array, counts: Array) -> Array:
        """For each genome, the alleles that count and in which it is known to differ from a haplotype."""
        lacking, carrying = (1.0 * (side & counts)[:, None] for side in (carries, ~carries))
        return self.sums(lacking, carrying, np.zeros(len(counts)))[: len(self.genomes), 0]

    def carriers(self, is_counted: Array) -> Array:
        """For each allele, how many of some genomes carry it."""
        end = self._bounds[len(self.genomes)]
        return np.bincount(self._columns[:end], is_counted[self._rows[:end]], len(self.alleles))

    def sole_carriers(self, units: Array) -> Array:
        """For each allele, a genome that carries it, if all that do are of one unit; and else -1."""
        end, (lowest, highest, first) = self._bounds[len(self.genomes)], np.full((3, len(self.alleles)), -1)
        columns, genomes = self._columns[:end], self.genomes[self._rows[:end]]
        lowest[columns], first[columns] = units[genomes], genomes
        np.minimum.at(lowest, columns, units[genomes].astype(np.int64))
        np.maximum.at(highest, columns, units[genomes].astype(np.int64))
        return np.where(lowest == highest, first, -1)
