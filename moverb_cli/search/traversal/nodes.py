"""The state of a search in progress, and the moves that both metrics share.

A search starts with the empty string at an *anchor* in the pattern, and grows a text string on both
sides of it. A *node* is one string of one search, so a search visits no string twice.

                 far side    anchor    near side, which is growing
    pattern    A C G T T G C   |   A T C G G A T
    text           G T T G C   |   A T T C G          depth 5, column 4, diagonal -1
                                       ^ deleted

On each side, *depth* counts text letters and *column* counts pattern letters from the anchor. Column
less depth is a *diagonal*. Between errors a node only *follows* the pattern along its diagonal, one
move step a letter. Anything else takes a *visit*. See plan.py for steps, phases and edges.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.extension import extend_one, make_children, prefetch_interval
from moverb_cli.index.move import settle_far
from moverb_cli.index.seeds import Seed
from moverb_cli.index.tables import MoveTable, SeedTable, SkipTable
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.bits import BITS
from moverb_cli.jit.intrinsics import copy_record, unsigned

ALIVE, DEAD, FOUND = 0, 1, 2  # what a visit makes of a node
NO_END = 1000  # more errors than any bound allows
NEVER = 2**30
SCALE_BITS = 32

SIDE = np.dtype(
    [
        ("depth", "i4"),  # text letters on this side, as of the node's last visit
        ("columns", "i4"),  # letters of the pattern's core on this side
        ("exact_end", "i4"),  # letters beyond those
        ("diagonal", "i4"),  # the one being followed
        ("errors", "i4"),  # the least in any alignment of this side's text with a start of its pattern
        ("end_errors", "i4"),  # the least in an alignment with all of its pattern, or NO_END
        ("end_depth", "i4"),  # the last depth that reached end_errors
        ("end_ties", "u4"),  # bit i: so did end_depth - i
        ("closed", "i4"),  # no further letter can improve on the end
        ("error_due", "i4"),  # the column by which a lower bound wants another error, or NEVER
        ("band_depth", "i4"),  # the row that the band holds; it lags while the node follows a diagonal
        ("plus", BITS),  # with the next two, the band's row: see band.py
        ("minus", BITS),
        ("least", BITS),
    ]
)
NODE = np.dtype(
    [
        ("row", "i8"),  # with offset, the interval's address in the BWT that extends the near side
        ("offset", "i8"),  # from the start of that row
        ("width", "i8"),  # the string's occurrences
        ("cursor", "i8"),  # index of the next code to follow
        ("stride", "i8"),  # LEFT or RIGHT
        ("stop", "i8"),  # the cursor at which following must stop
        ("strict_stop", "i8"),  # short of this cursor, no letter but the followed one is allowed
        ("skip", "i8"),  # the number of the skip to try next, or NO_SKIP
        ("tried", "i8"),  # the cursor at which it last tried one
        ("other_row", "i8"),  # with other_offset, the unsettled address in the other BWT
        ("other_offset", "i8"),  # of any size
        ("anchor", "i8"),  # index of the first code to the right of the anchor
        ("scale", "i8"),  # letters a part, with SCALE_BITS fractional bits
        ("anchor_column", "i4"),  # the anchor, from the pattern's start
        ("pattern", "i4"),  # its number in the batch
        ("step", "i4"),  # the first step of this phase that is not complete, or else its last
        ("passed", "i4"),  # every step of this phase is complete
        ("radius", "i4"),  # diagonals on each side of the band's centre: k, or 0 without indels
        ("far_errors", "i4"),  # that the far side has spent
        ("trail_length", "i4"),  # its marks
        ("in_exact_end", "i2"),  # IN_CORE, AFTER_CORE or BEFORE_SEARCH: see exact_ends.py
        ("most_surplus", "i2"),  # letters by which it may overshoot: see following.py
        ("near", SIDE),  # the side that is growing
        ("far", SIDE),  # the other
    ]
)
# The text string in O(k) space: a *mark* for each letter that cost an error, or that the pattern does
# not spell out. The letters between marks are the pattern's, along the diagonal that was being followed.
TRAIL = np.dtype(
    [
        ("depth", "i4"),  # of the letter, from 1; negative on the left side
        ("symbol", "u2"),  # that the text has there
        ("diagonal", "i2"),  # followed up to this letter
    ]
)
# The next START to begin, the nodes on the stack, the hits so far, and the letters that were tried.
PROGRESS = np.dtype([("next_start", "i8"), ("nodes", "i8"), ("hits", "i8"), ("extensions", "i8")])


class Frontier(NamedTuple):
    nodes: Array  # NODE, a stack; one spare element above its top serves for swaps
    trails: Array  # TRAIL[node, mark]
    children: Array  # from make_children
    progress: Array  # PROGRESS[1]


def make_frontier(nodes: int, marks: int, symbols: int) -> Frontier:
    stack, trails = np.empty(nodes, NODE), np.empty((nodes, marks), TRAIL)
    return Frontier(stack, trails, make_children(symbols), np.zeros(1, PROGRESS))


class Space(NamedTuple):
    """All that a visit may touch."""

    move: MoveTable
    skips: SkipTable
    seeds: SeedTable
    codes: Array  # uint16: the letters of all patterns
    steps: Array  # of all searches: see plan.py
    frontier: Frontier
    has_sets: bool  # among the codes


@inline
def origin_of(node: Record) -> int:
    """The index of the first code on the near side."""
    return node.anchor - (node.stride < 0)


@inline
def column_of(node: Record) -> int:
    return (node.cursor - origin_of(node)) * node.stride


@inline
def edge_column(node: Record, edge: int) -> int:
    """The column of an edge between parts, on the near side."""
    return ((edge * node.scale >> SCALE_BITS) - node.anchor_column) * node.stride


@inline
def follow_until(node: Record, last_column: int) -> None:
    """Aim the node along its diagonal, up to a column."""
    column = node.near.depth + node.near.diagonal
    node.cursor = node.strict_stop = origin_of(node) + column * node.stride
    node.stop = node.cursor + max(last_column - column, 0) * node.stride


@inline
def be_strict_until(space: Space, node: Record, last_column: int) -> None:
    """Say that the node needs no visit before this column. A set is several letters, so it needs one."""
    if not space.has_sets:
        node.strict_stop = origin_of(node) + last_column * node.stride


@inline
def is_strict(node: Record) -> bool:
    return ((node.strict_stop - node.cursor) * node.stride > 0) & (node.cursor != node.stop)


@inline
def enter_child(move: MoveTable, node: Record, child: Record) -> None:
    node.row, node.offset, node.width = child.row, child.offset, child.width
    node.other_offset += child.smaller
    prefetch_interval(move, node.row, node.width)


@inline
def enter_seed(move: MoveTable, node: Record, seed: Seed) -> None:
    forward, reverse = (seed.forward_row, seed.forward_offset), (seed.reverse_row, seed.reverse_offset)
    node.row, node.offset = forward if node.stride < 0 else reverse
    node.other_row, node.other_offset = reverse if node.stride < 0 else forward
    node.width = seed.width
    prefetch_interval(move, node.row, node.width)


@inline
def extend_exactly(space: Space, node: Record) -> int:
    """Extend by the followed letter, where no other is allowed."""
    space.frontier.progress[0].extensions += 1
    child = extend_one(space.move, node.row, node.offset, node.width, space.codes[unsigned(node.cursor)])
    node.cursor += node.stride
    if not child.width:
        node.width, node.tried = -node.width, node.cursor - node.stride
        return DEAD
    enter_child(space.move, node, child)
    return ALIVE


@inline
def copy_node(frontier: Frontier, target: int, source: int) -> None:
    copy_record(frontier.nodes[target], frontier.nodes[source])
    for index in range(frontier.nodes[source].trail_length):
        copy_record(frontier.trails[target, index], frontier.trails[source, index])


@inline
def fork(frontier: Frontier, slot: int, in_place: bool) -> int:
    """The slot for a child of the node. Its last child takes the node's own."""
    if in_place:
        return slot
    top = frontier.progress[0].nodes
    frontier.progress[0].nodes += 1
    copy_node(frontier, top, slot)
    return top


@inline
def mark_letter(frontier: Frontier, slot: int, symbol: int) -> None:
    """Put the letter just added to the near side on the trail."""
    node = frontier.nodes[unsigned(slot)]
    mark = frontier.trails[unsigned(slot), unsigned(node.trail_length)]
    mark.depth, mark.symbol, mark.diagonal = node.near.depth * node.stride, symbol, node.near.diagonal
    node.trail_length += 1


@inline
def switch_direction(space: Space, node: Record) -> None:
    spare = space.frontier.nodes[space.frontier.progress[0].nodes].near
    node.far_errors = node.near.end_errors if node.near.closed else node.near.errors
    copy_record(spare, node.near)
    copy_record(node.near, node.far)
    copy_record(node.far, spare)
    row, offset = settle_far(space.move, node.other_row, node.other_offset)
    node.other_row, node.other_offset = node.row, node.offset
    node.row, node.offset = row, offset
    node.stride = -node.stride
