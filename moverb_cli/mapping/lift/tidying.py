"""From lifted pieces to a match on the reference.

The relative vouches for the pieces, so no gap is traded for a mismatch, and a read without a gap is never
clipped for its mismatches. But each gap goes to the leftmost place where it leaves the fewest, and a gap near
an end may go altogether:

    reference   G A C A C A T      reference   G A T C C G T
    lifted      G A - - C A        lifted      G A - - C G
    tidied      G A C A            tidied      G A c g            lower case is clipped
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp import xdrop
from moverb_cli.dp.affine import (
    BASES,
    OUTSIDE,
    Bench,
    align_in_band,
    base_of,
    make_bench,
    whole_vectors,
)
from moverb_cli.dp.alignments import DELETION, INSERTION, MISMATCH, set_edit
from moverb_cli.dp.scoring import Scores
from moverb_cli.index.text import SPILL
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import copy_record, unsigned
from moverb_cli.mapping.lift.pieces import LEAST_DRIFT, PIECE, add_piece, most_drift, pieces_of
from moverb_cli.mapping.settings import MAX_SCORE_STEP

PIN = 12  # letters of the reference that are put at each end of a read, to hold it while it is realigned
EDGE = 32  # letters of a window beyond what the lifted diagonals need, for the pins and for realigning
LONGEST_REALIGNED, MOST_LANES, SPARE_LANES = 4000, 160, 8
FEWEST_PAST_A_GAP, GAP_A_LETTER = 4, 3  # an end piece with fewer letters, or beside a longer gap, is clipped
DENSE = 5  # mismatches at an end of a read with a gap, from which that end may be clipped
_HOPELESS = 3  # a gap is not moved past so many more mismatches


class Desk(NamedTuple):
    """What one alignment is tidied on. Here a piece's diagonal counts from the start of the window."""

    scores: Scores
    pieces: Array  # PIECE
    window: Array  # uint8: letters of the reference
    bench: Bench  # with the scores of the map, so that realigned reads agree with the others
    pinned: Array  # uint16: codes


def make_desk(scores: Scores, letters: Array, longest: int) -> Desk:
    map_scores = Scores(xdrop.MATCH, xdrop.MISMATCH, xdrop.GAP_OPEN, xdrop.GAP_EXTEND, 10 * MAX_SCORE_STEP)
    realigned = min(longest, LONGEST_REALIGNED) + 2 * PIN
    window = np.empty(longest + 2 * (LEAST_DRIFT + EDGE) + longest // 2 + SPILL, np.uint8)
    bench = make_bench(map_scores, letters, realigned, MOST_LANES)
    return Desk(
        scores, np.empty(2 * (longest + PIN + 1), PIECE), window, bench, np.empty(realigned, np.uint16)
    )


@inline
def edit_room(length: int) -> int:
    """For one alignment. Its deletions are its insertions and its drift."""
    return 2 * (length + 2 * PIN) + most_drift(length) + MOST_LANES


@inline
def _differs(desk: Desk, codes: Array, column: int, diagonal: int) -> int:
    return desk.window[unsigned(column + diagonal)] != BASES[unsigned(base_of(codes[unsigned(column)]))]


@inline
def diagonal_range(pieces: Array) -> tuple[int, int]:
    lowest = highest = pieces[0].diagonal
    for piece in pieces:
        lowest, highest = min(lowest, piece.diagonal), max(highest, piece.diagonal)
    return lowest, highest


@routine
def realign(desk: Desk, codes: Array, count: int, scratch: Record, all_edits: Array) -> int:
    """Align afresh between the same two ends, for a read whose own gaps may undo its relative's."""
    first, last, bench = desk.pieces[0], desk.pieces[count - 1], desk.bench
    lowest, highest = diagonal_range(desk.pieces[:count])
    lanes = whole_vectors(highest - lowest + 1 + 2 * SPARE_LANES)
    if lanes > MOST_LANES or len(codes) > LONGEST_REALIGNED:
        return count
    start, end, size = first.start + 0, last.end + 0, 0
    before, after = PIN, PIN
    while desk.window[start + first.diagonal - before] == OUTSIDE:
        before -= 1
    while desk.window[end + last.diagonal + after - 1] == OUTSIDE:
        after -= 1
    for column in range(start - before, end + after):
        letter = desk.window[column + (first.diagonal if column < start else last.diagonal)]
        desk.pinned[size], size = (
            codes[column] if start <= column < end else bench.symbol_of[letter],
            size + 1,
        )
    origin = start - before + lowest - SPARE_LANES
    for index in range(size + lanes):
        is_inside = start + first.diagonal - before <= origin + index < end + last.diagonal + after
        bench.window[index] = desk.window[origin + index] if is_inside else OUTSIDE
    align_in_band(bench, desk.pinned[:size], lanes, scratch, all_edits)
    kept, shift, pinned_pieces = 0, start - before, desk.pieces[count:]
    for piece in pinned_pieces[: pieces_of(scratch, all_edits, origin + scratch.lead, pinned_pieces)]:
        columns = max(piece.start + shift, start), min(piece.end + shift, end)
        kept = add_piece(desk.pieces, kept, columns[0], columns[1], piece.diagonal - shift)
    return kept if kept else count


@inline
def _best_move(desk: Desk, codes: Array, left: Record, right: Record, may_end: bool) -> int:
    """By how many columns to move the gap between two pieces. If `may_end`, off the end wins a tie."""
    best = least = more = 0
    for move in range(1, right.end - right.start + 1):
        more += _differs(desk, codes, left.end + move - 1, left.diagonal)
        more -= _differs(desk, codes, right.start + move - 1, right.diagonal)
        if more < least or (more == least and may_end and move == right.end - right.start):
            best, least = move, more
        if more >= least + _HOPELESS:
            break
    is_off, more = may_end and best == right.end - right.start, 0
    for move in range(1, left.end - left.start + 1):
        more += _differs(desk, codes, right.start - move, right.diagonal)
        more -= _differs(desk, codes, left.end - move, left.diagonal)
        if more + is_off <= least:
            best, least, is_off = -move, more, False
        if more >= least + _HOPELESS:
            break
    return best


@inline
def _close_up(desk: Desk, codes: Array, left: Record, right: Record) -> None:
    """Let an insertion and a deletion that touch cancel, unless their letters are unlike."""
    both, mismatches = right.start - left.end + min(right.diagonal - left.diagonal, 0), 0
    for column in range(right.start - both, right.start):
        mismatches += _differs(desk, codes, column, right.diagonal)
    scores = desk.scores
    saved = both * (scores.match + 2 * scores.gap_extend) + scores.gap_open
    if mismatches * (scores.match + scores.mismatch) <= saved:
        right.start -= both


@inline
def _remove(pieces: Array, count: int, index: int) -> int:
    for later in range(index + 1, count):
        copy_record(pieces[later - 1], pieces[later])
    return count - 1


@inline
def _settle_gaps(desk: Desk, codes: Array, count: int) -> int:
    index = 1
    while index < count:
        left, right = desk.pieces[index - 1], desk.pieces[index]
        _close_up(desk, codes, left, right)
        if left.diagonal == right.diagonal and left.end == right.start:
            left.end = right.start = right.end
        else:
            move = _best_move(desk, codes, left, right, index == count - 1)
            left.end, right.start = left.end + move, right.start + move
        if left.start == left.end:
            count, index = _remove(desk.pieces, count, index - 1), max(index - 1, 1)
        elif right.start == right.end:
            count = _remove(desk.pieces, count, index)
        else:
            index += 1
    return count


@inline
def _is_too_short(piece: Record, left: Record, right: Record) -> bool:
    gap = right.start - left.end + max(right.diagonal - left.diagonal, 0)
    return piece.end - piece.start < max(FEWEST_PAST_A_GAP, gap // GAP_A_LETTER)


@inline
def _growth(desk: Desk, codes: Array, column: int, diagonal: int, step: int) -> int:
    """How many clipped letters from this column on are worth aligning after all."""
    letters = best = score = top = 0
    while 0 <= column < len(codes) and desk.window[column + diagonal] != OUTSIDE:
        score += -desk.scores.mismatch if _differs(desk, codes, column, diagonal) else desk.scores.match
        letters, column = letters + 1, column + step
        if score > top:
            best, top = letters, score
        if score < top - _HOPELESS * desk.scores.mismatch:
            break
    return best


@inline
def _dense_end(desk: Desk, codes: Array, pieces: Array, step: int) -> tuple[int, int]:
    """The pieces and further letters at one end that lose the most, if over a clip. One gap stays."""
    scores, index = desk.scores, 0 if step > 0 else len(pieces) - 1
    score, least, mismatches, cut = 0, -scores.clip, 0, (0, 0)
    for passed in range(len(pieces) - 1):
        piece = pieces[index]
        for letters in range(1, piece.end - piece.start - FEWEST_PAST_A_GAP + 1):
            differs = _differs(
                desk, codes, piece.start + letters - 1 if step > 0 else piece.end - letters, piece.diagonal
            )
            score, mismatches = score + (-scores.mismatch if differs else scores.match), mismatches + differs
            if score < least and mismatches >= DENSE:
                least, cut = score, (passed, letters)
        index, score = index + step, score - scores.gap_open
    return cut


@inline
def _clip_dense_ends(desk: Desk, codes: Array, count: int) -> int:
    """Callers realign a read that has a gap, and dismiss it if it has many mismatches too."""
    passed, letters = _dense_end(desk, codes, desk.pieces[:count], -1)
    count -= passed
    desk.pieces[count - 1].end -= letters
    passed, letters = _dense_end(desk, codes, desk.pieces[:count], 1)
    for _ in range(passed):
        count = _remove(desk.pieces, count, 0)
    desk.pieces[0].start += letters
    return count


@routine
def tidy(desk: Desk, codes: Array, count: int) -> int:
    pieces = desk.pieces
    count = _clip_dense_ends(desk, codes, _settle_gaps(desk, codes, count))
    while count > 1 and _is_too_short(pieces[count - 1], pieces[count - 2], pieces[count - 1]):
        count -= 1
    while count > 1 and _is_too_short(pieces[0], pieces[0], pieces[1]):
        count = _remove(pieces, count, 0)
    first, last = pieces[0], pieces[count - 1]
    first.start -= _growth(desk, codes, first.start - 1, first.diagonal, -1)
    last.end += _growth(desk, codes, last.end, last.diagonal, 1)
    return count


@routine
def write_match(desk: Desk, codes: Array, count: int, match: Record, all_edits: Array) -> None:
    """Give the match its edits and extent. `lead` is its start in the window."""
    edits, first, last = all_edits[match.first_edit :], desk.pieces[0], desk.pieces[count - 1]
    distance = indels = 0
    column, position = first.start + 0, first.start + first.diagonal
    for piece in desk.pieces[:count]:
        for inserted in range(column, piece.start):
            set_edit(edits[distance], inserted, INSERTION, 0)
            distance, indels = distance + 1, indels + 1
        for deleted in range(position, piece.start + piece.diagonal):
            set_edit(edits[distance], piece.start, DELETION, desk.bench.symbol_of[desk.window[deleted]])
            distance, indels = distance + 1, indels + 1
        diagonal = piece.diagonal
        for column in range(piece.start, piece.end):
            if _differs(desk, codes, column, diagonal):
                set_edit(
                    edits[distance], column, MISMATCH, desk.bench.symbol_of[desk.window[column + diagonal]]
                )
                distance += 1
        column, position = piece.end + 0, piece.end + diagonal
    match.clipped_before, match.clipped_after = first.start, len(codes) - last.end
    match.lead, match.span, match.tail = (
        first.start + first.diagonal,
        position - first.start - first.diagonal,
        0,
    )
    match.stretch, match.distance, match.indels = match.span - len(codes), distance, indels
