"""From a read's drafts to its loci.

A draft mostly has an interval of the suffix array, and each value in it is an *occurrence*. Locating them
is the cost to avoid, so a read that needs only some has a *quota*, of which each draft gets a *share*:

    drafts, by cost      cost 1: [. . . * . .]    cost 1: [. . .]    cost 2: [. . . .]
    a quota of 1                        #                            * is the drawn occurrence,
    a quota of 8                  # # # # # #              # #       which becomes the primary

Such a read is *sampled*: its ties and hits are counted from the intervals' widths. That is right only
if no two occurrences are copies of one locus. Otherwise all are located, the copies dropped, and the rest
counted.
"""

from typing import NamedTuple

from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.jit.records import Int64, record_type, store
from moverb_cli.mapping.candidates import Candidates, pick
from moverb_cli.mapping.drafts import NO_COST, NO_LOCUS, UNLOCATED, Shortlist, make_locus
from moverb_cli.mapping.tuning import TUNING
from moverb_cli.search.sorting import sort_keys

NOT_DRAWN = -1


class Share(NamedTuple):
    size: Int64  # occurrences of the draft that are located
    drawn: Int64  # which of them is the drawn one, or NOT_DRAWN


SHARE = record_type(Share)


class Demand(NamedTuple):
    limit: int  # loci wanted of each read
    strata: int  # a hit counts if it costs at most this much more than the best
    only_one: bool
    may_have_copies: bool  # of one locus among the occurrences


@inline
def _count_occurrences(drafts: Array, tally: Record, strata: int) -> int:
    """Note the least cost, ties and hits, and return the number of all occurrences."""
    least, ties, hits, total = NO_COST, 0, 0, 0
    for draft in drafts:
        least = min(least, draft.cost)
    for draft in drafts:
        ties += draft.width * (draft.cost == least)
        hits += draft.width * (draft.cost - least <= strata)
        total += draft.width
    tally.least, tally.ties, tally.hits = least, ties, hits
    return total


@inline
def are_distinct_loci(drafts: Array) -> bool:
    """Whether no two occurrences can be copies of one locus."""
    first, level, plain = drafts[0], True, True
    for draft in drafts:
        level &= draft.cost == first.cost
        # Distinct strings that are just as long as the read share neither a start nor an end.
        own = draft.alignment
        plain &= own.indels + own.lead + own.tail + own.clipped_before + own.clipped_after == 0
    is_one_a_strand = len(drafts) == 1 or (len(drafts) == 2 and drafts[1].pattern != first.pattern)
    return level and (plain or is_one_a_strand)


@inline
def _may_sample(demand: Demand, drafts: Array, total: int) -> bool:
    if total <= demand.limit:
        return False
    is_too_many = demand.only_one and total > TUNING.few_occurrences
    return is_too_many or not demand.may_have_copies or are_distinct_loci(drafts)


@inline
def _share_out(drafts: Array, shares: Array, tally: Record, quota: int) -> None:
    """Draw one of the best occurrences, and spend the quota on it and then on the best."""
    rank = pick(tally.draw, tally.ties)
    for index in range(len(drafts)):
        draft = drafts[index]
        store(shares[index], Share(size=0, drawn=NOT_DRAWN))
        if draft.cost == tally.least:
            if 0 <= rank < draft.width:
                shares[index].size, shares[index].drawn = min(quota, draft.width), rank
                quota -= shares[index].size
            rank -= draft.width
    cost = tally.least
    while quota:
        next_cost = NO_COST
        for index in range(len(drafts)):
            if drafts[index].cost > cost:
                next_cost = min(next_cost, drafts[index].cost)
            elif drafts[index].cost == cost and shares[index].drawn == NOT_DRAWN:
                shares[index].size = min(quota, drafts[index].width)
                quota -= shares[index].size
        cost = next_cost


@kernel
def plan_ranges(
    demand: Demand,
    shortlist: Shortlist,
    tallies: Array,
    reads: Array,
    shares: Array,
    ranges: Array,
    used: int,
) -> tuple[int, int, int]:
    """Write the reads' tallies, their drafts' shares, and the RANGE of the suffix array that each needs.

    There must be room for a share and a range a draft. Return the number of ranges, where their values
    will end after the `used` loci, and the largest quota.
    """
    count, most = 0, 0
    for read in reads:
        first, end, tally = shortlist.bounds[read, 0], shortlist.bounds[read, 2], tallies[read]
        total = _count_occurrences(shortlist.drafts[first:end], tally, demand.strata)
        tally.is_sampled = _may_sample(demand, shortlist.drafts[first:end], total)
        if first == end:
            continue
        quota = demand.limit if tally.is_sampled else total
        _share_out(shortlist.drafts[first:end], shares[first:end], tally, quota)
        most = max(most, quota)
        for number in range(first, end):
            draft, share, interval = shortlist.drafts[number], shares[number], ranges[count]
            skipped = max(share.drawn + 1 - share.size, 0)  # so that the share holds the drawn occurrence
            share.drawn -= skipped
            interval.row, interval.offset = draft.row, draft.offset + skipped
            interval.width, interval.out = share.size, used
            used += share.size
            count += share.size > 0 and draft.position == UNLOCATED
    return count, used, most


@kernel
def collect_loci(
    candidates: Candidates, draft_bounds: Array, reads: Array, shares: Array, spare: Array, used: int
) -> int:
    """Turn the values of the reads' shares, which follow the `used` loci, into sorted loci where they lie.

    Write each read's bounds and drawn locus, and return the new number of loci. `spare` is for sorting.
    """
    loci = candidates.loci
    for read in reads:
        tally = candidates.tallies[read]
        tally.drawn, candidates.bounds[read, 0] = NO_LOCUS, used
        for strand in range(2):
            for number in range(draft_bounds[read, strand], draft_bounds[read, strand + 1]):
                draft, share = candidates.drafts[number], shares[number]
                values, lead = loci[used : used + share.size], draft.alignment.lead
                if share.size and draft.position != UNLOCATED:
                    values[0] = draft.position
                for slot in range(len(values)):
                    values[unsigned(slot)] = make_locus(values[unsigned(slot)] + lead, number)
                if share.drawn != NOT_DRAWN:
                    tally.drawn = values[share.drawn]
                used += share.size
            sort_keys(loci[candidates.bounds[read, strand] : used], spare)
            candidates.bounds[read, strand + 1] = used
    return used
