"""The LF table of both directions, from their run-length BWTs."""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.tables.balance import Balance, Mapping, balance
from moverb_cli.construct.workspace import ScratchArray, blocks_of
from moverb_cli.errors import MoverbError
from moverb_cli.index.arrays import frozen
from moverb_cli.index.tables import (
    LENGTH_BITS,
    MAX_RUN_LENGTH,
    OFFSET_SHIFT,
    PADDING_ROWS,
    START_SHIFT,
    SUPERBLOCK_SHIFT,
    SYMBOL_SHIFT,
    MoveTable,
)
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import bit_field

MAX_ROWS = 2**32 - 1
LF_BALANCE = Balance(most=15, spacing=8, longest=MAX_RUN_LENGTH)  # so a move scans at most 128 bytes
_MIN_BLOCK_SHIFT = 6  # so a rank scans fewer than 64 rows
_MAX_DNA_SYMBOLS = 32


class Half(NamedTuple):
    """The LF table of one direction."""

    rows: Array  # with targets counted from the half's own first row
    is_cut: Array  # bool: balancing cut the row from the one before it
    runs: int  # r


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


def _bits_of(symbol_count: int) -> int:
    return (symbol_count - 1).bit_length()


def check_move_rows(count: int, symbol_count: int) -> None:
    check_row_count(count, min(MAX_ROWS, 1 << 64 - SYMBOL_SHIFT - _bits_of(symbol_count)) - PADDING_ROWS)


def _mapping(runs: ScratchArray) -> tuple[Mapping, Array]:
    """LF, and the symbol of each run."""
    symbols, lengths = np.empty((2, runs.length), np.uint16)
    blocks = zip(runs.drain(), blocks_of(symbols), blocks_of(lengths), strict=True)
    for block, symbol_block, length_block in blocks:
        symbol_block[:], length_block[:] = block["symbol"], block["length"]
    owners = np.argsort(symbols, kind="stable").astype(np.uint32)
    return Mapping(prefix_sums(lengths), prefix_sums(lengths[owners]), owners), symbols


def balance_half(runs: ScratchArray, symbol_count: int) -> Half:
    """`runs` holds RUN, and is used up."""
    mapping, symbols = _mapping(runs)
    moves = balance(mapping, LF_BALANCE)
    del mapping
    rows = moves.targets.astype(np.uint64)
    rows <<= _bits_of(symbol_count)
    rows |= symbols[np.cumsum(~moves.is_cut, dtype=np.uint32) - 1]
    rows <<= SYMBOL_SHIFT - OFFSET_SHIFT
    rows |= moves.offsets
    rows <<= OFFSET_SHIFT
    rows |= np.diff(moves.starts).view(np.uint64)
    return Half(rows, moves.is_cut, 1 + int(np.count_nonzero(symbols[1:] != symbols[:-1])))


@kernel
def _count_blocks(rows: Array, symbol_bits: int, block_shift: int, counts: Array) -> None:
    """Add each row's length to counts[its block, its symbol]."""
    for row in range(len(rows)):
        symbol = bit_field(rows[row], SYMBOL_SHIFT, symbol_bits)
        counts[row >> block_shift, symbol] += bit_field(rows[row], 0, LENGTH_BITS)


def split_ranks(ranks: Array, block_shift: int) -> tuple[Array, Array]:
    """The `ranks` and `super_ranks` of a MoveTable, from int64 counts before each block."""
    blocks = 1 << SUPERBLOCK_SHIFT - block_shift
    superblocks = np.split(ranks, range(blocks, len(ranks), blocks))
    within = np.concatenate([(part - part[0]).astype(np.uint32) for part in superblocks])
    return frozen(within), frozen(ranks[::blocks])


def complete_move_table(rows: Array, forward_rows: int, symbol_count: int, block_shift: int) -> MoveTable:
    """Derive the lookup tables from the rows."""
    symbol_bits = _bits_of(symbol_count)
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
    block_ranks, super_ranks = split_ranks(ranks[:-1], block_shift)
    return MoveTable(
        rows=frozen(rows),
        symbol_bits=symbol_bits,
        tag_bits=0,
        text_length=n,
        forward_rows=forward_rows,
        starts=frozen(starts),
        directory=frozen(directory.astype(np.uint32)),
        directory_shift=shift,
        ranks=block_ranks,
        super_ranks=super_ranks,
        block_shift=block_shift,
        bases=frozen(np.array([smaller[:-1], smaller[:-1] + n - counts])),
    )


def join_halves(forward: Half, reverse: Half, symbol_count: int) -> MoveTable:
    symbol_bits, forward_rows = _bits_of(symbol_count), len(forward.rows)
    check_move_rows(forward_rows + len(reverse.rows), symbol_count)
    rows = np.concatenate([forward.rows, reverse.rows, np.full(PADDING_ROWS, MAX_RUN_LENGTH, np.uint64)])
    rows[forward_rows:-PADDING_ROWS] += np.uint64(forward_rows << SYMBOL_SHIFT + symbol_bits)
    # With many symbols, about four rows a symbol keep the ranks at an eighth of the rows' size.
    block_shift = _MIN_BLOCK_SHIFT if symbol_count <= _MAX_DNA_SYMBOLS else (3 * symbol_count).bit_length()
    return complete_move_table(rows, forward_rows, symbol_count, block_shift)
