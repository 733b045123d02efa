"""The score of an alignment, and the part of it that scores best."""

from typing import NamedTuple

from moverb_cli.dp.alignments import (
    DELETION,
    FIRST_UNKNOWN,
    INSERTION,
    MISMATCH,
    Alignment,
    alignment_of,
    edits_of,
    moved,
    opens_gap,
)
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, inline, routine

_NONE = -(2**40)


class _Point(NamedTuple):
    """How much of an alignment lies before it."""

    edits: int
    column: int
    depth: int


@inline
def edit_loss(scores: Scores, edits: Array, index: int) -> int:
    """What one edit takes from the score. A letter of the read that it uses also forgoes its match."""
    kind = edits[index].kind
    if kind == MISMATCH:
        loss = scores.unknown if edits[index].symbol >= FIRST_UNKNOWN else scores.mismatch
    else:
        loss = scores.gap_extend + scores.gap_open * opens_gap(edits, index)
    return loss + scores.match * (kind != DELETION)


@inline
def score_of(scores: Scores, alignment: Alignment, all_edits: Array) -> int:
    """AS: that of the aligned letters."""
    edits = edits_of(alignment, all_edits)
    score = scores.match * (alignment.length - alignment.clipped_before - alignment.clipped_after)
    for index in range(len(edits)):
        score -= edit_loss(scores, edits, index)
    return score


@routine
def penalty_of(scores: Scores, alignment: Alignment, all_edits: Array) -> int:
    """How far it falls short of a perfect alignment of the whole read, with the price of its clips."""
    clips = scores.clip * ((alignment.clipped_before > 0) + (alignment.clipped_after > 0))
    return scores.match * alignment.length - score_of(scores, alignment, all_edits) + clips


@routine
def best_stretch(scores: Scores, clip: int, alignment: Alignment, all_edits: Array) -> Alignment:
    """Clip an alignment to the stretch whose score, less `clip` for each clipped end, is highest.

        read      a c | G A T T A C A G A T | c g t        a *run* is the matches between two edits, and
        text      T T | G A T T A C A G A T | A A T        only its ends can be the ends of the stretch

    This is the maximum-subarray problem. A start gains what the letters before it lose, so each run's end
    is tried with the start that has gained most so far. The stretch starts and ends with aligned letters,
    and a clip wins a tie, as in bwa.
    """
    edits, length = edits_of(alignment, all_edits), alignment.length
    score, column, depth = 0, alignment.clipped_before, 0  # of all that is passed
    best = most_gained = _NONE
    start = end = gaining_start = _Point(0, column, 0)
    for index in range(len(edits) + 1):
        is_last = index == len(edits)
        run = (length - alignment.clipped_after if is_last else edits[index].column) - column
        gain = -score - clip * (column > 0)
        may_start = run > 0 or (most_gained == _NONE and not is_last and edits[index].kind == MISMATCH)
        if may_start and gain >= most_gained:
            most_gained, gaining_start = gain, _Point(index, column, depth)

        score, column, depth = score + run * scores.match, column + run, depth + run
        total = score + most_gained - clip * (column < length)
        may_end = run > 0 or (index > 0 and edits[index - 1].kind == MISMATCH)
        if may_end and total > best:
            best, start, end = total, gaining_start, _Point(index, column, depth)

        if not is_last:
            kind = edits[index].kind
            score += scores.match * (kind != DELETION) - edit_loss(scores, edits, index)
            column, depth = column + (kind != DELETION), depth + (kind != INSERTION)
    first, columns = alignment.first_edit, (start.column, end.column, length)
    kept = alignment_of(all_edits, first + start.edits, first + end.edits, columns, 0)
    return moved(kept, kept.first_edit, alignment.lead + start.depth, alignment.tail + depth - end.depth)
