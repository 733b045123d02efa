"""Clipping an alignment where that scores better, and without changing it otherwise."""

from moverb_cli.dp.alignments import DELETION, INSERTION, MISMATCH, edits_of, pattern_length
from moverb_cli.dp.scores import edit_loss, penalty_of
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, Record, inline, routine

_NONE = -(2**40)


@inline
def _keep(match: Record, edits: Array, start: tuple[int, int, int], end: tuple[int, int, int]) -> None:
    """Each is a number of edits, a column and a depth: how far into the alignment it lies."""
    length = pattern_length(match)
    match.first_edit, match.distance = match.first_edit + start[0], end[0] - start[0]
    match.clipped_before, match.clipped_after = start[1], length - end[1]
    match.lead, match.tail = match.lead + start[2], match.tail + match.span - end[2]
    match.span = end[2] - start[2]
    match.stretch, match.indels = match.span - length, 0
    for index in range(start[0], end[0]):
        match.indels += edits[index].kind != MISMATCH


@routine
def trim(scores: Scores, clip: int, match: Record, all_edits: Array) -> None:
    """Keep the stretch whose score, less `clip` for each clipped end, is highest, and set the match's cost.

    It starts and ends with a pair of aligned letters. A clip wins a tie, as in bwa.
    """
    edits, length = edits_of(match, all_edits), pattern_length(match)
    score, column, depth = 0, match.clipped_before + 0, 0
    best, best_start_gain = _NONE, _NONE
    start = end = latest_start = (0, column, 0)
    for index in range(len(edits) + 1):
        is_last = index == len(edits)
        matching = (length - match.clipped_after if is_last else edits[index].column) - column
        gain = -score - clip * (column > 0)
        may_start = matching > 0 or (
            best_start_gain == _NONE and not is_last and edits[index].kind == MISMATCH
        )
        if may_start and gain >= best_start_gain:
            best_start_gain, latest_start = gain, (index, column, depth)
        score, column, depth = score + matching * scores.match, column + matching, depth + matching
        total = score + best_start_gain - clip * (column < length)
        if total > best and (matching > 0 or (index > 0 and edits[index - 1].kind == MISMATCH)):
            best, start, end = total, latest_start, (index, column, depth)
        if not is_last:
            kind = edits[index].kind
            score += scores.match * (kind != DELETION) - edit_loss(scores, edits, index)
            column, depth = column + (kind != DELETION), depth + (kind != INSERTION)
    _keep(match, edits, start, end)
    match.cost = penalty_of(scores, match, all_edits)
