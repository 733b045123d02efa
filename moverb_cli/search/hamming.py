"""A visit to a node under Hamming distance, which is also the exact search."""

from moverb_cli.index.extension import extend_all
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import inline
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.search.nodes import (
    ALIVE,
    DEAD,
    FOUND,
    Space,
    column_of,
    count_error,
    enter_child,
    extend_exactly,
    follow_until,
    fork,
    switch_direction,
)


@inline
def _branch(space: Space, slot: int) -> int:
    frontier = space.frontier
    node, children = frontier.nodes[slot], frontier.children
    frontier.progress[0].extensions += 1
    expected = space.codes[unsigned(node.cursor)]
    node.cursor += node.stride
    node.near.depth += 1
    last = extend_all(space.move, node.row, node.offset, node.width, children) - 1
    while last >= 0 and children[last].symbol < FIRST_LETTER:
        last -= 1
    for index in range(last + 1):
        child = children[index]
        if child.symbol >= FIRST_LETTER:
            child_slot = fork(frontier, slot, index == last)
            enter_child(space.move, frontier.nodes[child_slot], child)
            if child.symbol != expected:
                count_error(frontier, child_slot, child.symbol)
    return ALIVE if last >= 0 else DEAD


@inline
def visit_hamming(space: Space, slot: int) -> int:
    """Handle a node that cannot simply follow the pattern."""
    node = space.frontier.nodes[slot]
    side, step = node.near, space.steps[unsigned(node.step)]
    side.depth = column_of(node)
    errors = side.errors + node.far_errors
    if node.cursor != node.stop:
        return extend_exactly(space, node) if errors == step.upper else _branch(space, slot)
    if errors < step.lower:
        return DEAD
    side.end_errors, side.end_depth = side.errors, side.depth
    if step.ends_search:
        return FOUND
    if step.ends_phase:
        switch_direction(space, node)
    node.step += 1
    follow_until(node, space.steps[unsigned(node.step)].edge)
    return ALIVE
