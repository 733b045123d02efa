"""The *survey* of a pattern: cutting it, from right to left, into *absent pieces*, which occur nowhere.

Each piece holds an error of every hit, so their number is a lower bound on the pattern's distance. A
*stretch* is matched exactly until a letter fails. That letter starts a piece, and the next stretch ends
before it. If the pattern may have a hit, each piece is *shrunk* by matching rightwards until it fails again:

    pattern     . . . . . . . . . . x . . . . . . . . . . . . . . x . . . . . . . . . . .      x is an error
    stretches   <------------------   <--------------------------   <--------------------
    pieces                          [-------]                     [-------]

A pattern without a piece occurs as it is, so this is also the search for exact hits. A survey pauses once it
has more pieces than the errors that are allowed, and goes on if more are. Its long stretches are the
*seeds* from which the local modes go on.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.codes import NO_MATCH
from moverb_cli.index.seeds import SATURATED, entry_of, longer_number, prefetch_seed, read_seed, usable_depth
from moverb_cli.index.skips import MAX_SKIP, NO_SKIP
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import copy_record, prefetch, unsigned
from moverb_cli.jit.records import Int32, Int64, record_type, store
from moverb_cli.search.hits import Hits, record_exact_hit
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.search.plan import LEFT, RIGHT
from moverb_cli.search.traversal.following import CODE_LOOKAHEAD, LANES, follow
from moverb_cli.search.traversal.nodes import Space, enter_seed

NO_ENTRY = -1
LOOKAHEAD = 16  # patterns, for prefetching
PIECE = np.dtype([("start", "i4"), ("end", "i4")])  # columns of the pattern
SURVEY = np.dtype(  # all zero before it begins
    [
        ("pieces", "i4"),  # so far
        ("shrunk", "i4"),  # the first so many of them
        ("passed", "i4"),  # the letters from the pattern's end that are done
        ("longest", "i4"),  # 1 + the number of its longest SEED, or 0
        ("seeded", "i4"),  # the letters of its seeds
    ]
)


class Seed(NamedTuple):
    """A stretch of a pattern that occurs, and is too long to do so by chance."""

    row: Int64  # with offset and width, its interval in the forward BWT
    offset: Int64
    width: Int64
    pattern: Int32
    column: Int32  # at which it starts; negative if it has overshot
    letters: Int32


SEED = record_type(Seed)


class Surveys(NamedTuple):
    records: Array  # SURVEY for each pattern
    pieces: Array  # PIECE[pattern, k + 1]: the first ones, from right to left
    seeds: Array  # SEED, with room for one to each `shortest_seed` letters
    seed_count: Array  # int64[1]
    shortest_seed: int
    least_shrunk: int  # a shorter piece would gain too little
    may_overshoot: bool  # see following.py


class Task(NamedTuple):
    patterns: Patterns
    surveys: Surveys
    numbers: Array  # int64: the patterns to survey
    errors: Array  # int64: what each of those is allowed
    stalled: Array  # int64[LANES], scratch


# Of a node's fields, a survey uses those that `follow` does, and:
#   anchor       where its stretch began
#   far_errors   the errors that are allowed
#   scale        the entry in the seed table that it is waiting for, or NO_ENTRY


@inline
def _add_piece(task: Task, node: Record, failed: int) -> None:
    survey = task.surveys.records[unsigned(node.pattern)]
    first, end = bounds_of(task.patterns, node.pattern)
    if survey.pieces < task.surveys.pieces.shape[1]:
        piece = task.surveys.pieces[unsigned(node.pattern), unsigned(survey.pieces)]
        piece.start, piece.end = failed - first, node.anchor - first
    survey.pieces, survey.passed = survey.pieces + 1, end - failed


@inline
def _add_seed(surveys: Surveys, node: Record, start: int, first: int) -> None:
    survey, letters, count = surveys.records[unsigned(node.pattern)], node.anchor - start, surveys.seed_count
    if node.width and node.anchor - max(start, first) >= surveys.shortest_seed:
        seed = Seed(node.row, node.offset, abs(node.width), node.pattern, start - first, letters)
        store(surveys.seeds[count[0]], seed)
        count[0], survey.seeded = count[0] + 1, survey.seeded + letters
        if not survey.longest or letters > surveys.seeds[survey.longest - 1].letters:
            survey.longest = count[0]


@inline
def _aim(space: Space, node: Record, anchor: int, stride: int, letters: int) -> int:
    """At the seed of a stretch of up to so many letters. Return a code in it that fits nothing, or -1."""
    depth, number, seen = usable_depth(space.seeds, letters), 0, 0
    first = anchor - depth * (stride < 0)
    for index in range(first, first + depth):
        code = space.codes[unsigned(index)]
        number, seen = longer_number(space.seeds, number, code), seen | code
    node.anchor, node.stride = anchor, stride
    if seen & NO_MATCH:
        index = anchor - (stride < 0)
        while not space.codes[unsigned(index)] & NO_MATCH:
            index += stride
        return index
    node.scale = entry_of(space.seeds, depth, number)
    prefetch_seed(space.seeds, node.scale)
    # Until the entry has arrived, the node has nothing to follow.
    node.cursor = node.stop = anchor - (stride < 0) + depth * stride
    node.strict_stop = anchor - (stride < 0) + letters * stride
    node.row, node.offset, node.width, node.skip = 0, 0, 1, NO_SKIP
    return -1


@inline
def _begin_stretch(space: Space, task: Task, node: Record) -> bool:
    """Return whether the survey needs another."""
    pattern = unsigned(node.pattern)
    survey, (first, end) = task.surveys.records[pattern], bounds_of(task.patterns, node.pattern)
    while survey.pieces <= node.far_errors:
        if survey.passed < end - first:
            failed = _aim(space, node, end - survey.passed, LEFT, end - first - survey.passed)
            if failed < 0:
                return True
            _add_piece(task, node, failed)
        elif survey.shrunk < survey.pieces and node.far_errors < task.surveys.pieces.shape[1]:
            piece = task.surveys.pieces[pattern, unsigned(survey.shrunk)]
            if piece.end - piece.start >= task.surveys.least_shrunk:
                if _aim(space, node, first + piece.start, RIGHT, piece.end - piece.start) < 0:
                    return True
                piece.end = piece.start + 1  # no other letter of it can be such a code
            survey.shrunk += 1
        else:
            break
    return False


@inline
def _enter_seed(space: Space, task: Task, node: Record) -> None:
    seed = read_seed(space.move, space.seeds, node.scale)
    if seed.width == SATURATED:
        seed, node.cursor = read_seed(space.move, space.seeds, 0), node.anchor - (node.stride < 0)
    enter_seed(space.move, node, seed)
    node.scale, node.stop, node.tried = NO_ENTRY, node.strict_stop, -1
    node.most_surplus = MAX_SKIP * (task.surveys.may_overshoot and node.stride < 0)


@inline
def _end_stretch(space: Space, task: Task, hits: Hits, node: Record) -> None:
    survey = task.surveys.records[unsigned(node.pattern)]
    first, end = bounds_of(task.patterns, node.pattern)
    if node.stride > 0:
        task.surveys.pieces[unsigned(node.pattern), unsigned(survey.shrunk)].end = node.cursor - first
        survey.shrunk += 1
        return
    _add_seed(task.surveys, node, (node.tried if node.width < 0 else node.cursor) + 1, first)
    if node.width <= 0:
        _add_piece(task, node, node.cursor + 1)
        return
    survey.passed = end - first
    if node.far_errors == 0:
        record_exact_hit(space, hits, node, end - first)


@kernel
def run_surveys(space: Space, task: Task, hits: Hits) -> None:
    """Survey each pattern. If it is allowed no error, add its hit, which must have room."""
    nodes, active, taken = space.frontier.nodes, 0, 0
    while active or taken < len(task.numbers):
        while active < LANES and taken < len(task.numbers):
            node, ahead = nodes[unsigned(active)], task.numbers[min(taken + LOOKAHEAD, len(task.numbers) - 1)]
            end = bounds_of(task.patterns, ahead)[1]
            prefetch(space.codes, end - 1)
            prefetch(space.codes, end - CODE_LOOKAHEAD)
            node.pattern, node.far_errors = task.numbers[taken], task.errors[taken]
            active, taken = active + _begin_stretch(space, task, node), taken + 1
        for index in range(follow(space, 0, active, task.stalled) - 1, -1, -1):
            slot = task.stalled[unsigned(index)]
            node = nodes[unsigned(slot)]
            if node.scale != NO_ENTRY:
                _enter_seed(space, task, node)
                if node.width:
                    continue
            _end_stretch(space, task, hits, node)
            if not _begin_stretch(space, task, node):
                active -= 1
                if slot != active:
                    copy_record(node, nodes[unsigned(active)])
