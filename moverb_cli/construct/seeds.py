"""The seed table, filled a level at a time by extending each string to the right."""

import numpy as np

from moverb_cli.index.extension import CHILD, extend_all
from moverb_cli.index.move import settle, settle_far
from moverb_cli.index.seeds import SATURATED, Seed, longer_entry, read_seed
from moverb_cli.index.tables import FIRST_LETTER, LENGTH_BITS, SEED, MoveTable, SeedTable
from moverb_cli.jit import Array, Record, inline, kernel

MAX_SEED_LENGTH = 13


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
