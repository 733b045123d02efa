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
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.drafts import draft_number, start_of
from moverb_cli.mapping.locating.loci import are_distinct_loci
from moverb_cli.search.matches import Matches, answers_for

KEPT, DROPPED = -1, -2
NO_RANK = 1 << 62


class Strictness(NamedTuple):
    errors: int  # k
    spared: int  # distinct loci up to this distance all stay, however close together


@inline
def replaces(matches: Array, kept: int, locus: int, errors: int) -> bool:
    better, match = matches[draft_number(kept)], matches[draft_number(locus)]
    shift = start_of(locus) - start_of(kept)
    one, other = better.alignment, match.alignment
    is_copy = one.distance < other.distance or shift == 0 or shift + other.span == one.span
    return is_copy and answers_for(match, shift, errors)


@inline
def _mark_copies(matches: Array, loci: Array, marks: Array, errors: int) -> None:
    """Mark loci as KEPT or DROPPED, best first. Only a kept locus can replace another, so nothing drifts."""
    rank = NO_RANK
    for index in range(len(loci)):
        marks[index] = matches[draft_number(loci[index])].rank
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
                    if marks[other] == KEPT and replaces(matches, loci[other], locus, errors):
                        mark = DROPPED
                        break
                marks[index] = mark
        rank = next_rank


@inline
def _distance(matches: Array, locus: int) -> int:
    return matches[draft_number(locus)].alignment.distance


@inline
def _dominated(matches: Array, before: int, middle: int, after: int, rule: Strictness) -> bool:
    """The paper's `dom`."""
    distance = max(_distance(matches, before), _distance(matches, after), rule.spared + 1)
    is_enclosed = start_of(after) - start_of(before) <= 2 * rule.errors + 3
    return is_enclosed and distance <= _distance(matches, middle)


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
    is_near = start - start_of(locus) <= 2 * errors + 2
    return is_near and start < sequence_bounds(sequences, start_of(locus))[1]


@kernel
def drop_covered(
    candidates: Candidates, matches: Matches, reads: Array, are_mates: bool, marks: Array
) -> None:
    """Filter the reads' loci in place. Drafts are numbered as their matches. `marks` is int64 scratch."""
    loci = candidates.loci
    for read in reads:
        errors, first = matches.findings[read].errors, candidates.bounds[read, 0]
        # Every best locus is a tie that counts, and any locus of a mate may be the one that pairs.
        rule, kept = Strictness(errors, errors if are_mates else candidates.tallies[read].least), first
        for strand in range(2):
            stop = candidates.bounds[read, strand + 1]
            drafts = candidates.drafts[matches.bounds[read, strand] : matches.bounds[read, strand + 1]]
            may_drop = errors > 0 and stop > first + 1
            may_drop = may_drop and (drafts[0].cost > rule.spared or not are_distinct_loci(drafts))
            while first < stop:  # a cluster of neighbours at a time
                end = first + 1 if may_drop else stop
                while end < stop and _are_neighbours(
                    candidates.sequences, loci[unsigned(end - 1)], loci[unsigned(end)], errors
                ):
                    end += 1
                count = end - first
                if may_drop and count > 1:
                    count = _filter_cluster(matches.records, loci[first:end], marks, rule)
                for index in range(count if kept != first else 0):
                    loci[unsigned(kept + index)] = loci[unsigned(first + index)]
                kept, first = kept + count, end
            candidates.bounds[read, strand + 1] = kept
