"""The text, coded by relative Lempel-Ziv, for reading any stretch of it at once.

The *dictionary* holds the stretches that were new when the build met them. The text is a series of
*phrases*, each a copy from the dictionary and then one *literal* letter:

    dictionary   . . G A T T A C A . .
                             ^ source: the position that lines up with the literal
    text             G A T T C
                             ^ last

A phrase whose source is REPEAT copies nothing, and consists of its literal throughout.
Letters are bytes, as `moverb extract` writes them. A separator reads as `#`, and the terminator as `$`.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.arrays import read_bits
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.intrinsics import VECTOR_BYTES, copy_vector, prefetch, signed, unsigned

SEPARATOR_BYTE, TERMINATOR_BYTE = b"#$"
SPILL = VECTOR_BYTES  # bytes that `read_letters` may overwrite past the last letter
BLOCK_BITS = 16  # no phrase spans two blocks of the text
REPEAT = 0
_BLOCK_MASK = 2**BLOCK_BITS - 1


class Text(NamedTuple):
    dictionary: Array  # uint8, then SPILL zeros
    phrases: Array  # packed: last position within its block (BLOCK_BITS), index in `literals`, source
    literals: Array  # uint8: the distinct literals
    literal_bits: int  # of a phrase's index in `literals`
    source_bits: int  # of its source
    directory: Array  # uint32: the phrase that holds position i << directory_shift, then the last phrase
    directory_shift: int  # at most BLOCK_BITS


@inline
def _phrase_bits(text: Text) -> int:
    return BLOCK_BITS + text.literal_bits + text.source_bits


@inline
def _phrase_at(text: Text, position: int) -> int:
    bucket = unsigned(position >> text.directory_shift)
    low, high = signed(text.directory[bucket]), signed(text.directory[bucket + unsigned(1)])
    while low < high:
        middle = (low + high) >> 1
        is_before = read_bits(text.phrases, middle * _phrase_bits(text), BLOCK_BITS) < position & _BLOCK_MASK
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@inline
def prefetch_letters(text: Text, begin: int) -> None:
    """Start loading the phrases around a position, which must lie in the text."""
    bucket = unsigned(begin >> text.directory_shift)
    prefetch(text.phrases, text.directory[bucket] * _phrase_bits(text) >> 3)
    prefetch(text.phrases, text.directory[bucket + unsigned(1)] * _phrase_bits(text) >> 3)


@routine
def read_letters(text: Text, begin: int, count: int, out: Array, out_start: int) -> None:
    """Write the letters at positions begin..begin+count-1, all below n, to the uint8 array `out`.

    They go to `out_start` and on. The SPILL bytes after them must exist, and may be overwritten.
    """
    bit = _phrase_at(text, begin) * _phrase_bits(text) if count > 0 else 0
    while count > 0:
        head = read_bits(text.phrases, bit, BLOCK_BITS + text.literal_bits)
        source = read_bits(text.phrases, bit + BLOCK_BITS + text.literal_bits, text.source_bits)
        literal = text.literals[unsigned(head >> BLOCK_BITS)]
        before_literal = (head & _BLOCK_MASK) - (begin & _BLOCK_MASK)
        length = min(before_literal, count)
        if source == REPEAT:
            for i in range(length):
                out[unsigned(out_start + i)] = literal
        else:
            for i in range(0, length, VECTOR_BYTES):
                copy_vector(out, out_start + i, text.dictionary, source - before_literal + i)
        out[unsigned(out_start + length)] = literal
        begin, out_start, count = begin + length + 1, out_start + length + 1, count - length - 1
        bit += _phrase_bits(text)


@kernel
def _fill(text: Text, begin: int, out: Array) -> None:
    """Write the letters from position `begin` on to `out`, whose last SPILL bytes are spare."""
    read_letters(text, begin, len(out) - SPILL, out, 0)


def letters_between(text: Text, begin: int, end: int) -> Array:
    """The letters at positions begin..end-1, for Python."""
    out = np.empty(end - begin + SPILL, np.uint8)
    _fill(text, begin, out)
    return out[: end - begin]
