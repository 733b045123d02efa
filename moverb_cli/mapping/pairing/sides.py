"""What the fast paths to one proper pair share. They give loci only to the pair that is drawn."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.mapping.loci import NO_COST, PLACED
from moverb_cli.mapping.outcomes import Alignments
from moverb_cli.mapping.pairing.pairs import NO_CLASS, Pairer, class_of, strands_with_left
from moverb_cli.search.matches import Matches

UNCOUNTED = 2**40  # as the width of a match that has no interval
TRIAL_PAIRS, LEAST_SUCCESS = 2000, 0.25


class Trial:
    """A fast path is given up if it certifies too few pairs, since the rest pay for both paths."""

    def __init__(self) -> None:
        self._tried = self._certified = 0

    @property
    def goes_on(self) -> bool:
        return self._tried <= TRIAL_PAIRS or self._certified >= LEAST_SUCCESS * self._tried

    def note(self, is_certified: Array) -> None:
        self._tried += len(is_certified)
        self._certified += int(np.count_nonzero(is_certified))


class Side(NamedTuple):
    """The matches first..end-1, which are those of one mate on one strand."""

    read: int
    first: int
    end: int


@kernel
def _add_widths(found: Matches, pairs: Array, occurrences: Array) -> None:
    for index in range(len(pairs)):
        for mate in range(2):
            bounds = found.findings[2 * pairs[index] + mate].bounds
            for match in found.records[bounds[0] : bounds[2]]:
                occurrences[index, mate] += UNCOUNTED if match.row == PLACED else match.width


def occurrences_of(found: Matches, pairs: Array) -> Array:
    """int64[pair, mate]. A mate with a PLACED match has at least UNCOUNTED."""
    occurrences = np.zeros((len(pairs), 2), np.int64)
    _add_widths(found, pairs, occurrences)
    return occurrences


@inline
def side_of(found: Matches, read: int, strand: int) -> Side:
    bounds = found.findings[read].bounds
    return Side(read, bounds[strand], bounds[strand + 1])


@inline
def sides_with_left(pairer: Pairer, found: Matches, pair: int, left_mate: int) -> tuple[Side, Side]:
    left_strand, right_strand = strands_with_left(pairer.pairing, left_mate)
    left_read = 2 * pair + left_mate
    return side_of(found, left_read, left_strand), side_of(found, left_read ^ 1, right_strand)


@routine
def next_class(found: Matches, side: Side, after: int) -> int:
    following = NO_CLASS
    for number in range(side.first, side.end):
        own = class_of(found.records[number])
        following = min(following, own if own > after else NO_CLASS)
    return following


@inline
def start_counting(pairer: Pairer, found: Matches, pair: int) -> None:
    """Clear the pair's totals, and note each mate's least cost."""
    for stratum in range(pairer.totals.shape[1]):
        pairer.totals[pair, stratum] = 0
    for read in range(2 * pair, 2 * pair + 2):
        bounds, outcome = found.findings[read].bounds, pairer.result.outcomes[read]
        outcome.least = NO_COST
        for number in range(bounds[0], bounds[2]):
            outcome.least = min(outcome.least, found.records[number].cost)


@inline
def give_locus(result: Alignments, found: Matches, side: Side, locus: int, slot: int) -> None:
    """Make it the mate's only one."""
    outcome, is_forward = result.outcomes[side.read], side.end == found.findings[side.read].bounds[1]
    result.loci[slot], outcome.sampled = locus, True
    outcome.bounds[0], outcome.bounds[1], outcome.bounds[2] = slot, slot + is_forward, slot + 1
