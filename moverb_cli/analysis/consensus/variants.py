"""Calls as the records of VCF, which are normalised. Those of the consensus do not overlap.

An indel is one record with any substitution at its anchor, and with any other indel that is near.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.consensus.calling import CALLED, GAP, MIXED, UNCERTAIN_INDEL, Calls, Thresholds
from moverb_cli.analysis.pileup.alleles import BASES, DELETED, SUBSTITUTED, fields_of, inserted_letters
from moverb_cli.analysis.pileup.counts import Pileup
from moverb_cli.analysis.pileup.noise import both
from moverb_cli.jit import Array

PASS, MINOR, IN_MIXED = "PASS", "minor", "mixed"
NEAR, NEAR_CANCELLING = 6, 30  # letters between two indels of one record, and of two that cancel


class Variant(NamedTuple):
    """A record of the VCF."""

    sequence: str
    start: int  # from 0
    ref: str
    alt: str
    quality: float
    filter: str  # "PASS" for a change of the consensus, "mixed" at a masked position, and else "minor"
    depth: int
    ref_reads: tuple[int, int]  # on the forward strand, and on the reverse one
    alt_reads: tuple[int, int]


class Change(NamedTuple):
    site: int
    ref: bytes
    alt: bytes
    allele: int  # its number in the pileup


def _as_changes(pileup: Pileup, reference: bytes, numbers: Array) -> list[Change]:
    changes, alleles = [], pileup.alleles["allele"][numbers]
    rows = np.column_stack([numbers, alleles, *fields_of(alleles)]).tolist()
    for number, allele, site, kind, payload, _ in rows:
        ref = reference[site : site + 1 + payload * (kind == DELETED)]
        if kind == SUBSTITUTED:
            alt = BASES[payload : payload + 1]
        else:
            alt = ref[:1] if kind == DELETED else ref + inserted_letters(allele, pileup.hashed)
        changes.append(Change(site, ref, alt, number))
    return changes


def _trimmed(change: Change) -> Change:
    site, ref, alt, allele = change
    while min(len(ref), len(alt)) > 1 and ref[0] == alt[0]:
        site, ref, alt = site + 1, ref[1:], alt[1:]
    return Change(site, ref, alt, allele)


def _leftmost(change: Change, reference: bytes) -> Change:
    site, ref, alt, allele = change
    while ref[-1] == alt[-1] and reference[site - 1]:
        before = reference[site - 1 : site]
        site, ref, alt = site - 1, before + ref[:-1], before + alt[:-1]
    return Change(site, ref, alt, allele)


def called_indels(pileup: Pileup, calls: Calls) -> list[Change]:
    """It moves their gaps in the calls to where VCF has them, and masks any that would move into a mask."""
    reference, letters = pileup.frame.letters.tobytes(), calls.letters
    numbers, done = np.flatnonzero(calls.is_called & (pileup.alleles["kind"] != SUBSTITUTED)), list[Change]()
    for site, ref, alt, allele in _as_changes(pileup, reference, numbers):
        end, site, ref, alt = site + len(ref), site + 1, ref[1:], alt[1:]
        while ref != alt and not (ref and alt and ref[-1] != alt[-1]):
            if ref and alt:
                ref, alt = ref[:-1], alt[:-1]
            elif done and done[-1].site + len(done[-1].ref) == site:
                before = done.pop()
                site, ref, alt = before.site, before.ref + ref, before.alt + alt
            elif calls.causes[site - 1] == CALLED:
                site -= 1
                ref, alt = reference[site : site + 1] + ref, letters[site : site + 1].tobytes() + alt
            else:
                calls.causes[site:end], ref, alt = UNCERTAIN_INDEL, b"", b""
        letters[site:end] = pileup.frame.letters[site:end]
        if ref != alt:
            columns = alt[: len(ref)].ljust(len(ref), bytes([GAP]))
            letters[site : site + len(ref)] = np.frombuffer(columns, np.uint8)
            done.append(_trimmed(Change(site, ref, alt, allele)))
    return done


def joined(indels: list[Change], pileup: Pileup, calls: Calls) -> list[Change]:
    """Near indels are only one of many ways to spell a stretch that was replaced."""
    done = indels[:1]
    for right in indels[1:]:
        left = done[-1]
        between = slice(left.site + len(left.ref), right.site)
        cancels = len(left.alt) - len(left.ref) == len(right.ref) - len(right.alt)
        is_far = between.stop - between.start > (NEAR_CANCELLING if cancels else NEAR)
        if is_far or calls.causes[between].any():
            done.append(right)
            continue
        ref = left.ref + pileup.frame.letters[between].tobytes() + right.ref
        alt = left.alt + calls.letters[between].tobytes() + right.alt
        done[-1] = _trimmed(Change(left.site, ref, alt, left.allele))
    return done


def called_substitutions(pileup: Pileup, calls: Calls, indels: list[Change]) -> Array:
    """The numbers of those that are no part of an indel's record."""
    is_alone, alleles = (calls.causes == CALLED) & (calls.letters != pileup.frame.letters), pileup.alleles
    for change in indels:
        is_alone[change.site : change.site + len(change.ref)] = False
    return np.flatnonzero(calls.is_called & (alleles["kind"] == SUBSTITUTED) & is_alone[alleles["site"]])


def minor_alleles(pileup: Pileup, calls: Calls, thresholds: Thresholds) -> Array:
    """The numbers of those that are listed beside the consensus."""
    alleles = pileup.alleles
    reads, voters, sites = both(alleles["reads"]), both(alleles["voters"]), alleles["site"]
    is_common = (voters >= thresholds.depth) & (reads >= thresholds.allele * voters)
    is_listed = calls.is_sure & ~calls.is_called & is_common
    return np.flatnonzero(is_listed & (calls.letters[sites] != GAP))


def variants_of(
    pileup: Pileup, calls: Calls, substitutions: Array, indels: list[Change], minors: Array
) -> list[Variant]:
    reference, frame = pileup.frame.letters.tobytes(), pileup.frame
    listed = [(change, PASS) for change in _as_changes(pileup, reference, substitutions) + indels]
    own = pileup.alleles[minors]
    is_masked = np.isin(calls.causes[own["site"] + (own["kind"] == DELETED)], (MIXED, UNCERTAIN_INDEL))
    for change, masked in zip(_as_changes(pileup, reference, minors), is_masked.tolist(), strict=True):
        listed.append((_leftmost(change, reference), IN_MIXED if masked else MINOR))
    listed.sort(key=lambda each: each[0].site)
    keys = np.array([(change.site, change.allele) for change, _ in listed], np.int64)
    sites, numbers = keys.reshape(-1, 2).T
    sequences, own = np.searchsorted(frame.origins, sites, "right") - 1, pileup.alleles[numbers]
    names = [name.decode(errors="surrogateescape") for name in frame.names]
    starts, depths = sites - frame.origins[sequences], both(own["voters"])
    columns = sequences, starts, calls.qualities[numbers], depths, own["unchanged"], own["reads"]
    rows = zip(listed, *(column.tolist() for column in columns), strict=True)
    return [
        Variant(names[sequence], start, ref.decode(), alt.decode(), quality, mark, depth, (*refs,), (*alts,))
        for ((_, ref, alt, _), mark), sequence, start, quality, depth, refs, alts in rows
    ]
