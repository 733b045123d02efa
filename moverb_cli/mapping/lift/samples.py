"""A few occurrences of each draft, and where they lift.

A read fits one place in a thousand genomes, so most occurrences say the same. They are sorted by the text
that follows them, which keeps those of one place together: the first and the last tell whether there is a
second place, and an even spread gives each its share of the votes.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import pattern_length
from moverb_cli.index.move import length_of, settle_far
from moverb_cli.index.reference import Reference, prefetch_blocks, prefetch_directory
from moverb_cli.index.tables import MoveTable
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import prefetch
from moverb_cli.mapping.lift.pieces import Run, lift_pieces, pieces_of
from moverb_cli.mapping.local.drafts import NO_DRAFT, SUPERSEDED, Drafts
from moverb_cli.mapping.loci import NO_COST, PLACED
from moverb_cli.mapping.outcomes import make_locus, match_of, start_of

FIRST_QUOTA = 2
NARROW = 8  # occurrences of a worse draft, for which one sample stands
DOUBTFUL_PART = 4
NOWHERE = -1
LOOKAHEAD = 8

CASE = np.dtype(  # what is known of a read
    [
        ("quota", "i8"),  # samples of each draft that could be reported; half if two tie, as strands do
        ("reach", "i8"),  # how much more than the best a draft may cost, and be sampled
        ("first_sample", "i8"),
        ("end_sample", "i8"),
        ("best", "i8"),  # the locus of a best place, or NO_LOCUS
        ("own_cost", "i8"),  # of that place's alignment with the reference itself
        ("unlifted_cost", "i8"),  # of its best hit that does not lift
        ("searched_gap", "i8"),  # no relative has a place that trails by less, but those that were sampled
        ("is_open", "?"),  # more samples could tell more
        ("is_unsure", "?"),  # a deeper search could widen its lead
        ("is_lost", "?"),  # it fits best where nothing lifts
        ("may_yield", "?"),  # it keeps its places even so, in case one pairs
        ("is_doubtful", "?"),  # its best place rests on doubtful blocks alone
        ("has_copies", "?"),  # its place lies in a repeat of the reference
    ],
    align=True,
)
SAMPLE = np.dtype(
    [
        ("draft", "i8"),
        ("votes", "f8"),  # the occurrences that it stands for
        ("origin", "i8"),  # its locus in the collection
        ("diagonals", "i8", 3),  # on the reference: of its first, longest and last piece
        ("pattern", "i4"),  # there, or NOWHERE
        ("start", "i4"),  # the columns of its first piece
        ("end", "i4"),
        ("pieces", "i4"),
        ("letters", "i4"),  # that lift
        ("is_doubtful", "i4"),  # whether a fair part of them lie in doubtful blocks
    ]
)


class Router(NamedTuple):
    reference: Reference
    own: Array  # PIECE: a hit's pieces in the collection
    least_letters: int  # that must lift, unless they are half of the hit


class Plan(NamedTuple):
    move: MoveTable
    samples: Array  # SAMPLE
    ranges: Array  # RANGE, and as many; so has the next
    values: Array  # int64: the suffix-array value of each sample


@inline
def _best_drafts(drafts: Drafts, read: int) -> tuple[int, int]:
    """Their cost and number."""
    draft, least, ties = drafts.latest[read], NO_COST, 0
    while draft != NO_DRAFT:
        match = drafts.records[draft]
        if drafts.notes[draft].stage != SUPERSEDED and match.width and match.cost <= least:
            least, ties = match.cost + 0, ties * (match.cost == least) + 1
        draft = drafts.notes[draft].previous
    return least, ties


@inline
def _rank_of(move: MoveTable, match: Record, ordinal: int, count: int) -> int:
    """A lone sample is the cheapest to locate: the last of a row, or else the first occurrence."""
    width = match.width
    if count == width:
        return ordinal
    if count == 1:
        row, offset = settle_far(move, match.row, match.offset)
        return length_of(move, row) - 1 - offset if offset + width >= length_of(move, row) else 0
    if count == FIRST_QUOTA:  # odd genomes gather at the ends, so these have no part in a later vote
        return ordinal * (width - 1)
    return (2 * ordinal + 1) * width // (2 * count)


@inline
def _plan_draft(plan: Plan, draft: int, match: Record, count: int, used: int, ranges: int) -> int:
    """Return the new number of ranges."""
    for ordinal in range(count):
        plan.samples[used + ordinal].draft, plan.samples[used + ordinal].votes = draft, match.width / count
        if match.row == PLACED:
            plan.values[used] = match.offset
        elif count < match.width or ordinal == 0:
            rank = _rank_of(plan.move, match, ordinal, count)
            interval = plan.ranges[ranges]
            interval.row, interval.offset, interval.out = match.row, match.offset + rank, used + ordinal
            interval.width = count if count == match.width else 1
            ranges += 1
    return ranges


@kernel
def plan_samples(drafts: Drafts, reads: Array, cases: Array, strata: int, plan: Plan) -> tuple[int, int]:
    """Return the numbers of samples and ranges. Samples that find no room are only counted."""
    used = ranges = 0
    for number in range(len(reads)):
        read, ahead = reads[number], drafts.best[reads[min(number + LOOKAHEAD, len(reads) - 1)]]
        prefetch(plan.move.rows, drafts.records[ahead].row)
        prefetch(plan.move.rows, drafts.records[min(ahead + 1, len(drafts.records) - 1)].row)
        case, (least, ties) = cases[read], _best_drafts(drafts, read)
        case.first_sample = used
        draft = drafts.latest[read]
        while draft != NO_DRAFT:
            match = drafts.records[draft]
            if drafts.notes[draft].stage != SUPERSEDED and match.cost - least <= case.reach:
                is_wanted = match.cost - least <= strata
                quota = (
                    case.quota // min(ties, 2) if is_wanted else 1 if match.width <= NARROW else FIRST_QUOTA
                )
                count = min(quota, match.width)
                if used + count <= len(plan.samples):
                    ranges = _plan_draft(plan, draft, match, count, used, ranges)
                used += count
            draft = drafts.notes[draft].previous
        case.end_sample = used
    return used, ranges


@routine
def lift_hit(router: Router, drafts: Drafts, origin: int, lifted: Array) -> Run:
    """As `lift_pieces`, for a locus of a draft."""
    match = drafts.records[match_of(origin)]
    count = pieces_of(match, drafts.edits, start_of(origin), router.own)
    return lift_pieces(router.reference, router.own[:count], pattern_length(match), lifted)


@inline
def note_diagonals(pieces: Array, diagonals: Array, origin: int) -> None:
    longest = pieces[0]
    for piece in pieces:
        longest = piece if piece.end - piece.start > longest.end - longest.start else longest
    diagonals[0], diagonals[1] = origin + pieces[0].diagonal, origin + longest.diagonal
    diagonals[2] = origin + pieces[len(pieces) - 1].diagonal


@kernel
def route_samples(router: Router, drafts: Drafts, samples: Array, values: Array, lifted: Array) -> None:
    last = len(samples) - 1
    for number in range(len(samples)):
        prefetch_directory(router.reference, values[min(number + 2 * LOOKAHEAD, last)])
        prefetch_blocks(router.reference, max(values[min(number + LOOKAHEAD, last)], 0))
        sample = samples[number]
        match = drafts.records[sample.draft]
        sample.origin = make_locus(values[number] + match.lead, sample.draft)
        count, letters, doubtful_letters, is_turned = lift_hit(router, drafts, sample.origin, lifted)
        if count == 0 or letters < min(router.least_letters, match.span // 2):
            sample.pattern = NOWHERE
        else:
            sample.pattern, sample.pieces, sample.letters = match.pattern ^ is_turned, count, letters
            sample.start, sample.end = lifted[0].start, lifted[0].end
            sample.is_doubtful = DOUBTFUL_PART * doubtful_letters >= letters
            note_diagonals(lifted[:count], sample.diagonals, 0)
