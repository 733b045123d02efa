"""The suffix array, coded by relative Lempel-Ziv (Dinklage, Fischer, Nalbach and Zumbrink).

A phrase repeats the differences of a stretch of the reference. The reference holds sums of differences,
that is plain suffix-array values, so a phrase is a copy plus a constant: any value is one addition away,
and a stretch decodes in vector instructions.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import signed, unsigned

BLOCK_BITS = 16  # no phrase spans two blocks of the suffix array
LOW_BITS, VALUE_BITS = 32, 40
_BLOCK_MASK, _VALUE_MASK = 2**BLOCK_BITS - 1, 2**VALUE_BITS - 1
RLZ_PHRASE = np.dtype(
    [
        ("last", "<u2"),  # its last position, within its block
        ("source", "<u4"),  # the position in the reference that matches that position
        ("shift", "<u4"),  # what to add to the reference's values
    ]
)


class Rlzsa(NamedTuple):
    """Sums are modulo 2^32 where the arrays of high bytes are empty, and modulo 2^40 otherwise."""

    reference: Array  # uint32
    reference_high: Array  # uint8
    phrases: Array  # RLZ_PHRASE
    shift_high: Array  # uint8
    directory: Array  # uint32: the phrase that holds position i << directory_shift, then the last phrase
    directory_shift: int  # at most BLOCK_BITS


@inline
def _phrase_at(rlzsa: Rlzsa, position: int) -> int:
    bucket = position >> rlzsa.directory_shift
    low, high = signed(rlzsa.directory[bucket]), signed(rlzsa.directory[bucket + 1])
    while low < high:
        middle = (low + high) >> 1
        is_before = rlzsa.phrases[unsigned(middle)].last < position & _BLOCK_MASK
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@routine
def decode(rlzsa: Rlzsa, first: int, count: int, out: Array, out_start: int) -> None:
    """Write SA[first:first + count] to the int64 array `out`, from `out_start` on."""
    number = _phrase_at(rlzsa, first) if count else 0
    while count:
        phrase = rlzsa.phrases[unsigned(number)]
        following = phrase.last - (first & _BLOCK_MASK)
        source, length, shift = phrase.source - following, min(following + 1, count), phrase.shift
        if len(rlzsa.shift_high) == 0:
            for i in range(length):
                out[unsigned(out_start + i)] = np.uint32(rlzsa.reference[unsigned(source + i)] + shift)
        else:
            wide_shift = signed(rlzsa.shift_high[unsigned(number)]) << LOW_BITS | shift
            for i in range(length):
                high = signed(rlzsa.reference_high[unsigned(source + i)]) << LOW_BITS
                value = high | rlzsa.reference[unsigned(source + i)]
                out[unsigned(out_start + i)] = (value + wide_shift) & _VALUE_MASK
        first += length
        out_start += length
        count -= length
        number += 1
