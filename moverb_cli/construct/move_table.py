"""The LF table of both directions, from their run-length BWTs."""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.balance import Mapping, balance
from moverb_cli.construct.bwt import Bwt
from moverb_cli.construct.workspace import Workspace
from moverb_cli.errors import MoverbError
from moverb_cli.index.arrays import frozen
from moverb_cli.index.tables import (
    LENGTH_BITS,
    MAX_RUN_LENGTH,
    NO_SAMPLE,
    OFFSET_SHIFT,
    PADDING_ROWS,
    START_SHIFT,
    SYMBOL_SHIFT,
    MoveTable,
)
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import bit_field

MAX_ROWS = NO_SAMPLE
_MIN_BLOCK_SHIFT = 6
_MAX_DNA_SYMBOLS = 32


class _Half(NamedTuple):
    rows: Array  # with targets counted from the half's own first row
    is_cut: Array


def check_row_count(count: int, limit: int) -> None:
    if count > limit:
        raise MoverbError(
            f"the input is too varied for one index: it needs {count:,} table rows, and {limit:,} fit; "
            "split it among several indexes"
        )


def prefix_sums(lengths: Array) -> Array:
    sums = np.zeros(len(lengths) + 1, np.int64)
    sums[1:] = lengths
    return np.cumsum(sums, out=sums)


def _balanced_half(bwt: Bwt, symbol_bits: int) -> _Half:
    owners = np.argsort(bwt.symbols, kind="stable").astype(np.uint32)
    moves = balance(
        Mapping(prefix_sums(bwt.lengths), prefix_sums(bwt.lengths[owners]), owners), np.empty(0, np.int64)
    )
    rows = moves.targets.astype(np.uint64)
    rows <<= symbol_bits
    rows |= bwt.symbols[np.cumsum(~moves.is_cut, dtype=np.uint32) - 1]
    rows <<= SYMBOL_SHIFT - OFFSET_SHIFT
    rows |= moves.offsets
    rows <<= OFFSET_SHIFT
    rows |= np.diff(moves.starts).view(np.uint64)
    return _Half(rows, moves.is_cut)


@kernel
def _count_blocks(rows: Array, symbol_bits: int, block_shift: int, counts: Array) -> None:
    for row in range(len(rows)):
        symbol = bit_field(rows[row], SYMBOL_SHIFT, symbol_bits)
        counts[row >> block_shift, symbol] += bit_field(rows[row], 0, LENGTH_BITS)


def complete_move_table(rows: Array, forward_rows: int, symbol_count: int, block_shift: int) -> MoveTable:
    """Derive the lookup tables from the rows."""
    symbol_bits = (symbol_count - 1).bit_length()
    real_rows = len(rows) - PADDING_ROWS
    ranks = np.zeros(((real_rows >> block_shift) + 2, symbol_count), np.int64)
    _count_blocks(frozen(rows[:real_rows]), symbol_bits, block_shift, ranks[1:])
    np.cumsum(ranks, axis=0, out=ranks)
    counts = ranks[-1] // 2  # both halves hold the same symbols
    smaller = prefix_sums(counts)
    n = int(smaller[-1])

    lengths = np.zeros(-(-len(rows) >> START_SHIFT) << START_SHIFT, np.uint16)
    np.bitwise_and(rows, MAX_RUN_LENGTH, out=lengths[: len(rows)], casting="unsafe")
    starts = prefix_sums(lengths.reshape(-1, 1 << START_SHIFT).sum(axis=1, dtype=np.int64))
    shift = (2 * n // len(starts)).bit_length()
    directory = np.searchsorted(starts, np.arange((2 * n >> shift) + 2) << shift, "right") - 1
    return MoveTable(
        rows=frozen(rows),
        symbol_bits=symbol_bits,
        text_length=n,
        forward_rows=forward_rows,
        starts=frozen(starts),
        directory=frozen(directory.astype(np.uint32)),
        directory_shift=shift,
        ranks=frozen(ranks[:-1]),
        block_shift=block_shift,
        bases=frozen(np.array([smaller[:-1], smaller[:-1] + n - counts])),
    )


def build_move_table(bwts: list[Bwt], symbol_count: int, workspace: Workspace) -> tuple[MoveTable, Array]:
    """The table, and for each forward row whether balancing cut it from the row before."""
    symbol_bits = (symbol_count - 1).bit_length()
    limit = min(MAX_ROWS, 1 << 64 - SYMBOL_SHIFT - symbol_bits) - PADDING_ROWS
    check_row_count(sum(len(bwt.symbols) for bwt in bwts), limit)
    forward, reverse = workspace.map(lambda bwt: _balanced_half(bwt, symbol_bits), bwts)
    forward_rows = len(forward.rows)
    check_row_count(forward_rows + len(reverse.rows), limit)
    rows = np.concatenate([forward.rows, reverse.rows, np.full(PADDING_ROWS, MAX_RUN_LENGTH, np.uint64)])
    rows[forward_rows:-PADDING_ROWS] += np.uint64(forward_rows << SYMBOL_SHIFT + symbol_bits)
    # With many symbols, about four rows a symbol keep the ranks at a quarter of the rows' size.
    block_shift = _MIN_BLOCK_SHIFT if symbol_count <= _MAX_DNA_SYMBOLS else (3 * symbol_count).bit_length()
    return complete_move_table(rows, forward_rows, symbol_count, block_shift), forward.is_cut
