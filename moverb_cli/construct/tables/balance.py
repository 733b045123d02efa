"""Balanced move structures (Nishimoto and Tabei), for any mapping that shifts whole intervals.

A move scans the rows that start inside an interval's image, so an image that holds too many starts is cut.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array, kernel


class Balance(NamedTuple):
    """Each cut makes a new start, so `spacing` must leave room: at most `most` - 1."""

    most: int  # starts that an image may hold
    spacing: int  # an image that holds more loses so many with each cut
    longest: int  # that a row may be


class Mapping(NamedTuple):
    """A permutation of 0..n-1. Both arrays of positions rise, and have a last entry n."""

    starts: Array  # int64: where each interval begins
    images: Array  # int64: where each image begins
    owners: Array  # uint32: the interval that has each image


class Moves(NamedTuple):
    """An entry for each row, which is an interval or a piece of one."""

    starts: Array  # int64, with a last entry n
    targets: Array  # uint32: the row that holds the image of the start
    offsets: Array  # uint32: where in that row
    is_cut: Array  # bool: the row continues the interval of the one before it


def balance(mapping: Mapping, rule: Balance) -> Moves:
    cut_images = _choose_cuts(mapping, rule)
    sources = _sources(mapping, cut_images)
    cut_starts = np.sort(sources)
    indices = np.searchsorted(mapping.starts, cut_starts)
    starts = np.insert(mapping.starts, indices, cut_starts)
    count = len(starts) - 1
    moves = Moves(starts, np.empty(count, np.uint32), np.empty(count, np.uint32), np.zeros(count, bool))
    moves.is_cut[indices + np.arange(len(indices))] = True
    _link(moves, mapping.images, whole_rows(moves)[mapping.owners])
    _link(moves, cut_images, np.searchsorted(starts, sources).astype(np.uint32))
    return moves


def whole_rows(moves: Moves) -> Array:
    """The row at which each of the mapping's intervals begins."""
    return np.arange(len(moves.is_cut), dtype=np.uint32)[~moves.is_cut]


@kernel
def _link(moves: Moves, images: Array, rows: Array) -> None:
    """Give `rows[i]` the target row and the offset of `images[i]`. The images must rise."""
    target = 0
    for i in range(len(rows)):
        while moves.starts[target + 1] <= images[i]:
            target += 1
        moves.targets[rows[i]] = target
        moves.offsets[rows[i]] = images[i] - moves.starts[target]


def _sources(mapping: Mapping, images: Array) -> Array:
    """The inverse of the mapping."""
    holder = np.searchsorted(mapping.images, images, "right") - 1
    return mapping.starts[mapping.owners[holder]] + images - mapping.images[holder]


def _merged(one: Array, other: Array) -> Array:
    return np.insert(one, np.searchsorted(one, other), other)


def _cut_long_images(images: Array, longest: int) -> Array:
    lengths = np.diff(images)
    long = np.flatnonzero(lengths > longest)
    ordinals, owners = runs_of(np.ones_like(long), 1 + (lengths[long] - 1) // longest)
    return images[long][owners] + longest * ordinals


def _choose_cuts(mapping: Mapping, rule: Balance) -> Array:
    """Where to cut images. A cut is a new start, so the image that holds it is looked at again."""
    ends = mapping.images[[0, -1]]
    cuts = _cut_long_images(mapping.images, rule.longest)
    new_starts = np.sort(_sources(mapping, cuts))
    new_images = _merged(ends, cuts)
    # Any starts in a row that are too many include one of these.
    suspects = _merged(mapping.starts[: -1 : rule.most + 1], new_starts)
    while len(suspects):
        cuts = _cut_heavy_images((mapping.starts, new_starts), (mapping.images, new_images), suspects, rule)
        suspects = np.sort(_sources(mapping, cuts))
        new_starts, new_images = _merged(new_starts, suspects), _merged(new_images, cuts)
    return new_images[1:-1]


def _cut_heavy_images(
    starts: tuple[Array, Array], images: tuple[Array, Array], suspects: Array, rule: Balance
) -> Array:
    """Cuts in those images of suspects that hold too many starts.

    Starts and images each come in two sorted parts, so that a round never copies the large one.
    """
    following = [np.searchsorted(part, suspects, "right") for part in images]
    begins = np.maximum(images[0][following[0] - 1], images[1][following[1] - 1])
    ends = np.minimum(images[0][following[0]], images[1][following[1]])
    distinct = np.diff(begins, prepend=-1) > 0
    spans = [[np.searchsorted(part, bound[distinct]) for bound in (begins, ends)] for part in starts]
    weights = np.sum([stop - first for first, stop in spans], axis=0)
    heavy = weights > rule.most
    weights = weights[heavy]
    ranges = (runs_of(first[heavy], stop[heavy])[0] for first, stop in spans)
    held = np.concatenate([part[own] for part, own in zip(starts, ranges, strict=True)])
    held.sort(kind="stable")
    ordinals, owners = runs_of(np.ones_like(weights), 1 - (rule.most - weights) // rule.spacing)
    return held[(np.cumsum(weights) - weights)[owners] + rule.spacing * ordinals]
