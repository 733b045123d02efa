"""Writing and reading whole columns of bit-packed records."""

from collections.abc import Sequence

import numpy as np

from moverb_cli.index.arrays import packed_size, read_bits
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import load_word, store_word


@kernel
def _write_column(packed: Array, first: int, stride: int, values: Array) -> None:
    for value in values:
        store_word(packed, first >> 3, load_word(packed, first >> 3) | value << (first & 7))
        first += stride


@kernel
def _read_column(packed: Array, first: int, stride: int, bits: int, values: Array) -> None:
    for i in range(len(values)):
        values[i] = read_bits(packed, first + i * stride, bits)


class Packer:
    """Fills an array with `count` records, whose fields have these numbers of bits."""

    def __init__(self, count: int, field_bits: Sequence[int]) -> None:
        self._field_bits = field_bits
        self._stride = sum(field_bits)
        self._end = 0
        self.packed = np.zeros(packed_size(count * self._stride), np.uint8)

    def append(self, *columns: Array) -> None:
        """Add records, given as an array for each field. Every value must fit its field."""
        first = self._end
        for column, bits in zip(columns, self._field_bits, strict=True):
            _write_column(self.packed, first, self._stride, column.astype(np.int64))
            first += bits
        self._end += len(columns[0]) * self._stride


def unpacked(packed: Array, count: int, field_bits: Sequence[int]) -> Array:
    """The first `count` records, as an int64 row for each field."""
    columns = np.empty((len(field_bits), count), np.int64)
    for field, column in enumerate(columns):
        _read_column(packed, sum(field_bits[:field]), sum(field_bits), field_bits[field], column)
    return columns
