"""The table of short strings that spares a search its first and widest steps.

A string's *number* is its letters read as digits. To look one up, cut it to `usable_depth` letters,
fold them with `longer_number` from 0, and pass `entry_of` that number to `read_seed`.
"""

from typing import NamedTuple

from moverb_cli.index.arrays import read_bits
from moverb_cli.index.limits import MAX_TEXT_LENGTH
from moverb_cli.index.tables import FIRST_LETTER, MoveTable, SeedTable
from moverb_cli.jit import inline
from moverb_cli.jit.intrinsics import prefetch, unsigned

SATURATED = MAX_TEXT_LENGTH + 1  # the width of a string that is too frequent for its entry


class Seed(NamedTuple):
    forward_row: int  # with the next, the string's settled address in the forward BWT
    forward_offset: int
    reverse_row: int  # with the next, that in the reverse BWT
    reverse_offset: int
    width: int  # its occurrences, or SATURATED


@inline
def usable_depth(seeds: SeedTable, wanted: int) -> int:
    """The greatest length up to `wanted` whose strings the table has."""
    depth = min(wanted, seeds.length)
    return max(depth - (seeds.length - depth & 1), 0)


@inline
def longer_number(seeds: SeedTable, number: int, symbol: int) -> int:
    return number * seeds.radix + symbol - FIRST_LETTER


@inline
def entry_of(seeds: SeedTable, depth: int, number: int) -> int:
    """Entry 0 is the empty string."""
    return seeds.level_starts[unsigned(depth)] + number


@inline
def _span_of(seeds: SeedTable, entry: int) -> tuple[int, int]:
    """The first bit of an entry, and the bits of its width."""
    shorter = seeds.level_starts[unsigned(seeds.length)]
    first = entry * (2 * seeds.address_bits + seeds.width_bits) + min(entry, shorter) * seeds.extra_bits
    return first, seeds.width_bits + seeds.extra_bits * (entry < shorter)


@inline
def prefetch_seed(seeds: SeedTable, entry: int) -> None:
    first = _span_of(seeds, entry)[0]
    prefetch(seeds.entries, first >> 3)
    prefetch(seeds.entries, (first + 2 * seeds.address_bits >> 3) + 7)


@inline
def read_seed(move: MoveTable, seeds: SeedTable, entry: int) -> Seed:
    """Only the longest strings can have the width SATURATED, and never the empty one."""
    first, width_bits = _span_of(seeds, entry)
    forward = read_bits(seeds.entries, first, seeds.address_bits)
    reverse = read_bits(seeds.entries, first + seeds.address_bits, seeds.address_bits)
    width = read_bits(seeds.entries, first + 2 * seeds.address_bits, width_bits)
    offset_mask = (1 << seeds.offset_bits) - 1
    return Seed(
        forward >> seeds.offset_bits,
        forward & offset_mask,
        move.forward_rows + (reverse >> seeds.offset_bits),
        reverse & offset_mask,
        SATURATED if width == (1 << width_bits) - 1 else width,
    )
