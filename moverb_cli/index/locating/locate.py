"""Suffix-array values of intervals, from whichever back end an index has."""

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.locating.pieces import RANGE, Tables, bounds_for, enumerate_ranges, make_scratch
from moverb_cli.index.locating.rlzsa import Rlzsa, decode
from moverb_cli.index.locating.snapshots import no_snapshots
from moverb_cli.index.move import position_of
from moverb_cli.index.skips import no_skips
from moverb_cli.index.tables import MoveTable, PhiTable, SkipTable, SnapshotTable
from moverb_cli.jit import Array, kernel


@kernel
def _decode_ranges(move: MoveTable, rlzsa: Rlzsa, ranges: Array, values: Array) -> None:
    """Write the suffix-array values of each RANGE to `values`, from its `out` on."""
    for interval in ranges:
        decode(rlzsa, position_of(move, interval.row) + interval.offset, interval.width, values, interval.out)


class Enumerator:
    """One thread's access to the suffix array. Its memory does not depend on the number of values."""

    def __init__(
        self, move: MoveTable, locator: PhiTable | Rlzsa, skips: SkipTable, snapshots: SnapshotTable
    ) -> None:
        self._move, self._locator, self._skips, self._snapshots = move, locator, skips, snapshots
        self._scratch = make_scratch()

    @classmethod
    def of(cls, index: Index) -> "Enumerator":
        assert index.locator is not None
        return cls(index.move, index.locator, index.skips, index.snapshots)

    @classmethod
    def plain(cls, move: MoveTable, locator: PhiTable | Rlzsa) -> "Enumerator":
        """One that takes single moves and walks to every value."""
        return cls(move, locator, no_skips(), no_snapshots())

    def fill(self, ranges: Array, values: Array, keeps_order: bool = True) -> None:
        """Write the values of each RANGE. It may be quicker if those of one can come in any order."""
        if isinstance(self._locator, PhiTable):
            tables = Tables(self._move, self._skips, self._snapshots, self._locator)
            bounds = bounds_for(self._move, self._snapshots, keeps_order)
            enumerate_ranges(tables, ranges, bounds, self._scratch, values)
        else:
            _decode_ranges(self._move, self._locator, ranges, values)

    def values_at(self, rows: Array, offsets: Array) -> Array:
        ranges, values = np.empty(len(rows), RANGE), np.empty(len(rows), np.int64)
        ranges["row"], ranges["offset"], ranges["width"], ranges["out"] = (
            rows,
            offsets,
            1,
            np.arange(len(rows)),
        )
        self.fill(ranges, values)
        return values


def suffixes_between(move: MoveTable, locator: PhiTable | Rlzsa, first: int, stop: int) -> Array:
    """SA[first:stop], as int64."""
    values = np.empty(stop - first, np.int64)
    Enumerator.plain(move, locator).fill(np.array([(0, first, len(values), 0)], RANGE), values)
    return values
