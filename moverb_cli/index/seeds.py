"""The table of short strings that spares a search its first and widest steps."""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.extension import CHILD, extend_all
from moverb_cli.index.move import settle, settle_far
from moverb_cli.index.tables import FIRST_LETTER, LENGTH_BITS, SEED, SEED_WIDTH_BITS, MoveTable, SeedTable
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import bit_field, signed

SATURATED = 2**SEED_WIDTH_BITS - 1
MAX_SEED_LENGTH = 13


class Seed(NamedTuple):
    forward_row: int
    forward_offset: int
    reverse_row: int
    reverse_offset: int
    width: int


@inline
def longer_entry(seeds: SeedTable, entry: int, symbol: int) -> int:
    return entry * seeds.radix + 1 + symbol - FIRST_LETTER


@inline
def read_seed(move: MoveTable, seeds: SeedTable, entry: int) -> Seed:
    """The width is SATURATED for a string too frequent for the table, but never for the empty one."""
    seed = seeds.entries[entry]
    packed = seed.offsets_and_width
    return Seed(
        signed(seed.forward_row),
        bit_field(packed, 0, LENGTH_BITS),
        signed(seed.reverse_row),
        bit_field(packed, LENGTH_BITS, LENGTH_BITS),
        bit_field(packed, 2 * LENGTH_BITS, SEED_WIDTH_BITS) if entry else move.text_length,
    )


@inline
def _write_seed(record: Record, seed: Seed) -> None:
    record.forward_row, record.reverse_row = seed.forward_row, seed.reverse_row
    width = min(seed.width, SATURATED)
    record.offsets_and_width = (
        seed.forward_offset | seed.reverse_offset << LENGTH_BITS | width << 2 * LENGTH_BITS
    )


@kernel
def _fill(move: MoveTable, seeds: SeedTable, widths: Array, children: Array) -> None:
    """`widths` keeps the unsaturated widths of the entries that have children."""
    _write_seed(seeds.entries[0], Seed(0, 0, move.forward_rows, 0, move.text_length))
    widths[0] = move.text_length
    for entry in range((len(seeds.entries) - 1) // seeds.radix):
        if widths[entry] == 0:
            continue
        seed = read_seed(move, seeds, entry)
        for child in children[
            : extend_all(move, seed.reverse_row, seed.reverse_offset, widths[entry], children)
        ]:
            if FIRST_LETTER <= child.symbol < FIRST_LETTER + seeds.radix:
                row, offset = settle_far(move, seed.forward_row, seed.forward_offset + child.smaller)
                reverse_row, reverse_offset = settle(move, child.row, child.offset)
                longer = longer_entry(seeds, entry, child.symbol)
                _write_seed(
                    seeds.entries[longer], Seed(row, offset, reverse_row, reverse_offset, child.width)
                )
                if longer < len(widths):
                    widths[longer] = child.width


def build_seed_table(move: MoveTable, radix: int) -> SeedTable:
    """The strings are as long as they can be without outnumbering the rows."""
    length = 0
    while length < MAX_SEED_LENGTH and radix ** (length + 1) <= move.forward_rows:
        length += 1
    levels = [radix**level for level in range(length + 1)]
    seeds = SeedTable(np.zeros(sum(levels), SEED), length, radix)
    _fill(move, seeds, np.zeros(max(sum(levels[:-1]), 1), np.int64), np.empty(move.ranks.shape[1], CHILD))
    return seeds
