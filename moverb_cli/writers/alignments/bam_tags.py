"""The tags that a read brings with it as SAM text, in BAM's encoding. They are trusted to be valid."""

import numpy as np

from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.intrinsics import store_word
from moverb_cli.writers.alignments.numbers import scan_float, scan_integer
from moverb_cli.writers.alignments.record_tags import put_binary_integer
from moverb_cli.writers.alignments.tag_syntax import (
    ARRAY,
    CHARACTER,
    FLOAT,
    INTEGER,
    VALUE_OFFSET,
    element_size,
)
from moverb_cli.writers.alignments.tags import ReadTags
from moverb_cli.writers.text import MINUS, SPILL, TAB, put_byte, put_bytes

_INFINITY, _NOT_A_NUMBER, _SIGN = 0x7F800000, 0x7FC00000, 1 << 31  # the bits of floats
_SMALL_I = ord("i")


@routine
def _number_at(text: Array, start: int, stop: int, kind: int) -> tuple[int, int]:
    """Its bits, and where it ends."""
    if kind == FLOAT:
        value, end = scan_float(text, start, stop)
        if end == start:  # htslib's inf or nan
            is_negative = text[start] == MINUS
            bits = _INFINITY if text[start + is_negative] == _SMALL_I else _NOT_A_NUMBER
            return bits | _SIGN * is_negative, start + is_negative + 3
        return int(np.float32(value).view(np.int32)), end
    return scan_integer(text, start, stop)


@inline
def _put_array(out: Array, position: int, text: Array, start: int, stop: int) -> int:
    kind, size, count = text[start], element_size(text[start]), 0
    values = put_byte(out, position, kind) + 4
    start += 1
    while start < stop:
        value, start = _number_at(text, start + 1, stop, kind)
        store_word(out, values + count * size, value)
        count += 1
    for index in range(4):
        out[position + 1 + index] = count >> 8 * index
    return values + count * size


@inline
def _put_tag(out: Array, position: int, text: Array, start: int, stop: int) -> int:
    kind, value = text[start + 3], start + VALUE_OFFSET
    position = put_bytes(out, position, text, start, 2)
    if kind == INTEGER:
        return put_binary_integer(out, position, _number_at(text, value, stop, kind)[0])
    position = put_byte(out, position, kind)
    if kind == FLOAT:
        store_word(out, position, _number_at(text, value, stop, kind)[0])
        return position + 4
    if kind == ARRAY:
        return _put_array(out, position, text, value, stop)
    position = put_bytes(out, position, text, value, stop - value)
    return position if kind == CHARACTER else put_byte(out, position, 0)


@kernel
def _encode(text: Array, bounds: Array, out: Array, out_bounds: Array) -> None:
    """Encode each read's tags into `out`, and write where they end. `encode_tags` makes the room."""
    position = 0
    for read in range(len(bounds) - 1):
        start = bounds[read]
        while start < bounds[read + 1]:
            stop = start + 1
            while stop < bounds[read + 1] and text[stop] != TAB:
                stop += 1
            position, start = _put_tag(out, position, text, start + 1, stop), stop
        out_bounds[read + 1] = position


def encode_tags(tags: ReadTags) -> ReadTags:
    if tags.bounds[-1] == 0:
        return tags
    out = np.empty(2 * tags.bounds[-1] + 2 * SPILL, np.uint8)  # at worst, ",1" becomes four bytes
    encoded = ReadTags(out, np.zeros_like(tags.bounds), tags.stride)
    _encode(tags.text, tags.bounds, encoded.text, encoded.bounds)
    return encoded
