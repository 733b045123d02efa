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

    def fill(self, ranges: Array, values: Array) -> None:
        """Write the values of each RANGE."""
        if isinstance(self._locator, PhiTable):
            tables = Tables(self._move, self._skips, self._snapshots, self._locator)
            enumerate_ranges(tables, ranges, bounds_for(self._move, self._snapshots), self._scratch, values)
        else:
            _decode_ranges(self._move, self._locator, ranges, values)

    def values_of(self, rows: Array | int, offsets: Array, widths: Array | int = 1) -> Array:
        """Those of some intervals, one interval after another."""
        ranges = np.empty(len(offsets), RANGE)
        ranges["row"], ranges["offset"], ranges["width"] = rows, offsets, widths
        ranges["out"] = np.cumsum(ranges["width"]) - ranges["width"]
        self.fill(ranges, values := np.empty(ranges["width"].sum(), np.int64))
        return values


def suffixes_between(move: MoveTable, locator: PhiTable | Rlzsa, first: int, stop: int) -> Array:
    """SA[first:stop], as int64."""
    return Enumerator.plain(move, locator).values_of(0, np.array([first]), stop - first)
