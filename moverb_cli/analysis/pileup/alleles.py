"""An *allele*: one way of differing from the reference, held in an int64 that sorts by site.

    bits   63..32   31..30   29..9     8..1    0
           site     kind     payload   reach   strand of the read that shows it, or 0

The site of an indel is its *anchor*, the letter before it. Its *reach* leads from there to the first site at
which a read without the indel must differ from one with it:

    reference   G A C A C A T       the deletion of CA, or as well of AC after the G, has its anchor
    with it     G A C A T           at the G, and a reach of 5
                ^         ^

A *glimpse* is an indel in a read that ends too near it to vote. It has no reach, and no inserted letters.
"""

from collections.abc import Mapping

import numpy as np

from moverb_cli.jit import Array, inline, routine
from moverb_cli.mapping.candidates import mix

SUBSTITUTED, DELETED, INSERTED, HASHED = range(4)  # the last is an insertion whose letters are kept elsewhere
SITE_SHIFT, KIND_SHIFT, PAYLOAD_SHIFT, REACH_SHIFT = 32, 30, 9, 1
MOST_SITES, PAYLOAD_MASK, MOST_REACH = 2**31 - 1, 2**21 - 1, 255
SPELLED_LETTERS = 10  # of an insertion fit the payload, two bits each below a 1
BASES, NO_BASE = b"ACGT", 4
BASE_OF = np.full(256, NO_BASE, np.uint8)
BASE_OF[list(BASES)] = range(4)


@inline
def allele_of(site: int, kind: int, payload: int, reach: int) -> int:
    return site << SITE_SHIFT | kind << KIND_SHIFT | payload << PAYLOAD_SHIFT | reach << REACH_SHIFT


@routine
def deletion_of(reference: Array, anchor: int, length: int) -> int:
    reach, most = 1, min(MOST_REACH, len(reference) - 1 - anchor - length)
    while reach < most and reference[anchor + reach] == reference[anchor + reach + length]:
        reach += 1
    return allele_of(anchor, DELETED, length, reach)


@routine
def insertion_of(reference: Array, anchor: int, letters: Array) -> int:
    reach, length, spelled, hashed, kind = 1, len(letters), 1, 0, INSERTED
    while reach < min(MOST_REACH, len(reference) - 1 - anchor):
        repeated = letters[reach - 1] if reach <= length else reference[anchor + reach - length]
        if reference[anchor + reach] != repeated:
            break
        reach += 1
    for letter in letters:
        spelled, hashed = spelled << 2 | BASE_OF[letter] & 3, mix(hashed, letter)
        kind = HASHED if BASE_OF[letter] == NO_BASE or length > SPELLED_LETTERS else kind
    return allele_of(anchor, kind, (spelled if kind == INSERTED else hashed) & PAYLOAD_MASK, reach)


@inline
def site_of(allele: int) -> int:
    return allele >> SITE_SHIFT


@inline
def kind_of(allele: int) -> int:
    return allele >> KIND_SHIFT & 3


@inline
def payload_of(allele: int) -> int:
    """A base, the length of a deletion, or the letters of an insertion."""
    return allele >> PAYLOAD_SHIFT & PAYLOAD_MASK


@inline
def reach_of(allele: int) -> int:
    return allele >> REACH_SHIFT & MOST_REACH


@inline
def glimpse_of(indel: int) -> int:
    is_deletion = kind_of(indel) == DELETED
    return allele_of(site_of(indel), DELETED if is_deletion else INSERTED, payload_of(indel) * is_deletion, 0)


def fields_of(alleles: Array) -> tuple[Array, Array, Array, Array]:
    """Their sites, kinds, payloads and reaches."""
    kinds, payloads = alleles >> KIND_SHIFT & 3, alleles >> PAYLOAD_SHIFT & PAYLOAD_MASK
    return alleles >> SITE_SHIFT, kinds, payloads, alleles >> REACH_SHIFT & MOST_REACH


def inserted_letters(allele: int, hashed: Mapping[int, bytes]) -> bytes:
    if allele >> KIND_SHIFT & 3 == HASHED:
        return hashed[allele]
    payload = allele >> PAYLOAD_SHIFT & PAYLOAD_MASK
    return bytes(BASES[payload >> shift & 3] for shift in range(payload.bit_length() - 3, -1, -2))
