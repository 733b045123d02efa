"""A visit to a node under Hamming distance, which is also the exact search."""

from moverb_cli.index.extension import extend_all
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Record, inline
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.search.nodes import (
    ALIVE,
    DEAD,
    FOUND,
    Space,
    column_of,
    edge_column,
    enter_child,
    extend_exactly,
    follow_until,
    fork,
    mark_letter,
    switch_direction,
)
from moverb_cli.search.patterns import fits, is_set


@inline
def _is_in_core(node: Record) -> bool:
    """Of the next letter. The anchor may lie in either exact end, and a side then has negative columns."""
    return -node.far.columns <= node.near.depth < node.near.columns


@inline
def _is_allowed(code: int, symbol: int, may_err: bool) -> bool:
    return symbol >= FIRST_LETTER and (may_err or fits(code, symbol))


@inline
def _branch(space: Space, slot: int, may_err: bool) -> int:
    frontier = space.frontier
    node, children = frontier.nodes[unsigned(slot)], frontier.children
    frontier.progress[0].extensions += 1
    code = space.codes[unsigned(node.cursor)]
    node.cursor += node.stride
    node.near.depth += 1
    last = extend_all(space.move, node.row, node.offset, node.width, children) - 1
    while last >= 0 and not _is_allowed(code, children[unsigned(last)].symbol, may_err):
        last -= 1
    for index in range(last + 1):
        child = children[index]
        if _is_allowed(code, child.symbol, may_err):
            child_slot = fork(frontier, slot, index == last)
            enter_child(space.move, frontier.nodes[unsigned(child_slot)], child)
            if child.symbol != code:
                mark_letter(frontier, child_slot, child.symbol)
                frontier.nodes[unsigned(child_slot)].near.errors += not fits(code, child.symbol)
    return ALIVE if last >= 0 else DEAD


@inline
def visit_hamming(space: Space, slot: int) -> int:
    """Handle a node that cannot simply follow the pattern."""
    node = space.frontier.nodes[unsigned(slot)]
    side, step = node.near, space.steps[unsigned(node.step)]
    side.depth = column_of(node)
    errors = side.errors + node.far_errors
    if node.cursor != node.stop:
        may_err = errors < step.upper and _is_in_core(node)
        if may_err or is_set(space.codes[unsigned(node.cursor)]):
            return _branch(space, slot, may_err)
        return extend_exactly(space, node)
    if errors < step.lower:
        return DEAD
    side.end_errors, side.end_depth = side.errors, side.depth
    if step.ends_search:
        return FOUND
    if step.ends_phase:
        switch_direction(space, node)
    node.step += 1
    follow_until(node, edge_column(node, space.steps[unsigned(node.step)].edge))
    return ALIVE
