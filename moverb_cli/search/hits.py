"""The strings that searches have found, each kept once however many searches find it."""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.move import settle_far
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import MULTIPLIER, copy_record, signed, unsigned
from moverb_cli.search.traversal.nodes import TRAIL, Space

FLANK = np.dtype(
    [
        ("depth", "i4"),  # text letters on this side of the anchor, but for
        ("exact_end", "i4"),  # those that were matched beyond the core
        ("diagonal", "i2"),  # followed after the side's last error
        ("surplus", "i2"),  # letters beyond the furthest best end of an alignment
        ("ties", "u4"),  # bit i: an alignment that stops i letters short of that is as good
    ]
)
HIT = np.dtype(
    [
        ("row", "i8"),  # with offset, the string's settled address in the forward BWT
        ("offset", "i8"),
        ("reverse_row", "i8"),  # with reverse_offset, its unsettled address in the reverse BWT
        ("reverse_offset", "i8"),
        ("width", "i8"),
        ("anchor", "i8"),
        ("bucket", "i8"),  # or UNENTERED, while it is its pattern's only hit, as most are
        ("pattern", "i4"),
        ("errors", "i4"),  # of the best alignment through the anchor
        ("trail_length", "i4"),
        ("previous", "i4"),  # the pattern's hit before this one, or NO_HIT
        ("left", FLANK),
        ("right", FLANK),
    ]
)
NO_HIT = -1
UNENTERED = -1
NOT_FOUND = 2**15  # more errors than any hit has


class Hits(NamedTuple):
    records: Array  # HIT, with one spare
    trails: Array  # TRAIL[hit, mark]
    # uint32, a hash table of twice as many entries, a power of two. An entry counts only if the hit
    # that it names points back to it, so the table never needs clearing.
    buckets: Array
    latest: Array  # int64: each pattern's last hit, or NO_HIT
    least_errors: Array  # int64: each pattern's, or NOT_FOUND


def make_hits(errors: int) -> Hits:
    """Without room for any."""
    numbers = np.empty(1, np.int64)
    return Hits(np.empty(1, HIT), np.empty((1, errors), TRAIL), np.zeros(2, np.uint32), numbers, numbers)


@inline
def string_length(hit: Record) -> int:
    return hit.left.exact_end + hit.left.depth + hit.right.depth + hit.right.exact_end


@inline
def _same_flank(one: Record, other: Record) -> bool:
    return one.surplus == other.surplus and one.ties == other.ties


@inline
def _same_hit(one: Record, other: Record) -> bool:
    return (
        one.pattern == other.pattern
        and one.row == other.row
        and one.offset == other.offset
        and string_length(one) == string_length(other)
        and _same_flank(one.left, other.left)
        and _same_flank(one.right, other.right)
    )


@inline
def _enter(hits: Hits, index: int, count: int) -> int:
    """Look a hit up among the first `count`. Return its twin, or enter it and return its own index."""
    hit = hits.records[index]
    key = ((hit.pattern * MULTIPLIER + hit.row) * MULTIPLIER + hit.offset) * MULTIPLIER
    bucket = key >> 32 & len(hits.buckets) - 1
    while True:
        other = signed(hits.buckets[unsigned(bucket)])
        if other >= count or hits.records[other].bucket != bucket:
            hits.buckets[bucket], hit.bucket = index, bucket
            return index
        if _same_hit(hit, hits.records[other]):
            return other
        bucket = bucket + 1 & len(hits.buckets) - 1


@kernel
def rehash(hits: Hits, count: int) -> None:
    """Enter the first `count` hits in new, empty buckets."""
    for index in range(count):
        if hits.records[index].bucket != UNENTERED:
            _enter(hits, index, index)


@inline
def _set_flank(flank: Record, side: Record) -> None:
    flank.depth, flank.exact_end, flank.diagonal = side.depth, side.exact_end, side.diagonal
    flank.surplus, flank.ties = side.depth - side.end_depth, side.end_ties


@inline
def _set_exact_flank(flank: Record, depth: int, surplus: int) -> None:
    flank.depth, flank.exact_end, flank.diagonal, flank.surplus, flank.ties = depth, 0, 0, surplus, 1


@inline
def record_exact_hit(space: Space, hits: Hits, node: Record, length: int) -> None:
    """A pattern's first, from a node that has followed it leftwards from its end."""
    progress, depth = space.frontier.progress[0], node.anchor - 1 - node.cursor
    hit = hits.records[progress.hits]
    hit.row, hit.offset, hit.width = node.row, node.offset, node.width
    hit.reverse_row, hit.reverse_offset = node.other_row, node.other_offset
    hit.anchor, hit.pattern, hit.errors, hit.trail_length = node.anchor, node.pattern, 0, 0
    hit.previous, hit.bucket = NO_HIT, UNENTERED
    _set_exact_flank(hit.left, depth, depth - length)
    _set_exact_flank(hit.right, 0, 0)
    hits.latest[hit.pattern], hits.least_errors[hit.pattern] = progress.hits, 0
    progress.hits += 1


@inline
def record_hit(space: Space, hits: Hits, slot: int) -> None:
    node, progress = space.frontier.nodes[slot], space.frontier.progress[0]
    if node.near.end_depth + node.far.end_depth + node.near.exact_end + node.far.exact_end == 0:
        return  # the pattern, no longer than k, is aligned with nothing
    hit = hits.records[progress.hits]
    if node.stride < 0:
        hit.row, hit.offset = node.row, node.offset
        hit.reverse_row, hit.reverse_offset = node.other_row, node.other_offset
    else:
        hit.row, hit.offset = settle_far(space.move, node.other_row, node.other_offset)
        hit.reverse_row, hit.reverse_offset = node.row, node.offset
    _set_flank(hit.left, node.near if node.stride < 0 else node.far)
    _set_flank(hit.right, node.far if node.stride < 0 else node.near)
    hit.width = node.width
    hit.anchor = node.anchor
    hit.pattern = node.pattern
    hit.trail_length = node.trail_length
    hit.errors = node.near.end_errors + node.far_errors
    hits.least_errors[hit.pattern] = min(hits.least_errors[hit.pattern], hit.errors)

    index, latest, hit.bucket = progress.hits, hits.latest[hit.pattern], UNENTERED
    if latest != NO_HIT:
        if hits.records[latest].bucket == UNENTERED:
            _enter(hits, latest, progress.hits)
        index = _enter(hits, progress.hits, progress.hits)
    known = hits.records[index]
    if index == progress.hits:
        hit.previous = latest
        hits.latest[hit.pattern] = index
        progress.hits += 1
    elif hit.errors < known.errors:
        hit.previous, hit.bucket = known.previous, known.bucket
        copy_record(known, hit)
    else:
        return
    for mark in range(node.trail_length):
        copy_record(hits.trails[index, mark], space.frontier.trails[slot, mark])
