"""From matches to loci: what to locate, and the sorted, filtered result."""

from typing import NamedTuple

import numpy as np

from moverb_cli.align.coverage import Strictness, filter_loci
from moverb_cli.align.outcomes import NO_LOCUS, choose
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.search.hits import NOT_FOUND
from moverb_cli.search.matches import Matches
from moverb_cli.search.sorting import INDEX_BITS, INDEX_MASK, sort_keys

# Under --report one, matches that may be copies of one locus are located to find out, up to this many.
FEW_OCCURRENCES = 4096

SHARE = np.dtype(
    [
        ("count", "i8"),  # occurrences of the match that are located
        ("out", "i8"),  # where their values go
        ("drawn", "i8"),  # which of them is the primary, or NO_LOCUS
    ]
)


class Policy(NamedTuple):
    limit: int  # hits wanted of each read
    only_one: bool
    filters: bool
    paired: bool


class Located(NamedTuple):
    shares: Array  # SHARE for each match
    ranges: Array  # RANGE, room for one a match
    values: Array  # int64
    spare: Array  # int64, for sorting
    loci: Array  # LOCUS


@inline
def _widths_suffice(policy: Policy, matches: Array, total: int) -> bool:
    """Whether the read's loci can be counted without locating them."""
    if not policy.filters:
        return True
    level, plain = True, True
    for match in matches:
        level &= match.distance == matches[0].distance
        # Distinct strings as long as the read share neither a start nor an end.
        plain &= match.indels + match.lead + match.tail == 0
    return (level and (plain or len(matches) == 1)) or (policy.only_one and total > FEW_OCCURRENCES)


@inline
def _tally(matches: Array, outcome: Record) -> None:
    outcome.distance, outcome.ties, outcome.hits = NOT_FOUND, 0, 0
    for match in matches:
        if match.distance < outcome.distance:
            outcome.distance, outcome.ties = match.distance, 0
        outcome.ties += match.width * (match.distance == outcome.distance)
        outcome.hits += match.width


@inline
def _share_out(matches: Array, shares: Array, outcome: Record, quota: int) -> None:
    """Draw the primary among the best occurrences, and spend the quota on it and then on the best."""
    rank = choose(outcome.draw, outcome.ties)
    for index in range(len(matches)):
        match, share = matches[index], shares[index]
        share.count, share.drawn = 0, NO_LOCUS
        if match.distance == outcome.distance:
            if 0 <= rank < match.width:
                share.count, share.drawn = min(quota, match.width), rank
                quota -= share.count
            rank -= match.width
    distance = outcome.distance
    while quota:
        for index in range(len(matches)):
            if matches[index].distance == distance and shares[index].drawn == NO_LOCUS:
                shares[index].count = min(quota, matches[index].width)
                quota -= shares[index].count
        distance += 1


@kernel
def plan_ranges(
    policy: Policy, found: Matches, outcomes: Array, reads: Array, located: Located
) -> tuple[int, int, int]:
    """List the intervals to locate. Return their number, their values, and the most values of one read."""
    ranges, values, most = 0, 0, 0
    for read in reads:
        first, end = found.findings[read].bounds[0], found.findings[read].bounds[2]
        matches, shares, outcome = found.records[first:end], located.shares[first:end], outcomes[read]
        _tally(matches, outcome)
        if first == end:
            continue
        outcome.sampled = outcome.hits > policy.limit and _widths_suffice(policy, matches, outcome.hits)
        quota = policy.limit if outcome.sampled else outcome.hits
        _share_out(matches, shares, outcome, quota)
        most = max(most, quota)
        for index in range(len(matches)):
            match, share, interval = matches[index], shares[index], located.ranges[ranges]
            skipped = max(share.drawn + 1 - share.count, 0)
            share.drawn -= skipped
            interval.row, interval.offset = match.row, match.offset + skipped
            interval.width, interval.out, share.out = share.count, values, values
            values += share.count
            ranges += share.count > 0
    return ranges, values, most


@inline
def _sequence_at(starts: Array, position: int, low: int) -> int:
    """The sequence that holds a position, by galloping on from sequence `low`."""
    step, last = 1, len(starts) - 1
    while starts[unsigned(min(low + step, last))] <= position:
        low, step = low + step, 2 * step
    while step > 1:
        step >>= 1
        low += step * (starts[unsigned(min(low + step, last))] <= position)
    return low


@inline
def _list_loci(starts: Array, matches: Array, located: Located, first: int, end: int, used: int) -> int:
    """Turn the values of one strand's matches into sorted loci from `used` on, and return their number."""
    for index in range(first, end):
        share, lead = located.shares[index], matches[index].lead
        for slot in range(share.out, share.out + share.count):
            located.values[unsigned(slot)] = (
                located.values[unsigned(slot)] + lead << INDEX_BITS | index - first
            )
    keys = located.values[
        located.shares[first].out : located.shares[end - 1].out + located.shares[end - 1].count
    ]
    sort_keys(keys, located.spare)
    sequence = 0
    for index in range(len(keys)):
        key, locus = keys[unsigned(index)], located.loci[unsigned(used + index)]
        sequence = _sequence_at(starts, key >> INDEX_BITS, sequence)
        locus.sequence, locus.start = sequence, (key >> INDEX_BITS) - starts[unsigned(sequence)]
        locus.match = first + (key & INDEX_MASK)
    return len(keys)


@kernel
def collect_loci(
    policy: Policy, starts: Array, found: Matches, outcomes: Array, reads: Array, located: Located, used: int
) -> int:
    """Append the reads' loci to the `used` ones, and return the new number.

    A read's primary is its drawn occurrence, unless the filter took that.
    """
    for read in reads:
        finding, outcome = found.findings[read], outcomes[read]
        drawn_match, drawn_position = NO_LOCUS, 0
        for index in range(finding.bounds[0], finding.bounds[2]):
            share = located.shares[index]
            if share.drawn != NO_LOCUS:
                drawn_match, drawn_position = (
                    index,
                    located.values[share.out + share.drawn] + found.records[index].lead,
                )
        outcome.bounds[0], outcome.primary = used, NO_LOCUS
        # Every best locus is a tie that counts, and any locus of a mate may be the one that pairs.
        rule = Strictness(finding.errors, finding.errors if policy.paired else outcome.distance)
        for strand in range(2):
            first, end = finding.bounds[strand], finding.bounds[strand + 1]
            count = _list_loci(starts, found.records, located, first, end, used) if first < end else 0
            if policy.filters and finding.errors:
                count = filter_loci(found.records, located.loci[used : used + count], located.spare, rule)
            used += count
            outcome.bounds[strand + 1] = used
        for index in range(outcome.bounds[0], used):
            locus = located.loci[unsigned(index)]
            if (
                locus.match == drawn_match
                and starts[unsigned(locus.sequence)] + locus.start == drawn_position
            ):
                outcome.primary = index
                break
    return used
