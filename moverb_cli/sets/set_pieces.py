"""Filling an entry from a neighbour's, so that only the few values in which they differ are located.

Reads that overlap lie in nearly the same members. So an interval is extended to the left, by the letter
that most of its occurrences have there, until it overlaps the interval of a simple entry:

    the interval       [==================]
    extended            [===============]  [=] [=]     other letters: added
    the neighbour     [===============]
                      ^^ removed      ^^ added

Each stretch of the suffix array that must be located is a *piece*. An entry without a neighbour is
a single piece.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.extension import extend_all
from moverb_cli.index.move import position_of, settle_far
from moverb_cli.index.positions import SequenceMap, sequence_at
from moverb_cli.index.tables import FIRST_LETTER, START_SHIFT, MoveTable
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import copy_record, prefetch, unsigned
from moverb_cli.sets.set_cache import NO_ENTRY, ResolvedSets, bucket_of, has_bit, is_simple, set_bit

MOST_STEPS = 32  # extensions in search of a neighbour; a choice
VALUES_A_STEP = 16  # locating this many costs as much as an extension
MOST_PIECES = 256  # that the other letters give one entry
PIECE_ROOM = MOST_PIECES + 3  # with two edges and a spare
FARTHEST = 2**62
LOOKAHEAD = 8  # values, for prefetching

SET_PIECE = np.dtype(
    [
        ("row", "i8"),  # with an offset of any size and a width, what is still to be located
        ("offset", "i8"),  # from the start of that row
        ("width", "i8"),  # the number of values
        ("steps", "i8"),  # its values lie this far before the string's
        ("entry", "i8"),  # or NO_ENTRY, and then
        ("occurrence", "i8"),  # its values go here
        ("removes", "?"),  # its members leave the entry's set
    ],
    align=True,
)
USAGE = np.dtype(
    [
        ("entries", "i8"),  # in use
        ("offered", "i8"),  # the entries before this one have been entered among the neighbours
        ("occurrences", "i8"),  # in use
        ("pieces", "i8"),  # listed in this round
        ("located", "i8"),  # the pieces before this one are done
    ]
)


class SetPlan(NamedTuple):
    usage: Array  # USAGE[1]
    buckets: Array  # int32: entries by interval; a power of two, and at most half full
    neighbours: Array  # int32: a simple entry near BWT position i << shift, modulo a power of two
    shift: int  # of `neighbours`
    pieces: Array  # SET_PIECE
    children: Array  # from make_children
    narrow: int  # the widest interval that is plainly located
    members: int  # how many there are
    first_letter: int  # the first BWT position whose suffix starts with a letter


@inline
def _add_piece(plan: SetPlan, entry: int, row: int, offset: int, width: int, steps: int) -> Record:
    piece = plan.pieces[plan.usage[0].pieces]
    piece.row, piece.offset, piece.width = row, offset, width
    piece.entry, piece.steps, piece.removes, piece.occurrence = entry, steps, False, 0
    plan.usage[0].pieces += width > 0
    return piece


@inline
def _add_edge(plan: SetPlan, entry: int, edge: int, other_edge: int, steps: int) -> None:
    """What lies from the first position up to the second is added, or removed if they are reversed."""
    piece = _add_piece(plan, entry, 0, min(edge, other_edge), abs(other_edge - edge), steps)
    piece.removes = other_edge < edge


@inline
def _put_removals_first(plan: SetPlan, first: int) -> None:
    """A member may lose one occurrence and gain another."""
    spare = plan.pieces[plan.usage[0].pieces]
    for index in range(first, plan.usage[0].pieces):
        if plan.pieces[index].removes:
            copy_record(spare, plan.pieces[index])
            copy_record(plan.pieces[index], plan.pieces[first])
            copy_record(plan.pieces[first], spare)
            first += 1


@inline
def _copy_entry(sets: ResolvedSets, entry: int, neighbour: int, steps: int) -> None:
    fresh, known = sets.entries[entry], sets.entries[neighbour]
    fresh.members, fresh.least, fresh.greatest = known.members, known.least + steps, known.greatest + steps
    for word in range(sets.bitsets.shape[1]):
        sets.bitsets[entry, word] = sets.bitsets[neighbour, word]


@routine
def _derive(move: MoveTable, sets: ResolvedSets, plan: SetPlan, entry: int, row: int, offset: int) -> bool:
    """Copy a neighbour's set and list the pieces that correct it, if there is one near enough."""
    usage, width = plan.usage[0], sets.entries[entry].width
    first_piece, allowance = usage.pieces, width // 2
    for steps in range(min(MOST_STEPS, width // VALUES_A_STEP) + 1):
        row, offset = settle_far(move, row, offset)
        start = position_of(move, row) + offset
        neighbour = plan.neighbours[(start + width // 2) >> plan.shift & len(plan.neighbours) - 1]
        if neighbour != NO_ENTRY:
            known_start = sets.entries[neighbour].start
            known_stop = known_start + sets.entries[neighbour].width
            # Within the allowance, which is less than the width, the two intervals must overlap.
            if abs(known_start - start) + abs(known_stop - start - width) <= allowance:
                _add_edge(plan, entry, start, known_start, steps)
                _add_edge(plan, entry, known_stop, start + width, steps)
                _put_removals_first(plan, first_piece)
                _copy_entry(sets, entry, neighbour, steps)
                return True
        count, widest = extend_all(move, row, offset, width, plan.children), 0
        for index in range(count):
            widest = index if plan.children[index].width > plan.children[widest].width else widest
        kept = plan.children[widest]
        allowance -= width - kept.width
        if kept.symbol < FIRST_LETTER or allowance < 0 or usage.pieces + count - first_piece > MOST_PIECES:
            break
        for index in range(count):
            child = plan.children[index]
            if index != widest:
                _add_piece(plan, entry, child.row, child.offset, child.width, steps + 1)
        row, offset, width = kept.row, kept.offset, kept.width
        prefetch(move.starts, row >> START_SHIFT)  # for `position_of`, beside the rows
        prefetch(move.rows, row & -(1 << START_SHIFT))
    usage.pieces = first_piece
    return False


@inline
def _offer_neighbours(sets: ResolvedSets, plan: SetPlan) -> None:
    usage = plan.usage[0]
    for entry in range(usage.offered, usage.entries):
        if is_simple(sets.entries, entry):
            start, width = sets.entries[entry].start, sets.entries[entry].width
            for cell in range(start >> plan.shift, ((start + width - 1) >> plan.shift) + 1):
                plan.neighbours[cell & len(plan.neighbours) - 1] = entry
    usage.offered = usage.entries


@inline
def _plan_entry(move: MoveTable, sets: ResolvedSets, plan: SetPlan, match: Record) -> int:
    start = position_of(move, match.row) + match.offset
    bucket = bucket_of(plan.buckets, sets.entries, start, match.width)
    if plan.buckets[bucket] == NO_ENTRY:
        entry = plan.buckets[bucket] = plan.usage[0].entries
        plan.usage[0].entries += 1
        fresh = sets.entries[entry]
        fresh.start, fresh.width = start, match.width
        # Left of a separator lies another sequence.
        if start < plan.first_letter or not _derive(move, sets, plan, entry, match.row, match.offset):
            fresh.members, fresh.least, fresh.greatest = 0, FARTHEST, 0
            for word in range(sets.bitsets.shape[1]):
                sets.bitsets[entry, word] = 0
            _add_piece(plan, entry, match.row, match.offset, match.width, 0)
    return plan.buckets[bucket]


@kernel
def plan_pieces(
    move: MoveTable, sets: ResolvedSets, plan: SetPlan, matches: Array, chosen: Array, values: int
) -> int:
    """Give chosen matches their sources until that takes `values`, or room runs out. Return their number.

    All earlier pieces must be done.
    """
    _offer_neighbours(sets, plan)
    usage = plan.usage[0]
    usage.pieces = usage.located = 0
    for done in range(len(chosen)):
        first_piece = usage.pieces
        is_full = usage.entries == len(sets.entries) or first_piece + PIECE_ROOM > len(plan.pieces)
        if values <= 0 or is_full:
            return done
        match, source = matches[chosen[done]], sets.sources[chosen[done]]
        source.first = usage.occurrences
        if match.width <= plan.narrow:
            source.entry = NO_ENTRY
            _add_piece(plan, NO_ENTRY, match.row, match.offset, match.width, 0).occurrence = source.first
            usage.occurrences += match.width
        else:
            source.entry = _plan_entry(move, sets, plan, match)
        source.stop = usage.occurrences
        for index in range(first_piece, usage.pieces):
            values -= plan.pieces[index].width
    return len(chosen)


@kernel
def list_ranges(plan: SetPlan, ranges: Array, room: int) -> int:
    """Write a RANGE for each of the next pieces, with `room` values in all, and return their number."""
    usage, count, out = plan.usage[0], 0, 0
    while usage.located + count < usage.pieces and out < room:
        piece, interval = plan.pieces[usage.located + count], ranges[count]
        interval.row, interval.offset, interval.out = piece.row, piece.offset, out
        interval.width = min(piece.width, room - out)
        count, out = count + 1, out + interval.width
    return count


@inline
def _sequence_of(sequences: SequenceMap, position: int) -> int:
    """That of the string at a position. One that starts with a separator lies in the sequence after it."""
    return sequence_at(sequences, position + 1)


@inline
def _record_occurrences(
    sets: ResolvedSets, sequences: SequenceMap, member_of: Array, piece: Record, values: Array
) -> None:
    for value in values:
        occurrence, sequence = sets.occurrences[piece.occurrence], _sequence_of(sequences, value)
        occurrence.position, occurrence.sequence, occurrence.member = value, sequence, member_of[sequence]
        piece.occurrence += 1


@inline
def _prefetch_members(sequences: SequenceMap, member_of: Array, values: Array, index: int) -> None:
    last = len(values) - 1
    prefetch(sequences.directory, values[unsigned(min(index + 2 * LOOKAHEAD, last))] >> sequences.shift)
    near = sequences.directory[unsigned(values[unsigned(min(index + LOOKAHEAD, last))] >> sequences.shift)]
    prefetch(sequences.starts, near)
    prefetch(member_of, near)


@inline
def _change_entry(
    sets: ResolvedSets, sequences: SequenceMap, member_of: Array, piece: Record, values: Array
) -> None:
    entry, bitset = sets.entries[piece.entry], sets.bitsets[piece.entry]
    members, least, greatest = entry.members, entry.least, entry.greatest
    for index in range(len(values)):
        _prefetch_members(sequences, member_of, values, index)
        value = values[unsigned(index)]
        # A removed occurrence may end before the string would start, so its steps are not added.
        position = value if piece.removes else value + piece.steps
        sequence = unsigned(_sequence_of(sequences, position))
        member = member_of[sequence]
        if piece.removes:
            bitset[member >> 6] &= ~(1 << (member & 63))
            members -= 1
        else:
            members += not has_bit(bitset, member)
            set_bit(bitset, member)
            offset = position - sequences.starts[sequence]
            least, greatest = min(least, offset), max(greatest, offset)
    entry.members, entry.least, entry.greatest = members, least, greatest


@kernel
def apply_values(
    sets: ResolvedSets, plan: SetPlan, sequences: SequenceMap, member_of: Array, ranges: Array, values: Array
) -> None:
    """Take in the values of what `list_ranges` listed: change the entries, or write the occurrences."""
    usage = plan.usage[0]
    for interval in ranges:
        piece, located = plan.pieces[usage.located], values[interval.out : interval.out + interval.width]
        piece.offset, piece.width = piece.offset + interval.width, piece.width - interval.width
        if piece.entry == NO_ENTRY:
            _record_occurrences(sets, sequences, member_of, piece, located)
        else:
            _change_entry(sets, sequences, member_of, piece, located)
            entry = sets.entries[piece.entry]
            if piece.width and entry.members == plan.members:  # the rest of a repeat can add nothing
                piece.width, entry.least, entry.greatest = 0, -1, FARTHEST
        usage.located += piece.width == 0
