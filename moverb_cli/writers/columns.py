"""Tab-separated tables of numbers and names, of any length."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.index.catalogue import Sequences, packed
from moverb_cli.jit import Array, kernel
from moverb_cli.writers.text import NEWLINE, NUMBER_BYTES, TAB, chunks, put_byte, put_name, put_number

NO_VALUE = -1  # is written as `*`
_STAR = ord("*")


class _Table(NamedTuple):
    cells: Array  # int64[column, row]
    first_names: Array  # for each column, where its names begin among `names`, or NO_VALUE for numbers
    names: Sequences


@kernel
def _put_rows(table: _Table, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write rows from `first` on until `room` bytes are filled. Returns the next row and their size."""
    position = 0
    while first < table.cells.shape[1] and position < room:
        for column in range(len(table.first_names)):
            cell = table.cells[column, first]
            if cell == NO_VALUE:
                position = put_byte(out, position, _STAR)
            elif table.first_names[column] == NO_VALUE:
                position = put_number(out, position, cell)
            else:
                position = put_name(out, position, table.names, table.first_names[column] + cell)
            position = put_byte(out, position, TAB)
        out[position - 1] = NEWLINE
        first += 1
    return first, position


class Columns:
    """Each column has a list of names, which its cells number, or None if its cells are numbers."""

    def __init__(self, *name_lists: Sequence[bytes] | None) -> None:
        lists = [names or () for names in name_lists]
        firsts = np.cumsum([0, *map(len, lists[:-1])])
        self._first_names = np.where([names is None for names in name_lists], NO_VALUE, firsts)
        self._names = packed([name for names in lists for name in names])
        self._longest_line = sum(max(map(len, names), default=0) + NUMBER_BYTES for names in lists)

    def lines(self, *columns: Array | int) -> Iterator[Array]:
        """A single number fills its column."""
        cells = np.array(np.broadcast_arrays(*columns), np.int64)
        table = _Table(cells, self._first_names, self._names)
        return chunks(_put_rows, table, cells.shape[1], self._longest_line)
