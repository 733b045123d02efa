"""Pairing the loci of two mates.

A proper pair lies on one sequence in the chosen orientation. Its insert runs from the left mate's start
to the right mate's end. The left mate starts no later than the right one, unless mates may *dovetail*.
A pair's *stratum* is how much more it costs than its mates' own best loci do together.

Right mates of one cost and span form a *class*. Within a class, the partners of a left mate are one
window of the sorted loci, and the window only moves on. So pairs are counted in linear time, however
many there are, and they have an order: by orientation, class, left locus and right locus.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import may_be_apart, sequence_at, sequence_bounds
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.outcomes import Alignments, choose, match_at, match_of, mix, quality_of_ties, start_of
from moverb_cli.mapping.settings import Pairing
from moverb_cli.mapping.singles import (
    Selection,
    count_single,
    draw_best,
    excess,
    list_single,
    loci_of,
    set_record,
    strand_loci,
)

NO_CLASS = 1 << 62
COUNTING = -1
STRATUM = np.dtype(
    [
        ("pairs", "i8"),  # in this stratum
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
    may_dovetail: bool
    selection: Selection
    worst_stratum: int  # in which the best pair may lie; past it, the mates are better off apart
    totals: Array  # int64[pair, stratum]: proper pairs
    members: Array  # int64, room for a read's loci
    strata: Array  # STRATUM for each
    marks: Array  # bool for each sequence, all False between uses


@inline
def class_of(match: Record) -> int:
    return match.cost << 32 | match.span


@inline
def strands_with_left(pairing: Pairing, left_mate: int) -> tuple[int, int]:
    """Of the left and the right mate. With mate 2 on the left, the fragment comes from the other strand."""
    if left_mate:
        return 1 - pairing.right_strand, 1 - pairing.left_strand
    return pairing.left_strand, pairing.right_strand


@inline
def partner_window(pairer: Pairer, span: int) -> tuple[int, int]:
    """How near and how far after a left mate's start a right mate of this span may start."""
    nearest = max(pairer.pairing.min_insert, 1 if pairer.may_dovetail else span) - span
    return nearest, pairer.pairing.max_insert - span


@inline
def drawn_pair(outcomes: Array, pair: int, ties: int) -> int:
    return choose(mix(outcomes[2 * pair].draw, outcomes[2 * pair + 1].draw * 3), ties)


@inline
def _set_pair(records: Array, left_read: int, left: int, right: int, secondary: bool) -> None:
    """Mate 1 comes first."""
    set_record(records[left_read & 1], left_read, left, right, secondary)
    set_record(records[~left_read & 1], left_read ^ 1, right, left, secondary)
    records[left_read & 1].is_left, records[~left_read & 1].is_left = True, False


@inline
def _list_window(result: Alignments, stratum: Record, left_read: int, left: int, rights: Array) -> int:
    """Write those pairs of a left mate that fall within the stratum's quota, and return their number."""
    written = 0
    for first in (stratum.rotation, stratum.rotation - stratum.pairs):
        for number in range(max(first, stratum.seen), min(first + stratum.quota, stratum.seen + len(rights))):
            slot, right = stratum.slot + number - first, rights[number - stratum.seen]
            _set_pair(result.records[stratum.first_record + 2 * slot :], left_read, left, right, slot > 0)
            written += 1
    return written


@inline
def _starts_before(loci: Array, index: int, position: int) -> bool:
    return (index < len(loci)) & (start_of(loci[unsigned(min(index, len(loci) - 1))]) < position)


@inline
def _pass_loci(loci: Array, index: int, position: int) -> int:
    """Move on to the first locus at or after a position. The usual two steps take no branch."""
    index += _starts_before(loci, index, position) + _starts_before(loci, index + 1, position)
    while _starts_before(loci, index, position):
        index += 1
    return index


@inline
def _on_sequence(result: Alignments, left: int, rights: Array, low: int, high: int) -> tuple[int, int]:
    """That part of a window, which is not empty, that lies on the left mate's sequence."""
    lowest, highest = min(left, rights[unsigned(low)]), max(left, rights[unsigned(high - 1)])
    if not may_be_apart(result.sequences, start_of(lowest), start_of(highest)):
        return low, high
    first, end = sequence_bounds(result.sequences, start_of(left))
    while low < high and start_of(rights[unsigned(high - 1)]) >= end:
        high -= 1
    while low < high and start_of(rights[unsigned(low)]) < first:
        low += 1
    return low, high


@inline
def _scan_class(pairer: Pairer, left_read: int, lefts: Array, rights: Array, unlisted: int) -> int:
    result, own = pairer.result, pairer.result.outcomes[left_read]
    nearest, furthest = partner_window(pairer, match_at(result, rights[0]).span)
    right_excess = excess(result, result.outcomes[left_read ^ 1], rights[0])
    passed = reached = 0
    for left in lefts:
        passed = _pass_loci(rights, passed, start_of(left) + nearest)
        reached = _pass_loci(rights, reached, start_of(left) + furthest + 1)
        number = excess(result, own, left) + right_excess
        if passed >= reached or number >= len(pairer.strata):
            continue
        low, high = _on_sequence(result, left, rights, passed, reached)
        if unlisted == COUNTING:
            pairer.totals[unsigned(left_read >> 1), unsigned(number)] += high - low
            continue
        stratum = pairer.strata[unsigned(number)]
        if stratum.seen + high - low > stratum.rotation or stratum.rotation + stratum.quota > stratum.pairs:
            unlisted -= _list_window(result, stratum, left_read, left, rights[low:high])
            if unlisted == 0:
                break
        stratum.seen += high - low
    return unlisted


@inline
def _is_one_match(loci: Array) -> bool:
    differences = 0
    for index in range(len(loci)):
        differences |= loci[unsigned(index)] ^ loci[0]
    return match_of(differences) == 0


@routine
def _scan_pairs(pairer: Pairer, pair: int, unlisted: int) -> None:
    """List as many proper pairs as `strata` says, which is `unlisted`, or for COUNTING fill `totals`."""
    result = pairer.result
    for mate in range(2):
        left_strand, right_strand = strands_with_left(pairer.pairing, mate)
        lefts = strand_loci(result, result.outcomes[2 * pair + mate], left_strand)
        rights = strand_loci(result, result.outcomes[2 * pair + 1 - mate], right_strand)
        current = -1 if len(lefts) and len(rights) else NO_CLASS
        while current != NO_CLASS and unlisted != 0:
            members, following = rights, NO_CLASS
            if not _is_one_match(rights):
                count = 0
                for locus in rights:
                    found = class_of(match_at(result, locus))
                    pairer.members[unsigned(count)] = locus
                    count += found == current
                    following = min(following, found if found > current else NO_CLASS)
                members = pairer.members[:count]
            if len(members):
                unlisted = _scan_class(pairer, 2 * pair + mate, lefts, members, unlisted)
            current = following


@kernel
def count_pairs(pairer: Pairer, pairs: Array) -> None:
    for pair in pairs:
        for stratum in range(len(pairer.strata)):
            pairer.totals[pair, stratum] = 0
        _scan_pairs(pairer, pair, COUNTING)


@inline
def best_stratum(totals: Array) -> int:
    """The first that has proper pairs, or else the number of strata."""
    best = 0
    while best < len(totals) and totals[best] == 0:
        best += 1
    return best


@kernel
def _list_best_strata(totals: Array, pairs: Array, strata: Array) -> None:
    for index in range(len(pairs)):
        strata[index] = best_stratum(totals[pairs[index]])


def best_strata(totals: Array, pairs: Array) -> Array:
    strata = np.empty(len(pairs), np.int64)
    _list_best_strata(totals, pairs, strata)
    return strata


@inline
def _mark_sequences(pairer: Pairer, outcome: Record, mark: bool) -> None:
    """Those on which the read has a best locus."""
    for locus in loci_of(pairer.result, outcome):
        if excess(pairer.result, outcome, locus) == 0:
            pairer.marks[sequence_at(pairer.result.sequences, start_of(locus))] = mark


@inline
def _share_sequence(pairer: Pairer, first: Record, second: Record) -> None:
    """Move both primaries to a sequence on which both mates have a best locus, if there is one."""
    result, count = pairer.result, 0
    _mark_sequences(pairer, second, True)
    for locus in loci_of(result, first):
        pairer.members[count] = locus
        count += pairer.marks[sequence_at(result.sequences, start_of(locus))] and not excess(
            result, first, locus
        )
    _mark_sequences(pairer, second, False)
    if count:
        first.primary = pairer.members[choose(first.draw, count)]
        second.primary = draw_best(result, second, sequence_bounds(result.sequences, start_of(first.primary)))


@routine
def _plan_strata(pairer: Pairer, pair: int) -> None:
    """Decide whether the pair is proper. If so, decide which pairs to write, and note X0, NH and MAPQ."""
    outcomes, selection = pairer.result.outcomes, pairer.selection
    best, ties, hits = 0, 0, 0
    for number in range(len(pairer.strata)):
        stratum = pairer.strata[number]
        stratum.pairs, stratum.rotation, stratum.seen = pairer.totals[pair, number], 0, 0
        if stratum.pairs and not ties:
            best, ties = number, stratum.pairs
            stratum.rotation = drawn_pair(outcomes, pair, ties)
        wanted = stratum.pairs if number - best <= selection.strata else 0
        stratum.slot = min(hits, selection.limit)
        stratum.quota = min(wanted, selection.limit - stratum.slot)
        hits += wanted
    for outcome in outcomes[2 * pair : 2 * pair + 2]:
        outcome.proper = ties > 0 and best <= pairer.worst_stratum
        if outcome.proper:
            outcome.ties, outcome.hits, outcome.written = ties, hits, min(hits, selection.limit)
            outcome.quality = quality_of_ties(ties)


@kernel
def count_records(pairer: Pairer) -> int:
    """Settle every outcome but the primaries of proper pairs, and return the number of records."""
    outcomes, records = pairer.result.outcomes, 0
    for pair in range(len(pairer.totals)):
        _plan_strata(pairer, pair)
        if not outcomes[2 * pair].proper:
            for outcome in outcomes[2 * pair : 2 * pair + 2]:
                count_single(pairer.result, pairer.selection, outcome)
            _share_sequence(pairer, outcomes[2 * pair], outcomes[2 * pair + 1])
        records += max(outcomes[2 * pair].written, 1) + max(outcomes[2 * pair + 1].written, 1)
    return records


@inline
def _list_pairs(pairer: Pairer, pair: int, used: int) -> None:
    result = pairer.result
    _plan_strata(pairer, pair)
    for stratum in pairer.strata:
        stratum.first_record = used
        if result.outcomes[2 * pair].sampled:  # the drawn pair is the only one that has loci
            stratum.rotation = 0
    _scan_pairs(pairer, pair, result.outcomes[2 * pair].written)
    for record in result.records[used : used + 2]:
        result.outcomes[record.read].primary = record.locus


@kernel
def list_records(pairer: Pairer) -> None:
    result, used = pairer.result, 0
    for pair in range(len(pairer.totals)):
        if result.outcomes[2 * pair].proper:
            _list_pairs(pairer, pair, used)
            used += 2 * result.outcomes[2 * pair].written
        else:
            for read in range(2 * pair, 2 * pair + 2):
                used = list_single(
                    result, read, result.outcomes[read ^ 1].primary, pairer.selection.slots, used
                )
