"""The score of a match, and its penalty: how far it falls short of a perfect alignment of the whole read."""

from moverb_cli.dp.alignments import DELETION, MISMATCH, edits_of, opens_gap, pattern_length
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, Record, inline


@inline
def edit_loss(scores: Scores, edits: Array, index: int) -> int:
    """What one edit takes from the score. A letter of the read that it uses also forgoes its match."""
    kind = edits[index].kind
    loss = (
        scores.mismatch if kind == MISMATCH else scores.gap_extend + scores.gap_open * opens_gap(edits, index)
    )
    return loss + scores.match * (kind != DELETION)


@inline
def score_of(scores: Scores, match: Record, all_edits: Array) -> int:
    """AS: that of the aligned letters."""
    edits = edits_of(match, all_edits)
    score = scores.match * (pattern_length(match) - match.clipped_before - match.clipped_after)
    for index in range(len(edits)):
        score -= edit_loss(scores, edits, index)
    return score


@inline
def penalty_of(scores: Scores, match: Record, all_edits: Array) -> int:
    clips = scores.clip * ((match.clipped_before > 0) + (match.clipped_after > 0))
    return scores.match * pattern_length(match) - score_of(scores, match, all_edits) + clips
