"""Affine alignment in a band, for what lies between a chain's anchors and beyond its ends.

Row i and column j of the matrix stand for the first i letters of the query and the first j of the
reference, counted from a corner in either direction. The scores let an alignment go on down to about
70% identity, since its flanks already show that it is in the right place.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import unsigned

MATCH, MISMATCH, GAP_OPEN, GAP_EXTEND = 2, 5, 8, 2
N, UNKNOWN = ord("N"), 0  # in the query and in the reference: letters that neither gain nor lose
MOST_CELLS = 2**21
_END_BONUS = 10  # so that a difference in a sequence's last letters is aligned
_DROP = 80  # an extension ends when it is so far below its best score
_IMPOSSIBLE = -(2**30)
# A cell's trace: the move that gave its best score, and whether each kind of gap there goes on from another.
DIAGONAL, DOWN, RIGHT, _GOES_ON_DOWN, _GOES_ON_RIGHT = 0, 1, 2, 4, 8


class Matrix(NamedTuple):
    best: Array  # int32: the last row's scores
    down: Array  # int32: those of its alignments that end with a letter of the query in a gap
    traces: Array  # uint8[MOST_CELLS]


class Band(NamedTuple):
    at: int  # the first letter of the query
    place: int  # and of the reference
    step: int  # 1 or -1
    rows: int
    columns: int
    low: int  # the least j - i
    high: int


def make_matrix(columns: int) -> Matrix:
    best, down = np.empty((2, columns + 1), np.int32)
    return Matrix(best, down, np.empty(MOST_CELLS, np.uint8))


@inline
def _row_length(band: Band) -> int:
    return min(band.columns, band.high - band.low) + 1


@inline
def cells_of(band: Band) -> int:
    return (band.rows + 1) * _row_length(band)


@inline
def _row_origin(band: Band, row: int) -> int:
    """Where the trace of a row's column 0 would be."""
    return row * _row_length(band) - max(row + band.low, 0)


@routine
def fill(matrix: Matrix, query: Array, reference: Array, band: Band, is_global: bool) -> tuple[int, int, int]:
    """The score, row and column at which the alignment ends: the far corner, or else the best cell."""
    best, down, traces = matrix.best, matrix.down, matrix.traces
    for column in range(min(band.columns, band.high) + 1):
        best[column], down[column] = -(GAP_OPEN + GAP_EXTEND * column) * (column > 0), _IMPOSSIBLE
        traces[column] = RIGHT
    top = top_row = top_column = 0
    for row in range(1, min(band.rows, band.columns - band.low) + 1):
        first, last = max(row + band.low, 0), min(row + band.high, band.columns)
        if last == row + band.high:
            best[last] = down[last] = _IMPOSSIBLE
        letter, origin = query[band.at + (row - 1) * band.step], _row_origin(band, row)
        corner = best[first - 1] if first else _IMPOSSIBLE
        left = right = row_top = _IMPOSSIBLE
        row_top_column = 0
        for column in range(first, last + 1):
            j = unsigned(column)
            other = reference[unsigned(band.place + (column - 1) * band.step)]
            gain = MATCH if letter == other else 0 if (letter == N) | (other == UNKNOWN) else -MISMATCH
            score, corner = corner + gain, best[j]
            trace = _GOES_ON_DOWN * (down[j] > corner - GAP_OPEN) + _GOES_ON_RIGHT * (right > left - GAP_OPEN)
            below = max(down[j], corner - GAP_OPEN) - GAP_EXTEND
            right = max(right, left - GAP_OPEN) - GAP_EXTEND
            left = max(score, below, right)
            best[j], down[j] = left, below
            move = DIAGONAL if left == score else DOWN if left == below else RIGHT
            traces[unsigned(origin + column)] = trace + move
            row_top, row_top_column = (left, column) if left > row_top else (row_top, row_top_column)
        if not is_global:
            row_top += _END_BONUS * (row == band.rows or row_top_column == band.columns)
            if row_top > top:
                top, top_row, top_column = row_top, row, row_top_column
            elif row_top < top - _DROP:
                break
    return (best[band.columns], band.rows, band.columns) if is_global else (top, top_row, top_column)


@inline
def trace_back(matrix: Matrix, band: Band, row: int, column: int) -> tuple[int, int, int]:
    """Go back over any gaps, and then along a diagonal. Return the cell reached, and the letters passed."""
    letters, move = 0, DIAGONAL
    while row and column:
        trace = matrix.traces[_row_origin(band, row) + column]
        move = move or trace & 3
        if move == DIAGONAL:
            row, column, letters = row - 1, column - 1, letters + 1
        elif letters:
            break
        elif move == DOWN:
            row, move = row - 1, DOWN if trace & _GOES_ON_DOWN else DIAGONAL
        else:
            column, move = column - 1, RIGHT if trace & _GOES_ON_RIGHT else DIAGONAL
    return row, column, letters
