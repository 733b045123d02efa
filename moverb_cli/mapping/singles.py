"""Choosing and ordering the loci that are written of a read on its own."""

from typing import NamedTuple

from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.jit.records import store
from moverb_cli.mapping.alignment_batch import NO_SCORE, WITHIN_K, Outcome
from moverb_cli.mapping.candidates import Candidates, excess, loci_of, pick
from moverb_cli.mapping.drafts import NO_LOCUS, start_of

ANYWHERE = (0, 2**62)
UNIQUE_QUALITY = 60


class Choice(NamedTuple):
    """What is to be written of a batch."""

    strata: int  # how much more than a read's best a locus may cost
    limit: int  # records a read
    max_hits: int  # that limit, if it is the user's
    outcomes: Array  # OUTCOME for each read
    loci: Array  # int64: that of each record, or NO_LOCUS
    ranks: Array  # int64 scratch, for each amount by which a locus can cost more than its read's best


@inline
def primary_of(choice: Choice, read: int) -> int:
    outcome = choice.outcomes[read]
    return choice.loci[outcome.first_record] if outcome.written else NO_LOCUS


@inline
def set_outcome(choice: Choice, read: int, first_record: int, ties: int, hits: int, is_proper: bool) -> None:
    """Its MAPQ is the chance, in Phred scale, that the draw among ties was wrong."""
    outcome = Outcome(
        first_record=first_record,
        written=min(hits, choice.limit),
        ties=ties,
        first_part=0,
        parts=0,
        runner_up=NO_SCORE,
        quality=UNIQUE_QUALITY if ties == 1 else max(5 - ties, 1) if ties < 10 else 0,
        found_by=WITHIN_K,
        is_proper=is_proper,
        is_cut=hits > choice.max_hits,
        fits_primers=False,
    )
    store(choice.outcomes[read], outcome)


@inline
def _is_best_within(candidates: Candidates, tally: Record, locus: int, stretch: tuple[int, int]) -> bool:
    return excess(candidates, tally, locus) == 0 and stretch[0] <= start_of(locus) < stretch[1]


@routine
def draw_best(candidates: Candidates, read: int, stretch: tuple[int, int]) -> int:
    """Draw one of a read's best loci in a stretch of the text, or ANYWHERE. There must be one."""
    tally, loci, count = candidates.tallies[read], loci_of(candidates, read), 0
    for locus in loci:
        count += _is_best_within(candidates, tally, locus, stretch)
    rank = pick(tally.draw, count)
    for locus in loci:
        rank -= _is_best_within(candidates, tally, locus, stretch)
        if rank < 0:
            return locus
    return NO_LOCUS


@inline
def settle_single(candidates: Candidates, choice: Choice, read: int, first_record: int) -> int:
    """Write a read's outcome, see that its drawn locus is one that it has, and return its records."""
    tally, ties, hits, has_drawn = candidates.tallies[read], 0, 0, False
    for locus in loci_of(candidates, read):
        worse = excess(candidates, tally, locus)
        ties, hits = ties + (worse == 0), hits + (worse <= choice.strata)
        has_drawn |= locus == tally.drawn
    if tally.is_sampled:
        ties, hits = tally.ties, tally.hits
    set_outcome(choice, read, first_record, ties, hits, False)
    if not has_drawn:
        tally.drawn = draw_best(candidates, read, ANYWHERE) if hits else NO_LOCUS
    return 0 if tally.is_absent else max(choice.outcomes[read].written, 1)


@routine
def _list_others(candidates: Candidates, read: int, primary: int, ranks: Array, out: Array) -> None:
    """Write as many of the read's other loci as fit, by cost, strand and position. It is a counting sort."""
    tally, loci, most = candidates.tallies[read], loci_of(candidates, read), 0
    for locus in loci:
        most = max(most, excess(candidates, tally, locus))
    for worse in range(most + 1):
        ranks[worse] = 0
    for locus in loci if most else loci[:0]:
        ranks[unsigned(excess(candidates, tally, locus))] += locus != primary
    cheaper = 0
    for worse in range(most + 1):
        ranks[worse], cheaper = cheaper, cheaper + ranks[worse]
    for locus in loci:
        if locus != primary:
            worse = unsigned(excess(candidates, tally, locus))
            if ranks[worse] < len(out):
                out[unsigned(ranks[worse])] = locus
            ranks[worse] += 1


@inline
def list_single(candidates: Candidates, choice: Choice, read: int) -> None:
    """Write the locus of a read's primary or unmapped record, and then its others."""
    outcome, tally = choice.outcomes[read], candidates.tallies[read]
    if not tally.is_absent:
        choice.loci[outcome.first_record] = tally.drawn
    others = choice.loci[outcome.first_record + 1 : outcome.first_record + outcome.written]
    if len(others):
        _list_others(candidates, read, tally.drawn, choice.ranks, others)


@kernel
def choose_singles(candidates: Candidates, choice: Choice) -> int:
    """Fill the choice, which has room for every locus and read, and return the number of records."""
    used = 0
    for read in range(len(choice.outcomes)):
        used += settle_single(candidates, choice, read, used)
        list_single(candidates, choice, read)
    return used


@kernel
def list_alternatives(candidates: Candidates, choice: Choice, alternatives: Array) -> None:
    """Write the best loci after each read's primary in its row, as many as fit."""
    for read in range(len(alternatives)):
        _list_others(candidates, read, primary_of(choice, read), choice.ranks, alternatives[read])
