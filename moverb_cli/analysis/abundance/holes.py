"""A genome's *holes*, its runs of N, in the model of sets. Reads that lie there must not count against it.

A relative shows what lies in a hole. The fragments that fit that stretch of it are left out, for all genomes:

    genome      = = = = = = N N N N N N = = = = = =
    relative    = = = = = = = = = = = = = = = = = =
                    flank [-------------] flank            with a margin, for reads that only touch it
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.classes import Classes
from moverb_cli.analysis.abundance.evidence import Evidence
from moverb_cli.analysis.abundance.mixture import Mixture
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.abundance.ungapped import LEAST_SCORE, WORD, pile_ungapped
from moverb_cli.analysis.pileup.alleles import BASE_OF, NO_BASE
from moverb_cli.analysis.pileup.counts import spread_over
from moverb_cli.index.frame import BLANK
from moverb_cli.jit import Array

FLANK, MARGIN = 200, LEAST_SCORE + WORD  # letters


class Hidden(NamedTuple):
    fragments: Array  # bool: whether each lies in a hole
    shares: Array  # for each candidate, the part of its length that it loses with them


def _is_unknown(genome: Array) -> Array:
    return (BASE_OF[genome] == NO_BASE) & (genome != BLANK)


def _stretches_behind(genome: Array, relative: Array) -> Array:
    """The relative's letters where the genome has its holes, with a BLANK round each stretch."""
    holes = np.flatnonzero(np.diff(_is_unknown(genome))).reshape(-1, 2) + 1
    flanks = np.concatenate([holes[:, :1] + [-FLANK, 0], holes[:, 1:] + [0, FLANK]]).clip(0, len(genome))
    pile = pile_ungapped(relative, genome, flanks)
    columns, is_placed = np.tile(holes, (2, 1)) - flanks[:, :1], pile.steps != 0
    ends = np.sort(pile.origins[:, None] + pile.steps[:, None] * columns, axis=1)[is_placed]
    starts, ends = (ends + np.array([-MARGIN, MARGIN])).clip(1, len(relative) - 1).T
    is_behind = spread_over(len(relative), starts, ends, 1) > 0
    return np.pad((relative * is_behind)[is_behind | np.roll(is_behind, 1)], 1, constant_values=BLANK)


def _suspects(classes: Classes, mixture: Mixture, counts: Array, genomes: int) -> list[int]:
    """Those that were chosen, and those that fit most of what the chosen do not."""
    is_chosen = np.zeros(len(mixture.fitting))
    is_chosen[mixture.chosen] = 1
    support = classes.column_sums(counts * (classes.row_sums(is_chosen) == 0))[:genomes]
    rivals = np.argsort(-support, kind="stable")[: TUNING.holed_rivals]
    chosen = mixture.chosen[np.argsort(-mixture.given, kind="stable")][: TUNING.holed_chosen]
    return [*chosen[chosen < genomes].tolist(), *rivals[support[rivals] >= TUNING.agreeing_reads].tolist()]


def _fitting(classes: Classes, candidate: int) -> Array:
    """Whether each class has it."""
    return classes.first_of(np.array([candidate])) == candidate


def hidden_by_holes(
    classes: Classes, mixture: Mixture, evidence: Evidence, letters_of: Callable[[int], Array], genomes: int
) -> Hidden | None:
    """Of evidence that has all its letters. None unless holes hold much of what speaks against a genome."""
    numbers, spans = evidence.fragments["class_number"], evidence.spans().reshape(-1, 2)
    counts, is_hidden = np.bincount(numbers, minlength=classes.count) * 1.0, np.zeros(len(numbers), np.bool_)
    fitting, families = classes.column_sums(counts), []
    for suspect in _suspects(classes, mixture, counts, genomes):
        if not _is_unknown(genome := letters_of(suspect)).any():
            continue
        shared = classes.column_sums(counts * (fits := _fitting(classes, suspect)))
        is_related = shared > TUNING.related * fitting
        relative = int(((fitting - shared) * is_related)[:genomes].argmax())
        pile = pile_ungapped(_stretches_behind(genome, letters_of(relative)), evidence.letters, spans)
        is_there, is_relatives = pile.steps.reshape(-1, 2).any(axis=1), _fitting(classes, relative)[numbers]
        is_against = is_relatives & ~fits[numbers]
        if (is_there & is_against).sum() > TUNING.holed_evidence * is_against.sum():
            is_hidden |= is_there
            families.append((is_related, is_relatives))
    shares = np.zeros(len(fitting))
    for is_related, is_relatives in families:
        shares[is_related] = is_hidden[is_relatives].mean()
    if not families or is_hidden.all():
        return None
    return Hidden(is_hidden, shares.clip(max=1 - TUNING.least_length))
