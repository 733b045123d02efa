"""What sets cannot tell about a strain: how much of its genome the reads cover, and what is new in it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.strains import Strain, evenly, predicted_breadth
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.abundance.ungapped import Pile, pile_ungapped
from moverb_cli.analysis.pileup.alleles import BASE_OF, BASES, NO_BASE
from moverb_cli.analysis.pileup.evenness import are_amplicons
from moverb_cli.analysis.words import WordFinder
from moverb_cli.index.catalogue import grouping
from moverb_cli.index.contents import Index
from moverb_cli.index.frame import Frame
from moverb_cli.jit import Array

FLANK = 12  # on each side of a new letter, in the word by which other genomes are asked for it
MOST_ASKED = 10_000  # of a strain's new letters; the rest are taken to be like them


class Seen(NamedTuple):
    """As in Strain."""

    covered: int
    breadth: float
    predicted_breadth: float
    is_amplified: bool
    novel_sites: int
    novel_in_group: int
    novelty: float


def _novelty(sites: Array, length: int, weight: float) -> float:
    """Of sites that each stand for so many. Those that crowd in one stretch came by one recombination."""
    counts = weight * np.bincount(sites * TUNING.stretches // length, minlength=TUNING.stretches)
    return float(counts.clip(max=1 + 2 * np.median(counts)).sum())


class Inspector:
    def __init__(self, index: Index) -> None:
        self._index, self._distances = index, dict[int, float]()
        self._groups, self._families = grouping(index.genomes, "group").of_genome, list[Array]()

    @cached_property
    def _finder(self) -> WordFinder:
        return WordFinder(self._index)

    def letters_of(self, genome: int) -> Array:
        return Frame(self._index, np.flatnonzero(self._index.genomes.of_sequence == genome), []).letters

    def inspect(self, twins: Array, is_kin: Array, genome: Array, pile: Pile, part: float) -> Seen:
        """From a pile, on the first twin, of the reads that fit them. About this part are their group's."""
        is_known = BASE_OF[genome] != NO_BASE
        sites, bases = np.divmod(np.flatnonzero(pile.others >= TUNING.agreeing_reads), NO_BASE)
        least = TUNING.agreement * max(part, TUNING.least_part) * pile.depth[sites]
        agrees = (pile.others[sites, bases] >= least) & (part >= TUNING.judged_share)
        asked, holders, weight = self._holders(genome, sites[agrees], bases[agrees])
        novel, in_group = (asked[~holders[:, own].any(axis=1)] for own in (twins, is_kin))
        covered = int(np.count_nonzero(pile.depth))
        return Seen(
            covered=covered,
            breadth=covered / max(is_known.sum(), 1),
            predicted_breadth=predicted_breadth(pile.depth[is_known]),
            is_amplified=are_amplicons(pile.starts, pile.depth),
            novel_sites=round(weight * len(novel)),
            novel_in_group=round(weight * len(in_group)),
            novelty=_novelty(in_group, len(genome), weight),
        )

    def _holders(self, genome: Array, sites: Array, bases: Array) -> tuple[Array, Array, float]:
        """The changes to a genome that were asked about, bool[change, genome] for who has each, and how
        many changes each stands for."""
        changed, asked = genome.copy(), sites[:: len(sites) // MOST_ASKED + 1]
        changed[sites] = np.frombuffer(BASES, np.uint8)[bases]
        words = [changed[max(site - FLANK, 0) : site + FLANK + 1].tobytes() for site in asked.tolist()]
        return asked, self._finder.holders(words), len(sites) / max(len(asked), 1)

    def _if_left_out(self, genome: int) -> float:
        """Its novelty against its nearest genome's group, or NaN if it has no relative."""
        if genome not in self._distances:
            words = self._finder.shared_words(letters := self.letters_of(genome))
            own, words[genome] = words[genome], -1
            self._distances[genome] = np.nan
            if words.max() > TUNING.unrelated * own:
                nearest = self.letters_of(int(words.argmax()))
                is_kin = self._groups == self._groups[words.argmax()]
                pile, is_kin[genome] = pile_ungapped(nearest, letters, np.array([[0, len(letters)]])), False
                sites, bases = np.divmod(np.flatnonzero(pile.others), NO_BASE)
                is_agreed = pile.depth[sites] == 1
                asked, holders, weight = self._holders(nearest, sites[is_agreed], bases[is_agreed])
                novel = asked[~holders[:, is_kin].any(axis=1)]
                self._distances[genome] = _novelty(novel, len(nearest), weight)
        return self._distances[genome]

    def spread(self, strain: Strain, count: int) -> Array:
        """The novelty that so many of its relatives would have if the collection lacked them."""
        if not any(strain.genomes[0] in family for family in self._families):
            words = self._finder.shared_words(self.letters_of(strain.genomes[0]))
            related = np.flatnonzero(words > TUNING.unrelated * words.max())
            self._families.append(np.union1d(related, strain.genomes))
        relatives = next(family for family in self._families if strain.genomes[0] in family)
        distances = np.array([self._if_left_out(genome) for genome in evenly(relatives, count).tolist()])
        return distances[~np.isnan(distances)]
