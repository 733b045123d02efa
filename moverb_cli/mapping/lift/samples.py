"""*Samples*: a few occurrences of each draft, and where they lift.

A read fits one place in a thousand genomes, so most occurrences say the same. They are sorted by the text
that follows them, which keeps those of one place together: the first and the last tell whether there is a
second place, and an even spread gives each its share of the votes.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.move import length_of, settle_far
from moverb_cli.index.reference import Reference, prefetch_blocks, prefetch_directory
from moverb_cli.index.tables import MoveTable
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import prefetch, signed
from moverb_cli.jit.records import Bool, Float64, Int32, Int64, load, record_type, store
from moverb_cli.mapping.candidates import Candidates, draft_of, loci_of
from moverb_cli.mapping.drafts import NO_COST, NO_DRAFT, UNLOCATED, draft_number, make_locus, start_of
from moverb_cli.mapping.lift.pieces import Run, lift_pieces, pieces_of
from moverb_cli.mapping.lift.tuning import LIFT
from moverb_cli.mapping.local.pool import SUPERSEDED, Pool

UNLIFTED = -1
LOOKAHEAD = 8
REQUEST = np.dtype(  # how a read is to be sampled
    [
        ("quota", "i8"),  # samples of each draft that could be reported; half if two tie, as strands do
        ("reach", "i8"),  # how much more than the best a draft may cost, and be sampled
        ("searched_gap", "i8"),  # the search has found every hit that trails the best by less than this
        ("may_yield", "?"),  # it keeps its places even if it is lost, in case one pairs
        ("has_copies", "?"),  # its place lies in a repeat of the reference, whose copies are drafts now
    ],
    align=True,
)


class Diagonals(NamedTuple):
    """Of the pieces of an alignment with the reference."""

    first: Int64
    longest: Int64
    last: Int64


class Sample(NamedTuple):
    origin: Int64  # its locus in the collection
    votes: Float64  # the occurrences that it stands for
    diagonals: Diagonals
    pattern: Int32  # on the reference, or UNLIFTED
    start: Int32  # the columns of its first piece
    end: Int32
    pieces: Int32
    letters: Int32  # that lift
    is_doubtful: Bool  # whether a fair part of them lie in doubtful blocks


SAMPLE = record_type(Sample)


class Plan(NamedTuple):
    """Each array but the last has an element for each sample."""

    drafts: Array  # int64
    votes: Array  # float64
    values: Array  # int64: the position of the draft's string
    ranges: Array  # RANGE: those of the suffix array that give the values
    bounds: Array  # int64: the ith read has the samples bounds[i]..bounds[i + 1] - 1


class ReferenceMap(NamedTuple):
    reference: Reference
    own: Array  # PIECE scratch: a hit's pieces in the collection
    least_letters: int  # that must lift, unless they are half of the hit


@inline
def _best_drafts(pool: Pool, read: int) -> tuple[int, int]:
    """Their cost and number."""
    number, least, ties = pool.latest[read], NO_COST, 0
    while number != NO_DRAFT:
        cost = signed(pool.drafts[number].cost)
        if pool.links[number].source != SUPERSEDED and cost <= least:
            least, ties = cost, ties * (cost == least) + 1
        number = pool.links[number].previous
    return least, ties


@inline
def _rank_of(move: MoveTable, draft: Record, ordinal: int, count: int) -> int:
    """Which of a draft's occurrences is sample number `ordinal` of `count`."""
    width = draft.width
    if count == width:
        return ordinal
    if count == 1:  # the cheapest to locate: the last of a row, or else the first occurrence
        row, offset = settle_far(move, draft.row, draft.offset)
        return length_of(move, row) - 1 - offset if offset + width >= length_of(move, row) else 0
    if count == LIFT.first_quota:  # the first and the last
        return ordinal * (width - 1)
    # A vote avoids those two, since unusual genomes sort to the ends.
    return (2 * ordinal + 1) * width // (2 * count)


@inline
def _plan_draft(
    move: MoveTable, plan: Plan, number: int, draft: Record, used: int, count: int, ranges: int
) -> int:
    """Write its `count` samples after the `used` ones, and return the new number of ranges."""
    for ordinal in range(count):
        plan.drafts[used + ordinal], plan.votes[used + ordinal] = number, draft.width / count
        if draft.position != UNLOCATED:
            plan.values[used] = draft.position
        elif count < draft.width or ordinal == 0:
            interval, ranges = plan.ranges[ranges], ranges + 1
            interval.row, interval.offset = draft.row, draft.offset + _rank_of(move, draft, ordinal, count)
            interval.width, interval.out = count if count == draft.width else 1, used + ordinal
    return ranges


@inline
def _plan_known_places(candidates: Candidates, read: int, plan: Plan, used: int) -> int:
    """New samples could miss a place that earlier ones showed, so those come again, without a vote."""
    for locus in loci_of(candidates, read):
        origin = draft_of(candidates, locus).origin
        if used < len(plan.values):
            plan.drafts[used], plan.votes[used] = draft_number(origin), 0.0
            plan.values[used] = start_of(origin) - draft_of(candidates, origin).alignment.lead
        used += 1
    return used


@kernel
def plan_samples(
    move: MoveTable, pool: Pool, known: Candidates, reads: Array, requests: Array, strata: int, plan: Plan
) -> int:
    """Write the plan for these reads, and return its number of ranges.

    Samples that find no room are only counted, in its bounds, so that it can be made again with more.
    """
    used = ranges = plan.bounds[0] = 0
    for index in range(len(reads)):
        read, ahead = reads[index], pool.best[reads[min(index + LOOKAHEAD, len(reads) - 1)]]
        prefetch(move.rows, pool.drafts[ahead].row)
        prefetch(move.rows, pool.drafts[min(ahead + 1, pool.usage[0].drafts - 1)].row)
        request, (least, ties), number = requests[read], _best_drafts(pool, read), pool.latest[read]
        while number != NO_DRAFT:
            draft = pool.drafts[number]
            if pool.links[number].source != SUPERSEDED and draft.cost - least <= request.reach:
                quota = 1 if draft.width <= LIFT.narrow else LIFT.first_quota
                quota = request.quota // min(ties, 2) if draft.cost - least <= strata else quota
                count = min(quota, draft.width)
                if used + count <= len(plan.values):
                    ranges = _plan_draft(move, plan, number, draft, used, count, ranges)
                used += count
            number = pool.links[number].previous
        used = plan.bounds[index + 1] = _plan_known_places(known, read, plan, used)
    return ranges


@routine
def lift_locus(reference_map: ReferenceMap, pool: Pool, locus: int, lifted: Array) -> Run:
    """As `lift_pieces`, for a locus of a draft."""
    alignment, own = load(pool.drafts[draft_number(locus)].alignment), reference_map.own
    count = pieces_of(alignment, pool.edits, start_of(locus), own)
    return lift_pieces(reference_map.reference, own[:count], alignment.length, lifted)


@inline
def diagonals_of(pieces: Array, shift: int) -> Diagonals:
    longest = pieces[0]
    for piece in pieces:
        longest = piece if piece.end - piece.start > longest.end - longest.start else longest
    first, last = pieces[0], pieces[len(pieces) - 1]
    return Diagonals(shift + first.diagonal, shift + longest.diagonal, shift + last.diagonal)


@kernel
def lift_samples(reference_map: ReferenceMap, pool: Pool, plan: Plan, samples: Array, lifted: Array) -> None:
    """Write each sample of a plan that has its values. `lifted` is PIECE scratch."""
    last = len(samples) - 1
    for index in range(len(samples)):
        prefetch_directory(reference_map.reference, plan.values[min(index + 2 * LOOKAHEAD, last)])
        prefetch_blocks(reference_map.reference, max(plan.values[min(index + LOOKAHEAD, last)], 0))
        draft, votes = pool.drafts[plan.drafts[index]], plan.votes[index]
        origin = make_locus(plan.values[index] + draft.alignment.lead, plan.drafts[index])
        run = lift_locus(reference_map, pool, origin, lifted)
        if run.end == 0 or run.letters < min(reference_map.least_letters, draft.alignment.span // 2):
            store(samples[index], Sample(origin, votes, Diagonals(0, 0, 0), UNLIFTED, 0, 0, 0, 0, False))
            continue
        sample = Sample(
            origin=origin,
            votes=votes,
            diagonals=diagonals_of(lifted[: run.end], 0),
            pattern=draft.pattern ^ run.is_turned,
            start=lifted[0].start,
            end=lifted[0].end,
            pieces=run.end,
            letters=run.letters,
            is_doubtful=LIFT.doubtful_part * run.doubtful_letters >= run.letters,
        )
        store(samples[index], sample)
