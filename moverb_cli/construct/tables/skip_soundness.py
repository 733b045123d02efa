"""Proof that each skip leads where single moves would. It relies on a sound LF table."""

import numpy as np

from moverb_cli.index.move import image_of, length_of, lf, settle, symbol_of, target_rows
from moverb_cli.index.skips import MAX_SKIP, block_of, letter_count, letter_planes
from moverb_cli.index.tables import FIRST_LETTER, MoveTable, SkipTable
from moverb_cli.jit import Array, Record, inline, kernel


@inline
def _leads_rightly(move: MoveTable, row: int, skip: Record) -> bool:
    (offset, width), (low, high), count = block_of(skip), letter_planes(skip), letter_count(skip)
    is_forward, is_right = row < move.forward_rows, 0 < count <= MAX_SKIP and width > 0
    for step in range(count):
        symbol, bit = symbol_of(move, row), count - 1 - step if is_forward else step
        if offset + width > length_of(move, row) or not 0 <= symbol - FIRST_LETTER < 4:
            return False
        is_right &= symbol & 3 == low >> bit & 1 | (high >> bit & 1) << 1
        row, offset = lf(move, row, offset)
        row, offset = settle(move, row, offset)
    return is_right and (row, offset) == image_of(move, skip.landing)


@kernel
def _all_lead_rightly(move: MoveTable, rows: Array, entries: Array) -> bool:
    for number in range(len(rows)):
        if not _leads_rightly(move, rows[number], entries[number]):
            return False
    return True


def are_skips_sound(move: MoveTable, skips: SkipTable) -> bool:
    if move.tag_bits == 0:
        return len(skips.entries) == 0 and skips.firsts.tolist() == [0]
    tag_shift, group_rows = 64 - move.tag_bits, 2 << move.tag_bits
    rows, landings = np.flatnonzero(move.rows >> tag_shift), skips.entries["landing"]
    firsts = np.searchsorted(rows, np.arange(0, len(move.rows), group_rows))
    return (
        len(rows) == len(landings)
        and np.array_equal(skips.firsts, firsts)
        and np.array_equal(
            move.rows[rows] >> tag_shift, np.arange(len(rows)) + 1 - firsts[rows // group_rows]
        )
        and _all_lead_rightly(move, rows, skips.entries)
        and np.array_equal(landings >> tag_shift, move.rows[target_rows(move, landings)] >> tag_shift)
    )
