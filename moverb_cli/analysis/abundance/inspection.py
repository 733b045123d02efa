"""What sets cannot tell about a strain: how much of its genome the reads cover, and what is new in it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.placing import place
from moverb_cli.analysis.abundance.strains import Strain, predicted_breadth
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.pileup.alleles import BASE_OF, BASES, NO_BASE
from moverb_cli.analysis.pileup.evenness import are_amplicons
from moverb_cli.analysis.words import WordFinder
from moverb_cli.index.catalogue import grouping
from moverb_cli.index.contents import Index
from moverb_cli.index.frame import Frame
from moverb_cli.jit import Array

FLANK = 12  # on each side of a new letter, in the word by which other genomes are asked for it
MOST_ASKED = 2000  # of a strain's new letters; the rest are taken to be like them


class Seen(NamedTuple):
    """As in Strain."""

    covered: int
    breadth: float
    predicted_breadth: float
    is_amplified: bool
    novel_sites: int
    novel_in_group: int


class Inspector:
    def __init__(self, index: Index) -> None:
        self._index, self._distances = index, dict[int, float]()
        self._groups = grouping(index.genomes, "group").of_genome

    @cached_property
    def _finder(self) -> WordFinder:
        return WordFinder(self._index)

    def _letters(self, genome: int) -> Array:
        return Frame(self._index, np.flatnonzero(self._index.genomes.of_sequence == genome), []).letters

    def inspect(self, twins: Array, is_kin: Array, letters: Array, spans: Array, part: float) -> Seen:
        """From the reads that fit the twins. About this part of those are their group's."""
        genome = self._letters(twins[0])
        placed, is_known = place(genome, letters, spans), BASE_OF[genome] != NO_BASE
        sites, bases = np.divmod(np.flatnonzero(placed.others >= TUNING.agreeing_reads), NO_BASE)
        agrees = (
            placed.others[sites, bases]
            >= TUNING.agreement * max(part, TUNING.least_part) * placed.depth[sites]
        )
        sites, bases = (
            sites[agrees & (part >= TUNING.judged_share)],
            bases[agrees & (part >= TUNING.judged_share)],
        )
        novel = self._lacking(genome, sites, bases, [twins, is_kin])
        covered = int(np.count_nonzero(placed.depth))
        return Seen(
            covered,
            covered / max(is_known.sum(), 1),
            predicted_breadth(placed.depth[is_known]),
            are_amplicons(placed.starts, placed.depth),
            *novel,
        )

    def _lacking(self, genome: Array, sites: Array, bases: Array, holders: list[Array]) -> list[int]:
        """For each choice of genomes, how many of these changes to a genome none of them has."""
        if not len(sites):
            return [0] * len(holders)
        changed, asked = genome.copy(), sites[:: len(sites) // MOST_ASKED + 1].tolist()
        changed[sites] = np.frombuffer(BASES, np.uint8)[bases]
        held = self._finder.holders(
            [changed[max(site - FLANK, 0) : site + FLANK + 1].tobytes() for site in asked]
        )
        return [round(len(sites) * (1 - held[:, own].any(axis=1).mean())) for own in holders]

    def _if_left_out(self, genome: int) -> float:
        """Its novel sites against its nearest genome's group, or NaN if it has no relative."""
        if genome not in self._distances:
            words = self._finder.shared_words(letters := self._letters(genome))
            own, words[genome] = words[genome], -1
            self._distances[genome] = np.nan
            if words.max() > TUNING.unrelated * own:
                nearest, is_kin = (
                    self._letters(int(words.argmax())),
                    self._groups == self._groups[words.argmax()],
                )
                placed, is_kin[genome] = place(nearest, letters, np.array([[0, len(letters)]])), False
                sites, bases = np.divmod(np.flatnonzero(placed.others), NO_BASE)
                is_agreed = placed.depth[sites] == 1
                (self._distances[genome],) = self._lacking(
                    nearest, sites[is_agreed], bases[is_agreed], [is_kin]
                )
        return self._distances[genome]

    def spread(self, strain: Strain) -> Array:
        """The novel sites that some of its relatives would have if the collection lacked them."""
        words = self._finder.shared_words(self._letters(strain.genomes[0]))
        relatives = np.flatnonzero(words > TUNING.unrelated * words.max())
        sample = relatives[
            np.unique(np.linspace(0, len(relatives) - 1, TUNING.spread_genomes).astype(int))[: len(relatives)]
        ]
        distances = np.array([self._if_left_out(genome) for genome in sample.tolist()])
        return distances[~np.isnan(distances)]
