"""Which of a fit's strains are set aside, and which may be new."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.strains import Fit, Strain
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.jit import Array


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


def judge(fit: Fit, spread: Callable[[Strain], Array]) -> Verdicts:
    """`spread` gives the novel sites that genomes like a strain's would have if they were left out."""
    narrow, distant, new, kept, usual = [], [], [], [], {}
    for number, strain in enumerate(fit.strains):
        if _is_narrow(strain, fit.strains):
            narrow.append(strain)
            continue
        if strain.novel_in_group > TUNING.fewest_novel:
            if strain.family not in usual:
                usual[strain.family] = spread(strain)
            is_lone, tolerated = not len(usual[strain.family]), TUNING.lone_divergence * strain.covered
            if not is_lone:
                tolerated = (
                    TUNING.spread_factor
                    * np.quantile(usual[strain.family], TUNING.spread_quantile)
                    * strain.breadth
                )
            if not is_lone and strain.novel_in_group > max(
                TUNING.species_divergence * strain.covered, 2 * tolerated
            ):
                distant.append(strain)
                continue
            new += [strain] * bool(strain.novel_in_group > tolerated)
        kept.append(number)
    fit = fit._replace(
        strains=[fit.strains[number] for number in kept],
        covariances=fit.covariances[:, kept][:, :, kept],
        unexplained=fit.unexplained + sum(strain.reads for strain in narrow + distant),
    )
    return Verdicts(fit, narrow, distant, max(new, key=lambda strain: strain.copies, default=None))
