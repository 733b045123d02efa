"""Writing text from kernels. Each function takes a position in `out` and returns the next one.

All may write up to SPILL bytes past what they return.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from moverb_cli.index.catalogue import Sequences
from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import (
    VECTOR_BYTES,
    bit_length,
    copy_vector,
    store_word,
    trailing_zeros,
    unsigned,
)

SPILL = VECTOR_BYTES
CHUNK_BYTES = 1 << 20  # a choice: it bounds the memory, and hides the cost of a call and a write
TAB, NEWLINE, MINUS = b"\t\n-"
NUMBER_BYTES = 17  # at most, with its tab
ASCII_ZEROS = int.from_bytes(b"0" * 8, "little")


def word(text: str) -> int:
    """Up to eight characters as a constant for `put_word`."""
    return int.from_bytes(text.encode(), "little")


@inline
def put_word(out: Array, position: int, packed: int) -> int:
    store_word(out, position, packed)
    return position + (bit_length(packed) + 7 >> 3)


@inline
def put_bytes(out: Array, position: int, source: Array, start: int, length: int) -> int:
    """`source` needs SPILL readable bytes past the end, too."""
    copy_vector(out, position, source, start)
    done = VECTOR_BYTES
    while done < length:
        copy_vector(out, position + done, source, start + done)
        done += VECTOR_BYTES
    return position + length


@inline
def _eight_digits(value: int) -> int:
    """The digits of a number below 10**8, one a byte, by dividing all lanes of a word at once."""
    upper = value * 109951163 >> 40
    halves = upper | value - upper * 10000 << 32
    hundreds = halves * 10486 >> 20 & 0x7F0000007F
    pairs = hundreds | halves - hundreds * 100 << 16
    tens = pairs * 103 >> 10 & 0x000F000F000F000F
    return tens | pairs - tens * 10 << 8


@inline
def _put_short(out: Array, position: int, value: int) -> int:
    digits = _eight_digits(value)
    zeros = min(trailing_zeros(digits) >> 3, 7)
    store_word(out, position, (digits | ASCII_ZEROS) >> 8 * zeros)
    return position + 8 - zeros


@inline
def put_number(out: Array, position: int, value: int) -> int:
    """For 0 <= value < 10**16."""
    if value < 10**8:
        return _put_short(out, position, value)
    position = _put_short(out, position, value // 10**8)
    store_word(out, position, _eight_digits(value % 10**8) | ASCII_ZEROS)
    return position + 8


@inline
def put_byte(out: Array, position: int, value: int) -> int:
    out[unsigned(position)] = value
    return position + 1


@inline
def put_signed(out: Array, position: int, value: int) -> int:
    out[unsigned(position)] = MINUS
    return put_number(out, position + (value < 0), abs(value))


@inline
def put_field(out: Array, position: int, value: int) -> int:
    """A tab and a number."""
    return put_number(out, put_byte(out, position, TAB), value)


@inline
def put_name(out: Array, position: int, sequences: Sequences, sequence: int) -> int:
    start, end = sequences.name_offsets[unsigned(sequence)], sequences.name_offsets[unsigned(sequence + 1)]
    return put_bytes(out, position, sequences.names, start, end - start)


def chunks(
    put_lines: Callable[[Any, int, Array, int], tuple[int, int]], table: Any, lines: int, longest_line: int
) -> Iterator[Array]:
    """Format a table's lines, about CHUNK_BYTES at a time.

    `put_lines(table, first, out, room)` writes from line `first` on until it has filled `room` bytes,
    and returns the next line and the bytes written.
    """
    first = 0
    while first < lines:
        out = np.empty(CHUNK_BYTES + longest_line + SPILL, np.uint8)
        first, size = put_lines(table, first, out, CHUNK_BYTES)
        yield out[:size]
