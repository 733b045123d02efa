"""The seed table, filled a level at a time by extending each string to the right."""

import numpy as np

from moverb_cli.construct.tables.packing import Packer
from moverb_cli.construct.workspace import blocks_of
from moverb_cli.index.arrays import frozen
from moverb_cli.index.extension import extend_all, make_children
from moverb_cli.index.move import settle, settle_far
from moverb_cli.index.tables import FIRST_LETTER, MAX_RUN_LENGTH, PADDING_ROWS, MoveTable, SeedTable
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import signed

MAX_SEED_LENGTH = 13  # 67 million strings of DNA; a choice
ROWS_A_SEED = 4  # at the least, so that the table stays far smaller than the rows
FEWEST_ROWS, SMALL_TABLE = 1 << 13, 1 << 18  # from so many rows on, a table of up to 2 MB may have two a row
SATURATED_SHARE = 0.002  # of the text, at most, begins with a string too frequent for its entry
_INTERVAL = np.dtype(
    [
        ("forward_row", "u4"),  # with forward_offset, the settled address in the forward BWT
        ("reverse_row", "u4"),  # likewise, counted from the first reverse row
        ("forward_offset", "u2"),
        ("reverse_offset", "u2"),
        ("width", "i8"),  # 0 if the string does not occur
    ]
)


@kernel
def _extend(move: MoveTable, intervals: Array, longer: Array, children: Array) -> None:
    """Fill longer[i, c] with the interval of string i and letter c, if that occurs."""
    for number in range(len(intervals)):
        parent = intervals[number]
        if parent.width == 0:
            continue
        row, offset = move.forward_rows + signed(parent.reverse_row), signed(parent.reverse_offset)
        for child in children[: extend_all(move, row, offset, parent.width, children)]:
            if FIRST_LETTER <= child.symbol < FIRST_LETTER + longer.shape[1]:
                interval = longer[number, child.symbol - FIRST_LETTER]
                row, offset = signed(parent.forward_row), parent.forward_offset + child.smaller
                interval.forward_row, interval.forward_offset = settle_far(move, row, offset)
                row, interval.reverse_offset = settle(move, child.row, child.offset)
                interval.reverse_row, interval.width = row - move.forward_rows, child.width


def _extended(move: MoveTable, intervals: Array, radix: int) -> Array:
    longer = np.zeros((len(intervals), radix), _INTERVAL)
    _extend(move, intervals, longer, make_children(move.ranks.shape[1]))
    return longer.reshape(-1)


def _width_bits(widths: Array) -> int:
    """Bits for the widths of the strings that extend these, which are no wider."""
    letters_by_bits = np.cumsum(np.bincount(np.frexp(widths + 1)[1], widths))
    return max(int(np.searchsorted(letters_by_bits, (1 - SATURATED_SHARE) * letters_by_bits[-1])), 1)


def build_seed_table(move: MoveTable, radix: int) -> SeedTable:
    """The strings are as long as they can be while they have ROWS_A_SEED rows each, or the table is small."""
    length, most = 0, move.forward_rows // ROWS_A_SEED
    if move.forward_rows >= FEWEST_ROWS:
        most = max(most, min(2 * move.forward_rows, SMALL_TABLE))
    while length < MAX_SEED_LENGTH and radix ** (length + 1) <= most:
        length += 1
    levels = [np.array([(0, 0, 0, 0, move.text_length)], _INTERVAL)]
    while len(levels) < length:  # the last level is too large to hold unpacked
        levels.append(_extended(move, levels[-1], radix))
    counts = [radix**depth * (depth == 0 or (length - depth) % 2 == 0) for depth in range(length + 1)]

    rows = move.rows[:-PADDING_ROWS]
    offset_bits = (max(int((block & MAX_RUN_LENGTH).max()) for block in blocks_of(rows)) - 1).bit_length()
    address_bits = offset_bits + max(move.forward_rows, len(rows) - move.forward_rows).bit_length()
    full_bits, width_bits = (move.text_length + 1).bit_length(), _width_bits(levels[-1]["width"])
    shorter = sum(counts[:-1])
    packer = Packer(sum(counts) * (2 * address_bits + width_bits) + shorter * (full_bits - width_bits))

    def pack(intervals: Array, bits: int) -> None:
        addresses = [
            intervals[f"{half}_row"].astype(np.int64) << offset_bits | intervals[f"{half}_offset"]
            for half in ("forward", "reverse")
        ]
        widths = np.minimum(intervals["width"], 2**bits - 1)
        packer.append([*addresses, widths], (address_bits, address_bits, bits))

    for level, count in zip(levels, counts, strict=False):
        pack(level[:count], full_bits)
    for parents in blocks_of(levels[-1], radix) if length else ():
        pack(_extended(move, parents, radix), width_bits)
    return SeedTable(
        entries=frozen(packer.packed),
        level_starts=frozen(np.cumsum([0, *counts[:-1]], dtype=np.int64)),
        length=length,
        radix=radix,
        offset_bits=offset_bits,
        address_bits=address_bits,
        width_bits=width_bits,
        extra_bits=full_bits - width_bits,
    )
