"""A visit to a node under edit distance.

Each side keeps one band (band.py) from the anchor on, across parts and direction switches. The *budget*
is the errors that the current step allows on the near side. A step is *complete* from the first row in
which the cell at its edge is within the budget, and until then the row's minimum must be.

Lower bounds count the errors of one alignment, which a matrix of minima does not know, so they serve in one
case only. A node is dropped if it has followed its pattern through a part in which an error is *due*, and its
band is steady. Any alignment with that string is as good with its errors moved on past that part, and then it
is another search's. That cannot go round in a circle. In a guide, the other search has an earlier rank. In a
scheme, an error is due only in a first phase that goes left, so errors only move to the left.

The near side of a node goes through these states in each phase:

               every step is             the phase is closing: no letter
                 complete                 can give an end as good
    MATCHING  -------------->  PASSED  ------------------------------->  CLOSED
       |                         |                                         |
       | no letter is            | the phase is not closing:               |
       | within the budget       | the side pauses                         |
       v                         v                                         v
      DEAD                  the next phase, on the other side; after the last, FOUND

So at an end of the pattern the search goes on for as long as a better or equal end is possible. Each
occurrence is then reported once, with its best end, and a sequence's end is a letter that fits nothing.

While a node follows its diagonal its band *lags*: `band_depth` stays behind `depth`. Most visits need
only the followed cell, whose value is `errors`, so the band catches up only to branch or to break a tie.
"""

from moverb_cli.dp.codes import is_set
from moverb_cli.index.extension import extend_all
from moverb_cli.index.tables import FIRST_LETTER, TERMINATOR
from moverb_cli.jit import Record, inline
from moverb_cli.jit.bits import any_bit, bit, first_bit, load_bits
from moverb_cli.jit.intrinsics import copy_record, signed, unsigned
from moverb_cli.search.plan import NO_EDGE
from moverb_cli.search.traversal.band import advance_band, cell_value, find_least, is_steady, matching_cells
from moverb_cli.search.traversal.nodes import (
    ALIVE,
    DEAD,
    FOUND,
    NEVER,
    Space,
    be_strict_until,
    column_of,
    edge_column,
    enter_child,
    extend_exactly,
    follow_until,
    fork,
    mark_letter,
    origin_of,
    switch_direction,
)

TIE_BITS = 32
UNSTEADY_LETTERS = 4  # that are followed before a band is tested again
CLOSES = -1  # in place of a child's symbol: the letter fits nothing, and closes the side


@inline
def _step(space: Space, node: Record) -> Record:
    return space.steps[unsigned(node.step)]


@inline
def budget_of(space: Space, node: Record) -> int:
    return _step(space, node).upper - node.far_errors


@inline
def _core_column(node: Record, edge: int) -> int:
    """An edge that lies in an exact end counts as that end of the core."""
    return min(max(edge_column(node, edge), 0), node.near.columns)


@inline
def _step_column(space: Space, node: Record) -> int:
    return _core_column(node, _step(space, node).edge)


@inline
def phase_column(space: Space, node: Record) -> int:
    return _core_column(node, _step(space, node).phase_edge)


@inline
def follow_through_phase(space: Space, node: Record) -> None:
    side = node.near
    last_column = min(phase_column(space, node), side.error_due)
    if side.exact_end and last_column == side.columns:  # stop at the first row that could complete the core
        last_column = min(last_column, side.columns - node.radius + side.diagonal)
    follow_until(node, last_column)


@inline
def _set_error_due(space: Space, node: Record) -> None:
    due = _step(space, node).due
    node.near.error_due = NEVER if due == NO_EDGE else edge_column(node, due)


@inline
def _complete_step(space: Space, node: Record) -> None:
    if _step(space, node).ends_phase:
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
def _row_completes_step(space: Space, node: Record) -> bool:
    side, budget = node.near, budget_of(space, node)
    diagonal = _step_column(space, node) - side.band_depth
    if diagonal > budget:  # no cell so far from the centre is within it
        return False
    return side.end_errors <= budget or diagonal <= side.diagonal or cell_value(node, diagonal) <= budget


@inline
def _inspect_row(space: Space, node: Record) -> None:
    """Note what the band's row has reached: the pattern's end, and the edges of steps."""
    side = node.near
    if abs(side.columns - side.band_depth) <= node.radius:
        _note_end(side, side.band_depth, cell_value(node, side.columns - side.band_depth))
    while not node.passed and _row_completes_step(space, node):
        _complete_step(space, node)


@inline
def _is_tied(node: Record) -> bool:
    """Whether a cell other than the followed one holds the row's minimum."""
    return any_bit(load_bits(node.near.least) ^ bit(node.radius + node.near.diagonal))


@inline
def catch_up(space: Space, node: Record, only_while_tied: bool) -> None:
    """Give the band the letters that the node has followed since it was last needed."""
    side, notable_depth = node.near, 0
    while side.band_depth < side.depth and (not only_while_tied or _is_tied(node)):
        if is_steady(node):
            side.band_depth = side.depth
        else:
            symbol = space.codes[unsigned(origin_of(node) + (side.band_depth + side.diagonal) * node.stride)]
            advance_band(side, matching_cells(space.codes, node, symbol))
        if side.band_depth >= notable_depth:
            _inspect_row(space, node)
            may_complete = _step_column(space, node) - budget_of(space, node)
            notable_depth = min(side.columns - node.radius, may_complete)


@inline
def _has_used_up_pattern(node: Record) -> bool:
    """Whether every least cell lies at the pattern's end or past it, so that any letter costs an error."""
    # While cells are tied the band is up to date, and otherwise the followed diagonal is the only one.
    side = node.near
    return side.depth + first_bit(load_bits(side.least)) - node.radius >= side.columns


@inline
def _close_if_used_up(space: Space, node: Record) -> None:
    side = node.near
    if node.passed and not side.closed and _step(space, node).closing and _has_used_up_pattern(node):
        side.closed = True
        if side.depth + side.diagonal == side.columns:
            _note_end(side, side.depth, side.errors)


@inline
def _phase_is_over(space: Space, node: Record) -> bool:
    return node.near.closed != 0 or (node.passed != 0 and not _step(space, node).closing)


@inline
def _resume_side(space: Space, node: Record) -> None:
    """Rows from before a pause may have reached the next edges. The band no longer tells, so assume so."""
    side = node.near
    while (
        not node.passed
        and side.band_depth
        and _step_column(space, node) - side.band_depth < budget_of(space, node)
        and not (_step(space, node).closing and _step(space, node).ends_phase)
    ):
        _complete_step(space, node)
    if side.band_depth == 0:
        _set_error_due(space, node)
    _inspect_row(space, node)
    follow_through_phase(space, node)


@inline
def next_phase(space: Space, node: Record) -> int:
    while not _step(space, node).ends_phase:
        node.step += 1
    if _step(space, node).ends_search:
        return FOUND
    switch_direction(space, node)
    node.step += 1
    node.passed = False
    if node.near.closed:  # by an exact end
        node.stop = node.cursor
    else:
        _resume_side(space, node)
    return ALIVE


@inline
def survives(space: Space, node: Record, symbol: int, limit: int) -> bool:
    """Whether the next row's minimum would be within the limit."""
    if symbol < FIRST_LETTER:
        return False
    if node.near.errors < limit:
        return True
    return any_bit(load_bits(node.near.least) & matching_cells(space.codes, node, symbol))


@inline
def add_letter(space: Space, slot: int, symbol: int) -> None:
    """Compute the row of a letter that the near side has gained, and pick a least cell to follow."""
    node = space.frontier.nodes[unsigned(slot)]
    side = node.near
    is_spelled = symbol == space.codes[unsigned(node.cursor)]
    side.depth += 1
    advance_band(side, matching_cells(space.codes, node, symbol))
    is_error = not any_bit(load_bits(side.least))
    if is_error:
        side.errors += 1
        find_least(node)
    least, diagonal = load_bits(side.least), signed(side.diagonal)
    if not any_bit(least & bit(node.radius + diagonal)) or side.depth + diagonal >= side.columns:
        diagonal = first_bit(least) - node.radius
    # Tied diagonals spell the same letters, unless there are sets among them.
    if is_error or (space.has_sets and not (is_spelled and diagonal == side.diagonal)):
        mark_letter(space.frontier, slot, symbol)
    side.diagonal = diagonal
    _inspect_row(space, node)
    if is_error:
        _set_error_due(space, node)
    follow_through_phase(space, node)


@inline
def _close_side(node: Record) -> None:
    node.near.closed, node.stop = True, node.cursor


@inline
def _branch(space: Space, slot: int) -> int:
    """Extend by every letter. Once the pattern's end is reached, one that does not fit closes the side."""
    frontier = space.frontier
    node, children = frontier.nodes[unsigned(slot)], frontier.children
    frontier.progress[0].extensions += 1
    limit = min(budget_of(space, node), node.near.end_errors) if node.passed else budget_of(space, node)
    kept, survivors = 0, 0
    for index in range(extend_all(space.move, node.row, node.offset, node.width, children)):
        child = children[index]
        is_survivor = survives(space, node, child.symbol, limit)
        if is_survivor or (node.passed and child.symbol != TERMINATOR):
            child.symbol = child.symbol if is_survivor else CLOSES
            if kept != index:
                copy_record(children[unsigned(kept)], child)
            kept += 1
            survivors += is_survivor
    if survivors == 0:
        _close_side(node)
        return ALIVE if node.passed else DEAD
    for index in range(kept):
        child_slot = fork(frontier, slot, index == kept - 1)
        child = frontier.nodes[unsigned(child_slot)]
        enter_child(space.move, child, children[index])
        if children[index].symbol == CLOSES:
            child.near.depth += 1
            _close_side(child)
        else:
            add_letter(space, child_slot, children[index].symbol)
    return ALIVE


@inline
def _allows_one_letter(space: Space, node: Record) -> bool:
    """Whether only the followed letter keeps the node within its budget."""
    if node.passed or node.near.errors != budget_of(space, node) or _is_tied(node):
        return False
    return not is_set(space.codes[unsigned(node.cursor)])


@inline
def visit_edit(space: Space, slot: int) -> int:
    """Handle a node that cannot simply follow its diagonal."""
    node = space.frontier.nodes[unsigned(slot)]
    side = node.near
    if not side.closed:
        column = column_of(node)
        side.depth = column - side.diagonal
        catch_up(space, node, column < side.error_due)
        if column >= side.error_due:
            if is_steady(node):
                return DEAD
            side.error_due = column + UNSTEADY_LETTERS
            follow_through_phase(space, node)
        while not node.passed and _step_column(space, node) <= column:  # the followed cell has got there
            _complete_step(space, node)
        if _allows_one_letter(space, node):
            be_strict_until(space, node, _step_column(space, node))
            return extend_exactly(space, node)
    while True:
        _close_if_used_up(space, node)
        if _phase_is_over(space, node):
            return next_phase(space, node)
        if side.band_depth == side.depth:
            return _branch(space, slot)
        catch_up(space, node, False)
