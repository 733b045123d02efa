"""Which of a fit's strains are set aside, which are parts of a blend, and which may be new."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.blends import with_blends_marked
from moverb_cli.analysis.abundance.strains import Fit, Strain
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.jit import Array

# The novelty that so many genomes like a strain's would have, if each were left out of the collection
Spread = Callable[[Strain, int], Array]


class Verdicts(NamedTuple):
    fit: Fit  # without what is set aside
    narrow: list[Strain]  # set aside, since their reads keep to a small part of them
    distant: list[Strain]  # and since they are another species
    new: Strain | None  # the largest that differs more than the collection's genomes do


def _is_narrow(strain: Strain, strains: list[Strain]) -> bool:
    """Amplicons can cover no more than those that worked."""
    predicted = strain.predicted_breadth
    if strain.is_amplified:
        predicted = min(predicted, max(other.breadth for other in strains if other.is_amplified))
    return strain.reads >= TUNING.judged_reads and strain.breadth < TUNING.least_breadth * predicted


def _tolerated(strain: Strain, spread: Spread) -> float | None:
    """The novelty that few known strains would pass, or None if its genome has no relative.

    Novelty has a long tail, and is taken to be log-normal. More genomes are measured only for a close call.
    """
    for count in TUNING.spread_genomes:
        if not len(logs := np.log1p(spread(strain, count))):
            return None
        margin = max(TUNING.spread_deviations * logs.std(), np.log(TUNING.least_spread_factor))
        tolerated = float(np.expm1(logs.mean() + margin)) * strain.breadth
        if not tolerated / TUNING.close_call < strain.novelty < tolerated * TUNING.close_call:
            break
    return tolerated


def judge(fit: Fit, spread: Spread) -> Verdicts:
    narrow, distant, new, kept = [], [], [], []
    for number, strain in enumerate(fit.strains):
        if _is_narrow(strain, fit.strains):
            narrow.append(strain)
            continue
        if strain.novelty > TUNING.fewest_novel:
            if (tolerated := _tolerated(strain, spread)) is None:
                tolerated = TUNING.lone_divergence * strain.covered
            elif strain.novel_in_group > max(TUNING.species_divergence * strain.covered, 2 * tolerated):
                distant.append(strain)
                continue
            new += [strain] * bool(strain.novelty > tolerated)
        kept.append(number)
    fit = fit._replace(
        strains=with_blends_marked([fit.strains[number] for number in kept]),
        covariances=fit.covariances[:, kept][:, :, kept],
        unexplained=fit.unexplained + sum(strain.reads for strain in narrow + distant),
    )
    return Verdicts(fit, narrow, distant, max(new, key=lambda strain: strain.copies, default=None))
