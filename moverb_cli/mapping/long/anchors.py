"""*Anchors*: occurrences of a read's seeds, gathered by diagonal into *clusters*.

Under --lift an anchor's diagonal is that on the reference, so one cluster holds a place in all relatives.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import SequenceMap, sequence_at
from moverb_cli.index.reference import (
    Reference,
    block_at,
    first_block_after,
    prefetch_blocks,
    prefetch_directory,
)
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.records import Bool, Int32, Int64, record_type, store
from moverb_cli.mapping.candidates import mix
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.search.sorting import sort_by

LOOKAHEAD = 8  # anchors, for prefetching
_STRAND_SHIFT, _HEAVIEST, _DRAW_BITS = 39, 2**31, 8


class Point(NamedTuple):
    """A letter of a pattern, and the letter of the text that it aligns with."""

    position: Int64
    column: Int32
    strand: Int32


class Anchor(NamedTuple):
    own: Point  # the middle of its seed
    lifted: Point  # or else its own
    seed: Int32
    genome: Int32
    is_lifted: Bool


class Cluster(NamedTuple):
    first: Int64  # it has the anchors order[first:end]
    end: Int64
    weight: Int64  # of its distinct seeds
    low: Int64  # its anchors lie at low..high of the read as it was given
    high: Int64
    rivals: Int64  # clusters that have been extended over it


ANCHOR, CLUSTER = record_type(Anchor), record_type(Cluster)
MARK = np.dtype([("cluster", "i4"), ("is_novel", "?")], align=True)  # the last that a seed has counted for


class Seeds(NamedTuple):
    records: Array  # SEED, by read, with columns of whole patterns
    bounds: Array  # int64: read i has the seeds bounds[i]..bounds[i + 1] - 1
    weights: Array  # int64: what each says for a cluster
    positions: Array  # int64: of some occurrences of each
    position_bounds: Array  # int64: seed i has positions[position_bounds[i]:position_bounds[i + 1]]


class Layout(NamedTuple):
    """Of the collection."""

    sequences: SequenceMap
    genome_of: Array  # int32, for each sequence
    circle_lengths: Array  # as in the index
    reference: Reference  # which is empty without --lift
    genomes: int


class Clustering(NamedTuple):
    """Scratch for one read. Each array has room for its anchors."""

    anchors: Array  # ANCHOR
    order: Array  # int64: their numbers, by diagonal
    marks: Array  # MARK for each seed
    clusters: Array  # CLUSTER
    ranking: Array  # int64: their numbers, the heaviest first
    keys: Array  # int64, for sorting
    spare: Array  # likewise


@inline
def forward_column(point: Record, length: int) -> int:
    return length - 1 - point.column if point.strand else signed(point.column)


@inline
def _lifted(reference: Reference, point: Point, length: int) -> tuple[Point, bool]:
    if not len(reference.blocks):
        return point, False
    block = block_at(reference, first_block_after(reference, point.position))
    if point.position < block.start:
        return point, False
    target = block.target + block.step * (point.position - block.start)
    if block.step < 0:
        return Point(target, length - 1 - point.column, point.strand ^ 1), True
    return Point(target, point.column, point.strand), True


@inline
def _list_anchors(
    seeds: Seeds, layout: Layout, work: Clustering, read: int, length: int, strands: int
) -> int:
    """Write them and their keys, and return their number."""
    count, last = 0, len(seeds.positions) - 1
    for number in range(seeds.bounds[read], seeds.bounds[read + 1]):
        seed, own_number = seeds.records[number], number - seeds.bounds[read]
        first, end = seeds.position_bounds[number], seeds.position_bounds[number + 1]
        is_novel = end - first == seed.width or 2 * seed.width <= layout.genomes
        for index in range(first, end):
            if len(layout.reference.blocks):
                prefetch_directory(layout.reference, seeds.positions[min(index + 2 * LOOKAHEAD, last)])
                prefetch_blocks(layout.reference, seeds.positions[min(index + LOOKAHEAD, last)])
            middle = seed.letters >> 1
            own = Point(seeds.positions[index] + middle, seed.column + middle, seed.pattern & strands - 1)
            lifted, is_lifted = _lifted(layout.reference, own, length)
            genome = layout.genome_of[unsigned(sequence_at(layout.sequences, own.position))]
            store(work.anchors[count], Anchor(own, lifted, own_number, genome, is_lifted))
            work.order[count] = count
            work.keys[count] = (lifted.strand << _STRAND_SHIFT) + lifted.position - lifted.column + length
            count, is_novel = count + 1, is_novel and not (is_lifted and lifted.position == own.position)
        work.marks[own_number].cluster, work.marks[own_number].is_novel = -1, is_novel
    return count


@routine
def rank_clusters(
    seeds: Seeds, layout: Layout, work: Clustering, read: int, length: int, strands: int, draw: int
) -> int:
    """Fill `work` for a read, and return the number of clusters. Those that tie are in a drawn order."""
    anchors = _list_anchors(seeds, layout, work, read, length, strands)
    sort_by(work.order[:anchors], work.keys, work.spare)
    count, strand, diagonal = 0, -1, 0
    for index in range(anchors):
        anchor = work.anchors[work.order[index]]
        column, point = forward_column(anchor.own, length), anchor.lifted
        if point.strand != strand or point.position - point.column - diagonal > LONG.cluster_gap:
            store(work.clusters[count], Cluster(index, index, 0, column, column, 0))
            count += 1
        cluster, mark = work.clusters[count - 1], work.marks[anchor.seed]
        cluster.weight += seeds.weights[seeds.bounds[read] + anchor.seed] * (mark.cluster != count)
        cluster.low, cluster.high = min(cluster.low, column), max(cluster.high, column)
        cluster.end, mark.cluster = index + 1, count
        strand, diagonal = signed(point.strand), point.position - point.column
    for number in range(count):
        luck = mix(draw, number) >> 32 & (1 << _DRAW_BITS) - 1
        work.ranking[number] = number
        work.keys[number] = _HEAVIEST - work.clusters[number].weight << _DRAW_BITS | luck
    sort_by(work.ranking[:count], work.keys, work.spare)
    return count
