"""From a read's samples to its *places* on the reference, each with one match and one locus.

Samples that share a diagonal on the reference are one place. A place's cost is that of its best hit in
any genome, so a relative can tell two copies of a repeat apart where the reference cannot. Hits that lift
nowhere are a place too, and if that is the best, the read is *lost*.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.scores import penalty_of
from moverb_cli.index.positions import SequenceMap, sequence_bounds
from moverb_cli.index.reference import MAX_COPIES
from moverb_cli.index.text import Text, prefetch_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import copy_record
from moverb_cli.mapping.lift.pieces import add_piece, pieces_of
from moverb_cli.mapping.lift.samples import FIRST_QUOTA, NOWHERE, Router, lift_hit, note_diagonals
from moverb_cli.mapping.lift.tidying import EDGE, Desk, diagonal_range, edit_room, realign, tidy, write_match
from moverb_cli.mapping.local.drafts import Drafts, has_room, next_draft
from moverb_cli.mapping.local.windows import load_window
from moverb_cli.mapping.loci import NO_COST, PLACED
from moverb_cli.mapping.outcomes import NO_LOCUS, make_locus, match_of
from moverb_cli.search.patterns import Patterns, bounds_of

MOST_PLACES = 512
OUTVOTED = 8  # times its own votes: a few genomes against so many are likely misassembled
SURE_MISMATCHES = 2  # a lead that a deeper search is worth
LOOKAHEAD = 4

PLACE = np.dtype(
    [
        ("diagonals", "i8", 3),  # as in SAMPLE
        ("pattern", "i8"),
        ("sample", "i8"),  # the best
        ("cost", "i8"),
        ("votes", "f8"),  # of the samples that have that cost
        ("own_cost", "i8"),  # of its alignment with the reference
        ("locus", "i8"),
    ]
)


class Placer(NamedTuple):
    router: Router
    text: Text
    sequences: SequenceMap
    patterns: Patterns
    desk: Desk
    samples: Array  # SAMPLE
    places: Array  # PLACE[MOST_PLACES + 1]
    cases: Array  # CASE for each read
    outcomes: Array  # OUTCOME, likewise
    loci: Array  # int64, with room for one a sample
    origins: Array  # int64, beside them: the locus that each was lifted from
    used: Array  # int64[1]: of those two
    unpaired_cost: int


@inline
def _is_same(one: Record, other: Record) -> bool:
    shared = False
    for index in range(9):
        shared |= one.diagonals[index // 3] == other.diagonals[index % 3]
    return shared and one.pattern == other.pattern


@inline
def _flaws(sample: Record) -> tuple[int, int, int]:
    return sample.is_doubtful + 0, -sample.letters + 0, sample.pieces + 0


@inline
def _admit(placer: Placer, count: int, new: Record) -> int:
    """Add a place to the first `count`, or merge it with one of them. Return the new count."""
    for place in placer.places[:count]:
        if _is_same(place, new):
            own, other = placer.samples[place.sample], placer.samples[new.sample]
            votes = place.votes * (place.cost <= new.cost) + new.votes * (new.cost <= place.cost)
            if (new.cost, _flaws(other)) < (place.cost, _flaws(own)):
                copy_record(place, new)
            place.votes = votes
            return count
    if count < MOST_PLACES:
        copy_record(placer.places[count], new)
        return count + 1
    worst = placer.places[0]
    for place in placer.places[:count]:
        worst = place if place.cost > worst.cost else worst
    if new.cost < worst.cost:
        copy_record(worst, new)
    return count


@inline
def _group(placer: Placer, drafts: Drafts, read: int) -> tuple[int, float]:
    """Return the number of places, and the votes of the best hits that lift nowhere."""
    case, new, count, unlifted_votes = placer.cases[read], placer.places[MOST_PLACES], 0, 0.0
    case.unlifted_cost = NO_COST
    for number in range(case.first_sample, case.end_sample):
        sample = placer.samples[number]
        cost = drafts.records[sample.draft].cost
        if sample.pattern != NOWHERE:
            new.pattern, new.sample, new.cost, new.votes = sample.pattern, number, cost, sample.votes
            for index in range(3):
                new.diagonals[index] = sample.diagonals[index]
            count = _admit(placer, count, new)
        elif cost <= case.unlifted_cost:
            unlifted_votes = unlifted_votes * (cost == case.unlifted_cost) + sample.votes
            case.unlifted_cost, placer.outcomes[read].origin = cost, sample.origin
    return count, unlifted_votes


@routine
def _align(placer: Placer, drafts: Drafts, place: Record) -> None:
    """Give a place its match, which goes in the pool but is no draft."""
    desk, sample, match = placer.desk, placer.samples[place.sample], next_draft(drafts)
    first, end = bounds_of(placer.patterns, place.pattern)
    codes, hit = placer.patterns.codes[first:end], drafts.records[sample.draft]
    if sample.pieces == 1:
        count = add_piece(desk.pieces, 0, sample.start + 0, sample.end + 0, sample.diagonals[0])
    else:
        count = lift_hit(placer.router, drafts, sample.origin, desk.pieces).pieces
    lowest, highest = diagonal_range(desk.pieces[:count])
    bounds, origin = sequence_bounds(placer.sequences, sample.start + sample.diagonals[0]), lowest - EDGE
    load_window(placer.text, bounds, origin, highest - lowest + len(codes) + 2 * EDGE, desk.window)
    for piece in desk.pieces[:count]:
        piece.diagonal -= origin
    if hit.indels and count > pieces_of(hit, drafts.edits, 0, placer.router.own):
        count = realign(desk, codes, count, match, drafts.edits)
    count = tidy(desk, codes, count)
    write_match(desk, codes, count, match, drafts.edits)
    note_diagonals(desk.pieces[:count], place.diagonals, origin)
    match.pattern, match.row, match.offset, match.width = place.pattern, PLACED, origin, 1
    usage = drafts.usage[0]
    place.own_cost, place.locus = (
        penalty_of(desk.scores, match, drafts.edits),
        make_locus(origin + match.lead, usage.drafts),
    )
    place.cost = min(place.cost, place.own_cost)
    usage.drafts, usage.edits = usage.drafts + 1, usage.edits + match.distance


@inline
def _best_of(places: Array) -> Record:
    best = places[0]
    for place in places:
        best = place if (place.cost, -place.votes) < (best.cost, -best.votes) else best
    return best


@inline
def _weigh(placer: Placer, places: Array, case: Record) -> None:
    """Break the ties that only few genomes or few letters make, and doubt what only one relative says."""
    mismatch, best = placer.desk.scores.match + placer.desk.scores.mismatch, _best_of(places)
    least, letters = best.cost, 0
    for place in places:
        letters = max(letters, placer.samples[place.sample].letters * (place.cost == least))
    for place in places:
        place.cost += mismatch * (
            place.cost == least and 4 * placer.samples[place.sample].letters < 3 * letters
        )
    best = _best_of(places)
    for place in places:
        is_outvoted = place.cost == least < place.own_cost and OUTVOTED * place.votes <= best.votes
        place.cost += mismatch * is_outvoted
        # A relative that was not sampled may have at this place what the best relative has at its own.
        presumed = least + max(place.own_cost - best.own_cost, case.searched_gap)
        case.is_unsure |= presumed < min(place.cost, least + SURE_MISMATCHES * mismatch)
        place.cost = min(place.cost, presumed)


@inline
def _list_loci(placer: Placer, drafts: Drafts, read: int, places: Array, dearest: int) -> None:
    """By strand, and then by position."""
    outcome, used = placer.outcomes[read], placer.used[0]
    outcome.bounds[0] = used
    for strand in range(2):
        for place in places:
            if place.pattern & 1 == strand and place.cost <= dearest:
                hole, used = used, used + 1
                while hole > outcome.bounds[strand] and placer.loci[hole - 1] > place.locus:
                    placer.loci[hole], placer.origins[hole] = placer.loci[hole - 1], placer.origins[hole - 1]
                    hole -= 1
                placer.loci[hole], placer.origins[hole] = place.locus, placer.samples[place.sample].origin
                drafts.records[match_of(place.locus)].cost = place.cost
        outcome.bounds[strand + 1] = used
    placer.used[0] = used


@inline
def _is_open(placer: Placer, drafts: Drafts, case: Record, places: Array, least: int) -> bool:
    """Whether a best draft has occurrences left, and they may hold another place or majority."""
    is_partial, is_disputed, ties = False, False, 0
    for sample in placer.samples[case.first_sample : case.end_sample]:
        is_partial |= sample.votes > 1 and drafts.records[sample.draft].cost <= least
    for place in places:
        ties += place.cost == least
        is_disputed |= place.cost == least < place.own_cost  # the reference's own ties need no vote
    if case.quota == FIRST_QUOTA:
        return is_partial and (ties > (1 if is_disputed else MAX_COPIES // 2) or case.unlifted_cost == least)
    return is_partial and 2 * ties > case.quota


@inline
def _decide(placer: Placer, drafts: Drafts, read: int, places: Array, unlifted_votes: float) -> None:
    case, outcome, dearest = placer.cases[read], placer.outcomes[read], NO_COST
    least = _best_of(places).cost if len(places) else NO_COST
    case.is_open = _is_open(placer, drafts, case, places, min(least, case.unlifted_cost))
    case.best, case.is_lost, case.is_unsure = NO_LOCUS, case.unlifted_cost < least, False
    if len(places) > 1:
        _weigh(placer, places, case)
    if len(places):
        best = _best_of(places)
        case.best, case.own_cost, outcome.least = best.locus, best.own_cost, best.cost
        case.is_doubtful = placer.samples[best.sample].is_doubtful and best.cost < best.own_cost
        case.is_lost |= (
            case.unlifted_cost == least < best.own_cost and OUTVOTED * best.votes <= unlifted_votes
        )
    if case.is_lost:
        dearest = case.unlifted_cost + placer.unpaired_cost if case.may_yield else -1
    else:
        outcome.origin = NO_LOCUS
    _list_loci(placer, drafts, read, places, dearest)


@kernel
def place_reads(reads: Array, done: int, drafts: Drafts, placer: Placer) -> int:
    """Give the reads their loci, in place of any that they had."""
    for number in range(done, len(reads)):
        ahead = placer.samples[placer.cases[reads[min(number + LOOKAHEAD, len(reads) - 1)]].first_sample]
        if ahead.pattern != NOWHERE:
            prefetch_letters(placer.text, ahead.start + ahead.diagonals[0])
        read = reads[number]
        count, unlifted_votes = _group(placer, drafts, read)
        first, end = bounds_of(placer.patterns, 2 * read)
        if not has_room(drafts, count, count * edit_room(end - first)):
            return number
        kept = 0
        for place in placer.places[:count]:
            _align(placer, drafts, place)
            copy_record(placer.places[MOST_PLACES], place)
            kept = _admit(placer, kept, placer.places[MOST_PLACES])  # tidying may have made two alike
        _decide(placer, drafts, read, placer.places[:kept], unlifted_votes)
    return len(reads)
