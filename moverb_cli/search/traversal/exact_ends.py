"""A visit under edit distance to a node whose pattern has exact ends.

A band cannot forbid errors in some of its columns, so it covers the core alone. Each row that completes
the core within the budget forks a copy of its node, which matches the exact end letter by letter.

    pattern    ... A C T | G G        core | exact end
    text       ... A C   | G G        the copy of row 2, with an insertion
               ... A C T | G G        that of row 3
               ... A C T A | G G      that of row 4, with a deletion

A search that is anchored at an exact end and leads away from it matches that end first.
"""

from moverb_cli.dp.codes import fits
from moverb_cli.index.extension import extend_all
from moverb_cli.jit import Record, inline
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.search.traversal.band import cell_value
from moverb_cli.search.traversal.edit import (
    add_letter,
    budget_of,
    catch_up,
    follow_through_phase,
    next_phase,
    phase_column,
    survives,
    visit_edit,
)
from moverb_cli.search.traversal.nodes import (
    ALIVE,
    DEAD,
    Space,
    column_of,
    enter_child,
    fork,
    origin_of,
    switch_direction,
)

IN_CORE, AFTER_CORE, BEFORE_SEARCH = 0, 1, 2  # whether a node is in an exact end, and when it entered it


@inline
def _enter_exact_end(node: Record, entered: int, errors: int) -> None:
    side = node.near
    side.closed, side.end_errors, side.end_depth, side.end_ties = True, errors, side.depth, 1
    node.in_exact_end, node.cursor = entered, origin_of(node) + side.columns * node.stride
    node.strict_stop = node.cursor
    node.stop = node.cursor + side.exact_end * node.stride


@inline
def _extend(space: Space, slot: int) -> int:
    """Fork a child for each letter that fits the exact end, or else for each that the budget allows."""
    frontier = space.frontier
    node = frontier.nodes[slot]
    frontier.progress[0].extensions += 1
    for index in range(extend_all(space.move, node.row, node.offset, node.width, frontier.children)):
        child = frontier.children[index]
        if node.in_exact_end:
            is_kept = fits(space.codes[unsigned(node.cursor)], child.symbol)
        else:
            is_kept = survives(space, node, child.symbol, budget_of(space, node))
        if is_kept:
            child_slot = fork(frontier, slot, False)
            enter_child(space.move, frontier.nodes[child_slot], child)
            if node.in_exact_end:
                frontier.nodes[child_slot].cursor += node.stride
            else:
                add_letter(space, child_slot, child.symbol)
    return DEAD


@inline
def _leave_exact_end(space: Space, node: Record) -> int:
    entered, node.in_exact_end = node.in_exact_end, IN_CORE
    if entered == AFTER_CORE:
        return next_phase(space, node)
    switch_direction(space, node)
    follow_through_phase(space, node)
    return ALIVE


@inline
def _nears_exact_end(space: Space, node: Record) -> bool:
    side = node.near
    if side.closed or not side.exact_end or phase_column(space, node) < side.columns:
        return False
    return column_of(node) - side.diagonal >= side.columns - node.radius


@inline
def _has_exact_end_behind(node: Record) -> bool:
    """Whether the node is new, and has an exact end and nothing else on its far side."""
    return node.far.exact_end > 0 and node.far.columns == 0 and not node.far.closed


@inline
def visit_exact_ends(space: Space, slot: int) -> int:
    node = space.frontier.nodes[slot]
    side = node.near
    if not node.in_exact_end and _has_exact_end_behind(node):
        switch_direction(space, node)
        _enter_exact_end(node, BEFORE_SEARCH, 0)
    if node.in_exact_end:
        if node.cursor == node.stop:
            return _leave_exact_end(space, node)
    elif _nears_exact_end(space, node):
        side.depth = column_of(node) - side.diagonal
        catch_up(space, node, False)
        if node.passed and cell_value(node, side.columns - side.depth) <= budget_of(space, node):
            copy = space.frontier.nodes[fork(space.frontier, slot, False)]
            _enter_exact_end(copy, AFTER_CORE, cell_value(node, side.columns - side.depth))
        if side.depth >= side.columns + node.radius:
            return DEAD
    else:
        return visit_edit(space, slot)
    return _extend(space, slot)
