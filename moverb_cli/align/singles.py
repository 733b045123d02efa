"""Choosing and ordering the records of a read on its own."""

from typing import NamedTuple

from moverb_cli.align.outcomes import NO_LOCUS, Alignments, choose, distance_at
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned

ANYWHERE = -1


class Selection(NamedTuple):
    strata: int
    limit: int  # records a read


@inline
def is_best(result: Alignments, outcome: Record, locus: int) -> bool:
    return distance_at(result, locus) == outcome.distance


@inline
def _is_best_on(result: Alignments, outcome: Record, locus: int, sequence: int) -> bool:
    return is_best(result, outcome, locus) and (
        sequence == ANYWHERE or sequence == result.loci[locus].sequence
    )


@routine
def draw_best(result: Alignments, outcome: Record, sequence: int) -> int:
    """Draw one of a read's best loci on a sequence, or ANYWHERE. There must be one."""
    count = 0
    for locus in range(outcome.bounds[0], outcome.bounds[2]):
        count += _is_best_on(result, outcome, locus, sequence)
    rank = choose(outcome.draw, count)
    for locus in range(outcome.bounds[0], outcome.bounds[2]):
        rank -= _is_best_on(result, outcome, locus, sequence)
        if rank < 0:
            return locus
    return NO_LOCUS


@inline
def count_single(result: Alignments, selection: Selection, outcome: Record) -> None:
    """Settle the read's primary, X0 and NH."""
    if not outcome.sampled:
        ties, hits = 0, 0
        for locus in range(outcome.bounds[0], outcome.bounds[2]):
            worse = distance_at(result, locus) - outcome.distance
            ties, hits = ties + (worse == 0), hits + (worse <= selection.strata)
        outcome.ties, outcome.hits = ties, hits
    outcome.written = min(outcome.hits, selection.limit)
    if outcome.written and outcome.primary == NO_LOCUS:
        outcome.primary = draw_best(result, outcome, ANYWHERE)


@inline
def set_record(record: Record, read: int, locus: int, mate: int, secondary: bool) -> None:
    record.read, record.locus, record.mate, record.secondary = read, locus, mate, secondary


@inline
def list_single(result: Alignments, read: int, mate: int, slots: Array, used: int) -> int:
    """Append a read's primary or unmapped record, then the rest by distance, strand and position."""
    outcome = result.outcomes[read]
    set_record(result.records[used], read, outcome.primary, mate, False)
    if outcome.written <= 1:
        return used + 1
    slots[:] = 0
    for locus in range(outcome.bounds[0], outcome.bounds[2]):
        slots[unsigned(distance_at(result, locus))] += locus != outcome.primary
    next_slot = 1
    for distance in range(len(slots)):
        slots[distance], next_slot = next_slot, next_slot + slots[distance]
    for locus in range(outcome.bounds[0], outcome.bounds[2]):
        distance = unsigned(distance_at(result, locus))
        if locus != outcome.primary and slots[distance] < outcome.written:
            set_record(result.records[unsigned(used + slots[distance])], read, locus, mate, True)
            slots[distance] += 1
    return used + outcome.written


@kernel
def select_singles(result: Alignments, selection: Selection, slots: Array) -> int:
    """Fill `result.records`, which has room for every locus and read, and return their number."""
    used = 0
    for read in range(len(result.outcomes)):
        count_single(result, selection, result.outcomes[read])
        used = list_single(result, read, NO_LOCUS, slots, used)
    return used
