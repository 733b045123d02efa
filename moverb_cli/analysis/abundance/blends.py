"""Telling a rare relative from a genome that only stands for parts of another strain.

A strain that the collection lacks is nearest to one genome here and to another there, so the mixture explains
it as a *blend* of them. A genome's *own* fragments, which fit no strain of another group, show which it is:

    of a rare relative      --      --         --     --        --       as thin as its share says
    of part of a blend                 ------             ----
                                       ------             ----           as deep as the whole strain
"""

import numpy as np

from moverb_cli.analysis.abundance.strains import Strain
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.abundance.ungapped import Pile
from moverb_cli.jit import Array

_UNPLACED = 2**62


def local_density(pile: Pile, spans: Array, is_own: Array) -> float:
    """The fragments that start at a position, around most of the own ones; or 0 if those are too few.

    `spans` are the pile's reads, two for each fragment. Duplicates count once.
    """
    lows = pile.origins - (spans[:, 1] - spans[:, 0]) * (pile.steps < 0)
    starts = np.where(pile.steps != 0, lows, _UNPLACED).reshape(-1, 2)[is_own].min(axis=1)
    gaps = np.diff(np.unique(starts[starts != _UNPLACED]))
    if len(gaps) < TUNING.judged_reads:
        return 0.0
    # Of starts that fall at random, half have a neighbour within ln 2 / (2 * density).
    return float(np.log(2) / (2 * np.median(np.minimum(gaps[:-1], gaps[1:]))))


def _is_crowded(strain: Strain, relatives: list[Strain]) -> bool:
    """The largest strain shows how uneven the sample's depth is. That of amplicons is too uneven to judge."""
    largest = max(relatives, key=lambda other: other.copies)
    return not largest.is_amplified and strain.crowding > TUNING.blend_crowding * max(largest.crowding, 1)


def with_blends_marked(strains: list[Strain]) -> list[Strain]:
    """All copies of a part of a blend could as well be those of any larger relative."""
    marked = []
    for strain in strains:
        relatives = [other for other in strains if other.species == strain.species]
        if _is_crowded(strain, relatives):
            leeway = strain.leeway.copy()
            for other in relatives:
                if other.copies > strain.copies and not _is_crowded(other, relatives):
                    leeway[other.genomes] = 1
            strain = strain._replace(leeway=leeway, is_in_blend=True)
        marked.append(strain)
    return marked
