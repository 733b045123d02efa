"""Single-character and all-character extension of an interval.

An interval is a settled address and a width. In the forward BWT it extends to the left, in the reverse
one to the right. A narrow interval is scanned row by row, and a wide one uses the block tables.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.move import address_near, length_of, lf, position_of, settle, symbol_of
from moverb_cli.index.tables import LENGTH_BITS, MAX_RUN_LENGTH, SUPERBLOCK_SHIFT, SYMBOL_SHIFT, MoveTable
from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import either, prefetch, signed, trailing_zeros, unsigned
from moverb_cli.jit.octets import (
    OCTET,
    at_most,
    lane_sum,
    lanes_equal,
    last_of,
    load_fields,
    running_sum,
    where_equal,
    where_less,
    zero_octet,
)

SCANNED_ROWS = 192  # past this many, the block tables are faster
PREFETCHED_ROWS = 48  # at most, of one interval: six cache lines, by choice
NO_ROW = 2**62

_CHILD = np.dtype(
    [
        ("symbol", "i8"),  # that extends the string
        ("row", "i8"),  # with offset, the unsettled address of the extended string
        ("offset", "i8"),  # from the start of that row
        ("width", "i8"),  # its occurrences
        ("smaller", "i8"),  # occurrences with a smaller symbol: how far the opposite interval's start moves
        ("count", "i8"),  # scratch: in element c, the occurrences of symbol c so far; 0 between scans
        ("first_row", "i8"),  # scratch: where the first of them is
    ]
)


class Child(NamedTuple):
    """A child without its symbol. Width 0 means that the string does not occur."""

    row: int  # this and the rest are as in _CHILD
    offset: int
    width: int
    smaller: int


@inline
def _likely_rows(move: MoveTable, width: int) -> int:
    """How many rows an interval spans if they are of mean length. The directory has an entry for about 24."""
    return 24 * width >> move.directory_shift


@inline
def prefetch_interval(move: MoveTable, row: int, width: int) -> None:
    """Start loading the rows that `extend_one` is likely to scan."""
    prefetch(move.rows, row)
    prefetch(move.rows, row + OCTET - 1)
    for ahead in range(OCTET, min(_likely_rows(move, width) + OCTET // 2, PREFETCHED_ROWS), OCTET):
        prefetch(move.rows, row + ahead + OCTET - 1)


@inline
def extend_one(move: MoveTable, row: int, offset: int, width: int, symbol: int) -> Child:
    """Rows are scanned eight at a time, from the start of the first, with no branch on what they hold."""
    equal = smaller = zero_octet()
    first, remaining = NO_ROW, offset + width
    for scanned in range(row, row + SCANNED_ROWS * (_likely_rows(move, width) < SCANNED_ROWS), OCTET):
        lengths = load_fields(move.rows, scanned, 0, LENGTH_BITS)
        symbols = load_fields(move.rows, scanned, SYMBOL_SHIFT, move.symbol_bits)
        ends, end = running_sum(lengths), min(remaining, OCTET * MAX_RUN_LENGTH)
        overlaps = at_most(ends, end) - at_most(ends - lengths, end)
        equal += where_equal(symbols, symbol, overlaps)
        smaller += where_less(symbols, symbol, overlaps)
        own = lanes_equal(symbols, symbol)
        first = min(first, either(own != 0, scanned + trailing_zeros(own), NO_ROW))
        remaining -= last_of(ends)
        if remaining <= 0:
            target, target_offset = lf(move, either(first == NO_ROW, row, first), offset * (first == row))
            matching = lane_sum(equal) - offset * (first == row)
            before = lane_sum(smaller) - offset * (symbol_of(move, row) < symbol)
            return Child(target, target_offset, matching, before)
    return _extend_one_wide(move, row, offset, width, symbol)


def make_children(symbols: int) -> Array:
    """The buffer that `extend_all` writes, for an alphabet of so many symbols."""
    return np.zeros(symbols, _CHILD)


@inline
def extend_all(move: MoveTable, row: int, offset: int, width: int, children: Array) -> int:
    """Write a child for each symbol that extends the interval, in their order, and return their number."""
    if _likely_rows(move, width) >= SCANNED_ROWS:
        return _extend_all_wide(move, row, offset, width, children)
    group_shift = max(move.symbol_bits - 6, 0)  # so that one word has a bit for each group of symbols
    groups, remaining, skipped = 0, width, offset
    for scanned in range(row, row + SCANNED_ROWS):
        symbol, overlap = symbol_of(move, scanned), min(length_of(move, scanned) - skipped, remaining)
        tally = children[unsigned(symbol)]
        tally.first_row = either(tally.count == 0, scanned, tally.first_row)
        tally.count += overlap
        groups, remaining, skipped = groups | 1 << (symbol >> group_shift), remaining - overlap, 0
        if remaining == 0:
            break
    count, smaller = 0, 0
    while groups:
        first = trailing_zeros(groups) << group_shift
        for symbol in range(first, min(first + (1 << group_shift), len(children))):
            tally, child = children[unsigned(symbol)], children[unsigned(count)]
            if tally.count:
                child.symbol, child.width, child.smaller = symbol, tally.count, smaller
                child.row, child.offset = lf(move, tally.first_row, offset * (tally.first_row == row))
                count, smaller, tally.count = count + 1, smaller + tally.count, 0
        groups &= groups - 1
    return _extend_all_wide(move, row, offset, width, children) if remaining else count


@inline
def _end_of(move: MoveTable, row: int, offset: int, width: int) -> tuple[int, int]:
    end_row, end_offset = address_near(move, position_of(move, row) + offset + width)
    return settle(move, end_row, end_offset)


@inline
def _block_rank(move: MoveTable, block: int, symbol: int) -> int:
    superblock = block << move.block_shift >> SUPERBLOCK_SHIFT
    within = signed(move.ranks[unsigned(block), unsigned(symbol)])
    return move.super_ranks[unsigned(superblock), unsigned(symbol)] + within


@inline
def _rank(move: MoveTable, row: int, offset: int, symbol: int) -> tuple[int, int]:
    """How often the symbol, and any smaller symbol, occurs before a settled address."""
    block = row >> move.block_shift
    equal, smaller = _block_rank(move, block, symbol), 0
    for lower in range(symbol):
        smaller += _block_rank(move, block, lower)
    for scanned in range(block << move.block_shift, row):
        equal += length_of(move, scanned) * (symbol_of(move, scanned) == symbol)
        smaller += length_of(move, scanned) * (symbol_of(move, scanned) < symbol)
    last = symbol_of(move, row)
    return equal + offset * (last == symbol), smaller + offset * (last < symbol)


@routine
def _extend_one_wide(move: MoveTable, row: int, offset: int, width: int, symbol: int) -> Child:
    if symbol >= move.ranks.shape[1]:
        return Child(0, 0, 0, 0)
    end_row, end_offset = _end_of(move, row, offset, width)
    equal_before, smaller_before = _rank(move, row, offset, symbol)
    equal, smaller = _rank(move, end_row, end_offset, symbol)
    position = move.bases[signed(row >= move.forward_rows), symbol] + equal_before
    target, target_offset = address_near(move, position)
    return Child(target, target_offset, equal - equal_before, smaller - smaller_before)


@routine
def _extend_all_wide(move: MoveTable, row: int, offset: int, width: int, children: Array) -> int:
    # For a start, children[c].offset and .width hold the rank of c at the interval's two ends.
    end_row, end_offset = _end_of(move, row, offset, width)
    block, end_block = row >> move.block_shift, end_row >> move.block_shift
    symbols = move.ranks.shape[1]
    for symbol in range(symbols):
        children[symbol].offset = _block_rank(move, block, symbol)
        children[symbol].width = _block_rank(move, end_block, symbol)
    for scanned in range(block << move.block_shift, row):
        children[unsigned(symbol_of(move, scanned))].offset += length_of(move, scanned)
    for scanned in range(end_block << move.block_shift, end_row):
        children[unsigned(symbol_of(move, scanned))].width += length_of(move, scanned)
    children[symbol_of(move, row)].offset += offset
    children[symbol_of(move, end_row)].width += end_offset

    count, smaller = 0, 0
    half = signed(row >= move.forward_rows)
    for symbol in range(symbols):
        before = children[symbol].offset
        matching = children[symbol].width - before
        if matching:
            child = children[count]
            child.symbol, child.width, child.smaller = symbol, matching, smaller
            child.row, child.offset = address_near(move, move.bases[half, symbol] + before)
            smaller += matching
            count += 1
    return count
