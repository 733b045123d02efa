"""The fast path to one proper pair of mates that fit thousands of sequences: sets in place of loci.

In a collection of whole, similar genomes, each sequence holds a mate once, at nearly the same offset:

    sequences with the left mate      1 1 0 1 1 1 0 1      at offsets 1000 to 1010
    sequences with the right mate     1 0 1 1 1 1 1 0      at offsets 1250 to 1265
    proper pairs                      1 0 0 1 1 1 0 0      since any insert that these allow is proper

So the pairs are counted by an AND, and only the drawn one is given loci. Counts and draw are those of
pairs.py. A pair is left to that plain path unless its sets *certify* as much: no sequence holds a mate
twice on one strand, and the offsets make either all or none of the sequences with both mates proper.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import spell
from moverb_cli.index.text import Text, read_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import count_ones, trailing_zeros, unsigned
from moverb_cli.mapping.outcomes import NO_LOCUS, make_locus
from moverb_cli.mapping.pairing.pairs import (
    COUNTING,
    NO_CLASS,
    Pairer,
    best_stratum,
    class_of,
    drawn_pair,
    partner_window,
)
from moverb_cli.mapping.pairing.sides import (
    Side,
    give_locus,
    next_class,
    side_of,
    sides_with_left,
    start_counting,
)
from moverb_cli.search.matches import Matches
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.sets.set_cache import NO_ENTRY, ResolvedSets, add_members, has_member

MOST_OFFSETS = 1024  # at which the drawn occurrence is looked for
FAR = 2**60


class SetPairer(NamedTuple):
    pairer: Pairer  # whose loci have room for two more a pair
    found: Matches
    sets: ResolvedSets  # whose members are the sequences
    bitsets: Array  # int64[2, word]: of the left and the right mate
    text: Text
    patterns: Patterns
    letters: Array  # of the index's symbols
    spelled: Array  # uint8[2, letter]: a match's string, and the text in which it is looked for


class Union(NamedTuple):
    occurrences: int
    least: int  # offset in its sequence at which an alignment may start
    greatest: int


@routine
def _unite(task: SetPairer, side: Side, lowest: int, highest: int, bitset: Array) -> Union:
    """Make `bitset` the sequences that hold those of the side's matches whose class is in this range."""
    sets, starts = task.sets, task.pairer.result.sequences.starts
    occurrences, least, greatest = 0, FAR, -FAR
    for word in range(len(bitset)):
        bitset[word] = 0
    for number in range(side.first, side.end):
        match, source = task.found.records[number], sets.sources[number]
        if lowest <= class_of(match) <= highest:
            add_members(sets, number, bitset)
            occurrences += match.width
            if source.entry != NO_ENTRY:
                least = min(least, sets.entries[source.entry].least + match.lead)
                greatest = max(greatest, sets.entries[source.entry].greatest + match.lead)
            for index in range(source.first, source.stop if source.entry == NO_ENTRY else source.first):
                offset = (
                    sets.occurrences[index].position - starts[sets.occurrences[index].sequence] + match.lead
                )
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
def _scan_for(task: SetPairer, match: Record, first: int, offsets: int) -> int:
    """The one text position among these at which the match's alignment starts, or else -1."""
    string, window = task.spelled[0], task.spelled[1]
    codes = task.patterns.codes[bounds_of(task.patterns, match.pattern)[0] :]
    spell(codes, match, task.found.edits, task.letters, 0, string)
    read_letters(task.text, first, offsets - 1 + match.span, window, 0)
    position = -1
    for offset in range(offsets):
        same = 0
        while same < match.span and window[unsigned(offset + same)] == string[unsigned(same)]:
            same += 1
        if same == match.span and position >= 0:
            return -1
        position = first + offset if same == match.span else position
    return position


@routine
def _locus_in(task: SetPairer, side: Side, sequence: int) -> int:
    """The side's one locus in a sequence, or NO_LOCUS if it is not easily found."""
    number = side.first
    while not has_member(task.sets, number, sequence):
        number += 1
    match, source = task.found.records[number], task.sets.sources[number]
    if source.entry == NO_ENTRY:
        index = source.first
        while task.sets.occurrences[index].sequence != sequence:
            index += 1
        return make_locus(task.sets.occurrences[index].position + match.lead, number)
    entry, starts = task.sets.entries[source.entry], task.pairer.result.sequences.starts
    first = starts[sequence] + max(entry.least + match.lead, 0)
    last = min(starts[sequence] + entry.greatest + match.lead, starts[sequence + 1] - 1 - match.span)
    if first < last:
        first = _scan_for(task, match, first, last + 1 - first) if last - first < MOST_OFFSETS else -1
    return NO_LOCUS if first < 0 else make_locus(first, number)


@inline
def _give_loci(task: SetPairer, sides: tuple[Side, Side], sequence: int, used: int) -> bool:
    """Make those in this sequence the mates' only ones. False if they are not easily found."""
    is_found = True
    for side in sides:
        locus = _locus_in(task, side, sequence)
        give_locus(task.pairer.result, task.found, side, locus, used)
        is_found, used = is_found & (locus != NO_LOCUS), used + 1
    return is_found


@routine
def _walk_pairs(task: SetPairer, pair: int, wanted: int, rank: int, used: int) -> bool:
    """Count the proper pairs, or else give loci to the one of this rank in the wanted stratum.

    Return whether the sets certify the result.
    """
    lefts, rights, outcomes = task.bitsets[0], task.bitsets[1], task.pairer.result.outcomes
    for left_mate in range(2):
        left, right = sides_with_left(task.pairer, task.found, pair, left_mate)
        right_class = next_class(task.found, right, -1) if left.first < left.end else NO_CLASS
        while right_class != NO_CLASS:
            right_union = _unite(task, right, right_class, right_class, rights)
            nearest, furthest = partner_window(task.pairer, right_class & 0xFFFFFFFF)
            left_class = next_class(task.found, left, -1)
            while left_class != NO_CLASS:
                last_class = left_class | 0xFFFFFFFF  # of this cost
                left_union = _unite(task, left, left_class, last_class, lefts)
                stratum = (left_class >> 32) - outcomes[left.read].least
                stratum += (right_class >> 32) - outcomes[right.read].least
                closest = right_union.least - left_union.greatest
                widest = right_union.greatest - left_union.least
                is_possible = closest <= furthest and widest >= nearest and stratum < len(task.pairer.strata)
                count = _count_shared(lefts, rights) if is_possible else 0
                if count and (closest < nearest or widest > furthest):
                    return False
                if count and wanted == COUNTING:
                    task.pairer.totals[pair, stratum] += count
                elif stratum == wanted and rank < count:
                    return _give_loci(task, (left, right), _shared_member(lefts, rights, rank), used)
                rank -= count * (stratum == wanted)
                left_class = next_class(task.found, left, last_class)
            right_class = next_class(task.found, right, right_class)
    return True


@inline
def _is_once_a_sequence(task: SetPairer, read: int) -> bool:
    bitset = task.bitsets[0]
    for strand in range(2):
        side = side_of(task.found, read, strand)
        if side.first < side.end:
            occurrences = _unite(task, side, 0, NO_CLASS, bitset).occurrences
            if occurrences != _count_shared(bitset, bitset):
                return False
    return True


@kernel
def count_by_sets(task: SetPairer, pairs: Array, used: int, is_certified: Array) -> None:
    """Fill the totals of each certified pair. If it is proper, its two loci go to `used + 2 * index`."""
    for index in range(len(pairs)):
        pair = pairs[index]
        totals, is_good = task.pairer.totals[pair], True
        start_counting(task.pairer, task.found, pair)
        for read in range(2 * pair, 2 * pair + 2):
            is_good = is_good and _is_once_a_sequence(task, read)
        is_good = is_good and _walk_pairs(task, pair, COUNTING, 0, 0)
        best = best_stratum(totals)
        if is_good and best < len(totals):
            rank = drawn_pair(task.pairer.result.outcomes, pair, totals[best])
            is_good = _walk_pairs(task, pair, best, rank, used + 2 * index)
        is_certified[index] = is_good


def make_scratch(words: int, longest_span: int) -> tuple[Array, Array]:
    """The bitsets and the letters of a SetPairer."""
    return np.empty((2, words), np.int64), np.empty((2, longest_span + MOST_OFFSETS + 64), np.uint8)
