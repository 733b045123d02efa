"""From a read's clusters to its *extensions*, and from those to *segments*.

An extension is an alignment with one genome that has no long gap. Without --lift it is a segment as it is.
With it, each stretch of it that lifts in one piece is one, on the reference.

Clusters take turns by weight. One is extended from each anchor that no segment *covers* yet, or from all if
it is a *rival* of the cluster that does: about as heavy, and on the same letters.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import sequence_at
from moverb_cli.index.reference import block_at, first_block_after
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.records import Bool, Int64, load, record_type, store
from moverb_cli.mapping.lift.pieces import add_piece, part_in, turn
from moverb_cli.mapping.long.anchors import Clustering, Layout, Point, Seeds, forward_column, rank_clusters
from moverb_cli.mapping.long.extension import Reach, Tiles, extend_by_tile
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.search.sorting import sort_by

CELL_BITS = 3  # what covers a read is noted for each eight letters
NOBODY = -1


class Segment(NamedTuple):
    """A segment, or an extension, which has the same fields."""

    strand: Int64
    start: Int64  # it has the columns start..end-1 of its pattern,
    end: Int64
    low: Int64  # which are low..high-1 of the read as it was given,
    high: Int64
    first_position: Int64  # and the text positions first_position..end_position-1
    end_position: Int64
    first_piece: Int64
    end_piece: Int64
    score: Int64  # a segment has its share of its extension's
    errors: Int64  # of an extension
    extension: Int64  # its number
    is_doubtful: Bool  # most of it lies in doubtful blocks


SEGMENT = record_type(Segment)
COVER = np.dtype([("by_segment", "i4"), ("by_extension", "i4"), ("latest", "i4")])  # the numbers of clusters
USAGE = np.dtype([("extensions", "i8"), ("segments", "i8"), ("pieces", "i8"), ("is_full", "?")], align=True)


class Found(NamedTuple):
    """What has been aligned in a batch so far."""

    extensions: Array  # SEGMENT
    segments: Array  # SEGMENT
    pieces: Array  # PIECE
    usage: Array  # USAGE[read + 1]: what is in use before each read, and after the last


class Task(NamedTuple):
    seeds: Seeds
    layout: Layout
    patterns: Patterns
    tallies: Array  # TALLY for each read, for its draw
    work: Clustering
    tiles: Tiles
    cover: Array  # COVER scratch, for each cell of the longest read
    votes: Array  # int64 for each genome, all 0
    least_score: int


class Visit(NamedTuple):
    """The turn of one cluster of a read."""

    read: int
    length: int
    cluster: int
    is_rival: bool


@inline
def _segment_of(found: Found, first: int, end: int, strand: int, length: int, extension: int) -> Segment:
    """That of these pieces, without a score."""
    head, tail = found.pieces[first], found.pieces[end - 1]
    low, high = (length - tail.end, length - head.start) if strand else (head.start, tail.end)
    begin, stop = head.start + head.diagonal, tail.end + tail.diagonal
    return Segment(strand, head.start, tail.end, low, high, begin, stop, first, end, 0, 0, extension, False)


@routine
def _add_segment(
    task: Task, found: Found, visit: Visit, first: int, end: int, is_turned: bool, doubtful: int
) -> None:
    """That of some pieces of the latest extension, of which so many letters are doubtful."""
    usage = found.usage[visit.read + 1]
    extension = found.extensions[usage.extensions - 1]
    if is_turned:
        turn(found.pieces[first:end], visit.length)
    segment = found.segments[usage.segments]
    strand = extension.strand ^ is_turned
    store(segment, _segment_of(found, first, end, strand, visit.length, usage.extensions - 1))
    letters = segment.end - segment.start
    segment.score = extension.score * letters // (extension.end - extension.start)
    segment.is_doubtful = 2 * doubtful > letters
    usage.segments, usage.pieces = usage.segments + 1, max(usage.pieces, end)
    for cell in task.cover[segment.low >> CELL_BITS : (segment.high - 1 >> CELL_BITS) + 1]:
        cell.by_segment = visit.cluster if cell.by_segment == NOBODY else cell.by_segment


@inline
def _is_full(found: Found, read: int, pieces: int) -> bool:
    usage = found.usage[read + 1]
    usage.is_full |= pieces + LONG.tile >= len(found.pieces) or usage.segments + 1 >= len(found.segments)
    usage.is_full |= usage.extensions >= len(found.extensions)
    return usage.is_full


@inline
def _lift(task: Task, found: Found, visit: Visit, own: Array) -> None:
    """Add the segments of an extension's pieces. It walks them with the blocks, as `lift_pieces` does."""
    reference, first = task.layout.reference, found.usage[visit.read + 1].pieces
    number = first_block_after(reference, own[0].start + own[0].diagonal)
    block, count, doubtful, is_turned, is_continued = block_at(reference, number), 0, 0, False, False
    for piece in own:
        while block.start < piece.end + piece.diagonal:
            part = part_in(block, piece)
            if part.start < part.end:
                if _is_full(found, visit.read, first + count):
                    return
                jump = abs(part.diagonal - found.pieces[first + count - 1].diagonal)
                if count and not (is_continued and jump <= LONG.longest_jump):
                    _add_segment(task, found, visit, first, first + count, is_turned, doubtful)
                    first, count, doubtful = first + count, 0, 0
                count = add_piece(found.pieces[first:], count, part.start, part.end, part.diagonal)
                doubtful += (part.end - part.start) * block.is_doubtful
                is_turned, is_continued = block.step < 0, True
            if block.end > piece.end + piece.diagonal:
                break
            number += 1
            block = block_at(reference, number)
            is_continued &= block.continues
    if count:
        _add_segment(task, found, visit, first, first + count, is_turned, doubtful)


@inline
def _is_covered(task: Task, visit: Visit, column: int, is_lifted: bool) -> bool:
    """Whether an anchor at this column need not be extended, since the read is aligned there already.

    For an anchor that lifts, only alignments that lift count, so that a lookalike on the reference is tried.
    """
    cell = task.cover[unsigned(column >> CELL_BITS)]
    if visit.is_rival or cell.latest == visit.cluster:
        return cell.latest == visit.cluster
    return (cell.by_segment if is_lifted else cell.by_extension) != NOBODY


@routine
def _extend_one_way(task: Task, found: Found, visit: Visit, point: Point, stride: int, reach: Reach) -> Reach:
    """Its pieces follow those in use. One that stops just short of a circle's origin is carried to it."""
    layout, first_piece = task.layout, found.usage[visit.read + 1].pieces
    first, end = bounds_of(task.patterns, visit.read * task.patterns.strands + point.strand)
    sequence, pieces = sequence_at(layout.sequences, point.position), found.pieces[first_piece:]
    bounds = layout.sequences.starts[sequence], layout.sequences.starts[sequence + 1] - 1
    rows, goes_on = LONG.first_tile, True
    while goes_on and not _is_full(found, visit.read, first_piece + reach.pieces):
        codes = task.patterns.codes[first:end]
        reach, goes_on = extend_by_tile(task.tiles, codes, bounds, reach, stride, rows, pieces)
        column, rows = max(reach.column - 1 - LONG.overrun, point.column * stride) * stride, LONG.tile
        goes_on &= not _is_covered(task, visit, visit.length - 1 - column if point.strand else column, True)
    short = (bounds[1] if stride > 0 else 1 - bounds[0]) - reach.column - reach.diagonal
    left = (visit.length if stride > 0 else 1) - reach.column
    if layout.circle_lengths[sequence] and short <= LONG.to_origin and short < left:
        count = add_piece(pieces, reach.pieces, reach.column, reach.column + short, reach.diagonal)
        return Reach(reach.column + short, reach.diagonal, reach.score, reach.errors, count)
    return reach


@routine
def _add_extension(task: Task, found: Found, visit: Visit, point: Point, way: int) -> bool:
    """From a point, both ways or with `way` only one. Return whether there was room."""
    usage, diagonal = found.usage[visit.read + 1], point.position - point.column
    reach = Reach(1 - point.column, -diagonal, task.tiles.matrix.scores.match, 0, 0)
    pieces = found.pieces[usage.pieces :]
    if _is_full(found, visit.read, usage.pieces):
        return False
    if way <= 0:
        reach = _extend_one_way(task, found, visit, point, -1, reach)
        turn(pieces[: reach.pieces], 1)
    count = add_piece(pieces, reach.pieces, point.column, point.column + 1, diagonal)
    reach = Reach(point.column + 1, diagonal, reach.score, reach.errors, count)
    if way >= 0:
        reach = _extend_one_way(task, found, visit, point, 1, reach)
    if usage.is_full:
        return False
    first, extension = usage.pieces, found.extensions[usage.extensions]
    end_piece = first + reach.pieces
    store(extension, _segment_of(found, first, end_piece, point.strand, visit.length, usage.extensions))
    extension.score, extension.errors = reach.score, reach.errors
    usage.extensions, usage.pieces = usage.extensions + 1, first + reach.pieces
    for cell in task.cover[extension.low >> CELL_BITS : (extension.high - 1 >> CELL_BITS) + 1]:
        cell.by_extension = visit.cluster if cell.by_extension == NOBODY else cell.by_extension
        cell.latest = visit.cluster
    if len(task.layout.reference.blocks):
        _lift(task, found, visit, pieces[: reach.pieces])
    else:
        _add_segment(task, found, visit, first, usage.pieces, False, 0)
    return not usage.is_full


@inline
def _extend_from(task: Task, found: Found, visit: Visit, point: Point) -> int:
    """And on over the origin of a circle, as often as it gets there. Return the first extension's score."""
    usage, sequences = found.usage[visit.read + 1], task.layout.sequences
    if not _add_extension(task, found, visit, point, 0):
        return 0
    middle, sequence = found.extensions[usage.extensions - 1], sequence_at(sequences, point.position)
    first, end = sequences.starts[sequence], sequences.starts[sequence + 1] - 1
    for way in (-1, 1):
        last = middle
        while task.layout.circle_lengths[sequence]:
            is_at_origin = last.end_position == end if way > 0 else last.first_position == first
            position, column = (first, last.end) if way > 0 else (end - 1, last.start - 1)
            onward = Point(position, column, point.strand)
            goes_on = is_at_origin and 0 <= column < visit.length
            if not (goes_on and _add_extension(task, found, visit, onward, way)):
                break
            last = found.extensions[usage.extensions - 1]
    return middle.score


@inline
def _nearest_genome(task: Task, read: int, numbers: Array) -> int:
    """That with most of a cluster's seeds, above all the novel ones. NOBODY stands for the reference."""
    work, votes, best, novel_seed, novel_seeds = task.work, task.votes, NOBODY, NOBODY, 0
    for number in numbers:
        anchor = work.anchors[number]
        is_novel = work.marks[anchor.seed].is_novel
        votes[anchor.genome] += task.seeds.weights[task.seeds.bounds[read] + anchor.seed] * (1 + 2 * is_novel)
        best = signed(anchor.genome) if best == NOBODY or votes[anchor.genome] > votes[best] else best
        if is_novel and anchor.seed != novel_seed:
            novel_seed, novel_seeds = signed(anchor.seed), novel_seeds + 1
    for number in numbers:
        votes[work.anchors[number].genome] = 0
    return best if novel_seeds >= LONG.novel_seeds else NOBODY


@inline
def _is_rival(task: Task, cluster: Record, is_lifted: bool) -> bool:
    """Whether the cluster is a rival of the one that covers its middle. If so, add it to that one's count."""
    cell = task.cover[cluster.low + cluster.high >> CELL_BITS + 1]
    number = cell.by_segment if is_lifted else cell.by_extension
    if number == NOBODY:
        return False
    other = task.work.clusters[number]
    shared = min(cluster.high, other.high) - max(cluster.low, other.low)
    is_slight = 2 * cluster.weight < other.weight or 2 * shared < other.high - other.low
    if is_slight or other.rivals >= LONG.most_rivals:
        return False
    other.rivals += 1
    return True


@inline
def _extend_cluster(task: Task, found: Found, read: int, length: int, number: int) -> None:
    """From its anchors in the nearest genome, and then from any others that are left uncovered."""
    work, cluster = task.work, task.work.clusters[number]
    numbers = work.order[cluster.first : cluster.end]
    visit = Visit(read, length, number, _is_rival(task, cluster, work.anchors[numbers[0]].is_lifted))
    is_needed = False
    for index in range(len(numbers)):
        anchor = work.anchors[numbers[index]]
        work.keys[index] = forward_column(anchor.own, length)
        is_needed |= not _is_covered(task, visit, work.keys[index], anchor.is_lifted)
    if not is_needed:
        return
    sort_by(numbers, work.keys, work.spare)
    genome, best = _nearest_genome(task, read, numbers), 0
    for index in range(2 * len(numbers)):
        anchor = work.anchors[numbers[index - len(numbers) * (index >= len(numbers))]]
        is_due = index >= len(numbers) or anchor.genome == genome
        if is_due and not _is_covered(task, visit, forward_column(anchor.own, length), anchor.is_lifted):
            point = load(anchor.lifted) if genome == NOBODY else load(anchor.own)
            best = max(best, _extend_from(task, found, visit, point))
    if best < task.least_score:  # a chance match needs no runner-up
        cluster.rivals = LONG.most_rivals


@kernel
def find_segments(task: Task, found: Found, done: int) -> int:
    """Add those of the reads from `done` on. Out of room, it returns the read that is to be done again."""
    strands = task.patterns.strands
    for read in range(done, len(found.usage) - 1):
        before = found.usage[read]
        usage = found.usage[read + 1]
        first, end = bounds_of(task.patterns, read * strands)
        usage.extensions = before.extensions
        usage.segments = before.segments
        usage.pieces = before.pieces
        usage.is_full = False
        for cell in task.cover[: (end - first >> CELL_BITS) + 1]:
            cell.by_segment = cell.by_extension = cell.latest = NOBODY
        draw = task.tallies[read].draw
        count = rank_clusters(task.seeds, task.layout, task.work, read, end - first, strands, draw)
        for number in task.work.ranking[:count]:
            _extend_cluster(task, found, read, end - first, number)
            if usage.is_full:
                return read
    return len(found.usage) - 1
