"""Extending an alignment from a point for as long as it pays, a *tile* of the matrix at a time.

Each tile has a narrow band around the diagonal on which the last one ended. So the band follows the
alignment, and memory does not depend on its length:

    read   x . . . . . . . . . . . . . . . . . . . . . . . . .
           [---- tile ----|--]                                     the end of each is aligned again
                          [---- tile ----|--]
                                         [---- tile --x            the score drops

Leftwards, columns and positions are negated, so that both rise.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.affine import BAND_UNIT, WINDOW_SPILL, Matrix, fill_band, make_matrix, trace_band
from moverb_cli.dp.alignments import DELETION, EDIT, INSERTION, MISMATCH
from moverb_cli.dp.scores import edit_loss
from moverb_cli.dp.scoring import Scores
from moverb_cli.index.text import Text
from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.mapping.lift.pieces import add_piece
from moverb_cli.mapping.local.windows import load_window
from moverb_cli.mapping.long.tuning import LONG

START_LANE = BAND_UNIT // 2


class Tiles(NamedTuple):
    """Scratch for one at a time."""

    text: Text
    matrix: Matrix
    codes: Array  # uint16, in the order of the rows
    letters: Array  # uint8[2, letter]: the window, and the same as it lies in the text
    edits: Array  # EDIT


class Reach(NamedTuple):
    """How far an alignment has come."""

    column: int  # after its last
    diagonal: int
    score: int
    errors: int
    pieces: int  # their number


def make_tiles(text: Text, scores: Scores, letters: Array) -> Tiles:
    rows = max(LONG.tile, LONG.longest_bridge + BAND_UNIT)
    return Tiles(
        text=text,
        matrix=make_matrix(scores, letters, rows, BAND_UNIT),
        codes=np.empty(rows + WINDOW_SPILL, np.uint16),
        letters=np.empty((2, rows + BAND_UNIT + WINDOW_SPILL), np.uint8),
        edits=np.empty(2 * rows + BAND_UNIT + 1, EDIT),
    )


@inline
def _load(tiles: Tiles, codes: Array, bounds: tuple[int, int], reach: Reach, stride: int, rows: int) -> None:
    """The tile that starts with the last pair of letters that has been aligned."""
    column = (reach.column - 1) * stride
    position = (reach.column - 1 + reach.diagonal) * stride
    size = rows + BAND_UNIT
    for row in range(rows):
        tiles.codes[unsigned(row)] = codes[unsigned(column + row * stride)]
    if stride > 0:
        load_window(tiles.text, (position, bounds[1]), position - START_LANE, size, tiles.letters[0])
        return
    origin = position + START_LANE + 1 - size
    load_window(tiles.text, (bounds[0], position + 1), origin, size, tiles.letters[1])
    for index in range(size):
        tiles.letters[0, unsigned(index)] = tiles.letters[1, unsigned(size - 1 - index)]


@inline
def _cut(scores: Scores, edits: Array, end: int, rows: int, is_last: bool) -> tuple[int, int, int, bool]:
    """The edits, rows and score that are kept of a tile's alignment, and whether another tile follows."""
    score = row = 0
    best = restart = (0, 0, 0)
    for index in range(len(edits) + 1):
        stop = signed(edits[index].column) if index < len(edits) else end
        if min(stop, rows - LONG.back_off) - row >= LONG.least_run:
            kept = min(stop, rows - LONG.back_off)
            restart = index, kept, score + (kept - row) * scores.match
        score += (stop - row) * scores.match
        best = (index, stop, score) if score > best[2] else best
        if index < len(edits):
            uses_letter = edits[index].kind != DELETION
            score = score + scores.match * uses_letter - edit_loss(scores, edits, index)
            row = stop + uses_letter
        if score < best[2] - LONG.drop * scores.match:
            return best[0], best[1], best[2], False
    if is_last or end < rows - 2 * LONG.back_off or restart[1] < LONG.back_off:
        return len(edits), end, score, False
    return restart[0], restart[1], restart[2], True


@inline
def add_pieces(pieces: Array, reach: Reach, edits: Array, rows: int) -> Reach:
    """Those of a tile that starts with the last pair of `reach`. The score stays as it is."""
    shift, count, start, diagonal = reach.column - 1, reach.pieces, reach.column, reach.diagonal
    for edit in edits:
        if edit.kind != MISMATCH:
            count = add_piece(pieces, count, start, shift + edit.column, diagonal)
            start = shift + edit.column + (edit.kind == INSERTION)
            diagonal += -1 if edit.kind == INSERTION else 1
    count = add_piece(pieces, count, start, shift + rows, diagonal)
    return Reach(shift + rows, diagonal, reach.score, reach.errors + len(edits), count)


@routine
def extend_by_tile(
    tiles: Tiles, codes: Array, bounds: tuple[int, int], reach: Reach, stride: int, rows: int, pieces: Array
) -> tuple[Reach, bool]:
    """Within the text's `bounds`. `pieces` needs room for `rows` more. Also return whether it may go on."""
    left = (len(codes) if stride > 0 else 1) - reach.column + 1
    rows, scores = min(rows, left), tiles.matrix.scores
    _load(tiles, codes, bounds, reach, stride, rows)
    own, window = tiles.codes[:rows], tiles.letters[0]
    _, row, lane = fill_band(tiles.matrix, own, window, BAND_UNIT, START_LANE)
    traced = trace_band(tiles.matrix, own, window, BAND_UNIT, (row, lane), tiles.edits, 0)
    count, kept, score, goes_on = _cut(scores, tiles.edits[: traced.distance], row, rows, rows == left)
    if kept <= 1:
        return reach, False
    new = add_pieces(pieces, reach, tiles.edits[:count], kept)
    return Reach(new.column, new.diagonal, new.score + score - scores.match, new.errors, new.pieces), goes_on
