"""The fast path to one proper pair of mates that fit thousands of sequences: sets in place of loci.

In a collection of whole, similar genomes, each sequence holds a mate once, at nearly the same offset:

    sequences with the left mate      1 1 0 1 1 1 0 1      at offsets 1000 to 1010
    sequences with the right mate     1 0 1 1 1 1 1 0      at offsets 1250 to 1265
    proper pairs                      1 0 0 1 1 1 0 0      since any insert that these allow is proper

So the pairs are counted by an AND. A pair is certified if no sequence holds a mate twice on one strand, and
the offsets make either all or none of the sequences with both mates proper.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import spell
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.arrays import runs_of
from moverb_cli.index.contents import Index
from moverb_cli.index.text import SPILL, Text, read_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import count_ones, trailing_zeros, unsigned
from moverb_cli.jit.records import load
from moverb_cli.mapping.drafts import NO_LOCUS, make_locus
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
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.sets.member_sets import MemberSets
from moverb_cli.sets.set_cache import NO_ENTRY, ResolvedSets, add_members, has_member

MOST_OFFSETS = 1024  # at which the drawn occurrence is looked for
FAR = 2**60


class SetTask(NamedTuple):
    shortcut: Shortcut
    sets: ResolvedSets  # whose members are the sequences
    bitsets: Array  # int64[2, word] scratch: of the left and the right mate
    text: Text
    patterns: Patterns
    letters: Array  # of the index's symbols
    spelled: Array  # uint8[2, letter] scratch: a draft's string, and the text in which it is looked for


class Union(NamedTuple):
    occurrences: int
    least: int  # offset in its sequence at which an alignment may start
    greatest: int


@routine
def _unite(task: SetTask, side: Side, bitset: Array) -> Union:
    """Make `bitset` the sequences that hold the side's drafts."""
    sets, candidates = task.sets, task.shortcut.task.candidates
    occurrences, least, greatest = 0, FAR, -FAR
    for word in range(len(bitset)):
        bitset[word] = 0
    for number in range(side.first, side.end):
        draft, source = candidates.drafts[number], sets.sources[number]
        if is_on(side, draft):
            add_members(sets, number, bitset)
            occurrences, lead = occurrences + draft.width, draft.alignment.lead
            if source.entry != NO_ENTRY:
                entry = sets.entries[source.entry]
                least, greatest = min(least, entry.least + lead), max(greatest, entry.greatest + lead)
            else:
                for occurrence in sets.occurrences[source.first : source.stop]:
                    offset = occurrence.position - candidates.sequences.starts[occurrence.sequence] + lead
                    least, greatest = min(least, offset), max(greatest, offset)
    return Union(occurrences, least, greatest)


@routine
def _count_shared(one: Array, other: Array) -> int:
    count = 0
    for word in range(len(one)):
        count += count_ones(one[word] & other[word])
    return count


@inline
def _shared_member(one: Array, other: Array, rank: int) -> int:
    word = 0
    while rank >= count_ones(one[unsigned(word)] & other[unsigned(word)]):
        rank -= count_ones(one[unsigned(word)] & other[unsigned(word)])
        word += 1
    shared = one[word] & other[word]
    for _ in range(rank):
        shared &= shared - 1
    return word << 6 | trailing_zeros(shared)


@inline
def _scan_for(task: SetTask, draft: Record, first: int, offsets: int) -> int:
    """The one text position among these at which the draft's alignment starts, or else -1."""
    string, window, alignment = task.spelled[0], task.spelled[1], load(draft.alignment)
    codes = task.patterns.codes[bounds_of(task.patterns, draft.pattern)[0] :]
    spell(codes, alignment, task.shortcut.task.candidates.edits, task.letters, 0, string)
    read_letters(task.text, first, offsets - 1 + alignment.span, window, 0)
    position = -1
    for offset in range(offsets):
        same = 0
        while same < alignment.span and window[unsigned(offset + same)] == string[unsigned(same)]:
            same += 1
        if same == alignment.span and position >= 0:
            return -1
        position = first + offset if same == alignment.span else position
    return position


@routine
def _locus_in(task: SetTask, number: int, sequence: int) -> int:
    """The one locus in a sequence of the drafts from this one on, or NO_LOCUS if it is not easily found."""
    while not has_member(task.sets, number, sequence):
        number += 1
    candidates, source = task.shortcut.task.candidates, task.sets.sources[number]
    draft, starts = candidates.drafts[number], candidates.sequences.starts
    lead, span = draft.alignment.lead, draft.alignment.span
    if source.entry == NO_ENTRY:
        index = source.first
        while task.sets.occurrences[index].sequence != sequence:
            index += 1
        return make_locus(task.sets.occurrences[index].position + lead, number)
    entry = task.sets.entries[source.entry]
    first = starts[sequence] + max(entry.least + lead, 0)
    last = min(starts[sequence] + entry.greatest + lead, starts[sequence + 1] - 1 - span)
    if first < last:
        first = _scan_for(task, draft, first, last + 1 - first) if last - first < MOST_OFFSETS else -1
    return NO_LOCUS if first < 0 else make_locus(first, number)


@inline
def _is_once_a_sequence(task: SetTask, side: Side) -> bool:
    bitset = task.bitsets[0]
    return side.first == side.end or _unite(task, side, bitset).occurrences == _count_shared(bitset, bitset)


@inline
def _count_combinations(task: SetTask, combinations: Array) -> bool:
    """Return whether they are certified."""
    lefts, rights, right = task.bitsets[0], task.bitsets[1], Union(0, 0, 0)
    for combination in combinations:
        if combination.has_new_right:
            right = _unite(task, load(combination.right), rights)
        left = _unite(task, load(combination.left), lefts)
        nearest, furthest = partner_window(task.shortcut.task, combination.right.lowest & SPAN_MASK)
        closest, widest = right.least - left.greatest, right.greatest - left.least
        if closest <= furthest and widest >= nearest:
            combination.pairs = _count_shared(lefts, rights)
            if combination.pairs and (closest < nearest or widest > furthest):
                return False
    return True


@inline
def _give_loci(task: SetTask, drawn: Record, rank: int, slot: int) -> bool:
    """To the pair of this rank in a combination. False if they are not easily found."""
    _unite(task, load(drawn.left), task.bitsets[0])
    _unite(task, load(drawn.right), task.bitsets[1])
    sequence = _shared_member(task.bitsets[0], task.bitsets[1], rank)
    left, right = _locus_in(task, drawn.left.first, sequence), _locus_in(task, drawn.right.first, sequence)
    give_locus(task.shortcut.task, drawn.left, left, slot)
    give_locus(task.shortcut.task, drawn.right, right, slot + 1)
    return left != NO_LOCUS and right != NO_LOCUS


@inline
def _intersect_pair(task: SetTask, pair: int, slot: int) -> bool:
    shortcut = task.shortcut
    for read in range(2 * pair, 2 * pair + 2):
        for strand in range(2):
            if not _is_once_a_sequence(task, side_of(shortcut.draft_bounds, read, strand, 0, NO_CLASS)):
                return False
    count = list_combinations(shortcut, pair)
    if count == UNCERTIFIED or not _count_combinations(task, shortcut.combinations[:count]):
        return False
    drawn, rank = draw_combination(shortcut, pair, count)
    return drawn == NOT_PROPER or _give_loci(task, shortcut.combinations[drawn], rank, slot)


@kernel
def _count_by_sets(task: SetTask, pairs: Array, used: int, is_certified: Array) -> None:
    """Write the totals of each certified pair. If it is proper, its two loci go to `used + 2 * index`."""
    for index in range(len(pairs)):
        is_certified[index] = _intersect_pair(task, pairs[index], used + 2 * index)


class BySets:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._sequences = search, len(search.index.sequences.starts) - 1
        self._sets = MemberSets(search.index, np.arange(self._sequences, dtype=np.int32))

    @staticmethod
    def could_serve(index: Index) -> bool:
        """Format 1 has no text at hand."""
        return index.checkpoints is None and len(index.sequences.starts) > TUNING.fewest_for_sets // 2

    def is_promising(self, occurrences: Array) -> Array:
        """Whether each pair has many occurrences, but no more than once a sequence would give."""
        least = max(TUNING.fewest_for_sets, self._sequences // TUNING.sequences_an_occurrence)
        first, second = occurrences.T
        return (first + second >= least) & (np.maximum(first, second) <= 2 * self._sequences)

    def count(self, shortcut: Shortcut, pairs: Array, occurrences: Array, used: int) -> Array:
        search, drafts = self._search, shortcut.task.candidates.drafts
        bounds = shortcut.draft_bounds.reshape(-1, 2, 3)[pairs].reshape(-1, 3)
        chosen, is_certified = runs_of(bounds[:, 0], bounds[:, 2])[0], np.zeros(len(pairs), np.bool_)
        share = int(self._sets.bytes_for(drafts["width"][chosen]).sum()) / TUNING.set_bytes
        if share > TUNING.overload:
            if not search.is_alone:
                raise BatchTooLargeError
            return is_certified
        search.note_load(share)
        self._sets.start_batch()
        task = SetTask(
            shortcut=shortcut,
            sets=self._sets.resolve(drafts, chosen),
            bitsets=np.empty((2, self._sets.words), np.int64),
            text=search.index.text,
            patterns=search.searcher.patterns,
            letters=search.index.letters,
            spelled=np.empty((2, int(drafts["alignment"]["span"].max()) + MOST_OFFSETS + SPILL), np.uint8),
        )
        _count_by_sets(task, pairs, used, is_certified)
        return is_certified
