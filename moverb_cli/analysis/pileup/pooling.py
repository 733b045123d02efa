"""Each long read has its own errors in and around a long indel. Its versions are counted as the commonest."""

import numpy as np

from moverb_cli.analysis.pileup.alleles import DELETED, HASHED, KIND_SHIFT, inserted_letters
from moverb_cli.analysis.pileup.counts import Pileup, deleted_depth
from moverb_cli.analysis.pileup.noise import both
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.jit import Array


def _are_moved(alleles: Array, shown: Array) -> Array:
    """Whether each deletes a stretch that the sample has elsewhere, in whole or in part.

    Other reads then show its letters. Unlike those of a mixture, they do not run through from end to end.
    """
    reads, is_moved = both(alleles["reads"]), np.zeros(len(alleles), np.bool_)
    for number in np.flatnonzero((alleles["kind"] == DELETED) & (alleles["size"] >= PILEUP.moved_length)):
        allele = alleles[number]
        inside = shown[allele["site"] + 1 :][: allele["size"]]
        through, most = min(both(allele["unchanged"]), inside.min()), inside.max()
        is_moved[number] = most >= PILEUP.moved_share * reads[number] and through < PILEUP.moved_share * most
    return is_moved


def pooled(pileup: Pileup) -> Pileup:
    """An insertion whose letters too few reads agree on becomes one of N."""
    alleles, hashed = pileup.alleles.copy(), dict(pileup.hashed)
    sites, sizes, reads = alleles["site"], alleles["size"], alleles["reads"]
    long, is_kept = np.flatnonzero(sizes >= PILEUP.pooled_length), np.ones(len(alleles), np.bool_)
    lows, highs = (
        np.searchsorted(sites[long], sites[long] + side * PILEUP.pooled_distance + (side > 0))
        for side in (-1, 1)
    )
    is_open, is_deletion = is_kept.copy(), alleles["kind"] == DELETED
    for rank in np.lexsort((lows - highs, -both(reads[long]))).tolist():
        if highs[rank] - lows[rank] == 1 or not is_open[head := long[rank]]:
            continue
        is_open[head], near = False, long[lows[rank] : highs[rank]]
        is_alike = np.maximum(sizes[near], sizes[head]) <= PILEUP.pooled_ratio * np.minimum(
            sizes[near], sizes[head]
        )
        versions = near[is_open[near] & is_alike & (is_deletion[near] == is_deletion[head])]
        if len(versions) and not is_deletion[head] and both(reads[head]) < PILEUP.agreeing_reads:
            unknown = b"N" * len(inserted_letters(int(alleles["allele"][head]), hashed))
            alleles["kind"][head] = HASHED
            alleles["allele"][head] |= HASHED << KIND_SHIFT
            hashed[int(alleles["allele"][head])] = unknown
        is_open[versions] = is_kept[versions] = False
        elsewhere = reads[versions[sites[versions] != sites[head]]].sum(axis=0)
        reads[head] += reads[versions].sum(axis=0)
        alleles["unchanged"][head] = (alleles["unchanged"][head] - elsewhere).clip(0)
        alleles["voters"][head] = np.maximum(alleles["voters"][head], reads[head])
    alleles = alleles[is_kept]
    alleles = alleles[~_are_moved(alleles, pileup.letters[0] + pileup.letters[1])]
    deleted = np.array(
        [deleted_depth(len(pileup.ambiguous), alleles, alleles["reads"][:, strand]) for strand in (0, 1)]
    )
    return pileup._replace(alleles=alleles, hashed=hashed, deleted=deleted)
