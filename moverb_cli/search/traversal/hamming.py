"""A visit to a node under Hamming distance, which is also the exact search."""

from moverb_cli.dp.codes import fits, is_set
from moverb_cli.index.extension import extend_all
from moverb_cli.index.move import length_of, lf, symbol_of
from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Record, inline
from moverb_cli.jit.intrinsics import prefetch, signed, unsigned
from moverb_cli.search.traversal.leaps import leap
from moverb_cli.search.traversal.nodes import (
    ALIVE,
    DEAD,
    FOUND,
    Space,
    be_strict_until,
    column_of,
    edge_column,
    enter_child,
    extend_exactly,
    follow_until,
    fork,
    mark_letter,
    switch_direction,
)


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
def _pass_only_letter(space: Space, slot: int, may_err: bool) -> int:
    """The fast path of `_branch` for an interval within one row, which has a single child."""
    node = space.frontier.nodes[unsigned(slot)]
    code, symbol = space.codes[unsigned(node.cursor)], symbol_of(space.move, node.row)
    if not _is_allowed(code, symbol, may_err):
        return DEAD
    space.frontier.progress[0].extensions += 1
    node.row, node.offset = lf(space.move, node.row, node.offset)
    prefetch(space.move.rows, node.row)
    prefetch(space.move.rows, node.row + 2)
    node.cursor += node.stride
    node.near.depth += 1
    mark_letter(space.frontier, slot, symbol)
    node.near.errors += not fits(code, symbol)
    return ALIVE


@inline
def follow_to_next_bound(space: Space, node: Record) -> None:
    """Aim the node at the end of its phase, or at an edge before that where it would have too few errors."""
    errors, last = node.near.errors + node.far_errors, signed(node.step)
    while not space.steps[unsigned(last)].ends_phase and space.steps[unsigned(last)].lower <= errors:
        last += 1
    follow_until(node, edge_column(node, space.steps[unsigned(last)].edge))


@inline
def visit_hamming(space: Space, slot: int) -> int:
    """Handle a node that cannot simply follow the pattern."""
    node = space.frontier.nodes[unsigned(slot)]
    side, step = node.near, space.steps[unsigned(node.step)]
    side.depth = column_of(node)
    errors = side.errors + node.far_errors
    while not step.ends_phase and step.lower <= errors and edge_column(node, step.edge) <= side.depth:
        node.step += 1
        step = space.steps[unsigned(node.step)]
    if node.cursor != node.stop:
        may_err = errors < step.upper and _is_in_core(node)
        if (
            node.offset + node.width <= length_of(space.move, node.row)
            and symbol_of(space.move, node.row) != space.codes[unsigned(node.cursor)]
        ):
            return _pass_only_letter(space, slot, may_err)
        if errors >= step.upper:
            be_strict_until(space, node, edge_column(node, step.edge))
            if leap(space, slot, edge_column(node, step.edge) - side.depth):
                return ALIVE if node.width else DEAD
        if may_err or is_set(space.codes[unsigned(node.cursor)]):
            return _branch(space, slot, may_err)
        return extend_exactly(space, node)
    if side.depth >= edge_column(node, step.edge):
        if errors < step.lower:
            return DEAD
        side.end_errors, side.end_depth = side.errors, edge_column(node, step.edge)
        if step.ends_search:
            return FOUND
        switch_direction(space, node)
        node.step += 1
    follow_to_next_bound(space, node)
    return ALIVE
