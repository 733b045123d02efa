"""Each long read has its own errors in and around a long indel. Its versions are counted as one."""

from collections import Counter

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


def neighbours(sites: Array) -> tuple[Array, Array]:
    """For each of these ascending sites, the bounds of those within the pooled distance."""
    lows = np.searchsorted(sites, sites - PILEUP.pooled_distance)
    return lows, np.searchsorted(sites, sites + PILEUP.pooled_distance, "right")


def _spelled(pileup: Pileup, numbers: Array) -> tuple[slice, list[bytes]]:
    """A stretch of the reference that holds all these indels, and what each makes of it."""
    alleles, reference = pileup.alleles[numbers], pileup.frame.letters
    starts, is_deletion = alleles["site"] + 1, alleles["kind"] == DELETED
    ends = starts + alleles["size"] * is_deletion
    stretch, texts = slice(starts.min(), ends.max()), []
    for allele, start, end in zip(alleles["allele"].tolist(), starts.tolist(), ends.tolist(), strict=True):
        inserted = b"" if start < end else inserted_letters(allele, pileup.hashed)
        texts.append(
            reference[stretch.start : start].tobytes() + inserted + reference[end : stretch.stop].tobytes()
        )
    return stretch, texts


def _versions_of(pileup: Pileup, head: int, others: Array) -> Array:
    """Those that spell nearly the same as the head. The rest are indels of their own."""
    from moverb_cli.analysis.pileup.voting import are_near  # its library is slow to load

    own, *texts = _spelled(pileup, np.append(head, others))[1]
    most = max(PILEUP.pooled_errors, int(PILEUP.pooled_error_share * pileup.alleles["size"][head]))
    return others[are_near(own, texts, most)]


def _voted_insertion(pileup: Pileup, numbers: Array) -> tuple[int, bytes]:
    """Which of these versions of an insertion has its site, and its letters. They are N if the vote fails."""
    from moverb_cli.analysis.pileup.voting import voted_text

    alleles, (stretch, texts) = pileup.alleles[numbers], _spelled(pileup, numbers)
    of_read = np.repeat(range(len(numbers)), both(alleles["reads"]))
    around = pileup.frame.letters[stretch].tobytes()
    # Errors move an insertion along the reference, so the reads that vote are taken evenly from all sites.
    voting = of_read[:: -(-len(of_read) // PILEUP.most_voters)].tolist()
    text, sites = voted_text(Counter(texts[version] for version in voting)), alleles["site"].tolist()
    size, popular = len(text) - len(around), Counter(alleles["site"][of_read].tolist()).most_common()
    for site, _ in popular if len(of_read) >= PILEUP.fewest_voters and size > 0 else ():
        cut = site + 1 - stretch.start
        if text.startswith(around[:cut]) and text.endswith(around[cut:]):
            return numbers[sites.index(site)], text[cut : cut + size]
    return numbers[sites.index(popular[0][0])], b"N" * int(np.median(alleles["size"]))


def pooled(pileup: Pileup) -> Pileup:
    alleles, hashed = pileup.alleles.copy(), dict(pileup.hashed)
    sites, sizes, reads = alleles["site"], alleles["size"], alleles["reads"]
    long, is_kept = np.flatnonzero(sizes >= PILEUP.pooled_length), np.ones(len(alleles), np.bool_)
    lows, highs = neighbours(sites[long])
    is_open, is_deletion = is_kept.copy(), alleles["kind"] == DELETED
    for rank in np.lexsort((lows - highs, -both(reads[long]))).tolist():
        if highs[rank] - lows[rank] == 1 or not is_open[head := long[rank]]:
            continue
        is_open[head], near = False, long[lows[rank] : highs[rank]]
        larger, smaller = np.maximum(sizes[near], sizes[head]), np.minimum(sizes[near], sizes[head])
        is_alike = larger <= PILEUP.pooled_ratio * smaller
        versions = near[is_open[near] & is_alike & (is_deletion[near] == is_deletion[head])]
        versions = _versions_of(pileup, head, versions) if len(versions) else versions
        if not is_deletion[head] and reads[versions].sum() >= reads[head].sum():
            head, letters = _voted_insertion(pileup, versions := np.sort(np.append(versions, head)))
            versions = versions[versions != head]
            alleles["kind"][head], sizes[head] = HASHED, len(letters)
            alleles["allele"][head] |= HASHED << KIND_SHIFT
            hashed[int(alleles["allele"][head])] = letters
            is_open[head] = False
        is_open[versions] = is_kept[versions] = False
        elsewhere = reads[versions[sites[versions] != sites[head]]].sum(axis=0)
        reads[head] += reads[versions].sum(axis=0)
        alleles["unchanged"][head] = (alleles["unchanged"][head] - elsewhere).clip(0)
        alleles["voters"][head] = np.maximum(alleles["voters"][head], reads[head])
    alleles = alleles[is_kept]
    alleles = alleles[~_are_moved(alleles, pileup.letters[0] + pileup.letters[1])]
    deleted = np.array([deleted_depth(len(pileup.ambiguous), alleles, reads) for reads in alleles["reads"].T])
    return pileup._replace(alleles=alleles, hashed=hashed, deleted=deleted)
