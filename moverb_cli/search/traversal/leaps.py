"""The fast path of a Hamming node that has spent its errors while its string is still short.

Short strings have wide intervals, whose extensions are the dearest. But the next letters must be the
pattern's, so the node can *leap* to the longer string's entry in the seed table.
"""

from moverb_cli.index.seeds import SATURATED, entry_of, longer_number, read_seed, usable_depth
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.search.traversal.nodes import Space, enter_seed

NO_ENTRY = -1


@inline
def _entry_for(space: Space, node: Record, trail: Array, first: int, length: int) -> int:
    """The seed table's entry for the pattern's codes from `first` on, with the marked letters put in."""
    number = 0
    for index in range(first, first + length):
        symbol = signed(space.codes[unsigned(index)])
        for mark in trail[: node.trail_length]:
            symbol = mark.symbol if node.anchor + mark.depth - (mark.depth > 0) == index else symbol
        if symbol >= FIRST_LETTER + space.seeds.radix:
            return NO_ENTRY
        number = longer_number(space.seeds, number, symbol)
    return entry_of(space.seeds, length, number)


@inline
def leap(space: Space, slot: int, letters: int) -> bool:
    """Match up to so many letters exactly, and return whether that has been done. The width may then be 0."""
    node = space.frontier.nodes[unsigned(slot)]
    known = node.near.depth + node.far.depth
    length = usable_depth(space.seeds, known + letters)
    if length <= known:
        return False
    first = node.anchor + node.far.depth - length if node.stride < 0 else node.anchor - node.far.depth
    entry = _entry_for(space, node, space.frontier.trails[unsigned(slot)], first, length)
    if entry == NO_ENTRY:
        return False
    seed = read_seed(space.move, space.seeds, entry)
    if seed.width == SATURATED:
        return False
    enter_seed(space.move, node, seed)
    node.cursor += (length - known) * node.stride
    space.frontier.progress[0].extensions += 1
    return True
