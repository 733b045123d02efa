"""An alignment as *pieces* without gaps, and its way through the blocks to the reference.

Column c of a piece lies at text position c + diagonal. Two pieces have an insertion between them where
they skip columns, and a deletion where they skip positions:

    read         A C G T A C C G T T A        on its hit: one piece
    a relative   A C G T A C C G T T A
    reference    A C G - - C C G T T A        lifted: columns 0 to 2, and 5 to 10 two diagonals lower
"""

from typing import NamedTuple

from moverb_cli.dp.affine import Matrix
from moverb_cli.dp.alignments import (
    DELETION,
    INSERTION,
    MISMATCH,
    Alignment,
    alignment_of,
    edits_of,
    set_edit,
)
from moverb_cli.dp.by_lane import list_mismatches
from moverb_cli.index.reference import Block, Reference, block_at, first_block_after
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import copy_record, signed
from moverb_cli.jit.records import Int64, load, record_type, store
from moverb_cli.mapping.lift.tuning import LIFT


class Piece(NamedTuple):
    start: Int64  # it has the columns start..end-1
    end: Int64
    diagonal: Int64


PIECE = record_type(Piece)


class Run(NamedTuple):
    """Lifted pieces whose blocks continue each other, so that they make one alignment."""

    first: int  # it has the pieces first..end-1
    end: int
    letters: int
    doubtful_letters: int
    is_turned: bool  # to the other strand


@inline
def most_drift(length: int) -> int:
    """How far from its first diagonal a lifted read of this length may get."""
    return 2 * LIFT.longest_deletion + length // 4


@inline
def add_piece(pieces: Array, count: int, start: int, end: int, diagonal: int) -> int:
    """Return the new count. It lengthens the last piece where it can."""
    if start >= end:
        return count
    if count and pieces[count - 1].diagonal == diagonal and pieces[count - 1].end == start:
        pieces[count - 1].end = end
        return count
    store(pieces[count], Piece(start, end, diagonal))
    return count + 1


@routine
def pieces_of(alignment: Alignment, all_edits: Array, position: int, pieces: Array) -> int:
    """Write those of an alignment that starts at this position, and return their number."""
    start = alignment.clipped_before
    count, diagonal = 0, position - start
    for edit in edits_of(alignment, all_edits)[: alignment.distance * (alignment.indels > 0)]:
        if edit.kind != MISMATCH:
            count = add_piece(pieces, count, start, signed(edit.column), diagonal)
            start = edit.column + (edit.kind == INSERTION)
            diagonal += -1 if edit.kind == INSERTION else 1
    return add_piece(pieces, count, start, alignment.length - alignment.clipped_after, diagonal)


@routine
def as_alignment(
    matrix: Matrix, codes: Array, window: Array, pieces: Array, edits: Array, first_edit: int
) -> Alignment:
    """Write the edits of pieces whose positions are those of a window. The lead is their start in it."""
    first, stop = pieces[0], first_edit
    column, position = first.start, first.start + first.diagonal
    for piece in pieces:
        for inserted in range(column, piece.start):
            set_edit(edits[stop], inserted, INSERTION, 0)
            stop += 1
        for deleted in range(position, piece.start + piece.diagonal):
            set_edit(edits[stop], piece.start, DELETION, matrix.symbol_of[window[deleted]])
            stop += 1
        stop = list_mismatches(matrix, codes, window, piece.diagonal, piece.start, piece.end, edits, stop)
        column, position = piece.end, piece.end + piece.diagonal
    columns = first.start, column, len(codes)
    return alignment_of(edits, first_edit, stop, columns, first.start + first.diagonal)


@inline
def part_in(block: Block, piece: Record) -> Piece:
    """The columns of a piece that lie in a block, on the reference. There a reversed block's positions fall,
    so they are negated."""
    start, end = max(piece.start, block.start - piece.diagonal), min(piece.end, block.end - piece.diagonal)
    return Piece(start, end, block.step * block.target + piece.diagonal - block.start)


@inline
def _lies_near(part: Piece, run: Run, lifted: Array, length: int) -> bool:
    last = lifted[run.end - 1]
    deletion = part.start + part.diagonal - last.end - last.diagonal
    drift = abs(part.diagonal - lifted[run.first].diagonal)
    return deletion <= LIFT.longest_deletion and drift <= most_drift(length)


@inline
def _with_part(run: Run, part: Piece, block: Block, lifted: Array) -> Run:
    end = run.first + add_piece(lifted[run.first :], run.end - run.first, part.start, part.end, part.diagonal)
    letters = part.end - part.start
    doubtful_letters = run.doubtful_letters + letters * block.is_doubtful
    return Run(run.first, end, run.letters + letters, doubtful_letters, is_turned=block.step < 0)


@inline
def turn(pieces: Array, length: int) -> None:
    """From a pattern at negated positions to its reverse complement at the true ones."""
    for piece in pieces:
        store(piece, Piece(length - piece.end, length - piece.start, 1 - length - piece.diagonal))
    for index in range(len(pieces) // 2):
        early = load(pieces[index])
        copy_record(pieces[index], pieces[len(pieces) - 1 - index])
        store(pieces[len(pieces) - 1 - index], early)


@routine
def lift_pieces(reference: Reference, own: Array, length: int, lifted: Array) -> Run:
    """Lift a hit's `own` pieces, and leave the longest run at the start of `lifted`.

    Pieces and blocks both lie in text order, so they are walked together, and each overlap is one part:

        own pieces    [-----------]  [-----------------]
        blocks      [=======][==========]     [===========]      the second continues the first
        runs          [-----][----]  [--]     [--------]         two; the first is kept
    """
    number = first_block_after(reference, own[0].start + own[0].diagonal)
    block, is_continued = block_at(reference, number), False
    run = longest = Run(0, 0, 0, 0, False)
    for piece in own:
        while block.start < piece.end + piece.diagonal:
            part = part_in(block, piece)
            if part.start < part.end:
                if not (is_continued and _lies_near(part, run, lifted, length)):
                    run = Run(run.end, run.end, 0, 0, False)
                run, is_continued = _with_part(run, part, block, lifted), True
                longest = run if run.letters > longest.letters else longest
            if block.end > piece.end + piece.diagonal:
                break  # the next piece may lie in it too
            number += 1
            block = block_at(reference, number)
            is_continued &= block.continues
    count = longest.end - longest.first
    for index in range(count if longest.first else 0):
        copy_record(lifted[index], lifted[longest.first + index])
    if longest.is_turned:
        turn(lifted[:count], length)
    return Run(0, count, longest.letters, longest.doubtful_letters, longest.is_turned)
