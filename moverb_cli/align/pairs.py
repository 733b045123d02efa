"""Pairing the loci of two mates.

A proper pair lies on one sequence in the chosen orientation. Its left mate starts no later than its
right one, and its insert runs from the left mate's start to the right mate's end.

Among right mates of one distance and span, the partners of a left mate are one window of the sorted
loci, and the window only moves on. So pairs are counted in linear time, however many there are.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.align.outcomes import Alignments, choose, distance_at, end_at, mix
from moverb_cli.align.settings import Pairing
from moverb_cli.align.singles import (
    Selection,
    count_single,
    draw_best,
    is_best,
    list_single,
    set_record,
)
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned

NO_CLASS = 1 << 62
STRATUM = np.dtype(
    [
        ("pairs", "i8"),  # with this sum of distances
        ("quota", "i8"),  # of them are written,
        ("rotation", "i8"),  # starting from this one,
        ("slot", "i8"),  # as the read's pairs from this one on
        ("first_record", "i8"),  # of the read
        ("seen", "i8"),
    ]
)


class Pairer(NamedTuple):
    result: Alignments
    pairing: Pairing
    selection: Selection
    totals: Array  # int64[pair, sum of distances]: proper pairs
    members: Array  # int64, room for a read's loci
    strata: Array  # STRATUM for each sum of distances
    slots: Array  # int64 for each distance
    marks: Array  # bool for each sequence, all False between uses


@inline
def _class_of(result: Alignments, locus: int) -> int:
    match = result.matches[unsigned(result.loci[unsigned(locus)].match)]
    return match.distance << 32 | match.span


@inline
def _lies_before(locus: Record, sequence: int, start: int) -> bool:
    return locus.sequence < sequence or (locus.sequence == sequence and locus.start < start)


@inline
def _list_window(result: Alignments, stratum: Record, left_read: int, left: int, rights: Array) -> None:
    """Write those pairs of a left mate that fall within the stratum's quota."""
    for first in (stratum.rotation, stratum.rotation - stratum.pairs):
        for number in range(max(first, stratum.seen), min(first + stratum.quota, stratum.seen + len(rights))):
            slot, right = stratum.slot + number - first, rights[number - stratum.seen]
            records = result.records[stratum.first_record + 2 * slot :]
            set_record(records[left_read & 1], left_read, left, right, slot > 0)
            set_record(records[~left_read & 1], left_read ^ 1, right, left, slot > 0)
            insert = end_at(result, right) - result.loci[left].start
            records[left_read & 1].insert, records[~left_read & 1].insert = insert, -insert
    stratum.seen += len(rights)


@inline
def _scan_class(pairer: Pairer, left_read: int, strand: int, rights: Array, listing: bool) -> None:
    result, bounds = pairer.result, pairer.result.outcomes[left_read].bounds
    right = result.matches[result.loci[rights[0]].match]
    nearest, furthest = max(pairer.pairing.min_insert - right.span, 0), pairer.pairing.max_insert - right.span
    low, high = 0, 0
    for left in range(bounds[strand], bounds[strand + 1]):
        sequence, start = result.loci[left].sequence, result.loci[left].start
        while low < len(rights) and _lies_before(result.loci[rights[low]], sequence, start + nearest):
            low += 1
        while high < len(rights) and _lies_before(result.loci[rights[high]], sequence, start + furthest + 1):
            high += 1
        if low < high:
            total = distance_at(result, left) + right.distance
            if listing:
                _list_window(result, pairer.strata[total], left_read, left, rights[low:high])
            else:
                pairer.totals[left_read >> 1, total] += high - low


@routine
def _scan_pairs(pairer: Pairer, pair: int, listing: bool) -> None:
    """Count the proper pairs into `totals`, or list them as `strata` says."""
    result, pairing = pairer.result, pairer.pairing
    for mate in range(2):
        # With mate 2 on the left, the fragment comes from the other strand.
        left_strand = 1 - pairing.right_strand if mate else pairing.left_strand
        right_strand = 1 - pairing.left_strand if mate else pairing.right_strand
        bounds = result.outcomes[2 * pair + 1 - mate].bounds
        current = -1
        while current != NO_CLASS:
            count, following = 0, NO_CLASS
            for locus in range(bounds[right_strand], bounds[right_strand + 1]):
                found = _class_of(result, locus)
                if found == current:
                    pairer.members[count] = locus
                    count += 1
                elif found > current:
                    following = min(following, found)
            if count:
                _scan_class(pairer, 2 * pair + mate, left_strand, pairer.members[:count], listing)
            current = following


@kernel
def count_pairs(pairer: Pairer, pairs: Array) -> None:
    for pair in pairs:
        pairer.totals[pair] = 0
        _scan_pairs(pairer, pair, False)


@inline
def _share_sequence(pairer: Pairer, first: Record, second: Record) -> None:
    """Move both primaries to a sequence on which both mates have a best locus, if there is one."""
    result, marks = pairer.result, pairer.marks
    for locus in range(second.bounds[0], second.bounds[2]):
        marks[result.loci[locus].sequence] |= is_best(result, second, locus)
    count = 0
    for locus in range(first.bounds[0], first.bounds[2]):
        pairer.members[count] = locus
        count += marks[result.loci[locus].sequence] and is_best(result, first, locus)
    for locus in range(second.bounds[0], second.bounds[2]):
        marks[result.loci[locus].sequence] = False
    if count:
        first.primary = pairer.members[choose(first.draw, count)]
        second.primary = draw_best(result, second, result.loci[first.primary].sequence)


@inline
def _plan_strata(pairer: Pairer, pair: int) -> bool:
    """Decide which pairs to write, and note X0 and NH. False if there is no proper pair."""
    outcomes, selection = pairer.result.outcomes, pairer.selection
    best, ties, hits = 0, 0, 0
    for total in range(len(pairer.strata)):
        stratum = pairer.strata[total]
        stratum.pairs, stratum.rotation, stratum.seen = pairer.totals[pair, total], 0, 0
        if stratum.pairs and not ties:
            best, ties = total, stratum.pairs
            stratum.rotation = choose(mix(outcomes[2 * pair].draw, outcomes[2 * pair + 1].draw * 3), ties)
        wanted = stratum.pairs if total - best <= selection.strata else 0
        stratum.slot = min(hits, selection.limit)
        stratum.quota = min(wanted, selection.limit - stratum.slot)
        hits += wanted
    for outcome in outcomes[2 * pair : 2 * pair + 2]:
        outcome.proper = ties > 0
        if outcome.proper:
            outcome.ties, outcome.hits, outcome.written = ties, hits, min(hits, selection.limit)
    return ties > 0


@kernel
def count_records(pairer: Pairer) -> int:
    """Settle every outcome but the primaries of proper pairs, and return the number of records."""
    outcomes, records = pairer.result.outcomes, 0
    for pair in range(len(pairer.totals)):
        if not _plan_strata(pairer, pair):
            for outcome in outcomes[2 * pair : 2 * pair + 2]:
                count_single(pairer.result, pairer.selection, outcome)
            _share_sequence(pairer, outcomes[2 * pair], outcomes[2 * pair + 1])
        records += max(outcomes[2 * pair].written, 1) + max(outcomes[2 * pair + 1].written, 1)
    return records


@kernel
def list_records(pairer: Pairer) -> None:
    result, used = pairer.result, 0
    for pair in range(len(pairer.totals)):
        if _plan_strata(pairer, pair):
            for stratum in pairer.strata:
                stratum.first_record = used
            _scan_pairs(pairer, pair, True)
            for record in result.records[used : used + 2]:
                outcome = result.outcomes[record.read]
                outcome.primary, outcome.distance = record.locus, distance_at(result, record.locus)
            used += 2 * result.outcomes[2 * pair].written
        else:
            for read in range(2 * pair, 2 * pair + 2):
                used = list_single(result, read, result.outcomes[read ^ 1].primary, pairer.slots, used)
