"""The paper's weighted wavelet tree, for comparison with the block tables.

It is laid out level by level as a wavelet matrix, with all that a level's rank needs in one cache line.
A last level of plain weights gives the LF position at once, which saves the paper's climb by select.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from moverb_cli.index.extension import Child
from moverb_cli.index.move import place_near, position_of, settle, symbol_of
from moverb_cli.index.tables import MAX_RUN_LENGTH, SYMBOL_SHIFT, MoveTable
from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import signed

LINE_ROWS = 24
LINE = np.dtype(
    [
        ("ones", "u4"),  # before this line
        ("bits", "u4"),  # the paper's D
        ("weight", "i8"),  # the paper's Z, before this line
        ("lengths", "u2", LINE_ROWS),  # of the rows that go left, else 0
    ]
)


class WaveletTree(NamedTuple):
    lines: Array  # LINE[level, line]
    zeros: Array  # rows that go left at each level
    leaf_weights: Array  # before each symbol's rows, at the last level


def build_tree(move: MoveTable) -> WaveletTree:
    lengths = (move.rows & np.uint64(MAX_RUN_LENGTH)).astype(np.int64)
    symbols = (move.rows >> np.uint64(SYMBOL_SHIFT)).astype(np.int64) & (1 << move.symbol_bits) - 1
    count, levels = len(lengths) // LINE_ROWS + 1, move.symbol_bits + 1
    memory = np.zeros(levels * count * LINE.itemsize + 64, np.uint8)
    lines = (
        memory[-memory.ctypes.data % 64 :][: levels * count * LINE.itemsize].view(LINE).reshape(levels, count)
    )
    zeros = []
    for level in range(levels):
        bits = symbols << 1 >> move.symbol_bits - level & 1
        padded_bits, weights = np.zeros((2, count, LINE_ROWS), np.int64)
        padded_bits.flat[: len(bits)], weights.flat[: len(bits)] = bits, lengths * (1 - bits)
        lines[level]["bits"], lines[level]["lengths"] = padded_bits @ (1 << np.arange(LINE_ROWS)), weights
        lines[level]["ones"][1:], lines[level]["weight"][1:] = (
            a.sum(1).cumsum()[:-1] for a in (padded_bits, weights)
        )
        zeros.append(len(bits) - bits.sum())
        order = np.argsort(bits.astype(np.uint8), kind="stable")
        symbols, lengths = symbols[order], lengths[order]
    leaf_weights = np.zeros(1 << move.symbol_bits, np.int64)
    present, first = np.unique(symbols, return_index=True)
    leaf_weights[present] = (lengths.cumsum() - lengths)[first]
    return WaveletTree(lines, np.array(zeros), leaf_weights)


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda c, builder, s, args: builder.ctpop(args[0])


@inline
def _ones_and_weight(tree: WaveletTree, level: int, index: int) -> tuple[int, int]:
    line, within = tree.lines[level, index // LINE_ROWS], index % LINE_ROWS
    weight = line.weight
    for lane in range(LINE_ROWS):
        weight += line.lengths[lane] * (lane < within)
    return line.ones + popcount(signed(line.bits) & (1 << within) - 1), weight


@inline
def extend_by_tree(
    move: MoveTable, tree: WaveletTree, row: int, offset: int, width: int, symbol: int
) -> Child:
    """The paper's WT-Query and its equation for the shift."""
    end_row, end_offset = place_near(move, position_of(move, row) + offset + width)
    end_row, end_offset = settle(move, end_row, end_offset)
    low, high, smaller = row, end_row, 0
    for level in range(move.symbol_bits):
        ones_low, weight_low = _ones_and_weight(tree, level, low)
        ones_high, weight_high = _ones_and_weight(tree, level, high)
        if symbol >> move.symbol_bits - 1 - level & 1:
            low, high, smaller = (
                tree.zeros[level] + ones_low,
                tree.zeros[level] + ones_high,
                smaller + weight_high - weight_low,
            )
        else:
            low, high = low - ones_low, high - ones_high
    first, last = symbol_of(move, row), symbol_of(move, end_row)
    before = _ones_and_weight(tree, move.symbol_bits, low)[1] + offset * (first == symbol)
    through = _ones_and_weight(tree, move.symbol_bits, high)[1] + end_offset * (last == symbol)
    position = move.bases[signed(row >= move.forward_rows), symbol] + before - tree.leaf_weights[symbol]
    target, target_offset = place_near(move, position)
    return Child(
        target,
        target_offset,
        through - before,
        smaller + end_offset * (last < symbol) - offset * (first < symbol),
    )
