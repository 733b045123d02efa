"""The table of short strings that spares a search its first and widest steps."""

from typing import NamedTuple

from moverb_cli.index.tables import FIRST_LETTER, LENGTH_BITS, SEED_WIDTH_BITS, MoveTable, SeedTable
from moverb_cli.jit import inline
from moverb_cli.jit.intrinsics import bit_field, signed

SATURATED = 2**SEED_WIDTH_BITS - 1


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
