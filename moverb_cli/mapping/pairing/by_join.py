"""The fast path to one proper pair of mates with many loci: a join in place of sorting them.

Each left locus looks its partner up among the right ones, and the drawn pair is selected by its rank.
A pair is certified if no locus has two partners of one class, and none lies near enough to another to be a
copy of it.
"""

import itertools
from typing import NamedTuple

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.index.positions import SequenceMap, may_be_apart, sequence_bounds
from moverb_cli.jit import Array, Record, inline, kernel, routine, view
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import prefetch, unsigned
from moverb_cli.jit.records import load
from moverb_cli.mapping.drafts import NO_LOCUS, make_locus, start_of
from moverb_cli.mapping.pairing.cells import (
    MOST_LOCI,
    SEVERAL,
    Cells,
    Filling,
    fill_cells,
    make_cells,
    only_locus,
    search_chains,
)
from moverb_cli.mapping.pairing.combinations import (
    NOT_PROPER,
    UNCERTIFIED,
    Shortcut,
    Side,
    draw_combination,
    give_locus,
    is_on,
    list_combinations,
    side_of,
)
from moverb_cli.mapping.pairing.pairs import NO_CLASS, SPAN_MASK, partner_window
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.tuning import TUNING
from moverb_cli.search.sorting import nth_key

LEFTS, RIGHTS, SCRATCH = range(3)


class Join(NamedTuple):
    shortcut: Shortcut
    values: Array  # int64: the occurrences of the pairs' drafts, which become their loci
    firsts: Array  # int64 for each draft: where its values begin
    cells: Cells
    joined: Array  # int64[3, pair]: the LEFTS and RIGHTS of proper pairs, by combination, and SCRATCH
    copy_reach: int  # loci this close may be copies, as may any that overlap


@kernel
def _list_ranges(drafts: Array, bounds: Array, pairs: Array, ranges: Array, firsts: Array) -> int:
    """Write a RANGE and a first for each draft of the pairs, and return their number."""
    count = out = 0
    for pair in pairs:
        for read in range(2 * pair, 2 * pair + 2):
            for number in range(bounds[read, 0], bounds[read, 2]):
                draft, interval = drafts[number], ranges[count]
                interval.row, interval.offset, interval.width = draft.row, draft.offset, draft.width
                interval.out = firsts[number] = out
                count, out = count + 1, out + draft.width
    return count


@view
def _values_of(join: Join, first: int, last: int) -> Array:
    """Of these drafts and those between them."""
    end = join.firsts[last] + join.shortcut.task.candidates.drafts[last].width
    return join.values[join.firsts[first] : end]


@routine
def _make_distinct_loci(join: Join, side: Side) -> bool:
    """Turn the side's values into loci. Return whether none can be a copy, as none of one draft's is."""
    reach = join.copy_reach
    for number in range(side.first, side.end):
        alignment = join.shortcut.task.candidates.drafts[number].alignment
        values = _values_of(join, number, number)
        reach, lead = max(reach, alignment.span), alignment.lead
        for index in range(len(values)):
            values[unsigned(index)] = make_locus(values[unsigned(index)] + lead, number)
    if side.end - side.first > 1:
        filling = fill_cells(join.cells, _values_of(join, side.first, side.end - 1))
        for locus in filling.loci:
            if only_locus(join.cells, filling, start_of(locus) - reach, start_of(locus) + reach) == SEVERAL:
                return False
    return True


@view
def _loci_on(join: Join, side: Side, spare: Array) -> Array:
    if side.end - side.first == 1:
        return _values_of(join, side.first, side.first)
    count = 0
    for number in range(side.first, side.end):
        if is_on(side, join.shortcut.task.candidates.drafts[number]):
            for locus in _values_of(join, number, number):
                spare[unsigned(count)], count = locus, count + 1
    return spare[:count]


@routine
def _join_loci(join: Join, lefts: Array, rights: Filling, span: int, count: int) -> int:
    """Add the pairs within the window to the `count` joined ones. Return the new number, or UNCERTIFIED."""
    (nearest, furthest), joined = partner_window(join.shortcut.task, span), join.joined
    if count == UNCERTIFIED or count + len(lefts) > joined.shape[1]:
        return UNCERTIFIED
    for index in range(len(lefts)):
        left = lefts[unsigned(index)]
        first, last = start_of(left) + nearest, start_of(left) + furthest
        right = only_locus(join.cells, rights, first, last)
        if right == SEVERAL:  # perhaps only since the window holds several short sequences
            begin, end = sequence_bounds(join.shortcut.task.candidates.sequences, start_of(left))
            right = search_chains(join.cells, rights, max(first, begin), min(last, end - 1))
            if right == SEVERAL:
                return UNCERTIFIED
        if right != NO_LOCUS:
            joined[LEFTS, unsigned(count)], joined[RIGHTS, unsigned(count)] = left, right
            count += 1
    return count


@inline
def _drop_straddlers(sequences: SequenceMap, lefts: Array, rights: Array, doubts: Array) -> int:
    """Drop the pairs whose mates lie on two sequences, and return how many remain, in any order.

    Short loops let their cache misses overlap.
    """
    count, kept = 0, len(lefts)
    for index in range(kept - 1, -1, -1):
        left, right = start_of(lefts[unsigned(index)]), start_of(rights[unsigned(index)])
        doubts[unsigned(count)] = index
        count += may_be_apart(sequences, min(left, right), max(left, right))
    for index in doubts[:count]:
        prefetch(sequences.starts, sequences.directory[start_of(lefts[index]) >> sequences.shift])
    for index in doubts[:count]:
        first, end = sequence_bounds(sequences, start_of(lefts[index]))
        if not first <= start_of(rights[index]) < end:
            kept -= 1
            lefts[index], rights[index] = lefts[kept], rights[kept]
    return kept


@inline
def _count_combinations(join: Join, combinations: Array) -> bool:
    """Join their pairs, one after the other, and return whether they are certified."""
    candidates, joined, used = join.shortcut.task.candidates, join.joined, 0
    rights = Filling(join.values, 0, 0)
    for combination in combinations:
        left, right, end = load(combination.left), load(combination.right), used
        if combination.has_new_right:
            rights = fill_cells(join.cells, _loci_on(join, right, join.shortcut.task.members))
        for number in range(left.first, left.end):
            if is_on(left, candidates.drafts[number]):
                lefts = _values_of(join, number, number)
                end = _join_loci(join, lefts, rights, right.lowest & SPAN_MASK, end)
        if end == UNCERTIFIED:
            return False
        pairs = joined[LEFTS][used:end], joined[RIGHTS][used:end]
        combination.pairs = _drop_straddlers(candidates.sequences, pairs[0], pairs[1], joined[SCRATCH])
        used += combination.pairs
    return True


@inline
def _give_loci(join: Join, drawn: Record, first: int, rank: int, slot: int) -> None:
    """To the pair of this rank in a combination, whose pairs are joined from `first` on."""
    lefts = join.joined[LEFTS]
    left = nth_key(lefts[first : first + drawn.pairs], rank, join.joined[SCRATCH])
    while lefts[unsigned(first)] != left:
        first += 1
    give_locus(join.shortcut.task, drawn.left, left, slot)
    give_locus(join.shortcut.task, drawn.right, join.joined[RIGHTS, first], slot + 1)


@inline
def _join_pair(join: Join, pair: int, slot: int) -> bool:
    shortcut = join.shortcut
    for read in range(2 * pair, 2 * pair + 2):
        for strand in range(2):
            if not _make_distinct_loci(join, side_of(shortcut.draft_bounds, read, strand, 0, NO_CLASS)):
                return False
    count = list_combinations(shortcut, pair)
    if count == UNCERTIFIED or not _count_combinations(join, shortcut.combinations[:count]):
        return False
    (drawn, rank), first = draw_combination(shortcut, pair, count), 0
    if drawn != NOT_PROPER:
        for combination in shortcut.combinations[:drawn]:
            first += combination.pairs
        _give_loci(join, shortcut.combinations[drawn], first, rank, slot)
    return True


@kernel
def _count_by_joining(join: Join, pairs: Array, used: int, is_certified: Array) -> None:
    """Write the totals of each certified pair. If it is proper, its two loci go to `used + 2 * index`."""
    for index in range(len(pairs)):
        is_certified[index] = _join_pair(join, pairs[index], used + 2 * index)


class ByJoin:
    def __init__(self, search: ReadSearch) -> None:
        assert search.settings.pairing
        self._search, self._ranges = search, np.empty(1, RANGE)
        self._cells = make_cells(search.index.move.text_length, search.settings.pairing.max_insert)
        self._values = np.empty(TUNING.joined_at_once + MOST_LOCI, np.int64)
        self._joined, self._members = np.empty((3, MOST_LOCI), np.int64), np.empty(MOST_LOCI, np.int64)

    @staticmethod
    def could_serve(index: Index) -> bool:
        """A string has about n / r occurrences."""
        return 3 * index.move.text_length >= TUNING.fewest_joined * index.runs[0]

    def is_promising(self, occurrences: Array) -> Array:
        both = occurrences[:, 0] + occurrences[:, 1]
        return (both >= TUNING.fewest_joined) & (both <= MOST_LOCI)

    def count(self, shortcut: Shortcut, pairs: Array, occurrences: Array, used: int) -> Array:
        drafts, is_certified = shortcut.task.candidates.drafts, np.empty(len(pairs), np.bool_)
        shortcut = shortcut._replace(task=shortcut.task._replace(members=self._members))
        self._ranges, firsts = with_room(self._ranges, len(drafts)), np.empty(len(drafts), np.int64)
        copy_reach = 2 * self._search.settings.max_errors + 2
        join = Join(shortcut, self._values, firsts, self._cells, self._joined, copy_reach)
        rounds = np.cumsum(occurrences[:, 0] + occurrences[:, 1]) // TUNING.joined_at_once
        for first, end in itertools.pairwise([0, *np.flatnonzero(np.diff(rounds)) + 1, len(pairs)]):
            count = _list_ranges(drafts, shortcut.draft_bounds, pairs[first:end], self._ranges, firsts)
            self._search.enumerator.fill(self._ranges[:count], self._values)
            _count_by_joining(join, pairs[first:end], used + 2 * first, is_certified[first:end])
        return is_certified
