"""From a read's samples to its places, each with one draft and one locus. votes.py defines the terms.

Samples that share a diagonal on the reference are one place.
"""

from typing import NamedTuple

from moverb_cli.dp.scores import penalty_of
from moverb_cli.index.positions import SequenceMap, sequence_bounds
from moverb_cli.index.text import Text, prefetch_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import signed
from moverb_cli.jit.records import load, store
from moverb_cli.mapping.drafts import NO_COST, NO_DRAFT, NO_LOCUS, draft_at, draft_number, make_locus
from moverb_cli.mapping.lift.pieces import add_piece, as_alignment, pieces_of
from moverb_cli.mapping.lift.samples import UNLIFTED, ReferenceMap, diagonals_of, lift_locus
from moverb_cli.mapping.lift.tidying import EDGE, Lifted, diagonal_range, edit_room, realign, tidy
from moverb_cli.mapping.lift.tuning import LIFT
from moverb_cli.mapping.lift.votes import Place, Unlifted, weigh
from moverb_cli.mapping.local.pool import SUPERSEDED, Link, Pool, append_draft, has_room
from moverb_cli.mapping.local.windows import load_window
from moverb_cli.search.patterns import Patterns, bounds_of

LOOKAHEAD = 4


class Aligner(NamedTuple):
    """What it takes to align a read with the reference at a place."""

    reference_map: ReferenceMap
    text: Text
    sequences: SequenceMap
    patterns: Patterns
    lifted: Lifted


class Placing(NamedTuple):
    samples: Array  # SAMPLE
    sample_bounds: Array  # as in a Plan
    places: Array  # PLACE[most_places], scratch
    requests: Array  # REQUEST for each read
    verdicts: Array  # VERDICT for each read
    loci: Array  # as in Candidates, with room for one more a sample
    bounds: Array  # likewise
    used: Array  # int64[1]: the number of loci
    unpaired_cost: int


@inline
def _is_same(one: Record, other: Place) -> bool:
    shared = False
    for diagonal in load(one.diagonals):
        for rival in other.diagonals:
            shared |= diagonal == rival
    return shared and one.pattern == other.pattern


@inline
def _flaws(sample: Record) -> tuple[int, int, int]:
    return signed(sample.is_doubtful), -signed(sample.letters), signed(sample.pieces)


@routine
def _admit(places: Array, count: int, new: Place, samples: Array) -> int:
    """Add a place to the first `count`, or merge it with one of them. Return the new count."""
    for place in places[:count]:
        if _is_same(place, new):
            votes = place.votes * (place.cost <= new.cost) + new.votes * (new.cost <= place.cost)
            if (new.cost, _flaws(samples[new.sample])) < (place.cost, _flaws(samples[place.sample])):
                store(place, new)
            place.votes = votes
            return count
    if count < LIFT.most_places:
        store(places[count], new)
        return count + 1
    worst = places[0]
    for place in places:
        worst = place if place.cost > worst.cost else worst
    if new.cost < worst.cost:
        store(worst, new)
    return count


@inline
def _group(placing: Placing, drafts: Array, first: int, end: int) -> tuple[int, Unlifted, int]:
    """Write the samples' places. Return their number, and `unlifted` and `partial_cost` for `weigh`."""
    count, unlifted, partial_cost = 0, Unlifted(NO_COST, 0.0, NO_LOCUS), NO_COST
    for number in range(first, end):
        sample = load(placing.samples[number])
        cost = signed(drafts[draft_number(sample.origin)].cost)
        partial_cost = min(partial_cost, cost if sample.votes > 1 else NO_COST)
        if sample.pattern != UNLIFTED:
            place = Place(sample.diagonals, sample.pattern, number, cost, sample.votes, NO_COST, NO_LOCUS)
            count = _admit(placing.places, count, place, placing.samples)
        elif cost <= unlifted.cost:
            unlifted = Unlifted(cost, unlifted.votes * (cost == unlifted.cost) + sample.votes, sample.origin)
    return count, unlifted, partial_cost


@routine
def _aligned(aligner: Aligner, pool: Pool, place: Record, sample: Record) -> Place:
    """The place with a draft on the reference. That joins the pool, but is no draft to be sampled."""
    lifted = aligner.lifted
    free_edit = pool.usage[0].edits
    first, end = bounds_of(aligner.patterns, place.pattern)
    codes, hit = aligner.patterns.codes[first:end], load(pool.drafts[draft_number(sample.origin)].alignment)
    if sample.pieces == 1:
        count = add_piece(lifted.pieces, 0, signed(sample.start), signed(sample.end), sample.diagonals.first)
    else:
        count = lift_locus(aligner.reference_map, pool, sample.origin, lifted.pieces).end
    lowest, highest = diagonal_range(lifted.pieces[:count])
    bounds, origin = sequence_bounds(aligner.sequences, sample.start + sample.diagonals.first), lowest - EDGE
    load_window(aligner.text, bounds, origin, highest - lowest + len(codes) + 2 * EDGE, lifted.window)
    for piece in lifted.pieces[:count]:
        piece.diagonal -= origin
    if hit.indels and count > pieces_of(hit, pool.edits, 0, aligner.reference_map.own):
        count = realign(lifted, codes, count, pool.edits, free_edit)
    count = tidy(lifted, codes, count, hit)
    pieces = lifted.pieces[:count]
    alignment = as_alignment(lifted.matrix, codes, lifted.window, pieces, pool.edits, free_edit)
    own_cost = penalty_of(lifted.scores, alignment, pool.edits)
    cost = min(place.cost, own_cost)
    draft = draft_at(alignment, place.pattern, cost, origin, sample.origin)
    locus = make_locus(origin + alignment.lead, append_draft(pool, draft, Link(NO_DRAFT, SUPERSEDED)))
    diagonals = diagonals_of(pieces, origin)
    return Place(diagonals, place.pattern, place.sample, cost, place.votes, own_cost, locus)


@inline
def _list_loci(placing: Placing, drafts: Array, read: int, places: Array, dearest: int) -> None:
    """Those of the places that cost no more, by strand and position. Their drafts take the final costs."""
    loci, bounds, used = placing.loci, placing.bounds[read], placing.used[0]
    bounds[0] = used
    for strand in range(2):
        for place in places:
            if place.pattern & 1 == strand and place.cost <= dearest:
                hole, used = used, used + 1
                while hole > bounds[strand] and loci[hole - 1] > place.locus:
                    loci[hole], hole = loci[hole - 1], hole - 1
                loci[hole], drafts[draft_number(place.locus)].cost = place.locus, place.cost
        bounds[strand + 1] = used
    placing.used[0] = used


@kernel
def place_reads(reads: Array, done: int, pool: Pool, aligner: Aligner, placing: Placing) -> int:
    """Write the verdict and the loci of each read that has been sampled, as DraftPool.fill describes."""
    samples, places, scores = placing.samples, placing.places, aligner.lifted.scores
    for index in range(done, len(reads)):
        ahead = samples[min(placing.sample_bounds[min(index + LOOKAHEAD, len(reads))], len(samples) - 1)]
        prefetch_letters(aligner.text, ahead.start + ahead.diagonals.first)
        read, first, end = reads[index], placing.sample_bounds[index], placing.sample_bounds[index + 1]
        count, unlifted, partial_cost = _group(placing, pool.drafts, first, end)
        first, end = bounds_of(aligner.patterns, 2 * read)
        if not has_room(pool, count, count * edit_room(end - first)):
            return index
        kept = 0
        for place in places[:count]:  # tidying may make two alike
            kept = _admit(places, kept, _aligned(aligner, pool, place, samples[place.sample]), samples)
        request, dearest = placing.requests[read], NO_COST
        mismatch = scores.match + scores.mismatch
        verdict = weigh(places[:kept], samples, unlifted, request, partial_cost, mismatch)
        store(placing.verdicts[read], verdict)
        if verdict.is_lost:
            dearest = unlifted.cost + placing.unpaired_cost if request.may_yield else -1
        _list_loci(placing, pool.drafts, read, places[:kept], dearest)
    return len(reads)
