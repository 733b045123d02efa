"""Pairing the loci of two mates.

A proper pair lies on one sequence in the chosen orientation. Its insert runs from the left mate's start
to the right mate's end. The left mate starts no later than the right one, unless mates may *dovetail*.
A pair's *stratum* is how much more it costs than its mates' own best loci do together.

Right mates of one cost and span form a *class*. Within a class, the partners of a left mate are one
window of the sorted loci, and the window only moves on. So pairs are counted in linear time, however
many there are, and they have an order: by orientation, class, left locus and right locus.
"""

from typing import NamedTuple

from moverb_cli.index.positions import SequenceMap, may_be_apart, sequence_at, sequence_bounds
from moverb_cli.jit import Array, Record, inline, kernel, routine, view
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.records import Int64, record_type, store
from moverb_cli.mapping.candidates import Candidates, draft_of, excess, loci_of, mix, pick
from moverb_cli.mapping.drafts import start_of
from moverb_cli.mapping.settings import Pairing
from moverb_cli.mapping.singles import Choice, draw_best, list_single, set_outcome, settle_single

NO_CLASS = 1 << 62
COST_SHIFT = 32  # in a class, above the span
SPAN_MASK = (1 << COST_SHIFT) - 1
COUNTING = -1


class Stratum(NamedTuple):
    """Which of a stratum's proper pairs are written, while those of one read pair are listed."""

    pairs: Int64  # in this stratum
    quota: Int64  # so many of them are written,
    rotation: Int64  # starting from this one and going round,
    slot: Int64  # after so many of better strata
    seen: Int64  # so far


STRATUM = record_type(Stratum)


class PairTask(NamedTuple):
    candidates: Candidates
    pairing: Pairing
    may_dovetail: bool
    worst_stratum: int  # in which the best pair may lie; past it, the mates are better off apart
    totals: Array  # int64[pair, stratum]: proper pairs
    members: Array  # int64 scratch, with room for a read's loci
    strata: Array  # STRATUM scratch, for each


@inline
def class_of(draft: Record) -> int:
    return signed(draft.cost) << COST_SHIFT | draft.alignment.span


@inline
def strands_with_left(pairing: Pairing, left_mate: int) -> tuple[int, int]:
    """Of the left and the right mate. With mate 2 on the left, the fragment comes from the other strand."""
    if left_mate:
        return 1 - pairing.right_strand, 1 - pairing.left_strand
    return pairing.left_strand, pairing.right_strand


@inline
def partner_window(task: PairTask, span: int) -> tuple[int, int]:
    """How near and how far after a left mate's start a right mate of this span may start."""
    nearest = max(task.pairing.min_insert, 1 if task.may_dovetail else span) - span
    return nearest, task.pairing.max_insert - span


@inline
def drawn_pair(tallies: Array, pair: int, ties: int) -> int:
    return pick(mix(tallies[2 * pair].draw, tallies[2 * pair + 1].draw * 3), ties)


@view
def _strand_loci(candidates: Candidates, read: int, strand: int) -> Array:
    return candidates.loci[candidates.bounds[read, strand] : candidates.bounds[read, strand + 1]]


@inline
def _list_window(stratum: Record, left_read: int, left: int, rights: Array, out: Array) -> int:
    """Write those pairs of a left mate that fall within the stratum's quota, and return their number."""
    written = 0
    for first in (stratum.rotation, stratum.rotation - stratum.pairs):
        for number in range(max(first, stratum.seen), min(first + stratum.quota, stratum.seen + len(rights))):
            record = 2 * (stratum.slot + number - first) + (left_read & 1)  # mate 1 comes first
            out[unsigned(record)], out[unsigned(record ^ 1)] = left, rights[unsigned(number - stratum.seen)]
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
def _on_sequence(sequences: SequenceMap, left: int, nearest: int, furthest: int) -> tuple[int, int]:
    """Of the positions so far from a left mate's, the first on its sequence and that after the last."""
    low, high = left + nearest, left + furthest + 1
    if not may_be_apart(sequences, max(min(low, left), 0), max(high, left)):
        return low, high
    first, end = sequence_bounds(sequences, left)
    return max(low, first), min(high, end)


@inline
def _scan_class(
    task: PairTask, left_read: int, lefts: Array, rights: Array, unlisted: int, out: Array
) -> int:
    """As `_scan_pairs`, for right mates of one class. Return how many pairs are still unlisted."""
    candidates, own = task.candidates, task.candidates.tallies[left_read]
    nearest, furthest = partner_window(task, draft_of(candidates, rights[0]).alignment.span)
    right_excess = excess(candidates, candidates.tallies[left_read ^ 1], rights[0])
    low = high = 0
    for left in lefts:
        first, end = _on_sequence(candidates.sequences, start_of(left), nearest, furthest)
        low, high = _pass_loci(rights, low, first), _pass_loci(rights, high, end)
        number = excess(candidates, own, left) + right_excess
        if low >= high or number >= len(task.strata):
            continue
        if unlisted == COUNTING:
            task.totals[unsigned(left_read >> 1), unsigned(number)] += high - low
            continue
        stratum = task.strata[unsigned(number)]
        if stratum.seen + high - low > stratum.rotation or stratum.rotation + stratum.quota > stratum.pairs:
            unlisted -= _list_window(stratum, left_read, left, rights[low:high], out)
            if unlisted == 0:
                break
        stratum.seen += high - low
    return unlisted


@routine
def _scan_pairs(task: PairTask, pair: int, unlisted: int, out: Array) -> None:
    """Write the `unlisted` pairs that the strata name to `out`, or for COUNTING add all to the totals."""
    candidates = task.candidates
    for mate in range(2):
        left_strand, right_strand = strands_with_left(task.pairing, mate)
        lefts = _strand_loci(candidates, 2 * pair + mate, left_strand)
        rights = _strand_loci(candidates, 2 * pair + 1 - mate, right_strand)
        current = -1 if len(lefts) else NO_CLASS
        while current != NO_CLASS and unlisted != 0:
            count, following = 0, NO_CLASS
            for locus in rights:
                found = class_of(draft_of(candidates, locus))
                task.members[unsigned(count)] = locus
                count += found == current
                following = min(following, found if found > current else NO_CLASS)
            if count:
                unlisted = _scan_class(task, 2 * pair + mate, lefts, task.members[:count], unlisted, out)
            current = following


@kernel
def count_pairs(task: PairTask, pairs: Array) -> None:
    """Write the totals of these pairs."""
    for pair in pairs:
        for stratum in range(len(task.strata)):
            task.totals[pair, stratum] = 0
        _scan_pairs(task, pair, COUNTING, task.members)


@inline
def best_stratum(totals: Array) -> int:
    """The first that has proper pairs, or else the number of strata."""
    best = 0
    while best < len(totals) and totals[best] == 0:
        best += 1
    return best


@kernel
def list_best_strata(totals: Array, pairs: Array, strata: Array) -> None:
    """Write that of each of these pairs."""
    for index in range(len(pairs)):
        strata[index] = best_stratum(totals[pairs[index]])


@inline
def _mark_sequences(candidates: Candidates, read: int, marks: Array, mark: bool) -> None:
    """Those on which the read has a best locus."""
    for locus in loci_of(candidates, read):
        if excess(candidates, candidates.tallies[read], locus) == 0:
            marks[sequence_at(candidates.sequences, start_of(locus))] = mark


@inline
def _share_sequence(candidates: Candidates, pair: int, marks: Array, shared: Array) -> None:
    """Draw both primaries on a sequence on which both mates have a best locus, if there is one."""
    first, count = candidates.tallies[2 * pair], 0
    _mark_sequences(candidates, 2 * pair + 1, marks, True)
    for locus in loci_of(candidates, 2 * pair):
        shared[count] = locus
        is_shared = marks[sequence_at(candidates.sequences, start_of(locus))]
        count += is_shared and not excess(candidates, first, locus)
    _mark_sequences(candidates, 2 * pair + 1, marks, False)
    if count:
        first.drawn = shared[pick(first.draw, count)]
        sequence = sequence_bounds(candidates.sequences, start_of(first.drawn))
        candidates.tallies[2 * pair + 1].drawn = draw_best(candidates, 2 * pair + 1, sequence)


@kernel
def settle_pairs(task: PairTask, choice: Choice, marks: Array) -> int:
    """Write every outcome, and return the number of records. `marks` has a False for each sequence."""
    used = 0
    for pair in range(len(task.totals)):
        totals = task.totals[pair]
        best, hits = best_stratum(totals), 0
        if best > task.worst_stratum:
            for read in range(2 * pair, 2 * pair + 2):
                used += settle_single(task.candidates, choice, read, used)
            _share_sequence(task.candidates, pair, marks, task.members)
            continue
        for pairs in totals[best : best + choice.strata + 1]:
            hits += pairs
        for mate in range(2):
            set_outcome(choice, 2 * pair + mate, used + mate, totals[best], hits, True)
        used += 2 * choice.outcomes[2 * pair].written
    return used


@inline
def _plan_strata(task: PairTask, pair: int, written: int) -> None:
    """The drawn pair is written first, and then the others, stratum by stratum."""
    tallies, slot = task.candidates.tallies, 0
    for number in range(len(task.strata)):
        pairs, rotation = task.totals[pair, number], 0
        if pairs and not slot and not tallies[2 * pair].is_sampled:  # else only the drawn pair has loci
            rotation = drawn_pair(tallies, pair, pairs)
        store(task.strata[number], Stratum(pairs, min(pairs, written - slot), rotation, slot, seen=0))
        slot += task.strata[number].quota


@kernel
def list_pairs(task: PairTask, choice: Choice) -> None:
    """Write the locus of each record that `settle_pairs` has counted."""
    for read in range(len(choice.outcomes)):
        outcome = choice.outcomes[read]
        if not outcome.is_proper:
            list_single(task.candidates, choice, read)
        elif read & 1 == 0:
            _plan_strata(task, read >> 1, outcome.written)
            _scan_pairs(task, read >> 1, outcome.written, choice.loci[outcome.first_record :])
