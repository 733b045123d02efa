"""Finding the segments, or the extensions, that lie on some letters of a read. A contig has thousands."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, view

_READ_SHIFT = 32  # a *letter* here is a read's number above a column of the read as it was given


class Overlaps(NamedTuple):
    order: Array  # int64: their numbers, by their first letters
    lows: Array  # int64: those letters
    reaches: Array  # int64: the last letter of any so far


def overlaps_of(segments: Array, bounds: Array) -> Overlaps:
    """Read i has segments[bounds[i]:bounds[i + 1]]."""
    own, reads = segments[: bounds[-1]], np.arange(len(bounds) - 1).repeat(np.diff(bounds)) << _READ_SHIFT
    order = np.argsort(reads + own["low"], kind="stable")
    return Overlaps(order, reads + own["low"][order], np.maximum.accumulate(reads + own["high"][order] - 1))


@inline
def _first_from(letters: Array, letter: int) -> int:
    low, high = 0, len(letters)
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if letters[middle] < letter else (low, middle)
    return low


@view
def near(overlaps: Overlaps, read: int, low: int, high: int) -> Array:
    """The numbers of all that overlap the columns low..high-1, and of some others of that read."""
    first = _first_from(overlaps.reaches, (read << _READ_SHIFT) + low)
    return overlaps.order[first : _first_from(overlaps.lows, (read << _READ_SHIFT) + high)]
