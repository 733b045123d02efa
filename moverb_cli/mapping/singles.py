"""Choosing and ordering the records of a read on its own."""

from typing import NamedTuple

from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.jit.views import view
from moverb_cli.mapping.outcomes import NO_LOCUS, Alignments, choose, match_at, quality_of_ties, start_of

ANYWHERE = (0, 2**62)


class Selection(NamedTuple):
    strata: int
    limit: int  # records a read
    slots: Array  # int64 scratch, for each amount by which a locus can cost more than its read's best


@view
def loci_of(result: Alignments, outcome: Record) -> Array:
    return result.loci[outcome.bounds[0] : outcome.bounds[2]]


@view
def strand_loci(result: Alignments, outcome: Record, strand: int) -> Array:
    return result.loci[outcome.bounds[strand] : outcome.bounds[strand + 1]]


@inline
def excess(result: Alignments, outcome: Record, locus: int) -> int:
    """How much more a locus costs than its read's best."""
    return match_at(result, locus).cost - outcome.least


@inline
def _is_best_within(result: Alignments, outcome: Record, locus: int, stretch: tuple[int, int]) -> bool:
    return excess(result, outcome, locus) == 0 and stretch[0] <= start_of(locus) < stretch[1]


@routine
def draw_best(result: Alignments, outcome: Record, stretch: tuple[int, int]) -> int:
    """Draw one of a read's best loci in a stretch of the text, or ANYWHERE. There must be one."""
    count = 0
    for locus in loci_of(result, outcome):
        count += _is_best_within(result, outcome, locus, stretch)
    rank = choose(outcome.draw, count)
    for locus in loci_of(result, outcome):
        rank -= _is_best_within(result, outcome, locus, stretch)
        if rank < 0:
            return locus
    return NO_LOCUS


@inline
def count_single(result: Alignments, selection: Selection, outcome: Record) -> None:
    """Settle the read's primary, X0, NH and MAPQ."""
    if not outcome.sampled:
        ties, hits = 0, 0
        for locus in loci_of(result, outcome):
            worse = excess(result, outcome, locus)
            ties, hits = ties + (worse == 0), hits + (worse <= selection.strata)
        outcome.ties, outcome.hits = ties, hits
    outcome.written, outcome.quality = min(outcome.hits, selection.limit), quality_of_ties(outcome.ties)
    if outcome.written and outcome.primary == NO_LOCUS:
        outcome.primary = draw_best(result, outcome, ANYWHERE)


@inline
def set_record(record: Record, read: int, locus: int, mate: int, secondary: bool) -> None:
    record.read, record.locus, record.mate, record.secondary = read, locus, mate, secondary


@inline
def _rank_others(result: Alignments, outcome: Record, slots: Array) -> None:
    """Give `slots[e]` the number of loci, the primary aside, whose excess is below e."""
    most = 0
    for locus in loci_of(result, outcome):
        most = max(most, excess(result, outcome, locus))
    for worse in range(most + 1):
        slots[worse] = 0
    for locus in loci_of(result, outcome):
        slots[unsigned(excess(result, outcome, locus))] += locus != outcome.primary
    below = 0
    for worse in range(most + 1):
        slots[worse], below = below, below + slots[worse]


@inline
def _take_rank(result: Alignments, outcome: Record, slots: Array, locus: int) -> int:
    """The next rank at the locus's cost, so that loci end up ordered by cost, strand and position."""
    worse = unsigned(excess(result, outcome, locus))
    slots[worse] += 1
    return slots[worse] - 1


@inline
def list_single(result: Alignments, read: int, mate: int, slots: Array, used: int) -> int:
    """Append a read's primary or unmapped record, and then its others."""
    outcome = result.outcomes[read]
    set_record(result.records[used], read, outcome.primary, mate, False)
    if outcome.written <= 1:
        return used + 1
    loci, rank = loci_of(result, outcome), -1
    are_all_tied = outcome.ties == len(loci) and not outcome.sampled
    if not are_all_tied:
        _rank_others(result, outcome, slots)
    for locus in loci:
        if locus != outcome.primary:
            rank = rank + 1 if are_all_tied else _take_rank(result, outcome, slots, locus)
            if rank < outcome.written - 1:
                set_record(result.records[unsigned(used + 1 + rank)], read, locus, mate, True)
    return used + outcome.written


@kernel
def select_singles(result: Alignments, selection: Selection) -> int:
    """Fill `result.records`, which has room for every locus and read, and return their number."""
    used = 0
    for read in range(len(result.outcomes)):
        count_single(result, selection, result.outcomes[read])
        used = list_single(result, read, NO_LOCUS, selection.slots, used)
    return used


@kernel
def list_alternatives(result: Alignments, slots: Array) -> None:
    """Fill `result.alternatives` with each read's best loci after its primary."""
    for read in range(len(result.outcomes)):
        outcome = result.outcomes[read]
        _rank_others(result, outcome, slots)
        for locus in loci_of(result, outcome):
            if locus != outcome.primary:
                rank = _take_rank(result, outcome, slots, locus)
                if rank < result.alternatives.shape[1]:
                    result.alternatives[read, rank] = locus
