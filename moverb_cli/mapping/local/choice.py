"""From a read's drafts to the matches that are located, and then to one locus for each place."""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import pattern_length
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import copy_record
from moverb_cli.mapping.local.drafts import FROM_TEMPLATE, LOSSLESS, NO_DRAFT, SUPERSEDED, Drafts, is_clipped
from moverb_cli.mapping.outcomes import NO_LOCUS, match_of, start_of
from moverb_cli.search.matches import Matches

NEARLY_UNIQUE = 4  # occurrences of the best drafts, which may all be copies of one locus
NARROW = 2  # a draft with more occurrences has one that is not at the best locus
SHIFT = 3  # a worse alignment that lies within so many diagonals of a better one is a copy of it
STANDING = np.dtype(
    [
        ("occurrences", "i8"),  # of its best drafts
        ("rival", "i8"),  # the cheapest worse draft that was too wide to be worth locating, or NO_DRAFT
        ("keeps_all", "?"),  # any draft may be the one that pairs
    ],
    align=True,
)


class Wanted(NamedTuple):
    strata: int
    paired: bool


@inline
def clips_of(match: Record, strands: int) -> tuple[int, int]:
    """At the read's own start and end."""
    if match.pattern & strands - 1:
        return match.clipped_after, match.clipped_before
    return match.clipped_before, match.clipped_after


@inline
def _is_complete(drafts: Drafts, draft: int) -> bool:
    stage = drafts.notes[draft].stage
    return stage == FROM_TEMPLATE or (stage == LOSSLESS and not is_clipped(drafts.records[draft]))


@inline
def _have_one_shape(one: Record, other: Record, strands: int) -> bool:
    is_alike = one.cost == other.cost and one.span == other.span and one.indels == other.indels
    return is_alike and clips_of(one, strands) == clips_of(other, strands)


@inline
def _is_redundant(drafts: Drafts, read: int, draft: int) -> bool:
    """Whether complete drafts hold all that this one does."""
    stage = drafts.notes[draft].stage
    if stage == SUPERSEDED or drafts.records[draft].width == 0:
        return True
    if stage == LOSSLESS and _is_complete(drafts, draft):
        return False
    other = drafts.latest[read]
    while other != NO_DRAFT:
        is_other_stage = drafts.notes[other].stage != stage and _is_complete(drafts, other)
        if is_other_stage and _have_one_shape(drafts.records[draft], drafts.records[other], drafts.strands):
            return True
        other = drafts.notes[other].previous
    return False


@inline
def _take_stock(drafts: Drafts, read: int, standing: Record) -> int:
    """Mark redundant drafts as SUPERSEDED, count the best ones' occurrences, and return their cost."""
    least, draft = 2**30, drafts.latest[read]
    standing.occurrences, standing.rival = 0, NO_DRAFT
    while draft != NO_DRAFT:
        match = drafts.records[draft]
        if _is_redundant(drafts, read, draft):
            drafts.notes[draft].stage = SUPERSEDED
        elif match.cost <= least:
            standing.occurrences = standing.occurrences * (match.cost == least) + match.width
            least = match.cost
        draft = drafts.notes[draft].previous
    return least


@inline
def _is_wanted(match: Record, least: int, standing: Record, wanted: Wanted) -> bool:
    """A worse draft is located if it may pair, or to learn whether it is the runner-up."""
    if match.cost - least <= wanted.strata or standing.keeps_all:
        return True
    return match.width <= NARROW and (wanted.paired or standing.occurrences <= NEARLY_UNIQUE)


@kernel
def gather(drafts: Drafts, reads: Array, wanted: Wanted, standings: Array, chosen: Matches, used: int) -> int:
    """Append the reads' matches to the `used` ones, which share the drafts' edits. Return the new number."""
    for read in reads:
        standing, bounds = standings[read], chosen.findings[read].bounds
        least, bounds[0] = _take_stock(drafts, read, standing), used
        for strand in range(2):
            draft = drafts.latest[read]
            while draft != NO_DRAFT:
                match = drafts.records[draft]
                if drafts.notes[draft].stage != SUPERSEDED and match.pattern & drafts.strands - 1 == strand:
                    if _is_wanted(match, least, standing, wanted):
                        copy_record(chosen.records[used], match)
                        used += 1
                    elif standing.rival == NO_DRAFT or match.cost < drafts.records[standing.rival].cost:
                        standing.rival = draft
                draft = drafts.notes[draft].previous
            # The pool lists them last first, and the lossless search's order decides the draw among ties.
            for index in range((used - bounds[strand]) // 2):
                first, last = bounds[strand] + index, used - 1 - index
                copy_record(chosen.records[used], chosen.records[first])
                copy_record(chosen.records[first], chosen.records[last])
                copy_record(chosen.records[last], chosen.records[used])
            bounds[strand + 1] = used
    return used


@inline
def _replaces(matches: Array, better: int, locus: int) -> bool:
    """Whether two loci overlap on nearly one diagonal, and the first is to be preferred."""
    one, other = matches[match_of(better)], matches[match_of(locus)]
    shift = start_of(locus) - start_of(better)
    if (one.cost, match_of(better)) >= (other.cost, match_of(locus)) or not -other.span < shift < one.span:
        return False
    at_start = shift - other.clipped_before + one.clipped_before
    at_end = shift + other.span + other.clipped_after - one.span - one.clipped_after
    return min(abs(at_start), abs(at_end)) <= SHIFT * (one.cost < other.cost)


@inline
def _has_better_copy(matches: Array, loci: Array, index: int) -> bool:
    reach = 2 * pattern_length(matches[match_of(loci[index])])
    for step in (-1, 1):
        other = index + step
        while 0 <= other < len(loci) and abs(start_of(loci[other]) - start_of(loci[index])) <= reach:
            if _replaces(matches, loci[other], loci[index]):
                return True
            other += step
    return False


@kernel
def drop_copies(chosen: Matches, outcomes: Array, reads: Array, loci: Array, marks: Array) -> None:
    """Leave one locus of each alignment that several drafts describe. `marks` is int64 scratch."""
    for read in reads:
        outcome, match_bounds = outcomes[read], chosen.findings[read].bounds
        first, kept = outcome.bounds[0], outcome.bounds[0]
        for strand in range(2):
            own = loci[first : outcome.bounds[strand + 1]]
            has_several = match_bounds[strand + 1] - match_bounds[strand] > 1
            for index in range(len(own)):
                marks[index] = has_several and _has_better_copy(chosen.records, own, index)
            for index in range(len(own)):
                if marks[index] and own[index] == outcome.primary:
                    outcome.primary = NO_LOCUS
                loci[kept] = own[index]
                kept += not marks[index]
            first, outcome.bounds[strand + 1] = outcome.bounds[strand + 1], kept
