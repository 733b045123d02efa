"""Anchors, which are maximal exact matches with the reference, and chains of those that lie in one order.

They are found in a *query*: some sequences of the text, with the separators around them.
An anchor's *diagonal* is its place on the reference less its position in the query.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.reference.words import (
    Words,
    boundary_before,
    count_mismatches,
    entries_for,
    place_of,
)
from moverb_cli.construct.tables.text import common_length
from moverb_cli.index.text import SEPARATOR_BYTE
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import unsigned

LONGEST_GAP = 10_000  # between the anchors of a chain, on either side
LEAST_ANCHORED = 28  # letters; fewer may match by chance
NONE = -1
_LONGEST_SKIP = 128  # inside an anchor, so that the other copies of a repeat get anchors too
_COMPARED = 400  # so many letters between anchors on one diagonal count too, since some matches are skipped
_MISMATCH_LOSS = 5  # among those: the match that is lost, and a penalty of 4
_MOST_COPIES = 16  # anchors from one word
_OPEN_ENDS = 32  # chains that an anchor may join
_RECENT_DIAGONALS = 1024  # whose last anchor is remembered, so that it is not found again

ANCHOR = np.dtype(
    [
        ("start", "i8"),  # in the query
        ("end", "i8"),  # the position after its last
        ("diagonal", "i8"),  # its place less `start`
        ("sequence", "i4"),  # of the query
        ("boundary", "i4"),  # the one before it on the reference
        ("score", "i8"),  # of the best chain that ends with it
        ("previous", "i4"),  # in that chain, or NONE
        ("next", "i4"),  # in the chain that it was given to; its own number at the end, and NONE before that
    ]
)


class Chains(NamedTuple):
    anchors: Array  # ANCHOR
    firsts: Array  # int64: the first anchor of each chain, best chain first
    scores: Array  # int64, likewise


@kernel
def _find_anchors(words: Words, query: Array, separators: Array, recent: Array, anchors: Array) -> int:
    """Write the anchors and return their number, or NONE for lack of room. `recent` starts as all NONE."""
    count = reach = sequence = at = 0
    while at + words.length < len(query):
        first, stop = entries_for(words, query, at)
        copies = 0
        for entry in range(first, stop):
            place = place_of(words, entry)
            slot = unsigned(place - at & _RECENT_DIAGONALS - 1)
            known = recent[slot]
            is_known = known != NONE and anchors[known].diagonal == place - at and anchors[known].end > at
            length = 0 if is_known else common_length(words.letters, place, query, at, len(query) - at)
            copies += is_known
            if length >= words.length:
                if count == len(anchors):
                    return NONE
                while separators[sequence + 1] < at:
                    sequence += 1
                anchor, start = anchors[count], at
                while query[unsigned(start - 1)] == words.letters[unsigned(start - 1 + place - at)]:
                    start -= 1
                anchor.start, anchor.end, anchor.diagonal = start, at + length, place - at
                anchor.sequence, anchor.boundary = sequence, boundary_before(words, place)
                recent[slot], reach = count, max(reach, at + length)
                count, copies = count + 1, copies + 1
            if copies == _MOST_COPIES:
                break
        skip = 1 if copies == 0 else _LONGEST_SKIP if copies == 1 else _LONGEST_SKIP // 4
        at = min(reach + 1, at + skip) if reach > at else at + 1
    return count


@inline
def _score_after(words: Words, query: Array, earlier: Record, anchor: Record) -> int:
    """Of the chain that goes from one anchor to the other; 0 if none can."""
    shift = anchor.diagonal - earlier.diagonal
    between = anchor.start - earlier.end + min(shift, 0)  # on the side that has less; negative for an overlap
    gained = anchor.end - anchor.start + min(between, 0)
    if earlier.boundary != anchor.boundary or gained <= 0 or max(between, 0) + abs(shift) > LONGEST_GAP:
        return 0
    indel = 0 if shift == 0 else 4 + min(abs(shift), 20 + abs(shift) // 64)
    if shift == 0 and 0 < between <= _COMPARED:
        mismatches = count_mismatches(query, earlier.end, anchor.start, words.letters, anchor.diagonal)
        gained += max(between - _MISMATCH_LOSS * mismatches, -mismatches)
    return earlier.score + gained - indel - max(between, 0) // 16 * (shift != 0)


@inline
def _priority(end: Record, position: int) -> int:
    """How much an open end deserves to stay. A young chain must have its chance beside the long ones."""
    return min(end.score, 1000) - (position - end.end) // 8


@kernel
def _link(words: Words, query: Array, anchors: Array, ends: Array) -> None:
    """Give each anchor its best predecessor. They are sorted by their starts."""
    count = 0
    for number in range(len(anchors)):
        anchor = anchors[number]
        anchor.score, anchor.previous, anchor.next = anchor.end - anchor.start, NONE, NONE
        kept, replaced = 0, NONE
        for index in range(count):
            earlier = anchors[unsigned(ends[index])]
            if earlier.sequence != anchor.sequence or anchor.start - earlier.end > LONGEST_GAP:
                continue
            ends[kept] = ends[index]
            score = _score_after(words, query, earlier, anchor)
            if score > anchor.score:
                anchor.score, anchor.previous = score, ends[kept]
                replaced = kept if earlier.diagonal == anchor.diagonal and score > earlier.score else NONE
            kept += 1
        if replaced == NONE and kept < len(ends):
            replaced, kept = kept, kept + 1
        elif replaced == NONE:
            replaced, least = 0, _priority(anchors[ends[0]], anchor.start)
            for index in range(1, kept):
                priority = _priority(anchors[unsigned(ends[index])], anchor.start)
                if priority < least:
                    replaced, least = index, priority
        ends[replaced], count = number, kept


@kernel
def _separate(anchors: Array, best_first: Array, firsts: Array, scores: Array) -> int:
    """Give each anchor to the best chain that has it. Write and count the chains that score enough."""
    count = 0
    for last in best_first:
        number = first = last
        while number != NONE and anchors[number].next == NONE:
            anchors[number].next, first = first, number
            number = anchors[number].previous
        if number != last:
            own = anchors[first].end - anchors[first].start
            firsts[count], scores[count] = first, anchors[last].score - anchors[first].score + own
            count += scores[count] >= LEAST_ANCHORED
    return count


def find_chains(words: Words, query: Array) -> Chains:
    separators = np.flatnonzero(query == SEPARATOR_BYTE)
    room, count = len(query) // 128 + 16, NONE
    while count == NONE:
        room *= 4
        anchors = np.empty(room, ANCHOR)
        count = _find_anchors(words, query, separators, np.full(_RECENT_DIAGONALS, NONE), anchors)
    anchors = anchors.take(np.argsort(anchors["start"][:count], kind="stable"))
    _link(words, query, anchors, np.empty(_OPEN_ENDS, np.int64))
    firsts, scores = np.empty((2, count), np.int64)
    count = _separate(anchors, np.argsort(-anchors["score"], kind="stable"), firsts, scores)
    order = np.argsort(-scores[:count], kind="stable")
    return Chains(anchors, firsts[order], scores[order])
