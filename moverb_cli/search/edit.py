"""A visit to a node under edit distance.

Each side keeps one band from the anchor on, across parts and direction switches. A step is complete
from the first row in which the cell at its edge is within its upper bound, and until then the row's
minimum must be within that bound. Lower bounds are not used: they count the errors of one alignment,
which a matrix of minima does not know.

At an end of the pattern the search goes on for as long as a better or equal end is possible. So each
occurrence is reported once, with its best end, and a sequence's end is just a letter that fits nothing.
"""

from moverb_cli.index.extension import extend_all
from moverb_cli.index.tables import FIRST_LETTER, TERMINATOR
from moverb_cli.jit import Record, inline
from moverb_cli.jit.bits import any_bit, bit, first_bit, load_bits
from moverb_cli.jit.intrinsics import copy_record, signed, unsigned
from moverb_cli.search.band import advance_band, cell_value, find_least, matching_cells
from moverb_cli.search.nodes import (
    ALIVE,
    DEAD,
    FOUND,
    Space,
    column_of,
    count_error,
    edge_column,
    enter_child,
    extend_exactly,
    follow_until,
    fork,
    origin_of,
    switch_direction,
)

TIE_BITS = 32


@inline
def _budget(space: Space, node: Record) -> int:
    """The errors that the current step allows on the near side."""
    return space.steps[unsigned(node.step)].upper - node.far_errors


@inline
def _step_column(space: Space, node: Record) -> int:
    return edge_column(node, space.steps[unsigned(node.step)].edge)


@inline
def _complete_step(space: Space, node: Record) -> None:
    if space.steps[unsigned(node.step)].ends_phase:
        node.passed = True
    else:
        node.step += 1


@inline
def _note_end(side: Record, depth: int, errors: int) -> None:
    """An alignment of the whole side ends at this depth."""
    if errors <= side.end_errors:
        tied = errors == side.end_errors and depth - side.end_depth < TIE_BITS
        side.end_ties = (signed(side.end_ties) << depth - side.end_depth if tied else 0) | 1
        side.end_errors, side.end_depth = errors, depth


@inline
def _inspect_row(space: Space, node: Record) -> None:
    """Note what the band's row has reached: the pattern's end, and the edges of steps."""
    side = node.near
    if abs(side.columns - side.band_depth) <= node.radius:
        _note_end(side, side.band_depth, cell_value(node, side.columns - side.band_depth))
    while not node.passed:
        budget, diagonal = _budget(space, node), _step_column(space, node) - side.band_depth
        if diagonal > budget:
            return
        if side.end_errors > budget and diagonal > side.diagonal and cell_value(node, diagonal) > budget:
            return
        _complete_step(space, node)


@inline
def _one_least_cell(node: Record) -> bool:
    return not any_bit(load_bits(node.near.least) ^ bit(node.radius + node.near.diagonal))


@inline
def _catch_up(space: Space, node: Record, only_while_tied: bool) -> None:
    """Give the band the letters that the node has followed since it was last needed."""
    side = node.near
    while side.band_depth < side.depth and not (only_while_tied and _one_least_cell(node)):
        if side.errors == 0:
            side.band_depth = side.depth
        else:
            symbol = space.codes[unsigned(origin_of(node) + (side.band_depth + side.diagonal) * node.stride)]
            advance_band(side, matching_cells(space.codes, node, symbol))
        _inspect_row(space, node)


@inline
def _phase_is_over(space: Space, node: Record) -> bool:
    side = node.near
    if side.closed or not node.passed:
        return bool(side.closed)
    if not space.steps[unsigned(node.step)].closing:
        return True
    # While cells are tied the band is up to date, and otherwise the followed diagonal is the only one.
    side.closed = side.depth + first_bit(load_bits(side.least)) - node.radius >= side.columns
    if side.closed and side.depth + side.diagonal == side.columns:
        _note_end(side, side.depth, side.errors)
    return bool(side.closed)


@inline
def _next_phase(space: Space, node: Record) -> int:
    while not space.steps[unsigned(node.step)].ends_phase:
        node.step += 1
    if space.steps[unsigned(node.step)].ends_search:
        return FOUND
    switch_direction(space, node)
    node.step += 1
    node.passed = False
    # Rows from before the pause may have reached the next edges, and the band no longer tells.
    side = node.near
    while (
        not node.passed
        and side.band_depth
        and _step_column(space, node) - side.band_depth < _budget(space, node)
    ):
        step = space.steps[unsigned(node.step)]
        if step.closing and step.ends_phase:
            break
        _complete_step(space, node)
    _inspect_row(space, node)
    follow_until(node, space.steps[unsigned(node.step)].phase_edge)
    return ALIVE


@inline
def _survives(space: Space, node: Record, symbol: int, limit: int) -> bool:
    if symbol < FIRST_LETTER:
        return False
    if node.near.errors < limit:
        return True
    return any_bit(load_bits(node.near.least) & matching_cells(space.codes, node, symbol))


@inline
def _add_letter(space: Space, slot: int, symbol: int) -> None:
    node = space.frontier.nodes[slot]
    side = node.near
    advance_band(side, matching_cells(space.codes, node, symbol))
    if not any_bit(load_bits(side.least)):
        count_error(space.frontier, slot, symbol)
        find_least(node)
    least = load_bits(side.least)
    if not any_bit(least & bit(node.radius + side.diagonal)) or side.depth + side.diagonal >= side.columns:
        side.diagonal = first_bit(least) - node.radius
    _inspect_row(space, node)
    follow_until(node, space.steps[unsigned(node.step)].phase_edge)


@inline
def _branch(space: Space, slot: int) -> int:
    """Extend by every letter. Once the pattern's end is reached, one that does not fit closes the side."""
    frontier = space.frontier
    node, children = frontier.nodes[slot], frontier.children
    frontier.progress[0].extensions += 1
    limit = min(_budget(space, node), node.near.end_errors) if node.passed else _budget(space, node)
    kept, survivors = 0, 0
    for index in range(extend_all(space.move, node.row, node.offset, node.width, children)):
        child = children[index]
        survives = _survives(space, node, child.symbol, limit)
        if survives or (node.passed and child.symbol != TERMINATOR):
            child.symbol = child.symbol if survives else TERMINATOR
            if kept != index:
                copy_record(children[kept], child)
            kept += 1
            survivors += survives
    if survivors == 0:
        node.near.closed, node.stop = True, node.cursor
        return ALIVE if node.passed else DEAD
    for index in range(kept):
        child_slot = fork(frontier, slot, index == kept - 1)
        child = frontier.nodes[child_slot]
        enter_child(space.move, child, children[index])
        child.near.depth += 1
        if children[index].symbol == TERMINATOR:
            child.near.closed, child.stop = True, child.cursor
        else:
            _add_letter(space, child_slot, children[index].symbol)
    return ALIVE


@inline
def visit_edit(space: Space, slot: int) -> int:
    """Handle a node that cannot simply follow its diagonal."""
    node = space.frontier.nodes[slot]
    side = node.near
    if not side.closed:
        column = column_of(node)
        side.depth = column - side.diagonal
        _catch_up(space, node, True)
        while not node.passed and _step_column(space, node) <= column:
            _complete_step(space, node)
        if not node.passed and side.errors == _budget(space, node) and _one_least_cell(node):
            return extend_exactly(space, node)
    while not _phase_is_over(space, node):
        if side.band_depth == side.depth:
            return _branch(space, slot)
        _catch_up(space, node, False)
    return _next_phase(space, node)
