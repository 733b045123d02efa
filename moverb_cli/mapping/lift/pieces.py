"""An alignment as *pieces* without gaps, and its way through the blocks to the reference.

Column c of a piece lies at text position c + diagonal. Two pieces have an insertion between them where
they skip columns, and a deletion where they skip positions:

    read         A C G T A C C G T T A        on its hit: one piece
    a relative   A C G T A C C G T T A
    reference    A C G - - C C G T T A        lifted: columns 0 to 2, and 5 to 10 two diagonals lower
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import INSERTION, MISMATCH, edits_of, pattern_length
from moverb_cli.index.reference import Reference, block_at, first_block_after
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import copy_record

LONGEST_DELETION = 100  # a read is clipped at a longer one
LEAST_DRIFT = 2 * LONGEST_DELETION
PIECE = np.dtype([("start", "i8"), ("end", "i8"), ("diagonal", "i8")])


class Run(NamedTuple):
    pieces: int
    letters: int
    doubtful_letters: int
    is_turned: bool  # to the other strand


@inline
def most_drift(length: int) -> int:
    """How far from its first diagonal a lifted read of this length may get."""
    return LEAST_DRIFT + length // 4


@inline
def add_piece(pieces: Array, count: int, start: int, end: int, diagonal: int) -> int:
    """Return the new count. It lengthens the last piece where it can."""
    if start >= end:
        return count
    if count and pieces[count - 1].diagonal == diagonal and pieces[count - 1].end == start:
        pieces[count - 1].end = end
        return count
    piece = pieces[count]
    piece.start, piece.end, piece.diagonal = start, end, diagonal
    return count + 1


@routine
def pieces_of(match: Record, all_edits: Array, position: int, pieces: Array) -> int:
    """Of a match whose alignment starts at this position. Return their number."""
    start = match.clipped_before + 0
    count, diagonal = 0, position - start
    for edit in edits_of(match, all_edits)[: match.distance * (match.indels > 0)]:
        if edit.kind != MISMATCH:
            count = add_piece(pieces, count, start, edit.column + 0, diagonal)
            start = edit.column + (edit.kind == INSERTION)
            diagonal += -1 if edit.kind == INSERTION else 1
    return add_piece(pieces, count, start, pattern_length(match) - match.clipped_after, diagonal)


@inline
def _turn(pieces: Array, count: int, length: int) -> None:
    """From a pattern on the other strand, where positions are negated, to its reverse complement."""
    for piece in pieces[:count]:
        piece.start, piece.end, piece.diagonal = (
            length - piece.end,
            length - piece.start,
            1 - length - piece.diagonal,
        )
    for index in range(count // 2):
        copy_record(pieces[count], pieces[index])
        copy_record(pieces[index], pieces[count - 1 - index])
        copy_record(pieces[count - 1 - index], pieces[count])


@routine
def lift_pieces(reference: Reference, own: Array, length: int, lifted: Array) -> Run:
    """Lift the longest *run* of a hit's `own` pieces: a stretch whose blocks continue each other."""
    number = first_block_after(reference, own[0].start + own[0].diagonal)
    block, is_broken = block_at(reference, number), True
    kept = Run(0, 0, 0, False)  # the longest run so far is lifted[:kept.pieces]
    first = count = letters = doubtful = 0  # and the current one, which may be that, lifted[first:count]
    for piece in own:
        while block.start < piece.end + piece.diagonal:
            start, end = (
                max(piece.start, block.start - piece.diagonal),
                min(piece.end, block.end - piece.diagonal),
            )
            diagonal = block.step * block.target + piece.diagonal - block.start
            if start < end:
                if not is_broken:
                    last = lifted[count - 1]
                    is_broken = start + diagonal - last.end - last.diagonal > LONGEST_DELETION
                    is_broken |= abs(diagonal - lifted[first].diagonal) > most_drift(length)
                if is_broken:
                    first, count, letters, doubtful, is_broken = kept.pieces, kept.pieces, 0, 0, False
                count = first + add_piece(lifted[first:], count - first, start, end, diagonal)
                letters, doubtful = letters + end - start, doubtful + (end - start) * block.is_doubtful
                if letters > kept.letters:
                    for index in range(first, count if first else 0):
                        copy_record(lifted[index - first], lifted[index])
                    first, count = 0, count - first
                    kept = Run(count, letters, doubtful, block.step < 0)
            if block.end > piece.end + piece.diagonal:
                break
            number += 1
            block = block_at(reference, number)
            is_broken |= not block.continues
    if kept.is_turned:
        _turn(lifted, kept.pieces, length)
    return kept
