"""The filter that leaves one record a locus and provably keeps coverage.

Call an alignment's end, less the pattern's length, its *nominal start*. For every true occurrence
(p, e), some search passes through its anchor and reports the best end q from there. The stretch from
p to q then aligns with at most e errors, so p lies within e <= k of that nominal start. Coverage
therefore holds as long as every reported nominal start has a record within k + 1 that is no worse.
Both passes below keep that true, as does search/matches, where a match takes over the nominal starts of
those that it absorbs.
"""

from typing import NamedTuple

from moverb_cli.index.positions import SequenceMap, sequence_bounds
from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.outcomes import match_of, start_of
from moverb_cli.search.matches import answers_for

KEPT, DROPPED = -1, -2
NO_RANK = 1 << 62


class Strictness(NamedTuple):
    errors: int  # k
    spared: int  # distinct loci up to this distance all stay, however close together


@inline
def _replaces(matches: Array, kept: int, locus: int, errors: int) -> bool:
    better, match = matches[match_of(kept)], matches[match_of(locus)]
    shift = start_of(locus) - start_of(kept)
    is_copy = better.distance < match.distance or shift == 0 or shift + match.span == better.span
    return is_copy and answers_for(match, shift, errors)


@inline
def _mark_copies(matches: Array, loci: Array, marks: Array, errors: int) -> None:
    """Mark loci as KEPT or DROPPED, best first. Only a kept locus can replace another, so nothing drifts."""
    rank = NO_RANK
    for index in range(len(loci)):
        marks[index] = matches[match_of(loci[index])].rank
        rank = min(rank, marks[index])
    while rank != NO_RANK:
        next_rank, first = NO_RANK, 0
        for index in range(len(loci)):
            if marks[index] > rank:
                next_rank = min(next_rank, marks[index])
            elif marks[index] == rank:
                locus, mark = loci[index], KEPT
                while start_of(loci[first]) < start_of(locus) - 2 * errors - 2:
                    first += 1
                for other in range(first, len(loci)):
                    if start_of(loci[other]) > start_of(locus) + 2 * errors + 2:
                        break
                    if marks[other] == KEPT and _replaces(matches, loci[other], locus, errors):
                        mark = DROPPED
                        break
                marks[index] = mark
        rank = next_rank


@inline
def _dominated(matches: Array, before: int, middle: int, after: int, rule: Strictness) -> bool:
    """The paper's `dom`."""
    distance = max(matches[match_of(before)].distance, matches[match_of(after)].distance, rule.spared + 1)
    is_close = start_of(after) - start_of(before) <= 2 * rule.errors + 3
    return is_close and distance <= matches[match_of(middle)].distance


@routine
def _filter_cluster(matches: Array, loci: Array, marks: Array, rule: Strictness) -> int:
    """Drop copies, then run the paper's two-sided Filter-In-Place."""
    _mark_copies(matches, loci, marks, rule.errors)
    kept = 0
    for index in range(len(loci)):
        if marks[index] == KEPT:
            while kept >= 2 and _dominated(matches, loci[kept - 2], loci[kept - 1], loci[index], rule):
                kept -= 1
            loci[kept] = loci[index]
            kept += 1
    return kept


@inline
def _are_neighbours(sequences: SequenceMap, locus: int, following: int, errors: int) -> bool:
    start = start_of(following)
    return (
        start - start_of(locus) <= 2 * errors + 2 and start < sequence_bounds(sequences, start_of(locus))[1]
    )


@inline
def filter_loci(sequences: SequenceMap, matches: Array, loci: Array, marks: Array, rule: Strictness) -> int:
    """Filter one strand's sorted loci in place, and return how many remain. `marks` is int64 scratch."""
    kept, first = 0, 0
    while first < len(loci):
        end = first + 1
        while end < len(loci) and _are_neighbours(
            sequences, loci[unsigned(end - 1)], loci[unsigned(end)], rule.errors
        ):
            end += 1
        count = 1 if end == first + 1 else _filter_cluster(matches, loci[first:end], marks, rule)
        for index in range(count if kept != first else 0):
            loci[kept + index] = loci[first + index]
        kept, first = kept + count, end
    return kept
