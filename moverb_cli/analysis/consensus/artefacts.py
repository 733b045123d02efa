"""Where the counts mislead: at the ends of reads, and where reads spell one change in many ways."""

import numpy as np

from moverb_cli.analysis.pileup.alleles import (
    BASE_OF,
    DELETED,
    INSERTED,
    PAYLOAD_SHIFT,
    SITE_SHIFT,
    inserted_letters,
)
from moverb_cli.analysis.pileup.counts import Pileup, is_first_best, totals_by
from moverb_cli.analysis.pileup.noise import both
from moverb_cli.analysis.pileup.pooling import neighbours
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.jit import Array


def are_overhangs(pileup: Pileup) -> Array:
    """Whether each allele is a letter of an insertion beside it, from reads that end inside that.

    reference   G A T - - - - C A T
    the sample  G A T G A T T C A T
    a read      G A T         g A T             it has no room for the gap, so g passes for a SNP
    """
    alleles, feigned = pileup.alleles, set()
    is_common = both(alleles["reads"]) > both(alleles["unchanged"])
    insertions = alleles[is_common & (alleles["kind"] >= INSERTED)]
    for allele, site in insertions[["allele", "site"]].tolist():
        bases = BASE_OF[list(inserted_letters(allele, pileup.hashed))].tolist()
        for offset in range(min(len(bases), PILEUP.longest_overhang)):
            feigned |= {(site + 1 + offset, bases[offset]), (site - offset, bases[-1 - offset])}
    keys = [site << SITE_SHIFT | base << PAYLOAD_SHIFT for site, base in feigned]
    return np.isin(alleles["allele"], np.array(keys, np.int64)) & ~is_common


def are_past_breakpoints(alleles: Array, depth: Array) -> Array:
    """Whether each is shown by the few reads that run on where most are clipped, and these end soon after.

    reference   G A T C C A T G A C      the sample lacks all that follows GATC
    reads       G A T C
                G A T C g A              a mismatch costs less than a clip, so g passes for a SNP
    """
    steps, voters = np.arange(1, PILEUP.breakpoint_reach + 1), both(alleles["voters"])
    ends = alleles["site"] + alleles["size"] * (alleles["kind"] == DELETED)
    sides = [
        depth.take(near, mode="clip") for near in (alleles["site"][:, None] - steps, ends[:, None] + steps)
    ]
    is_deep = [side.max(axis=1) * PILEUP.breakpoint_share > voters for side in sides]
    is_bare = [side.min(axis=1) < PILEUP.bare_share * voters for side in sides]
    return (is_deep[0] & is_bare[1]) | (is_deep[1] & is_bare[0])


def _are_near(sites: Array, others: Array) -> Array:
    before, after = (np.searchsorted(others, sites + way * PILEUP.breakpoint_reach) for way in (-1, 1))
    return before < after


def unspanned(pileup: Pileup, depth: Array, least_depth: int, explained: Array) -> Array:
    """The middle of each stretch that reads reach from both sides but hardly cross, as at a long insertion.

    None is near one of the `explained` sites.
    """
    starts, ends = (np.pad(own[0] + own[1], PILEUP.crossing, "edge") for own in (pileup.starts, pileup.ends))
    spanning, steps = starts[: len(depth)] - ends[-len(depth) :], np.arange(PILEUP.breakpoint_reach + 1)
    sites = np.flatnonzero((depth >= least_depth) & (spanning < PILEUP.bare_share * depth))
    usual = np.minimum(
        *(spanning.take(sites[:, None] + way, mode="clip").max(axis=1) for way in (-steps, steps))
    )
    is_bare = (usual >= least_depth) & (spanning[sites] < PILEUP.bare_share * usual)
    sites = sites[is_bare & ~_are_near(sites, np.sort(explained))]
    runs = np.split(sites, np.flatnonzero(np.diff(sites) > 1) + 1)
    return np.array([run[len(run) // 2] for run in runs if len(run)], np.int64)


def are_scattered(alleles: Array, is_called: Array, is_rare: Array) -> Array:
    """Whether each is a rare indel near which most reads have one of its kind, though none is called.

    In a tandem repeat, each long read's own errors decide where its gap lies.
    """
    is_scattered = np.zeros(len(alleles), np.bool_)
    for is_kind in (alleles["kind"] == DELETED, alleles["kind"] >= INSERTED):
        own = np.flatnonzero(is_kind & (alleles["size"] >= PILEUP.scattered_length))
        reads, voters = both(alleles["reads"][own]), both(alleles["voters"][own])
        lows, highs = neighbours(alleles["site"][own])
        sums = (np.append(0, values.cumsum()) for values in (reads * is_rare[own], is_called[own]))
        near, called = (so_far[highs] - so_far[lows] for so_far in sums)
        is_common = near > np.maximum(PILEUP.scattered_share * voters, 2)
        is_scattered[own] = is_rare[own] & is_common & (called == 0)
    return is_scattered


def only_glimpsed(pileup: Pileup, depth: Array, least_depth: int, share: float, settled: Array) -> Array:
    """The glimpses that are too common to call the reference, unless one of the settled indels explains them.

    Beside a primer, all reads may end too near an indel to vote.
    """
    glimpses, sites = pileup.glimpses, pileup.glimpses["site"]
    reads = both(glimpses["reads"])
    is_common = totals_by(sites, reads) > np.maximum((1 - share) * depth[sites], 1)
    glimpses = glimpses[is_common & is_first_best(sites, reads) & (depth[sites] >= least_depth)]
    own, known = (
        each["site"] << SITE_SHIFT | each["size"] * (each["kind"] == DELETED) for each in (glimpses, settled)
    )
    return glimpses[~np.isin(own, known)]
