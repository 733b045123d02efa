"""From the points where a read may lie to windows of text.

A *diagonal* is the text position at which a read would start if it had no gaps. Diagonals of one pattern
that lie close together in one sequence form a *window*.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import SequenceMap, sequence_at
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.records import Int64, record_type, store
from moverb_cli.mapping.local.tuning import LOCAL

_PATTERN_SHIFT = 46  # in a key, above the sequence's number and the diagonal
_SEQUENCE_GAP = 1 << 16  # between the keys of two sequences: more than a read can hang over an end


class Window(NamedTuple):
    pattern: Int64
    inside: Int64  # some text position of its sequence
    lowest: Int64  # diagonals
    highest: Int64
    first: Int64  # those that are tried without gaps are diagonals[first:end]
    end: Int64
    digest: Int64  # of its letters and diagonals; this and the rest are 0 until `extend_windows`
    to_beat: Int64  # the cost without gaps below which the pattern's next window is tried with them
    first_draft: Int64  # it gave the drafts first_draft..end_draft-1
    end_draft: Int64


WINDOW = record_type(Window)


class Points(NamedTuple):
    """Each array has an int64 for each."""

    patterns: Array
    diagonals: Array
    inside: Array  # a text position in the sequence


def make_points(count: int) -> Points:
    patterns, diagonals, inside = np.empty((3, count), np.int64)
    return Points(patterns, diagonals, inside)


@inline
def _plan_point(
    string: Record, rank: int, column: int, lead: int, number: int, ranges: Array, points: Points
) -> None:
    """For one occurrence of a string, whose letter `lead` stands against this column."""
    interval = ranges[unsigned(number)]
    interval.row, interval.offset, interval.width, interval.out = string.row, string.offset + rank, 1, number
    points.patterns[unsigned(number)], points.inside[unsigned(number)] = string.pattern, lead
    points.diagonals[unsigned(number)] = lead - column


@kernel
def plan_points(drafts: Array, seeds: Array, counts: Array, ranges: Array, points: Points) -> None:
    """Write a RANGE and a point for the first occurrence of each draft, and for so many of each seed.

    A point still lacks the position that its range gives. Occurrences are sorted by what follows them, so an
    even spread meets the common haplotypes.
    """
    for number in range(len(drafts)):
        shape = drafts[number].alignment
        column, lead = signed(shape.clipped_before), signed(shape.lead)
        _plan_point(drafts[number], 0, column, lead, number, ranges, points)
    used = len(drafts)
    for number in range(len(seeds)):
        seed, count = seeds[number], counts[number]
        for ordinal in range(count):
            rank = ordinal * (seed.width - 1) // (count - 1) if count > 1 else (seed.width - 1) // 2
            _plan_point(seed, rank, signed(seed.column), 0, used + ordinal, ranges, points)
        used += count


@kernel
def _list_keys(points: Points, sequences: SequenceMap, keys: Array) -> None:
    """Write one for each point, which sorts by pattern, sequence and diagonal."""
    for index in range(len(keys)):
        key = (sequence_at(sequences, points.inside[index]) + 1) * _SEQUENCE_GAP + points.diagonals[index]
        keys[index] = (points.patterns[index] << _PATTERN_SHIFT) + key


@kernel
def _list_windows(
    points: Points, keys: Array, order: Array, windows: Array, diagonals: Array
) -> tuple[int, int]:
    """Write them and the distinct diagonals, and return their numbers. Both have room for all points."""
    count = used = before = origin = 0
    for number in order:
        key, diagonal = keys[unsigned(number)], points.diagonals[unsigned(number)]
        if key == before:
            continue
        is_apart = key - before > LOCAL.joining_distance
        origin = key if is_apart else origin
        if is_apart or (key - origin) // LOCAL.most_spread != (before - origin) // LOCAL.most_spread:
            pattern, inside = points.patterns[unsigned(number)], points.inside[unsigned(number)]
            window = Window(pattern, inside, diagonal, diagonal, used, used, 0, 0, 0, 0)
            store(windows[unsigned(count)], window)
            count += 1
        diagonals[unsigned(used)], used, before = diagonal, used + 1, key
        windows[unsigned(count - 1)].highest, windows[unsigned(count - 1)].end = diagonal, used
    return count, used


def windows_around(points: Points, sequences: SequenceMap) -> tuple[Array, Array]:
    """The windows, by pattern, and their distinct diagonals."""
    points = Points._make(np.ascontiguousarray(column, np.int64) for column in points)
    keys, diagonals = np.empty((2, len(points.inside)), np.int64)
    windows = np.empty(len(points.inside), WINDOW)
    _list_keys(points, sequences, keys)
    count, used = _list_windows(points, keys, np.argsort(keys), windows, diagonals)
    return windows[:count], diagonals[:used]
