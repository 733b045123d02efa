"""Deciding each site of a pileup: its letter, the indel after it, or else why it is masked."""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.consensus.artefacts import (
    are_overhangs,
    are_past_breakpoints,
    are_scattered,
    only_glimpsed,
    unspanned,
)
from moverb_cli.analysis.pileup.alleles import (
    BASE_OF,
    BASES,
    DELETED,
    NO_BASE,
    SUBSTITUTED,
    fields_of,
)
from moverb_cli.analysis.pileup.counts import Pileup, deleted_depth, is_first_best, spread_over, totals_by
from moverb_cli.analysis.pileup.noise import Noise, are_slips, both, quality
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.jit import Array

CAUSES = "called", "no_reads", "low_depth", "repeat", "mixed", "uncertain_indel", "breakpoint"
CALLED, NO_READS, LOW_DEPTH, REPEAT, MIXED, UNCERTAIN_INDEL, BREAKPOINT = range(len(CAUSES))
UNKNOWN, GAP = b"N-"
_CODES = np.frombuffer(b"NACMGRSVTWYHKDBN", np.uint8)  # by a bit for each base
_ROUNDING = 1e-9  # so that 7 of 10 reads are a share of 0.7


class Thresholds(NamedTuple):
    depth: int
    share: float
    allele: float  # the least share of a minor one


class Calls(NamedTuple):
    letters: Array  # uint8 for each site: a base, GAP, or anything if it is masked
    causes: Array  # uint8 for each site
    is_called: Array  # for each allele of the pileup
    is_sure: Array  # errors do not explain it
    qualities: Array  # QUAL


def _is_sure(pileup: Pileup, rates: Array, qualities: Array) -> Array:
    """Errors should pass for an allele in one sample of ten at most. They often keep to one strand."""
    reads, voters = pileup.alleles["reads"], pileup.alleles["voters"]
    is_sure = qualities >= 10 * np.log10(30 * len(pileup.ambiguous))
    reads, voters, rates = reads[is_sure], voters[is_sure], rates[is_sure, None]
    shares = (both(reads) / both(voters))[:, None].clip(max=0.99)
    is_scarce = reads <= np.maximum(rates, shares / 5) * voters
    is_lacking = is_scarce & (quality(voters - reads, voters, 1 - shares / 2) >= 20)
    is_sure[is_sure] = ~is_lacking.any(axis=1)
    return is_sure


def call(pileup: Pileup, thresholds: Thresholds, is_long: bool, insert_ends: Array) -> Calls:
    """In long reads, an allele that errors explain is no vote for or against anything.

    But only in a long run of one letter do errors ever outnumber the reads without them. The ends of
    amplicons' inserts are no breakpoints.
    """
    alleles, noise, least = pileup.alleles, Noise(pileup, is_long), thresholds.share - _ROUNDING
    sites, is_indel, count = alleles["site"], alleles["kind"] != SUBSTITUTED, len(pileup.ambiguous)
    reads, voters, unchanged = (both(alleles[name]) for name in ("reads", "voters", "unchanged"))
    rates = noise.at_worst(noise.of_pileup)
    is_overhang, keys = are_overhangs(pileup), 2 * sites + is_indel
    qualities = quality(reads, voters, rates) * ~is_overhang
    may_be_error = ~is_indel | (reads <= unchanged) | are_slips(alleles["allele"], alleles["size"])
    votes = np.where(is_overhang | (is_long & may_be_error & (qualities < PILEUP.sure_quality)), 0, reads)

    depth, deleted = pileup.depth(), deleted_depth(count, alleles, votes)
    letter_votes = pileup.letters[0] + pileup.letters[1] + deleted
    np.subtract.at(letter_votes, sites[~is_indel], (reads - votes)[~is_indel].astype(np.int32))
    total = np.where(is_indel, unchanged + totals_by(keys, votes), letter_votes[sites])
    is_best = is_first_best(keys, votes)
    is_tied = totals_by(keys, (votes == totals_by(keys, votes * is_best)).astype(np.int64)) > 1
    leads = votes > np.maximum(unchanged, deleted[sites] * ~is_indel)
    wins = is_best & ~is_tied & leads & (votes >= least * total)
    is_unchanged = (unchanged >= least * total) & (unchanged > votes)
    is_unchanged &= unchanged >= (1 - least) * voters * is_long
    is_called = wins & (np.where(is_indel, voters, depth[sites]) >= thresholds.depth)

    letters, causes = pileup.frame.letters.copy(), np.zeros(count, np.uint8)
    kept = letter_votes - deleted  # of the reference's letter, where no allele says more
    kept[sites[~is_indel]] = unchanged[~is_indel]
    kept[sites[~is_indel & is_best & ~is_unchanged]] = 0
    causes[(kept < least * letter_votes) | (kept <= deleted)] = MIXED
    changed = is_called & ~is_indel
    causes[sites[changed]] = CALLED
    letters[sites[changed]] = np.frombuffer(BASES, np.uint8)[fields_of(alleles["allele"][changed])[2]]

    is_doubtful = is_indel & is_best & ~is_called & ~is_unchanged & (voters - unchanged > 1)
    if is_long:
        is_doubtful |= are_scattered(alleles, is_called, is_unchanged)
    causes[_touched(count, alleles[is_doubtful])] = UNCERTAIN_INDEL
    thin = np.flatnonzero(depth < thresholds.depth)
    is_repeat = depth[thin] + pileup.ambiguous[thin] >= thresholds.depth
    causes[thin] = np.select([is_repeat, depth[thin] > 0], [REPEAT, LOW_DEPTH], NO_READS)
    settled = alleles[is_indel & (is_called | (is_unchanged & (voters >= thresholds.depth)))]
    glimpses = only_glimpsed(pileup, depth, thresholds.depth, thresholds.share, settled)
    causes[_touched(count, glimpses)] = UNCERTAIN_INDEL

    calls = Calls(letters, causes, is_called, _is_sure(pileup, rates, qualities), qualities)
    _mask_breakpoints(pileup, depth, thresholds.depth, insert_ends, calls)
    _apply_indels(alleles, calls)
    return calls


def _mask_breakpoints(
    pileup: Pileup, depth: Array, least_depth: int, insert_ends: Array, calls: Calls
) -> None:
    alleles, (_, causes, is_called, is_sure, _) = pileup.alleles, calls
    shown = np.flatnonzero(is_called | is_sure)
    false = shown[are_past_breakpoints(alleles[shown], depth)]
    causes[_touched(len(causes), alleles[false[is_called[false]]])] = BREAKPOINT
    is_called[false] = is_sure[false] = False
    indels = alleles["site"][is_called & (alleles["kind"] != SUBSTITUTED)]
    sites = unspanned(pileup, depth, least_depth, np.append(indels, insert_ends))
    causes[sites[causes[sites] == CALLED]] = BREAKPOINT


def _touched(count: int, alleles: Array) -> Array:
    """Whether each site is changed or deleted by one of these, or is the anchor of an insertion."""
    is_deletion = alleles["kind"] == DELETED
    starts, ends = alleles["site"] + is_deletion, alleles["site"] + 1 + alleles["size"] * is_deletion
    return spread_over(count, starts, ends, 1) > 0


def _apply_indels(alleles: Array, calls: Calls) -> None:
    """One whose anchor is masked could not be written in VCF, and is masked too."""
    letters, causes, is_called = calls[:3]
    indels = np.flatnonzero(is_called & (alleles["kind"] != SUBSTITUTED))
    shapes = alleles[["site", "kind", "size"]][indels].tolist()
    for number, (site, kind, size) in zip(indels.tolist(), shapes, strict=True):
        is_deletion = kind == DELETED
        if causes[site] != CALLED or letters[site + 1] == GAP:
            is_called[number] = False
            own = causes[site + 1 : site + 1 + size * is_deletion]
            own[(own == CALLED) & (letters[site + 1 :][: len(own)] != GAP)] = UNCERTAIN_INDEL
        elif is_deletion:
            letters[site + 1 : site + 1 + size], causes[site + 1 : site + 1 + size] = GAP, CALLED
    is_called &= (alleles["kind"] != SUBSTITUTED) | ((causes == CALLED) & (letters != GAP))[alleles["site"]]


def ambiguity_codes(pileup: Pileup, sites: Array, share: float) -> Array:
    """For each of these sites, that of the fewest bases that together have the share, or N."""
    alleles, counts = pileup.alleles, np.zeros((len(sites), NO_BASE + 1), np.int64)
    own = alleles[(alleles["kind"] == SUBSTITUTED) & np.isin(alleles["site"], sites)]
    counts[np.searchsorted(sites, own["site"]), fields_of(own["allele"])[2]] = both(own["reads"])
    unchanged = pileup.letters[:, sites].sum(axis=0) - counts.sum(axis=1)
    counts[np.arange(len(sites)), BASE_OF[pileup.frame.letters[sites]]] = unchanged
    counts, needed = counts[:, :NO_BASE], (share - _ROUNDING) * pileup.depth()[sites]
    ahead = (counts[:, None, :] * (counts[:, None, :] > counts[:, :, None])).sum(axis=2)  # of commoner bases
    is_taken = (counts > 0) & ((ahead < needed[:, None]) | (ahead == 0))
    is_code = (counts.sum(axis=1) >= needed) & (is_taken.sum(axis=1) > 1)
    return _CODES[(is_taken << np.arange(NO_BASE)).sum(axis=1) * is_code]
