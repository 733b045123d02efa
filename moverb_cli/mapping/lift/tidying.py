"""From lifted pieces to an alignment with the reference.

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
    WINDOW_SPILL,
    Matrix,
    align_in_band,
    base_of,
    make_matrix,
    mismatch_score,
    whole_vectors,
)
from moverb_cli.dp.alignments import Alignment
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import copy_record, unsigned
from moverb_cli.mapping.lift.pieces import PIECE, add_piece, most_drift, pieces_of
from moverb_cli.mapping.lift.tuning import LIFT
from moverb_cli.mapping.settings import MAX_SCORE_STEP

EDGE = 32  # letters of a window beyond what the lifted diagonals need, for the pins and for realigning


class Lifted(NamedTuple):
    """The alignment that is being tidied. Here a piece's diagonal counts from the start of the window."""

    scores: Scores
    pieces: Array  # PIECE
    window: Array  # uint8: letters of the reference
    matrix: Matrix  # with the scores of the map, so that realigned reads agree with the others
    pinned: Array  # uint16: the codes that are realigned
    pinned_window: Array  # uint8: the letters that they are aligned with


def make_lifted(scores: Scores, letters: Array, longest: int) -> Lifted:
    """With room for reads up to this length."""
    never = 10 * MAX_SCORE_STEP
    map_scores = Scores(xdrop.MATCH, xdrop.MISMATCH, xdrop.GAP_OPEN, xdrop.GAP_EXTEND, clip=never)
    realigned = min(longest, LIFT.longest_realigned) + 2 * LIFT.pin
    drift = 2 * LIFT.longest_deletion + longest // 4  # as `most_drift`
    return Lifted(
        scores=scores,
        pieces=np.empty(2 * (longest + LIFT.pin + 1), PIECE),
        window=np.empty(longest + 2 * (drift + EDGE) + WINDOW_SPILL, np.uint8),
        matrix=make_matrix(map_scores, letters, realigned, LIFT.most_lanes),
        pinned=np.empty(realigned, np.uint16),
        pinned_window=np.empty(realigned + LIFT.most_lanes + WINDOW_SPILL, np.uint8),
    )


@inline
def edit_room(length: int) -> int:
    """For one alignment. Its deletions are its insertions and its drift."""
    return 2 * (length + 2 * LIFT.pin) + most_drift(length) + LIFT.most_lanes


@inline
def _differs(lifted: Lifted, codes: Array, column: int, diagonal: int) -> int:
    return lifted.window[unsigned(column + diagonal)] != BASES[unsigned(base_of(codes[unsigned(column)]))]


@inline
def _pair_score(lifted: Lifted, codes: Array, column: int, diagonal: int) -> int:
    loss = mismatch_score(lifted.scores, lifted.window[unsigned(column + diagonal)])
    return loss if _differs(lifted, codes, column, diagonal) else lifted.scores.match


@inline
def diagonal_range(pieces: Array) -> tuple[int, int]:
    lowest = highest = pieces[0].diagonal
    for piece in pieces:
        lowest, highest = min(lowest, piece.diagonal), max(highest, piece.diagonal)
    return lowest, highest


@routine
def realign(lifted: Lifted, codes: Array, count: int, all_edits: Array, free_edit: int) -> int:
    """Align afresh between the same two ends, for a read whose own gaps may undo its relative's.

    Like `tidy`, it takes the number of pieces and returns the new one.
    """
    first, last = lifted.pieces[0], lifted.pieces[count - 1]
    lowest, highest = diagonal_range(lifted.pieces[:count])
    lanes = whole_vectors(highest - lowest + 1 + 2 * LIFT.spare_lanes)
    if lanes > LIFT.most_lanes or len(codes) > LIFT.longest_realigned:
        return count
    start, end, size = first.start, last.end, 0
    before, after = LIFT.pin, LIFT.pin
    while lifted.window[start + first.diagonal - before] == OUTSIDE:
        before -= 1
    while lifted.window[end + last.diagonal + after - 1] == OUTSIDE:
        after -= 1
    for column in range(start - before, end + after):
        letter = lifted.window[column + (first.diagonal if column < start else last.diagonal)]
        lifted.pinned[size] = codes[column] if start <= column < end else lifted.matrix.symbol_of[letter]
        size += 1
    origin = start - before + lowest - LIFT.spare_lanes
    for index in range(size + lanes):
        is_inside = start + first.diagonal - before <= origin + index < end + last.diagonal + after
        lifted.pinned_window[index] = lifted.window[origin + index] if is_inside else OUTSIDE
    pinned_codes = lifted.pinned[:size]
    pinned = align_in_band(lifted.matrix, pinned_codes, lifted.pinned_window, lanes, all_edits, free_edit)
    kept, shift, pinned_pieces = 0, start - before, lifted.pieces[count:]
    for piece in pinned_pieces[: pieces_of(pinned, all_edits, origin + pinned.lead, pinned_pieces)]:
        columns = max(piece.start + shift, start), min(piece.end + shift, end)
        kept = add_piece(lifted.pieces, kept, columns[0], columns[1], piece.diagonal - shift)
    return kept if kept else count


@inline
def _best_move(lifted: Lifted, codes: Array, left: Record, right: Record, may_end: bool) -> int:
    """By how many columns to move the gap between two pieces. If `may_end`, off the end wins a tie."""
    best = least = more = 0
    for move in range(1, right.end - right.start + 1):
        more += _differs(lifted, codes, left.end + move - 1, left.diagonal)
        more -= _differs(lifted, codes, right.start + move - 1, right.diagonal)
        if more < least or (more == least and may_end and move == right.end - right.start):
            best, least = move, more
        if more >= least + LIFT.hopeless:
            break
    is_off, more = may_end and best == right.end - right.start, 0
    for move in range(1, left.end - left.start + 1):
        more += _differs(lifted, codes, right.start - move, right.diagonal)
        more -= _differs(lifted, codes, left.end - move, left.diagonal)
        if more + is_off <= least:
            best, least, is_off = -move, more, False
        if more >= least + LIFT.hopeless:
            break
    return best


@inline
def _close_up(lifted: Lifted, codes: Array, left: Record, right: Record) -> None:
    """Let an insertion and a deletion that touch cancel, unless their letters are unlike."""
    both, score = right.start - left.end + min(right.diagonal - left.diagonal, 0), 0
    for column in range(right.start - both, right.start):
        score += _pair_score(lifted, codes, column, right.diagonal)
    if score >= -2 * both * lifted.scores.gap_extend - lifted.scores.gap_open:
        right.start -= both


@inline
def _remove(pieces: Array, count: int, index: int) -> int:
    for later in range(index + 1, count):
        copy_record(pieces[later - 1], pieces[later])
    return count - 1


@inline
def _settle_gaps(lifted: Lifted, codes: Array, count: int) -> int:
    index = 1
    while index < count:
        left, right = lifted.pieces[index - 1], lifted.pieces[index]
        _close_up(lifted, codes, left, right)
        if left.diagonal == right.diagonal and left.end == right.start:
            left.end = right.start = right.end
        else:
            move = _best_move(lifted, codes, left, right, index == count - 1)
            left.end, right.start = left.end + move, right.start + move
        if left.start == left.end:
            count, index = _remove(lifted.pieces, count, index - 1), max(index - 1, 1)
        elif right.start == right.end:
            count = _remove(lifted.pieces, count, index)
        else:
            index += 1
    return count


@inline
def _is_too_short(piece: Record, left: Record, right: Record) -> bool:
    gap = right.start - left.end + max(right.diagonal - left.diagonal, 0)
    return piece.end - piece.start < max(LIFT.fewest_past_a_gap, gap // LIFT.gap_a_letter)


@inline
def _growth(lifted: Lifted, codes: Array, column: int, diagonal: int, step: int, is_at_gap: bool) -> int:
    """How many clipped letters from this column on are better aligned. A tie does, if no clip is left.

    Where a gap was clipped off, any mismatch would be a false one.
    """
    letters = best = score = top = 0
    while 0 <= column < len(codes) and lifted.window[column + diagonal] != OUTSIDE:
        if is_at_gap and _differs(lifted, codes, column, diagonal):
            break
        score += _pair_score(lifted, codes, column, diagonal)
        letters, column = letters + 1, column + step
        is_whole = not 0 <= column < len(codes)
        score += lifted.scores.clip * (is_whole and letters >= LIFT.fewest_past_a_gap)
        if score + is_whole > top:
            best, top = letters, score
    return best


@inline
def _shrinkage(lifted: Lifted, codes: Array, piece: Record, step: int) -> int:
    """How many letters at a clipped end of a piece gain nothing against the reference.

    A relative on which the read is clipped too cannot vouch for those: among thousands, one fits a letter
    past any breakpoint by chance.
    """
    column, best, score, least = piece.start if step > 0 else piece.end - 1, 0, 0, 0
    is_clipped = 0 <= column - step < len(codes)
    most = min(piece.end - piece.start - LIFT.fewest_past_a_gap, LIFT.most_shrunk) * is_clipped
    for letters in range(1, most + 1):
        score += _pair_score(lifted, codes, column + (letters - 1) * step, piece.diagonal)
        best, least = (letters, score) if score <= least else (best, least)
    return best


@inline
def _dense_end(lifted: Lifted, codes: Array, pieces: Array, step: int) -> tuple[int, int]:
    """How much of one end to clip: whole pieces, and letters of the next. It is (0, 0) if no clip pays.

    The clip takes the worst-scoring end that has `dense` mismatches, but never the alignment's last gap.
    """
    scores, index = lifted.scores, 0 if step > 0 else len(pieces) - 1
    score, least, mismatches, cut = 0, -scores.clip, 0, (0, 0)
    for passed in range(len(pieces) - 1):
        piece = pieces[index]
        for letters in range(1, piece.end - piece.start - LIFT.fewest_past_a_gap + 1):
            column = piece.start + letters - 1 if step > 0 else piece.end - letters
            score += _pair_score(lifted, codes, column, piece.diagonal)
            mismatches += _differs(lifted, codes, column, piece.diagonal)
            if score < least and mismatches >= LIFT.dense:
                least, cut = score, (passed, letters)
        index, score = index + step, score - scores.gap_open
    return cut


@inline
def _clip_dense_ends(lifted: Lifted, codes: Array, count: int) -> int:
    """For the sake of variant callers, which dismiss a read's indel if it has many mismatches too."""
    passed, letters = _dense_end(lifted, codes, lifted.pieces[:count], -1)
    count -= passed
    lifted.pieces[count - 1].end -= letters
    passed, letters = _dense_end(lifted, codes, lifted.pieces[:count], 1)
    for _ in range(passed):
        count = _remove(lifted.pieces, count, 0)
    lifted.pieces[0].start += letters
    return count


@routine
def tidy(lifted: Lifted, codes: Array, count: int, hit: Alignment) -> int:
    """Settle the gaps and the ends of the first `count` pieces of a hit, and return their new number."""
    pieces = lifted.pieces
    count = _clip_dense_ends(lifted, codes, _settle_gaps(lifted, codes, count))
    starts_at_gap = ends_at_gap = False
    while count > 1 and _is_too_short(pieces[count - 1], pieces[count - 2], pieces[count - 1]):
        count, ends_at_gap = count - 1, True
    while count > 1 and _is_too_short(pieces[0], pieces[0], pieces[1]):
        count, starts_at_gap = _remove(pieces, count, 0), True
    first, last = pieces[0], pieces[count - 1]
    first.start -= _growth(lifted, codes, first.start - 1, first.diagonal, -1, starts_at_gap)
    last.end += _growth(lifted, codes, last.end, last.diagonal, 1, ends_at_gap)
    first.start += _shrinkage(lifted, codes, first, 1) if hit.clipped_before else 0
    last.end -= _shrinkage(lifted, codes, last, -1) if hit.clipped_after else 0
    return count
