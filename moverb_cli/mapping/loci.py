"""From a read's matches to its loci.

A match is an interval of the suffix array, and each value in it is an *occurrence*. Locating them is
the cost to avoid, so a read that needs only some has a *quota*, of which each match gets a *share*:

    matches, by cost     cost 1: [. . . * . .]    cost 1: [. . .]    cost 2: [. . . .]
    a quota of 1                        #                            * is the drawn occurrence,
    a quota of 8                  # # # # # #              # #       which becomes the primary

Such a read is *sampled*: its ties and hits are counted from the intervals' widths. That is right only
if no two occurrences are copies of one locus. Otherwise all are located and filtered, and then counted.

`plan_ranges` lists the stretches of the suffix array that the shares need. Once their values are
there, `collect_loci` turns them into loci where they lie, sorted by position on each strand.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import SequenceMap
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.coverage import Strictness, filter_loci
from moverb_cli.mapping.outcomes import NO_LOCUS, choose, make_locus
from moverb_cli.search.matches import Matches
from moverb_cli.search.sorting import sort_keys

# Under --report one, matches that may be copies of one locus are located to find out, up to this many.
FEW_OCCURRENCES = 4096
NO_COST = 2**30
NOT_DRAWN = -1
PLACED = -1  # as the row of a match with one known occurrence, whose text position is then its offset

SHARE = np.dtype(
    [
        ("count", "i8"),  # occurrences of the match that are located
        ("out", "i8"),  # where their values go
        ("drawn", "i8"),  # which of them is the primary, or NOT_DRAWN
    ]
)


class Policy(NamedTuple):
    limit: int  # loci wanted of each read
    strata: int  # a hit counts if it costs at most this much more than the best
    only_one: bool
    may_have_copies: bool  # of one locus among the occurrences
    filters: bool  # those, by coverage.py
    paired: bool


class Located(NamedTuple):
    shares: Array  # SHARE for each match
    ranges: Array  # RANGE, room for one a match
    loci: Array  # int64: suffix-array values, until they are collected
    spare: Array  # int64, for sorting


@inline
def _tally(matches: Array, outcome: Record, strata: int) -> int:
    """Count ties and hits from the widths, and return the number of all occurrences."""
    least, ties, hits, total = NO_COST, 0, 0, 0
    for match in matches:
        least = min(least, match.cost)
    for match in matches:
        ties += match.width * (match.cost == least)
        hits += match.width * (match.cost - least <= strata)
        total += match.width
    outcome.least, outcome.ties, outcome.hits = least, ties, hits
    return total


@inline
def _are_distinct_loci(matches: Array) -> bool:
    """Whether no two occurrences can be copies of one locus."""
    first, level, plain = matches[0], True, True
    for match in matches:
        level &= match.cost == first.cost
        # Distinct strings that are just as long as the read share neither a start nor an end.
        plain &= match.indels + match.lead + match.tail + match.clipped_before + match.clipped_after == 0
    is_one_a_strand = len(matches) == 1 or (len(matches) == 2 and matches[1].pattern != first.pattern)
    return level and (plain or is_one_a_strand)


@inline
def _may_sample(policy: Policy, matches: Array, total: int) -> bool:
    if total <= policy.limit:
        return False
    is_too_many = policy.only_one and total > FEW_OCCURRENCES
    return is_too_many or not policy.may_have_copies or _are_distinct_loci(matches)


@inline
def _share_out(matches: Array, shares: Array, outcome: Record, quota: int) -> None:
    """Draw the primary among the best occurrences, and spend the quota on it and then on the best."""
    rank = choose(outcome.draw, outcome.ties)
    for index in range(len(matches)):
        match, share = matches[index], shares[index]
        share.count, share.drawn = 0, NOT_DRAWN
        if match.cost == outcome.least:
            if 0 <= rank < match.width:
                share.count, share.drawn = min(quota, match.width), rank
                quota -= share.count
            rank -= match.width
    cost = outcome.least
    while quota:
        next_cost = NO_COST
        for index in range(len(matches)):
            if matches[index].cost > cost:
                next_cost = min(next_cost, matches[index].cost)
            elif matches[index].cost == cost and shares[index].drawn == NOT_DRAWN:
                shares[index].count = min(quota, matches[index].width)
                quota -= shares[index].count
        cost = next_cost


@kernel
def plan_ranges(
    policy: Policy, found: Matches, outcomes: Array, reads: Array, located: Located, used: int
) -> tuple[int, int, int]:
    """Return the number of ranges, where their values end after the `used` loci, and the largest quota."""
    ranges, most = 0, 0
    for read in reads:
        first, end = found.findings[read].bounds[0], found.findings[read].bounds[2]
        matches, shares, outcome = found.records[first:end], located.shares[first:end], outcomes[read]
        total = _tally(matches, outcome, policy.strata)
        if first == end:
            continue
        outcome.sampled = _may_sample(policy, matches, total)
        quota = policy.limit if outcome.sampled else total
        _share_out(matches, shares, outcome, quota)
        most = max(most, quota)
        for index in range(len(matches)):
            match, share, interval = matches[index], shares[index], located.ranges[ranges]
            skipped = max(share.drawn + 1 - share.count, 0)  # so that the share holds the drawn occurrence
            share.drawn -= skipped
            interval.row, interval.offset = match.row, match.offset + skipped
            interval.width, interval.out, share.out = share.count, used, used
            used += share.count
            ranges += share.count > 0 and match.row != PLACED
    return ranges, used, most


@inline
def _drawn_locus(found: Matches, finding: Record, located: Located) -> int:
    for index in range(finding.bounds[0], finding.bounds[2]):
        share = located.shares[index]
        if share.drawn != NOT_DRAWN:
            match = found.records[index]
            value = match.offset if match.row == PLACED else located.loci[share.out + share.drawn]
            return make_locus(value + match.lead, index)
    return NO_LOCUS


@inline
def _list_loci(found: Matches, first: int, end: int, located: Located, used: int) -> int:
    """Write the sorted loci of the matches first..end from `used` on, which is never past their values."""
    stop = used
    for index in range(first, end):
        share, lead = located.shares[index], found.records[index].lead
        if share.count and found.records[index].row == PLACED:
            located.loci[share.out] = found.records[index].offset
        for slot in range(share.count):
            value = located.loci[unsigned(share.out + slot)]
            located.loci[unsigned(stop + slot)] = make_locus(value + lead, index)
        stop += share.count
    sort_keys(located.loci[used:stop], located.spare)
    return stop


@inline
def _needs_filter(found: Matches, first: int, end: int, rule: Strictness) -> bool:
    matches = found.records[first:end]
    return matches[0].distance > rule.spared or not _are_distinct_loci(matches)


@inline
def _holds(loci: Array, locus: int) -> bool:
    count = 0
    for index in range(len(loci)):
        count += loci[unsigned(index)] == locus
    return count > 0


@kernel
def collect_loci(
    policy: Policy,
    sequences: SequenceMap,
    found: Matches,
    outcomes: Array,
    reads: Array,
    located: Located,
    used: int,
) -> int:
    """Append the reads' loci to the `used` ones, and return the new number.

    A read's primary is its drawn occurrence, unless the filter took that.
    """
    for read in reads:
        finding, outcome = found.findings[read], outcomes[read]
        drawn = _drawn_locus(found, finding, located)
        # Every best locus is a tie that counts, and any locus of a mate may be the one that pairs.
        rule = Strictness(finding.errors, finding.errors if policy.paired else outcome.least)
        outcome.bounds[0] = used
        for strand in range(2):
            first, end = finding.bounds[strand], finding.bounds[strand + 1]
            stop = _list_loci(found, first, end, located, used)
            if (
                policy.filters
                and finding.errors
                and stop > used + 1
                and _needs_filter(found, first, end, rule)
            ):
                stop = used + filter_loci(
                    sequences, found.records, located.loci[used:stop], located.spare, rule
                )
            used = stop
            outcome.bounds[strand + 1] = used
        outcome.primary = drawn if _holds(located.loci[outcome.bounds[0] : used], drawn) else NO_LOCUS
    return used
