"""A *guide*: a search scheme for one pattern, made from its survey.

Each absent piece holds an error. So with k errors and a pieces, one of k + 1 - a further *parts* is exact,
and each of those starts a search. The parts have ranks: a search may assume an error in every part before its
own. Its bound at any column is k, less one for each piece or earlier part that it has still to pass:

    pattern     . . . . . . . . . . . . . . . . . . . . x . . x x . . x . x . .        k = 5
    pieces                                              [---] [-----] [-------]        a = 3
    parts                       [--2--] [--1--] [--0--]
    search 0                                    0 0 0 0 3 3 3 4 4 4 4 5 5 5 5 5        and then leftwards, 5
    search 1                            0 0 0 0 2 2 2 2 3 3 3 4 4 4 4 5 5 5 5 5

The *slack*, k - a, lets a search walk every variant that it meets, which is what makes a high k dear. A poor
tail hides errors in short pieces, and those use the slack up. So the parts lie beside such *trouble*, and the
first search passes it first. A later one heads for part 0, and dies where it finds an earlier part exact.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import copy_record, signed, unsigned
from moverb_cli.jit.records import Int32, record_type, store
from moverb_cli.search.plan import LEFT, NO_EDGE, RIGHT, Plan, Search, Step

ABSENT = -1  # the rank of a piece, before those of the parts


class Part(NamedTuple):
    start: Int32
    end: Int32
    rank: Int32


PART = record_type(Part)


class Guiding(NamedTuple):
    parts: Array  # PART[k + 3], scratch: pieces and parts from left to right
    free: Array  # PART[k + 3], scratch: what lies between the pieces
    shortest: int  # part. A shorter one would occur by chance.
    usual: int  # Few strings of this length do.
    longest: int


def make_guiding(most_errors: int, shortest: int, usual: int, longest: int) -> Guiding:
    parts, free = np.empty((2, most_errors + 3), PART)
    return Guiding(parts, free, shortest, usual, longest)


@inline
def steps_for(errors: int) -> int:
    """The most that one search of a guide has."""
    return errors + 3


@inline
def _trouble(guiding: Guiding, pieces: Array, length: int) -> tuple[int, int]:
    """The span of the short stretches. If there are none, it is empty and lies at the pattern's start."""
    low, high, end = length, 0, length
    for index in range(len(pieces) + 1):
        start = signed(pieces[index].start) if index < len(pieces) else 0
        if 0 < end - start <= guiding.usual:
            low, high = start, max(high, end)
        end = start
    return min(low, high), high


@inline
def _part_length(guiding: Guiding, free: Array, wanted: int) -> int:
    """The greatest of which so many fit, or 0."""
    for size in range(guiding.longest, guiding.shortest - 1, -1):
        fitting = 0
        for stretch in free:
            fitting += (stretch.end - stretch.start) // size
        if fitting >= wanted:
            return size
    return 0


@inline
def _insert(parts: Array, count: int, part: Part) -> None:
    while count and parts[count - 1].start > part.start:
        copy_record(parts[count], parts[count - 1])
        count -= 1
    store(parts[count], part)


@inline
def _take_part(free: Array, size: int, centre: int) -> int:
    """Cut one off the end of a free stretch that is nearest to the centre, and return its start."""
    best, least = free[0], 2**62
    for stretch in free:
        distance = min(abs(stretch.start - centre), abs(stretch.end - centre))
        if stretch.end - stretch.start >= size and distance < least:
            best, least = stretch, distance
    if abs(best.start - centre) == least:
        best.start += size
        return best.start - size
    best.end -= size
    return signed(best.end)


@inline
def _lay_pieces(guiding: Guiding, pieces: Array, length: int, longest: int) -> int:
    """Write those up to a length, and what is free. Return their number."""
    count = start = 0
    for index in range(len(pieces) - 1, -2, -1):
        low = signed(pieces[index].start) if index >= 0 else length
        high = signed(pieces[index].end) if index >= 0 else length
        if high - low > longest:
            continue
        store(guiding.parts[count], Part(low, high, ABSENT))
        store(guiding.free[count], Part(start, low, 0))
        count, start = count + 1, high
    return count - 1


@inline
def _lay_parts(guiding: Guiding, pieces: Array, length: int, errors: int, centre: int) -> bool:
    """Write errors + 1 pieces and parts, if they fit. Long pieces give way to parts if that helps."""
    longest = length
    while True:
        count = _lay_pieces(guiding, pieces, length, longest)
        size = _part_length(guiding, guiding.free[: count + 1], errors + 1 - count)
        if size:
            break
        if longest <= guiding.shortest:
            return False
        longest = min(longest * 3 // 4, 4 * guiding.usual)
    for rank in range(errors + 1 - count):
        start = _take_part(guiding.free[: count + 1], size, centre)
        _insert(guiding.parts, count + rank, Part(start, start + size, rank))
    return True


@inline
def _first_stride(own: Record, length: int, low: int, high: int) -> int:
    """That by which a search has passed the columns from `low` to `high` sooner."""
    if own.start == 0 or own.end == length:
        return RIGHT if own.start == 0 else LEFT
    rightwards = length - low if low < own.start else high - own.start
    leftwards = high if high > own.end else own.end - low
    return RIGHT if rightwards < leftwards else LEFT


@inline
def _add_step(steps: Array, first: int, used: int, step: Step) -> int:
    """It replaces the last one if it ends there too, or if both are exact. Return the new number."""
    merges = used > first and (step.upper == 0 or steps[unsigned(used - 1)].edge == step.edge)
    upper = signed(steps[unsigned(used - 1)].upper) if merges else step.upper
    store(steps[unsigned(used - merges)], step)
    steps[unsigned(used - merges)].upper = upper
    return used + 1 - merges


@routine
def _add_phase(parts: Array, number: int, phase: Step, steps: Array, first: int, used: int) -> int:
    """Add the steps from part `number` to an end of the pattern, which `phase` has with its first bounds.

    A step ends where a piece or an earlier part begins. Return the new number of steps.
    """
    rank, stride, lower, upper = parts[number].rank, phase.stride, phase.lower, phase.upper
    for index in range(number + stride, len(parts) if stride > 0 else -1, stride):
        part = parts[unsigned(index)]
        if part.rank < rank:
            near, far = (part.start, part.end) if stride > 0 else (part.end, part.start)
            due = NO_EDGE if part.rank == ABSENT else far
            step = Step(near, phase.edge, due, lower, upper, stride, False, True, False)
            used = _add_step(steps, first, used, step)
            lower, upper = lower + 1, upper + 1
    step = Step(phase.edge, phase.edge, NO_EDGE, lower, upper, stride, True, True, phase.ends_search)
    used = _add_step(steps, first, used, step)
    for index in range(used - 2, first - 1, -1):
        if steps[unsigned(index)].due == NO_EDGE:
            steps[unsigned(index)].due = steps[unsigned(index + 1)].due
    return used


@inline
def _add_search(
    parts: Array, number: int, stride: int, length: int, plan: Plan, search: int, first: int
) -> int:
    """Write that of part `number`, with its steps from `first` on, and return their end."""
    own, errors, slack = parts[number], len(parts) - 1, len(parts) - 1
    for part in parts:
        slack -= part.rank < own.rank
    anchor, edge, last = (own.start, own.end, length) if stride > 0 else (own.end, own.start, 0)
    is_alone = anchor == length - last
    store(plan.steps[first], Step(edge, last, NO_EDGE, 0, 0, stride, False, True, False))
    phase = Step(last, last, NO_EDGE, 0, slack, stride, True, True, is_alone)
    used = _add_phase(parts, number, phase, plan.steps, first, first + 1)
    if not is_alone:
        before = plan.steps[used - 1]
        passed, last = signed(before.lower), length - last
        phase = Step(last, last, NO_EDGE, passed, slack + passed, -stride, True, True, True)
        used = _add_phase(parts, number, phase, plan.steps, used, used)
    store(plan.searches[search], Search(first, anchor, plan.steps[first].due, 0, errors))
    return used


@routine
def add_guide(
    guiding: Guiding, pieces: Array, length: int, errors: int, plan: Plan, searches: int, steps: int
) -> tuple[int, int]:
    """Add a pattern's to a plan that has so many searches and steps, and return the new numbers.

    There must be room for errors + 1 searches. It adds none if the pattern is too short for their parts.
    """
    low, high = _trouble(guiding, pieces, length)
    if not _lay_parts(guiding, pieces, length, errors, (low + high) >> 1):
        return searches, steps
    parts, best = guiding.parts[: errors + 1], guiding.parts[0]
    for part in parts:
        best = part if part.rank == 0 else best
    for number in range(len(parts)):
        if parts[number].rank != ABSENT:
            aim = (low, high) if parts[number].rank == 0 else (signed(best.start), signed(best.end))
            stride = _first_stride(parts[number], length, aim[0], aim[1])
            searches, steps = searches + 1, _add_search(parts, number, stride, length, plan, searches, steps)
    return searches, steps
