"""From a sample's strains to the rows of its table. A *unit* is what a row names: a genome, or a group."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.strains import Fit
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.index.catalogue import Grouping
from moverb_cli.jit import Array

Z = 2.26  # standard errors to each side of a 95% interval, as if they were measured on ten windows


class Row(NamedTuple):
    name: bytes  # of the unit
    share: float  # of all genome copies
    reads: float  # the fragments that it is estimated to have given
    depth: float  # their letters over the genome's length
    mean_distance: float  # the mean of their least distances
    unique_reads: int  # the fragments that fit nothing else as well
    twins: list[bytes]  # the first few rows that the reads cannot tell from it
    unnamed_twins: int  # how many more there are
    breadth: float
    share_low: float
    share_high: float
    novel_sites: int
    is_in_blend: bool  # most of its share stands for parts of another row's strain


def _intervals(fit: Fit, units: Grouping, present: Array, has_twin: Array) -> tuple[Array, Array]:
    """A strain counts for the low end only as far as it cannot be another unit's, and for the high end as far
    as it can be this one's. The error of the strains' own shares comes on top."""
    copies = np.array([strain.copies for strain in fit.strains])
    shares, (low, high) = copies / copies.sum(), np.zeros((2, len(present)))
    for strain, share, is_own in zip(fit.strains, shares, has_twin, strict=True):
        leeway = np.zeros(len(units.names) + 1)
        np.maximum.at(leeway, units.of_genome, strain.leeway)
        second, first = np.argsort(leeway, kind="stable")[-2:]
        low += share * is_own * (1 - np.where(present == first, leeway[second], leeway[first]))
        high += share * leeway[present]
    contrasts = (has_twin - shares @ has_twin) / copies.sum()
    errors = np.sqrt(((fit.covariances @ contrasts) * contrasts).sum(axis=1).max(axis=0).clip(0))
    own = shares @ has_twin
    below, above = np.hypot(own - low, Z * errors), np.hypot(high - own, Z * errors)
    return (own - below).clip(0), (own + above).clip(max=1)


def rows_of(fit: Fit, units: Grouping, sizes: Array, is_by_genome: bool) -> list[Row]:
    """Largest share first. `sizes` are the genomes' lengths. Twins share their strain evenly."""
    if not (strains := fit.strains):
        return []
    present = np.unique(units.of_genome[np.concatenate([strain.genomes for strain in strains])])
    own_rows = (np.searchsorted(present, units.of_genome[strain.genomes]) for strain in strains)
    # For each strain, the part of it that goes to each row
    parts = np.array([np.bincount(own, minlength=len(present)) / len(own) for own in own_rows])
    figures = np.array([(s.copies, s.reads, s.letters, s.distance, s.breadth) for s in strains])
    copies, reads, letters, distances, breadths = figures.T
    novel = np.array([strain.novel_sites if is_by_genome else strain.novel_in_group for strain in strains])
    shares, (lows, highs) = copies @ parts / copies.sum(), _intervals(fit, units, present, parts > 0)
    blended = copies * [strain.is_in_blend for strain in strains] @ parts / copies.sum()

    # The depths of a unit's related strains add up. Its unrelated ones are its segments, whose lengths do.
    lengths = np.array([sizes[strain.genomes].mean() for strain in strains])
    families = np.array([s.family for s in strains])
    spans, covered = np.zeros((2, len(present)))
    for own in (families == family for family in np.unique(families)):
        weights = parts[own] * copies[own, None] / np.maximum(copies[own] @ parts[own], 1e-300)
        spans, covered = spans + lengths[own] @ weights, covered + (lengths * breadths)[own] @ weights
    of_genomes = fit.unique_to_genome if is_by_genome else fit.unique_to_unit
    unique = np.bincount(units.of_genome, of_genomes)[present]
    rows, together = [], {}
    for row, unit in enumerate(present.tolist()):
        is_own = parts[:, row] > 0
        if (key := is_own.tobytes()) not in together:
            together[key] = present[parts[is_own].any(axis=0)].tolist()
        twins = (units.names[other] for other in together[key] if other != unit)
        named = list(islice(twins, TUNING.named_twins))
        rows.append(
            Row(
                name=units.names[unit],
                share=shares[row],
                reads=reads @ parts[:, row],
                depth=letters @ parts[:, row] / max(spans[row], 1),
                mean_distance=np.average(distances, weights=reads * parts[:, row]),
                unique_reads=int(unique[row]),
                twins=named,
                unnamed_twins=len(together[key]) - 1 - len(named),
                breadth=covered[row] / max(spans[row], 1),
                share_low=min(lows[row], shares[row]),
                share_high=max(highs[row], shares[row]),
                novel_sites=int(novel[is_own].max()),
                is_in_blend=bool(2 * blended[row] > shares[row]),
            )
        )
    return sorted(rows, key=lambda row: (-row.share, row.name))
