"""Choosing the skips that get snapshots (index/locating/snapshots.py), and storing their values."""

import numpy as np

from moverb_cli.construct.tables.packing import Packer
from moverb_cli.index.arrays import frozen
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.index.locating.rlzsa import Rlzsa
from moverb_cli.index.locating.snapshots import no_snapshots
from moverb_cli.index.skips import COUNT_BITS
from moverb_cli.index.tables import LENGTH_BITS, MAX_RUN_LENGTH, MoveTable, PhiTable, SkipTable, SnapshotTable
from moverb_cli.jit import Array

NARROWEST = 32  # of a block that is worth one
LEAST_SHARE = 0.5  # of the text that skips of such blocks must pass, or pieces would seldom reach a snapshot
VALUES_A_ROW, MOST_VALUES = 2, 2**31  # bounds on the table's size
CLOSEST = 128  # letters between snapshots
BLOCKS_AT_ONCE = 256  # that are located, which bounds the memory


def _forward_blocks(move: MoveTable, skips: SkipTable) -> Array:
    """A RANGE for each skip of the forward BWT."""
    rows = np.flatnonzero(move.rows[: move.forward_rows] > 2 ** (64 - move.tag_bits) - 1)
    blocks, entries = np.zeros(len(rows), RANGE), skips.entries[: len(rows)]
    blocks["row"], blocks["offset"] = rows, entries["stretch"] & MAX_RUN_LENGTH
    blocks["width"] = entries["landing"] & MAX_RUN_LENGTH
    return blocks


def _choose(move: MoveTable, letters: Array, widths: Array) -> Array:
    """Which of these skips, in the order of their chains, get snapshots."""
    letters = letters * (widths >= NARROWEST)
    passed = int(letters @ widths)
    if passed < LEAST_SHARE * move.text_length:
        return np.zeros(len(widths), np.bool_)
    spacing = max(passed // int(min(VALUES_A_ROW * move.forward_rows, MOST_VALUES)) + 1, CLOSEST)
    return np.diff(np.cumsum(letters) // spacing, prepend=0) > 0


def _store(move: MoveTable, phi: PhiTable, blocks: Array, is_chosen: Array) -> SnapshotTable:
    if not is_chosen.any():
        return no_snapshots()
    firsts, bits = np.append(0, np.cumsum(blocks["width"] * is_chosen)), move.text_length.bit_length()
    enumerator, packer = Enumerator.plain(move, phi), Packer(int(firsts[-1]) * bits)
    chosen = blocks[is_chosen]
    for first in range(0, len(chosen), BLOCKS_AT_ONCE):
        ranges = chosen[first : first + BLOCKS_AT_ONCE]
        ranges["out"] = np.cumsum(ranges["width"]) - ranges["width"]
        values = np.empty(ranges["width"].sum(), np.int64)
        enumerator.fill(ranges, values)
        packer.append([values], [bits])
    return SnapshotTable(frozen(firsts.astype(np.uint32)), frozen(packer.packed), bits)


def take_snapshots(
    move: MoveTable, skips: SkipTable, phi: PhiTable | Rlzsa | None, chain_order: Array
) -> SnapshotTable:
    """`chain_order` lists the skips as they were laid. Only Φ⁻¹ gains from snapshots."""
    if not isinstance(phi, PhiTable):
        return no_snapshots()
    blocks = _forward_blocks(move, skips)
    order, is_chosen = chain_order[: len(blocks)], np.zeros(len(blocks), np.bool_)
    letters = (skips.entries["stretch"][order] >> LENGTH_BITS).view(np.int64) & 2**COUNT_BITS - 1
    is_chosen[order] = _choose(move, letters, blocks["width"][order])
    return _store(move, phi, blocks, is_chosen)


def are_snapshots_sound(index: Index) -> bool:
    """Whether each holds its block's values. It relies on sound skips and a sound Φ⁻¹."""
    stored, blocks = index.snapshots, _forward_blocks(index.move, index.skips)
    expected = no_snapshots()
    if isinstance(index.locator, PhiTable) and len(stored.firsts) == len(blocks) + 1:
        expected = _store(index.move, index.locator, blocks, np.diff(stored.firsts) > 0)
    return stored.value_bits == expected.value_bits and all(map(np.array_equal, stored[:2], expected[:2]))
