"""Writing and reading whole columns of bit-packed records."""

from collections.abc import Sequence

import numpy as np

from moverb_cli.construct.workspace import blocks_of
from moverb_cli.index.arrays import packed_size, read_bits
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import load_word, store_word


@kernel
def _write_column(packed: Array, first: int, stride: int, values: Array) -> None:
    """Write values to zeroed fields that lie `stride` bits apart, from bit `first` on."""
    for value in values:
        store_word(packed, first >> 3, load_word(packed, first >> 3) | value << (first & 7))
        first += stride


@kernel
def _read_column(packed: Array, first: int, stride: int, bits: int, values: Array) -> None:
    """Fill `values` from fields of `bits` bits that lie `stride` bits apart, from bit `first` on."""
    for i in range(len(values)):
        values[i] = read_bits(packed, first + i * stride, bits)


class Packer:
    """Fills an array of so many bits with records."""

    def __init__(self, bits: int) -> None:
        self._end = 0
        self.packed = np.zeros(packed_size(bits), np.uint8)

    def append(self, columns: Sequence[Array], field_bits: Sequence[int]) -> None:
        """Add records, given as an array for each field. Every value must fit its field."""
        stride = sum(field_bits)
        for blocks in zip(*map(blocks_of, columns), strict=True):
            for field, block in enumerate(blocks):
                first = self._end + sum(field_bits[:field])
                _write_column(self.packed, first, stride, block.astype(np.int64))
            self._end += len(blocks[0]) * stride


def unpacked(packed: Array, count: int, field_bits: Sequence[int]) -> Array:
    """The first `count` records, as an int64 row for each field."""
    columns = np.empty((len(field_bits), count), np.int64)
    for field, column in enumerate(columns):
        _read_column(packed, sum(field_bits[:field]), sum(field_bits), field_bits[field], column)
    return columns
