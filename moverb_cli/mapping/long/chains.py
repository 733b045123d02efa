"""From a read's segments to its *parts*, each of which becomes a record.

A *chain* is segments that follow each other on the read and on one sequence. What lies between two is a long
gap, or a stretch that fits poorly. The best chain is the primary part. A further one is a part too if it adds
enough letters, and is cut to those:

    read       [=========]...[======]                     the best chain
                                  [---|=====]             a supplementary part
                   [----------]                           only a rival
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import sequence_at
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import bit_length
from moverb_cli.jit.records import Int64, load, record_type, store
from moverb_cli.mapping.lift.tuning import LIFT
from moverb_cli.mapping.long.anchors import Layout
from moverb_cli.mapping.long.overlaps import Overlaps, near
from moverb_cli.mapping.long.segments import NOBODY, Found
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.mapping.singles import UNIQUE_QUALITY
from moverb_cli.search.sorting import sort_by

_TOP_SCORE, _STRAND_SHIFT = 2**39, 32
# Of the best chain that ends in a segment
LINK = np.dtype([("score", "i8"), ("previous", "i8"), ("chain", "i8")])


class Part(NamedTuple):
    """A chain of segments. It is a part of its read once it has been chosen."""

    read: Int64
    first: Int64  # it has the segments members[first:end]
    end: Int64
    low: Int64  # and the letters low..high-1 of the read as it was given
    high: Int64
    score: Int64
    quality: Int64  # MAPQ
    ties: Int64


PART = record_type(Part)


class Chaining(NamedTuple):
    """Each array but `owners` has an element for each segment of the batch."""

    links: Array  # LINK
    members: Array  # int64: the numbers of segments
    chains: Array  # PART scratch
    parts: Array  # PART, by read, and the primary first
    segments: Overlaps
    extensions: Overlaps
    owners: Array  # int64 for each extension: the last segment at whose place it has been seen, or NOBODY
    order: Array  # int64 scratch, as are the rest
    keys: Array
    spare: Array
    match: int  # its score
    mismatch: int  # what one loses in place of a match
    least_score: int
    longest_gap: int


@inline
def _overlap(one: Record, other: Record) -> int:
    return max(min(one.high, other.high) - max(one.low, other.low), 0)


@inline
def _has_inversion(task: Chaining, segments: Array, read: int, left: Record, right: Record) -> bool:
    """Whether what lies between two segments aligns there on the other strand."""
    low, high = min(left.high, right.high), max(left.low, right.low)
    for number in near(task.segments, read, low, high):
        other = segments[number]
        is_between = other.first_position < right.first_position and left.end_position < other.end_position
        shared = min(other.high, high) - max(other.low, low)
        if other.strand != left.strand and is_between and 2 * shared > high - low:
            return True
    return False


@inline
def _gain(task: Chaining, layout: Layout, segments: Array, read: int, left: Record, right: Record) -> int:
    """What the right segment adds to a chain that ends with the left one, or else 0."""
    columns = right.start - left.end
    positions = right.first_position - left.end_position
    letters = right.end - right.start
    shared, gap = max(-min(columns, positions), 0), abs(columns - positions)
    skipped = max(min(columns, positions), 0)
    is_far = gap > task.longest_gap or skipped > LONG.longest_bridge
    if is_far or left.strand != right.strand or shared > letters - LONG.new_letters:
        return 0
    sequences = layout.sequences
    if sequence_at(sequences, left.first_position) != sequence_at(sequences, right.first_position):
        return 0
    if skipped > 2 * LONG.new_letters and _has_inversion(task, segments, read, left, right):
        return 0
    cost = LONG.gap_doubling * bit_length(gap) + skipped // LONG.skipped_a_match
    return right.score * (letters - shared) // letters - task.match * cost


@inline
def _link(task: Chaining, layout: Layout, found: Found, read: int, first: int, end: int) -> None:
    """Write the links of a read's segments."""
    order, segments = task.order[: end - first], found.segments
    for index in range(len(order)):
        order[index] = first + index
        task.keys[index] = segments[first + index].strand << _STRAND_SHIFT | segments[first + index].start
    sort_by(order, task.keys, task.spare)
    for index in range(len(order)):
        link, segment = task.links[order[index]], segments[order[index]]
        link.score, link.previous, link.chain = segment.score, NOBODY, NOBODY
        for earlier in order[max(index - LONG.look_back, 0) : index]:
            gain = _gain(task, layout, segments, read, segments[earlier], segment)
            if gain > 0 and task.links[earlier].score + gain > link.score:
                link.score, link.previous = task.links[earlier].score + gain, earlier


@inline
def _list_chains(task: Chaining, found: Found, read: int, first: int, end: int) -> int:
    """Each runs back from the best segment that is left, until it meets another. Return their number."""
    order, count, used = task.order[: end - first], 0, end
    for index in range(len(order)):
        order[index], task.keys[index] = first + index, _TOP_SCORE - task.links[first + index].score
    sort_by(order, task.keys, task.spare)
    for last in order:
        number, stop = last, used
        while number != NOBODY and task.links[number].chain == NOBODY:
            used -= 1
            task.members[used], task.links[number].chain, number = number, count, task.links[number].previous
        if used < stop:
            head, tail = found.segments[task.members[used]], found.segments[last]
            score = task.links[last].score - task.links[task.members[used]].score + head.score
            low, high = min(head.low, tail.low), max(head.high, tail.high)
            store(task.chains[count], Part(read, used, stop, low, high, score, 0, 1))
            count += 1
    return count


@inline
def _is_at_origin(task: Chaining, layout: Layout, found: Found, chain: Record) -> bool:
    head, tail = found.segments[task.members[chain.first]], found.segments[task.members[chain.end - 1]]
    sequence, starts = sequence_at(layout.sequences, head.first_position), layout.sequences.starts
    is_at_an_end = head.first_position == starts[sequence] or tail.end_position == starts[sequence + 1] - 1
    return is_at_an_end and layout.circle_lengths[sequence] > 0


@inline
def _cut_to_new_letters(chain: Record, parts: Array) -> bool:
    """Return whether it then meets a part. A chain that spans one keeps its longer side."""
    letters, meets = chain.high - chain.low, False
    for part in parts:
        if _overlap(chain, part):
            if part.low - chain.low > chain.high - part.high:
                chain.high = part.low
            else:
                chain.low = min(part.high, chain.high)
        meets |= chain.high == part.low or chain.low == part.high
    chain.score = chain.score * (chain.high - chain.low) // letters
    return meets


@inline
def _is_at_same_place(one: Record, other: Record) -> bool:
    shared = min(one.end_position, other.end_position) - max(one.first_position, other.first_position)
    return one.strand == other.strand and 2 * shared > _overlap(one, other) > 0


@inline
def _rivals(task: Chaining, found: Found, read: int, number: int, low: int, high: int) -> tuple[int, int]:
    """On some letters of a segment: the best score at another place, and the places that score as it does."""
    segment, best, ties = found.segments[number], 0, 1
    for index in near(task.segments, read, low, high):
        if _is_at_same_place(segment, found.segments[index]):
            task.owners[found.segments[index].extension] = number
    for index in near(task.extensions, read, low, high):
        other = found.extensions[index]
        letters = max(min(high, other.high) - max(low, other.low), 0) * (task.owners[index] != number)
        share = other.score * letters // (other.high - other.low)
        best, ties = max(best, share), ties + (share >= segment.score)
    return best, ties


@inline
def _quality(task: Chaining, lead: int, most: int) -> int:
    return min(max(LONG.phred_a_mismatch * lead // task.mismatch, 0), most)


@inline
def _grade(task: Chaining, found: Found, part: Record) -> None:
    """Each of its segments is weighed against its rivals. Doubtful ones alone give only a low MAPQ."""
    own = lead = sound_lead = 0
    part.ties = len(task.owners)
    for number in task.members[part.first : part.end]:
        segment = found.segments[number]
        low, high = max(segment.low, part.low), min(segment.high, part.high)
        best, ties = _rivals(task, found, part.read, number, low, high)
        share = segment.score * max(high - low, 0) // (segment.high - segment.low)
        own, lead, part.ties = own + share, lead + share - best, min(part.ties, ties)
        sound_lead += (share - best) * (not segment.is_doubtful)
    lead = min(lead, own - task.least_score // 2)  # a rival under half the least may have had no seed
    if_doubtful = _quality(task, lead, LIFT.doubtful_quality)
    part.quality = max(if_doubtful, _quality(task, min(lead, sound_lead), UNIQUE_QUALITY))


@kernel
def choose_parts(task: Chaining, layout: Layout, found: Found) -> int:
    """Write those of every read, and return their number."""
    used = 0
    for read in range(len(found.usage) - 1):
        first, end, first_part = found.usage[read].segments, found.usage[read + 1].segments, used
        _link(task, layout, found, read, first, end)
        order = task.order[: _list_chains(task, found, read, first, end)]
        for index in range(len(order)):
            order[index], task.keys[index] = index, _TOP_SCORE - task.chains[index].score
        sort_by(order, task.keys, task.spare)
        for number in order:
            chain = task.chains[number]
            meets = _cut_to_new_letters(chain, task.parts[first_part:used])
            is_past_origin = meets and chain.score > 0 and _is_at_origin(task, layout, found, chain)
            if chain.score >= task.least_score or is_past_origin:
                store(task.parts[used], load(chain))
                _grade(task, found, task.parts[used])
                if is_past_origin and chain.score < 2 * task.least_score:  # it is as sure as what leads to it
                    task.parts[used].quality = task.parts[first_part].quality
                used += 1
    return used
