"""Weighing a read's *places*: the spots of the reference to which its samples lift.

A place's cost is that of its best hit in any genome, so a relative can tell two copies of a repeat apart
where the reference cannot. Its *own cost* is that of the read's alignment with the reference itself. A place
that is cheaper than that *rests on a relative*, which may be misassembled, so its votes count too.
Hits that lift nowhere compete as well, and if they win, the read is *lost*.
"""

from typing import NamedTuple

from moverb_cli.index.reference import MAX_COPIES
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.records import Bool, Float64, Int64, record_type
from moverb_cli.mapping.drafts import NO_COST, NO_LOCUS
from moverb_cli.mapping.lift.samples import Diagonals
from moverb_cli.mapping.lift.tuning import LIFT


class Place(NamedTuple):
    diagonals: Diagonals
    pattern: Int64
    sample: Int64  # its best
    cost: Int64
    votes: Float64  # of the samples that have that cost
    own_cost: Int64  # NO_COST until it is aligned
    locus: Int64  # on the reference; NO_LOCUS until then


class Unlifted(NamedTuple):
    """A read's best samples that lift nowhere."""

    cost: Int64  # or NO_COST
    votes: Float64
    origin: Int64  # the locus of one, or NO_LOCUS


class Verdict(NamedTuple):
    best: Int64  # the locus of a best place, or NO_LOCUS
    cost: Int64  # of that place, or NO_COST
    own_cost: Int64  # likewise
    unlifted: Unlifted
    is_lost: Bool
    is_doubtful: Bool  # the place rests on doubtful blocks alone
    needs_samples: Bool  # more of them could show another place or majority
    needs_search: Bool  # a deeper one could widen its lead


PLACE, VERDICT = record_type(Place), record_type(Verdict)


@inline
def _best_of(places: Array) -> Record:
    best = places[0]
    for place in places:
        best = place if (place.cost, -place.votes) < (best.cost, -best.votes) else best
    return best


@inline
def _is_outvoted(place: Record, least: int, votes: float) -> bool:
    """Whether a tie that rests on a relative has too few votes against so many."""
    return place.cost == least < place.own_cost and LIFT.outvoted * place.votes <= votes


@inline
def _break_ties(places: Array, samples: Array, least: int, mismatch: int) -> Record:
    """A tie trails by a mismatch where little of the read lifts, or few genomes vote. Return the best."""
    letters = 0
    for place in places:
        letters = max(letters, samples[place.sample].letters * (place.cost == least))
    for place in places:
        is_partial = samples[place.sample].letters < LIFT.full_share * letters
        place.cost += mismatch * (place.cost == least and is_partial)
    best = _best_of(places)
    for place in places:
        place.cost += mismatch * _is_outvoted(place, least, best.votes)
    return best


@inline
def _presume_relatives(places: Array, best: Record, searched_gap: int, mismatch: int) -> bool:
    """A relative that was not sampled may have, at another place, what the best relative has at its own.

    So each place is presumed to trail by no more than it does on the reference, or than the search has ruled
    out. Return whether that has cut a lead so far that a deeper search is worth it.
    """
    least, needs_search = best.cost, False
    for place in places:
        presumed = least + max(place.own_cost - best.own_cost, searched_gap)
        needs_search |= presumed < min(place.cost, least + LIFT.sure_mismatches * mismatch)
        place.cost = min(place.cost, presumed)
    return needs_search


@inline
def _is_open(places: Array, least: int, unlifted: Unlifted, quota: int) -> bool:
    """Whether the samples so far, of which the best cost `least`, leave the place or the majority open."""
    ties, rests_on_relative = 0, False
    for place in places:
        ties += place.cost == least
        rests_on_relative |= place.cost == least < place.own_cost
    if quota > LIFT.first_quota:
        return 2 * ties > quota  # so many samples were new places that more are likely
    # The reference's own ties need no vote, unless its list of copies may be too short for them.
    return ties > (1 if rests_on_relative else MAX_COPIES // 2) or unlifted.cost == least


@inline
def weigh(
    places: Array, samples: Array, unlifted: Unlifted, request: Record, partial_cost: int, mismatch: int
) -> Verdict:
    """Settle the places' costs. `partial_cost` is the least of a draft that has unsampled occurrences."""
    least = _best_of(places).cost if len(places) else NO_COST
    overall, is_lost = min(least, unlifted.cost), unlifted.cost < least
    needs_samples = partial_cost <= overall < NO_COST and _is_open(places, overall, unlifted, request.quota)
    if not len(places):
        return Verdict(NO_LOCUS, NO_COST, NO_COST, unlifted, is_lost, False, needs_samples, False)
    needs_search = False
    if len(places) > 1:
        best = _break_ties(places, samples, least, mismatch)
        needs_search = _presume_relatives(places, best, request.searched_gap, mismatch)
    best = _best_of(places)
    return Verdict(
        best=best.locus,
        cost=best.cost,
        own_cost=best.own_cost,
        unlifted=unlifted,
        is_lost=is_lost or (unlifted.cost == least and _is_outvoted(best, least, unlifted.votes)),
        is_doubtful=samples[best.sample].is_doubtful and best.cost < best.own_cost,
        needs_samples=needs_samples,
        needs_search=needs_search,
    )
