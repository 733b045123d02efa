"""Suffix-array values of intervals, from whichever back end an index has."""

import numpy as np

from moverb_cli.index.move import position_of
from moverb_cli.index.phi import WALK, Walks, enumerate_ranges
from moverb_cli.index.rlzsa import Rlzsa, decode
from moverb_cli.index.tables import MoveTable, PhiTable
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.buffers import with_room


@kernel
def _decode_ranges(move: MoveTable, rlzsa: Rlzsa, ranges: Array, values: Array) -> None:
    for interval in ranges:
        decode(rlzsa, position_of(move, interval.row) + interval.offset, interval.width, values, interval.out)


class Enumerator:
    """One thread's access to the suffix array."""

    def __init__(self, move: MoveTable, locator: PhiTable | Rlzsa) -> None:
        self._move, self._locator = move, locator
        self._walks = Walks(np.empty(1, WALK), np.zeros(1, np.int64))

    def fill(self, ranges: Array, values: Array) -> None:
        """Write the values of each RANGE. The ranges are used up."""
        if isinstance(self._locator, PhiTable):
            self._walks = self._walks._replace(records=with_room(self._walks.records, len(values)))
            enumerate_ranges(self._move, self._locator, ranges, self._walks, values)
        else:
            _decode_ranges(self._move, self._locator, ranges, values)
