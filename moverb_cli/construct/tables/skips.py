"""Laying skips (index/skips.py) along the collection's common paths.

A *chain* follows a *core*, an interval of copies of one locus, by LF. Where the core splits at a variant,
the chain goes on with the widest part. In between it lays skips end to end. A skip's block is the core and
all its neighbours in the row that keep up with it, and that is the next core: so the copies that left at
one variant are taken in again.

A chain ends on ground that another has covered. Unrelated loci share rows, so that takes a streak of them.
"""

import numpy as np

from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.arrays import frozen
from moverb_cli.index.extension import extend_all, make_children
from moverb_cli.index.move import image_of, length_of, lf, settle, symbol_of, target_rows
from moverb_cli.index.skips import (
    HIGH_SHIFT,
    LOW_SHIFT,
    MAX_SKIP,
    SKIP,
    block_of,
    letter_count,
    letter_planes,
    no_skips,
)
from moverb_cli.index.tables import (
    FIRST_LETTER,
    LENGTH_BITS,
    OFFSET_SHIFT,
    PADDING_ROWS,
    SYMBOL_SHIFT,
    MoveTable,
    SkipTable,
)
from moverb_cli.jit import Array, Record, inline, kernel

MIN_SKIP = 4  # letters. Fewer would spare no cache miss.
START_SPACING = 32  # rows between those at which a chain may start
COVERED_STREAK = 12  # seen rows in a row that end a chain; a choice
PROBED_LETTERS = 40  # of new ground that a chain needs. The other allele of a small variant has fewer.
ROWS_A_SKIP = 8  # at the least, which bounds the table's size
FEWEST_TAG_BITS, MOST_TAG_BITS = 3, 8  # of a row's spare bits
UNSEEN, SEEN, TAKEN = 0, 1, 2  # states of a row; a taken one has a skip

# A chain's core, and the seen rows that it has met in a row.
CHAIN = np.dtype([("row", "i8"), ("offset", "i8"), ("width", "i8"), ("streak", "i8")])
# A skip's row, its landing's row, SKIP's two words without that row, and its rank in the order of laying.
DRAFT = np.dtype([("row", "i8"), ("target", "i8"), ("landing", "i8"), ("stretch", "i8"), ("laid", "i8")])


@inline
def _is_new_ground(move: MoveTable, states: Array, row: int) -> bool:
    offset, streak = 0, 0
    for _ in range(PROBED_LETTERS):
        streak = streak + 1 if states[row] != UNSEEN else 0
        if streak == COVERED_STREAK:
            return False
        row, offset = lf(move, row, offset)
        row, offset = settle(move, row, offset)
    return True


@inline
def _note_core(move: MoveTable, states: Array, chain: Record) -> None:
    chain.streak = chain.streak + 1 if states[chain.row] != UNSEEN else 0
    row, remaining = chain.row, chain.offset + chain.width
    while remaining > 0:
        states[row] = max(states[row], SEEN)
        row, remaining = row + 1, remaining - length_of(move, row)


@inline
def _has_one_base(move: MoveTable, chain: Record) -> bool:
    is_base = 0 <= symbol_of(move, chain.row) - FIRST_LETTER < 4
    return is_base and chain.offset + chain.width <= length_of(move, chain.row)


@inline
def _take_widest(move: MoveTable, states: Array, chain: Record, children: Array) -> None:
    _note_core(move, states, chain)
    count, chain_width = extend_all(move, chain.row, chain.offset, chain.width, children), 0
    for child in children[:count]:
        if child.width > chain_width:
            chain.row, chain.offset = settle(move, child.row, child.offset)
            chain.width = chain_width = child.width


@inline
def _draft_skip(move: MoveTable, states: Array, chain: Record, draft: Record) -> bool:
    """Follow the core for as long as one skip could, and return whether that is worth one."""
    row, offset = chain.row, chain.offset
    before, after = offset, length_of(move, row) - offset - chain.width  # neighbours that have kept up
    count = low = high = 0
    while count < MAX_SKIP and _has_one_base(move, chain):
        _note_core(move, states, chain)
        symbol = symbol_of(move, chain.row)
        if row < move.forward_rows:  # letters come from right to left
            low, high = low << 1 | symbol & 1, high << 1 | symbol >> 1 & 1
        else:
            low, high = low | (symbol & 1) << count, high | (symbol >> 1 & 1) << count
        after = min(after, length_of(move, chain.row) - chain.offset - chain.width)
        target, target_offset = lf(move, chain.row, chain.offset)
        chain.row, chain.offset = settle(move, target, target_offset)
        before, count = min(before, chain.offset), count + 1
    if count < MIN_SKIP:
        return False
    chain.offset, chain.width = chain.offset - before, before + chain.width + after
    states[row] = TAKEN
    draft.row, draft.target, draft.landing = row, chain.row, chain.width | chain.offset << OFFSET_SHIFT
    draft.stretch = offset - before | count << LENGTH_BITS | low << LOW_SHIFT | high << HIGH_SHIFT
    return True


@kernel
def _lay_chains(
    move: MoveTable, rows: tuple[int, int], states: Array, chains: Array, children: Array, drafts: Array
) -> int:
    """Draft the skips of the rows of one BWT, as many as there is room for, and return their number."""
    chain, count = chains[0], 0
    for start in range(rows[0], rows[1], START_SPACING):
        if states[start] == UNSEEN and _is_new_ground(move, states, start):
            chain.row, chain.offset, chain.width, chain.streak = start, 0, 1, 0
            while chain.streak < COVERED_STREAK and count < len(drafts):
                if states[chain.row] != TAKEN and _has_one_base(move, chain):
                    count += _draft_skip(move, states, chain, drafts[count])
                else:
                    _take_widest(move, states, chain, children)
    return count


def _drafts(move: MoveTable, workspace: Workspace) -> Array:
    states = np.zeros(len(move.rows), np.uint8)

    def of_rows(first: int, end: int) -> Array:
        drafts = np.empty((end - first) // ROWS_A_SKIP, DRAFT)
        chains, children = np.empty(1, CHAIN), make_children(move.ranks.shape[1])
        drafts = drafts[: _lay_chains(move, (first, end), states, chains, children, drafts)]
        drafts["laid"] = first + np.arange(len(drafts))
        return drafts[np.argsort(drafts["row"])]

    middle, end = move.forward_rows, len(move.rows) - PADDING_ROWS
    return np.concatenate(workspace.both(lambda: of_rows(0, middle), lambda: of_rows(middle, end)))


def _tags_of(rows: Array, group_rows: int) -> Array:
    """The number of each of these rising rows within its group, from 1."""
    return np.arange(1, len(rows) + 1) - np.searchsorted(rows, rows & -group_rows)


def add_skips(move: MoveTable, alphabet: str, workspace: Workspace) -> tuple[MoveTable, SkipTable, Array]:
    """The table with tags, its skips, and their numbers in the order of the chains, forward ones first.

    The rows are tagged in place, so `move` is used up.
    """
    target_shift = SYMBOL_SHIFT + move.symbol_bits
    tag_bits = min(64 - target_shift - len(move.rows).bit_length(), MOST_TAG_BITS)
    if alphabet != "dna" or tag_bits < FEWEST_TAG_BITS:
        return move, no_skips(), np.empty(0, np.int64)
    drafts, group_rows = _drafts(move, workspace), 2 << tag_bits
    drafts = drafts[_tags_of(drafts["row"], group_rows) < 1 << tag_bits]
    words, tag_shift = move.rows.view(), 64 - tag_bits
    words.flags.writeable = True
    words[drafts["row"]] |= _tags_of(drafts["row"], group_rows).view(np.uint64) << tag_shift
    entries = np.empty(len(drafts), SKIP)
    entries["stretch"], entries["landing"] = drafts["stretch"], drafts["landing"]
    entries["landing"] |= drafts["target"].view(np.uint64) << target_shift
    entries["landing"] |= words[drafts["target"]] >> tag_shift << tag_shift
    firsts = np.searchsorted(drafts["row"], np.arange(0, len(words), group_rows)).astype(np.uint32)
    skips = SkipTable(frozen(entries), frozen(firsts))
    return move._replace(tag_bits=tag_bits), skips, np.argsort(drafts["laid"])


@kernel
def _lead_rightly(move: MoveTable, rows: Array, entries: Array) -> bool:
    """Whether the skip of each of these rows spells what single moves do, and lands where they do."""
    for number in range(len(rows)):
        row, skip = rows[number], entries[number]
        (offset, width), (low, high), count = block_of(skip), letter_planes(skip), letter_count(skip)
        is_forward, is_right = row < move.forward_rows, 0 < count <= MAX_SKIP and width > 0
        for step in range(count):
            symbol, bit = symbol_of(move, row), count - 1 - step if is_forward else step
            if offset + width > length_of(move, row) or not 0 <= symbol - FIRST_LETTER < 4:
                return False
            is_right &= symbol & 3 == low >> bit & 1 | (high >> bit & 1) << 1
            row, offset = lf(move, row, offset)
            row, offset = settle(move, row, offset)
        if not is_right or (row, offset) != image_of(move, skip.landing):
            return False
    return True


def are_skips_sound(move: MoveTable, skips: SkipTable) -> bool:
    """Whether each leads where single moves would. It relies on a sound LF table."""
    if move.tag_bits == 0:
        return len(skips.entries) == 0 and skips.firsts.tolist() == [0]
    tag_shift, group_rows = 64 - move.tag_bits, 2 << move.tag_bits
    rows, landings = np.flatnonzero(move.rows >> tag_shift), skips.entries["landing"]
    firsts = np.searchsorted(rows, np.arange(0, len(move.rows), group_rows))
    return (
        len(rows) == len(landings)
        and np.array_equal(skips.firsts, firsts)
        and np.array_equal(move.rows[rows] >> tag_shift, _tags_of(rows, group_rows))
        and _lead_rightly(move, rows, skips.entries)
        and np.array_equal(landings >> tag_shift, move.rows[target_rows(move, landings)] >> tag_shift)
    )
