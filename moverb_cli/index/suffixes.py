"""Whole stretches of the suffix array, from either locator."""

import numpy as np

from moverb_cli.index.phi import RANGE, WALK, Walks, enumerate_ranges
from moverb_cli.index.rlzsa import Rlzsa, decode
from moverb_cli.index.tables import START_SHIFT, MoveTable, PhiTable
from moverb_cli.jit import Array, kernel


@kernel
def _decode(rlzsa: Rlzsa, first: int, values: Array) -> None:
    decode(rlzsa, first, len(values), values, 0)


def suffixes_between(move: MoveTable, locator: PhiTable | Rlzsa, first: int, stop: int) -> Array:
    """SA[first:stop], as int64."""
    values = np.empty(stop - first, np.int64)
    if isinstance(locator, Rlzsa):
        _decode(locator, first, values)
        return values
    sampled, last_sampled = np.searchsorted(move.starts, (first, stop), "right") - 1
    ranges = np.array([(sampled << START_SHIFT, first - move.starts[sampled], len(values), 0, 0)], RANGE)
    most_walks = 2 * (last_sampled + 1 - sampled) << START_SHIFT  # a row is walked from one end or both
    enumerate_ranges(move, locator, ranges, Walks(np.empty(most_walks, WALK), np.zeros(1, np.int64)), values)
    return values
