"""MAPQ and XS of local alignments.

A read's *runner-up* is its best other locus that aligns at least half of the same letters. Each mismatch
by which it trails makes it less likely to be the read's origin by a factor e / 3, where e is the read's
own rate of errors. A pair's runner-up is the next proper pair, or the mates at their own best loci.
"""

import math
from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import MISMATCH, edits_of, opens_gap
from moverb_cli.dp.scores import score_of
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.records import load
from moverb_cli.mapping.candidates import Candidates, draft_of, loci_of
from moverb_cli.mapping.drafts import NO_DRAFT, NO_LOCUS, draft_number
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.pairing.pairer import Pairer
from moverb_cli.mapping.pairing.pairs import best_stratum
from moverb_cli.mapping.singles import UNIQUE_QUALITY, Choice, primary_of
from moverb_cli.search.planning import LONGEST_SEED

FAR = 2**20


class Unlocated(NamedTuple):
    """What the reads have besides their loci."""

    draft_bounds: Array  # as in a Shortlist. A sampled read lacks most occurrences of these drafts.
    rivals: Array  # int64: each read's cheapest draft that was not located at all, or NO_DRAFT


class Evidence(NamedTuple):
    candidates: Candidates
    unlocated: Unlocated
    scores: Scores
    totals: Array  # as in a Pairer; empty for single reads
    unpaired_cost: int


class Lead(NamedTuple):
    """Of a read's primary over its runner-up."""

    gap: int  # in cost; 0 for a tie, and negative if the primary was chosen for its mate's sake
    rivals: int  # loci that trail by that much
    score: int  # the runner-up's, or 0
    unlisted_gap: int  # to the best locus that pairing has not seen


@inline
def clips_of(draft: Record, strands: int) -> tuple[int, int]:
    """At the read's own start and end."""
    before, after = draft.alignment.clipped_before, draft.alignment.clipped_after
    return (after, before) if draft.pattern & strands - 1 else (before, after)


@inline
def _share_letters(one: Record, other: Record, strands: int) -> bool:
    (start, rest), (other_start, other_rest) = clips_of(one, strands), clips_of(other, strands)
    shared = one.alignment.length - max(start, other_start) - max(rest, other_rest)
    return 2 * shared >= one.alignment.length - max(start + rest, other_start + other_rest)


@routine
def _score(scores: Scores, draft: Record, edits: Array) -> int:
    return score_of(scores, load(draft.alignment), edits)


@routine
def _lead_of(evidence: Evidence, read: int, primary: int) -> Lead:
    candidates, scores, rival = evidence.candidates, evidence.scores, evidence.unlocated.rivals[read]
    tally, own = candidates.tallies[read], draft_of(candidates, primary)
    gap, rivals, score, unlisted_gap = FAR, 0, 0, FAR
    if rival != NO_DRAFT and _share_letters(own, candidates.drafts[rival], candidates.strands):
        gap = unlisted_gap = candidates.drafts[rival].cost - own.cost
        rivals, score = 1, _score(scores, candidates.drafts[rival], candidates.edits)
    if own.width > LOCAL.narrow and own.cost == tally.least:
        return Lead(0, 1, _score(scores, own, candidates.edits), unlisted_gap)
    # A sampled read lacks most of its loci, but each occurrence of its drafts is one.
    loci, bounds = loci_of(candidates, read), evidence.unlocated.draft_bounds[read]
    for index in range(bounds[2] - bounds[0] if tally.is_sampled else len(loci)):
        number = bounds[0] + index if tally.is_sampled else draft_number(loci[index])
        other = candidates.drafts[number]
        is_primary = number == draft_number(primary) if tally.is_sampled else loci[index] == primary
        count = (other.width if tally.is_sampled else 1) - is_primary
        if count and other.cost - own.cost <= gap and _share_letters(own, other, candidates.strands):
            # A clip makes the scores of level rivals differ, and their order must not decide.
            is_level = other.cost - own.cost == gap
            rivals, gap = rivals * is_level + count, other.cost - own.cost
            score = max(score * is_level, _score(scores, other, candidates.edits))
    return Lead(gap, rivals, score, unlisted_gap)


@inline
def _placing_draft(candidates: Candidates, locus: int) -> Record:
    """The draft that put a read at a locus: under --lift, the one that it was lifted from."""
    origin = draft_of(candidates, locus).origin
    return draft_of(candidates, locus if origin == NO_LOCUS else origin)


@routine
def _phred_of_gap(scores: Scores, draft: Record, all_edits: Array, gap: int, rivals: int) -> int:
    edits, errors = edits_of(draft.alignment, all_edits), 1
    for index in range(len(edits)):
        errors += edits[index].kind == MISMATCH or opens_gap(edits, index)
    a_mismatch = min(10 * math.log10(3 * (draft.alignment.span + 1) / errors), LOCAL.most_a_mismatch)
    phred = a_mismatch * gap / (scores.match + scores.mismatch) - 10 * math.log10(max(rivals, 1))
    return min(max(int(phred + 0.5), 0), UNIQUE_QUALITY)


@inline
def _grade_read(evidence: Evidence, outcome: Record, primary: int, lead: Lead) -> None:
    """A tie keeps the MAPQ that its X0 gives. A runner-up too short to have had a seed may be unseen."""
    scores = evidence.scores
    edits = evidence.candidates.edits
    draft = _placing_draft(evidence.candidates, primary)
    outcome.runner_up = lead.score
    if lead.gap > 0:
        unseen_gap = max(_score(scores, draft, edits) - LONGEST_SEED * scores.match, scores.match)
        gap, rivals = (unseen_gap, 1) if unseen_gap < lead.gap else (lead.gap, lead.rivals)
        outcome.quality = _phred_of_gap(scores, draft, edits, gap, rivals)
    elif outcome.ties == 1:
        outcome.quality = 0


@inline
def _pair_gap(evidence: Evidence, pair: int, first: Lead, second: Lead) -> int:
    """Of a pair that has no tie."""
    totals = evidence.totals[pair]
    best = best_stratum(totals)
    gap = min(evidence.unpaired_cost - best, first.unlisted_gap, second.unlisted_gap)
    for stratum in range(best + 1, len(totals)):
        gap = min(gap, stratum - best if totals[stratum] else FAR)
    if first.gap <= 0 and second.gap <= 0:  # no runner-up is sought for a mate that is tied
        return min(gap, evidence.scores.match + evidence.scores.mismatch)
    return gap


@kernel
def _grade(evidence: Evidence, choice: Choice, mates: int) -> None:
    """Write the MAPQ and XS in the outcome of every mapped read."""
    candidates = evidence.candidates
    for first in range(0, len(choice.outcomes), mates):
        leads = Lead(0, 0, 0, 0), Lead(0, 0, 0, 0)
        for read in range(first, first + mates):
            if choice.outcomes[read].written:
                leads = leads[1], _lead_of(evidence, read, primary_of(choice, read))
                _grade_read(evidence, choice.outcomes[read], primary_of(choice, read), leads[1])
        if choice.outcomes[first].is_proper and choice.outcomes[first].ties == 1:
            gap = _pair_gap(evidence, first >> 1, leads[0], leads[1])
            for read in range(first, first + 2):
                outcome, draft = choice.outcomes[read], _placing_draft(candidates, primary_of(choice, read))
                quality = _phred_of_gap(evidence.scores, draft, candidates.edits, gap, 1)
                outcome.quality = max(outcome.quality, min(quality, outcome.quality + LOCAL.most_from_mate))


def grade(
    candidates: Candidates,
    choice: Choice,
    scores: Scores,
    pairer: Pairer | None,
    unlocated: Unlocated | None = None,
) -> None:
    if not unlocated:
        unlocated = Unlocated(np.zeros_like(candidates.bounds), np.full(len(choice.outcomes), NO_DRAFT))
    totals = pairer.totals if pairer else np.zeros((0, 0), np.int64)
    evidence = Evidence(candidates, unlocated, scores, totals, pairer.worst_stratum if pairer else 0)
    _grade(evidence, choice, 2 if pairer else 1)
