"""MAPQ and XS of local alignments.

A read's *runner-up* is its best other locus that aligns at least half of the same letters. Each mismatch
by which it trails makes it less likely to be the read's origin by a factor e / 3, where e is the read's
own rate of errors. That is capped at 1 / 100, since samples do differ from their genomes in repeats.
A pair's runner-up is the next proper pair, or the mates at their own best loci.
"""

import math
from typing import NamedTuple

from moverb_cli.dp.alignments import MISMATCH, edits_of, opens_gap, pattern_length
from moverb_cli.dp.scores import score_of
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.mapping.local.choice import NARROW, clips_of
from moverb_cli.mapping.local.drafts import NO_DRAFT
from moverb_cli.mapping.outcomes import NO_LOCUS, UNIQUE_QUALITY, Alignments, match_at, match_of
from moverb_cli.mapping.pairing.pairs import best_stratum
from moverb_cli.mapping.singles import loci_of

MOST_A_MISMATCH = 20.0  # Phred
MOST_FROM_MATE = 40  # that a pair adds to a mate's own MAPQ
UNSEEN_LETTERS = 19  # a locus with fewer matching letters may have had no seed
FAR = 2**20


class Evidence(NamedTuple):
    scores: Scores
    findings: Array  # which matches each read has
    standings: Array  # choice.STANDING for each read
    drafts: Array  # MATCH, which their rivals name
    totals: Array  # as in Pairer; empty for single reads
    unpaired_cost: int


class Lead(NamedTuple):
    """Of a read's primary over its runner-up."""

    gap: int  # in cost; 0 for a tie, and negative if the primary was chosen for its mate's sake
    rivals: int  # loci that trail by that much
    score: int  # the runner-up's, or 0
    unlisted_gap: int  # to the best locus that pairing has not seen


@inline
def _share_letters(one: Record, other: Record, strands: int) -> bool:
    (start, rest), (other_start, other_rest) = clips_of(one, strands), clips_of(other, strands)
    length = pattern_length(one)
    shared = length - max(start, other_start) - max(rest, other_rest)
    return 2 * shared >= length - max(start + rest, other_start + other_rest)


@routine
def _lead_of(result: Alignments, evidence: Evidence, read: int) -> Lead:
    outcome, standing = result.outcomes[read], evidence.standings[read]
    own, scores = match_at(result, outcome.primary), evidence.scores
    gap, rivals, score, unlisted_gap = FAR, 0, 0, FAR
    if standing.rival != NO_DRAFT and _share_letters(own, evidence.drafts[standing.rival], result.strands):
        rival = evidence.drafts[standing.rival]
        gap = unlisted_gap = rival.cost - own.cost
        rivals, score = 1, score_of(scores, rival, result.edits)
    if own.width > NARROW and own.cost == outcome.least:
        return Lead(0, 1, score_of(scores, own, result.edits), unlisted_gap)
    # A sampled read lacks most of its loci, but each occurrence of its matches is one.
    loci, bounds = loci_of(result, outcome), evidence.findings[read].bounds
    for index in range(bounds[2] - bounds[0] if outcome.sampled else len(loci)):
        number = bounds[0] + index if outcome.sampled else match_of(loci[index])
        other = result.matches[number]
        if outcome.sampled:
            count = other.width - (number == match_of(outcome.primary))
        else:
            count = 0 if loci[index] == outcome.primary else 1
        if count and other.cost - own.cost <= gap and _share_letters(own, other, result.strands):
            # A clip makes the scores of level rivals differ, and their order must not decide.
            is_level = other.cost - own.cost == gap
            rivals, gap = rivals * is_level + count, other.cost - own.cost
            score = max(score * is_level, score_of(scores, other, result.edits))
    return Lead(gap, rivals, score, unlisted_gap)


@routine
def phred_of_gap(result: Alignments, scores: Scores, match: Record, gap: int, rivals: int) -> int:
    edits, errors = edits_of(match, result.edits), 1
    for index in range(len(edits)):
        errors += edits[index].kind == MISMATCH or opens_gap(edits, index)
    a_mismatch = min(10 * math.log10(3 * (match.span + 1) / errors), MOST_A_MISMATCH)
    phred = a_mismatch * gap / (scores.match + scores.mismatch) - 10 * math.log10(max(rivals, 1))
    return min(max(int(phred + 0.5), 0), UNIQUE_QUALITY)


@inline
def _placing_match(result: Alignments, locus: int) -> Record:
    """The match that put a read at a locus: under --lift, that of the hit which it was lifted from."""
    return match_at(result, result.origins[match_of(locus)] if len(result.origins) else locus)


@inline
def _own_quality(result: Alignments, scores: Scores, read: int, lead: Lead) -> int:
    match = _placing_match(result, result.outcomes[read].primary)
    unseen_gap = max(score_of(scores, match, result.edits) - UNSEEN_LETTERS * scores.match, scores.match)
    if unseen_gap < lead.gap:
        return phred_of_gap(result, scores, match, unseen_gap, 1)
    return phred_of_gap(result, scores, match, lead.gap, lead.rivals)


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


@inline
def _grade_read(result: Alignments, evidence: Evidence, read: int, lead: Lead) -> None:
    """A tie keeps the MAPQ that its X0 gives."""
    outcome = result.outcomes[read]
    outcome.runner_up = lead.score
    if lead.gap > 0:
        outcome.quality = _own_quality(result, evidence.scores, read, lead)
    elif outcome.ties == 1:
        outcome.quality = 0


@kernel
def grade(result: Alignments, evidence: Evidence, mates: int) -> None:
    """Set the MAPQ and XS of every mapped read."""
    for first in range(0, len(result.outcomes), mates):
        leads = Lead(0, 0, 0, 0), Lead(0, 0, 0, 0)
        for read in range(first, first + mates):
            if result.outcomes[read].primary != NO_LOCUS:
                leads = leads[1], _lead_of(result, evidence, read)
                _grade_read(result, evidence, read, leads[1])
        if result.outcomes[first].proper and result.outcomes[first].ties == 1:
            gap = _pair_gap(evidence, first >> 1, leads[0], leads[1])
            for outcome in result.outcomes[first : first + 2]:
                quality = phred_of_gap(
                    result, evidence.scores, _placing_match(result, outcome.primary), gap, 1
                )
                outcome.quality = max(outcome.quality, min(quality, outcome.quality + MOST_FROM_MATE))
