"""Suffix-array values of intervals, from whichever back end an index has."""

import numpy as np

from moverb_cli.index.move import position_of
from moverb_cli.index.phi import RANGE, enumerate_ranges, longest_detour, make_walk_scratch
from moverb_cli.index.rlzsa import Rlzsa, decode
from moverb_cli.index.tables import MoveTable, PhiTable
from moverb_cli.jit import Array, kernel


@kernel
def _decode_ranges(move: MoveTable, rlzsa: Rlzsa, ranges: Array, values: Array) -> None:
    for interval in ranges:
        decode(rlzsa, position_of(move, interval.row) + interval.offset, interval.width, values, interval.out)


class Enumerator:
    """One thread's access to the suffix array. Its memory does not depend on the number of values."""

    def __init__(self, move: MoveTable, locator: PhiTable | Rlzsa) -> None:
        self._move, self._locator = move, locator
        self._detour, self._scratch = longest_detour(move), make_walk_scratch()

    def fill(self, ranges: Array, values: Array) -> None:
        """Write the values of each RANGE."""
        if isinstance(self._locator, PhiTable):
            enumerate_ranges(self._move, self._locator, ranges, self._detour, self._scratch, values)
        else:
            _decode_ranges(self._move, self._locator, ranges, values)


def suffixes_between(move: MoveTable, locator: PhiTable | Rlzsa, first: int, stop: int) -> Array:
    """SA[first:stop], as int64."""
    values = np.empty(stop - first, np.int64)
    Enumerator(move, locator).fill(np.array([(0, first, len(values), 0)], RANGE), values)
    return values
