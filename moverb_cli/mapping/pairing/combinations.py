"""What the two fast paths to one proper pair share. They count pairs without sorting any loci.

A *combination* is the left mate's drafts of one cost with the right mate's of one class, so all its proper
pairs lie in one stratum. Combinations are listed in the order of pairs.py. A fast path counts the pairs of
each, and gives loci only to the pair that is drawn. It *certifies* that count and draw are those of
pairs.py, or else leaves the pair to it.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.records import Bool, Int64, record_type, store
from moverb_cli.mapping.drafts import NO_COST, UNLOCATED, Shortlist
from moverb_cli.mapping.pairing.pairs import (
    COST_SHIFT,
    NO_CLASS,
    SPAN_MASK,
    PairTask,
    best_stratum,
    class_of,
    drawn_pair,
    strands_with_left,
)

MOST_COMBINATIONS = 256
UNCERTIFIED = NOT_PROPER = -1
UNCOUNTED = 2**40  # as the width of a draft that has no interval


class Side(NamedTuple):
    """Those drafts of one mate on one strand whose class lies in a range."""

    read: Int64
    strand: Int64
    first: Int64  # the strand has the drafts first..end-1
    end: Int64
    lowest: Int64
    highest: Int64


class Combination(NamedTuple):
    left: Side
    right: Side
    stratum: Int64
    pairs: Int64  # the proper ones, once they are counted
    has_new_right: Bool  # unlike the combination before it


COMBINATION = record_type(Combination)


class Shortcut(NamedTuple):
    task: PairTask  # whose loci have room for two more a pair
    draft_bounds: Array  # as in a Shortlist
    combinations: Array  # COMBINATION[MOST_COMBINATIONS], scratch


@kernel
def _add_widths(shortlist: Shortlist, pairs: Array, occurrences: Array) -> None:
    """Add those of each mate's drafts to `occurrences[index, mate]`."""
    for index in range(len(pairs)):
        for mate in range(2):
            bounds = shortlist.bounds[2 * pairs[index] + mate]
            for draft in shortlist.drafts[bounds[0] : bounds[2]]:
                occurrences[index, mate] += draft.width if draft.position == UNLOCATED else UNCOUNTED


def occurrences_of(shortlist: Shortlist, pairs: Array) -> Array:
    """int64[pair, mate]. A mate with a draft that has no interval has at least UNCOUNTED."""
    occurrences = np.zeros((len(pairs), 2), np.int64)
    _add_widths(shortlist, pairs, occurrences)
    return occurrences


@inline
def side_of(draft_bounds: Array, read: int, strand: int, lowest: int, highest: int) -> Side:
    return Side(read, strand, draft_bounds[read, strand], draft_bounds[read, strand + 1], lowest, highest)


@inline
def is_on(side: Side, draft: Record) -> bool:
    return side.lowest <= class_of(draft) <= side.highest


@routine
def _next_class(drafts: Array, draft_bounds: Array, read: int, strand: int, after: int) -> int:
    following = NO_CLASS
    for draft in drafts[draft_bounds[read, strand] : draft_bounds[read, strand + 1]]:
        following = min(following, class_of(draft) if class_of(draft) > after else NO_CLASS)
    return following


@inline
def list_combinations(shortcut: Shortcut, pair: int) -> int:
    """Also note each mate's least cost. Return their number, or UNCERTIFIED if they are too many."""
    task, bounds, count = shortcut.task, shortcut.draft_bounds, 0
    drafts, tallies = task.candidates.drafts, task.candidates.tallies
    for read in range(2 * pair, 2 * pair + 2):
        tallies[read].least = NO_COST
        for draft in drafts[bounds[read, 0] : bounds[read, 2]]:
            tallies[read].least = min(tallies[read].least, draft.cost)
    for read in range(2 * pair, 2 * pair + 2):
        left_strand, right_strand = strands_with_left(task.pairing, read & 1)
        right_class = _next_class(drafts, bounds, read ^ 1, right_strand, -1)
        while right_class != NO_CLASS:
            right, first = side_of(bounds, read ^ 1, right_strand, right_class, right_class), count
            left_class = _next_class(drafts, bounds, read, left_strand, -1)
            while left_class != NO_CLASS:
                left = side_of(bounds, read, left_strand, left_class, left_class | SPAN_MASK)
                cost = (left_class >> COST_SHIFT) + (right_class >> COST_SHIFT)
                stratum = cost - tallies[read].least - tallies[read ^ 1].least
                if count == MOST_COMBINATIONS:
                    return UNCERTIFIED
                store(shortcut.combinations[count], Combination(left, right, stratum, 0, count == first))
                count += stratum < len(task.strata)
                left_class = _next_class(drafts, bounds, read, left_strand, left.highest)
            right_class = _next_class(drafts, bounds, read ^ 1, right_strand, right_class)
    return count


@inline
def draw_combination(shortcut: Shortcut, pair: int, count: int) -> tuple[int, int]:
    """Write the pair's totals. Return the drawn pair's combination, or NOT_PROPER, and its rank there."""
    totals = shortcut.task.totals[pair]
    for stratum in range(len(totals)):
        totals[stratum] = 0
    for combination in shortcut.combinations[:count]:
        totals[combination.stratum] += combination.pairs
    best = best_stratum(totals)
    rank = drawn_pair(shortcut.task.candidates.tallies, pair, totals[best]) if best < len(totals) else 0
    for number in range(count):
        pairs = shortcut.combinations[number].pairs * (shortcut.combinations[number].stratum == best)
        if rank < pairs:
            return number, rank
        rank -= pairs
    return NOT_PROPER, 0


@inline
def give_locus(task: PairTask, side: Record, locus: int, slot: int) -> None:
    """Make it the mate's only one."""
    bounds = task.candidates.bounds[side.read]
    task.candidates.loci[slot], task.candidates.tallies[side.read].is_sampled = locus, True
    bounds[0], bounds[1], bounds[2] = slot, slot + 1 - side.strand, slot + 1
