"""How an index holds numbers: in read-only arrays, in ranges, and in fields of as many bits as they need."""

import numpy as np

from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import load_word

PACKED_PADDING = 8  # zero bytes after packed fields, so that the last can be read as a whole word


def frozen(array: Array) -> Array:
    """A read-only view. To numba it has the type of a mapped array, so kernels compile once for both."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def runs_of(firsts: Array, ends: Array) -> tuple[Array, Array]:
    """Every index of these ranges, and the number of its range."""
    counts = ends - firsts
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (ends - np.cumsum(counts))[owners], owners


def packed_size(bits: int) -> int:
    return (bits + 7) // 8 + PACKED_PADDING


@inline
def read_bits(packed: Array, first: int, bits: int) -> int:
    """A field of at most 56 bits. Bit i of a packed array is bit i % 8 of its byte i // 8."""
    return load_word(packed, first >> 3) >> (first & 7) & (1 << bits) - 1
