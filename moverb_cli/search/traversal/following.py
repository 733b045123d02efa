"""Moving the active nodes along their patterns for as long as nothing has to be decided.

A sweep gives each node the cheapest step that it can take:

    a skip                   several letters at once, where the index has one
    a move                   one letter, if the interval lies in one run of it
    narrowing                one letter, if the node is *strict*: no other letter is allowed
    none; it needs a visit   to branch, to turn, or to end

Whatever a node will read next is prefetched, and has a whole sweep in which to arrive.

A node that *fails* has its cursor past the letter that did not fit, and its width negated. It keeps the
interval that it had when its cursor was `tried`.
"""

from moverb_cli.dp.codes import NO_MATCH, SET_BITS
from moverb_cli.index.move import image_of, length_of, lf, settle, symbol_of
from moverb_cli.index.skips import NO_SKIP, block_of, has_skip, letter_count, letter_planes, skip_of
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.code_masks import codes_with
from moverb_cli.jit.intrinsics import bit_length, either, prefetch, trailing_zeros, unsigned
from moverb_cli.jit.octets import OCTET
from moverb_cli.search.traversal.nodes import DEAD, Space, extend_exactly, is_strict

LANES = 32  # active nodes, whose cache misses overlap
CODE_LOOKAHEAD = 24  # codes, for prefetching: most of a cache line
WORTH_A_SKIP = 4  # letters left to follow. No skip is shorter


@inline
def _letters_left(node: Record) -> int:
    return (node.stop - node.cursor) * node.stride


@inline
def _misfits(codes: Array, node: Record, skip: Record) -> int:
    """A bit for each of the skip's letters that is not the pattern's."""
    count, (low, high) = letter_count(skip), letter_planes(skip)
    first = either(node.stride < 0, node.cursor + 1 - count, node.cursor)
    different = codes_with(codes, first, 1) ^ low | codes_with(codes, first, 2) ^ high
    return (different | codes_with(codes, first, NO_MATCH | SET_BITS)) & (1 << count) - 1


@inline
def _try_skip(space: Space, node: Record) -> int:
    """Return the number of letters passed. A strict node that does not fit the skip fails.

    An exact search may *overshoot*: its last skip adds letters that come before all its occurrences.
    """
    skip = space.skips.entries[unsigned(node.skip)]
    (first, width), count = block_of(skip), letter_count(skip)
    node.skip, node.tried = NO_SKIP, node.cursor
    prefetch(space.codes, node.cursor + (count + CODE_LOOKAHEAD) * node.stride)
    surplus = max(count - _letters_left(node), 0)
    if (node.offset < first) | (node.offset + node.width > first + width) | (surplus > node.most_surplus):
        prefetch(space.move.rows, node.row)
        return 0
    misfits = _misfits(space.codes, node, skip) >> surplus << surplus
    if misfits:
        fitting = either(node.stride < 0, count - bit_length(misfits), trailing_zeros(misfits))
        if fitting < (node.strict_stop - node.cursor) * node.stride:
            node.cursor += (fitting + 1) * node.stride
            node.width, node.stop = -node.width, node.cursor
        prefetch(space.move.rows, node.row)
        return 0
    node.row, offset = image_of(space.move, skip.landing)
    node.offset += offset - first
    node.cursor += count * node.stride
    node.stop -= surplus
    following = skip_of(space.move, space.skips, node.row, skip.landing)
    node.skip = either(_letters_left(node) >= WORTH_A_SKIP, following, NO_SKIP)
    prefetch(space.skips.entries, node.skip)
    prefetch(space.move.rows, either(node.skip == NO_SKIP, node.row, 0))
    return count - surplus


@inline
def _skip_or_move(space: Space, bottom: int, top: int, stalled: Array) -> int:
    """List the nodes that can do neither, and return their number."""
    move, stalls, letters = space.move, 0, 0
    for slot in range(bottom, top):
        node = space.frontier.nodes[unsigned(slot)]
        if node.skip != NO_SKIP:
            letters += _try_skip(space, node)
            continue
        row, offset = settle(move, node.row, node.offset)
        word, cursor = move.rows[unsigned(row)], node.cursor
        is_plain = (offset + node.width <= length_of(move, row)) & (cursor != node.stop)
        is_plain &= symbol_of(move, row) == space.codes[unsigned(cursor)]
        if has_skip(move, word) and is_plain and _letters_left(node) >= WORTH_A_SKIP and node.tried != cursor:
            node.row, node.offset, node.skip = row, offset, skip_of(move, space.skips, row, word)
            prefetch(space.skips.entries, node.skip)
            continue
        target, target_offset = lf(move, row, offset)
        row, offset = either(is_plain, target, row), either(is_plain, target_offset, offset)
        node.row, node.offset, node.cursor = row, offset, cursor + either(is_plain, node.stride, 0)
        prefetch(move.rows, row)
        prefetch(move.rows, row + OCTET - 1)
        prefetch(space.codes, cursor + CODE_LOOKAHEAD * node.stride)
        stalled[unsigned(stalls)] = slot
        stalls, letters = stalls + (not is_plain), letters + is_plain
    space.frontier.progress[0].extensions += letters
    return stalls


@routine
def follow(space: Space, bottom: int, top: int, stalled: Array) -> int:
    """Sweep these slots. List those that need a visit or have failed, and return their number."""
    count = 0
    for slot in stalled[: _skip_or_move(space, bottom, top, stalled)]:
        node = space.frontier.nodes[unsigned(slot)]
        stalled[unsigned(count)] = slot
        count += not is_strict(node) or extend_exactly(space, node) == DEAD
    return count
