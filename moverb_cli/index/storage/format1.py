"""What only format 1 has: its sections, and a text that must be read back from the BWT.

Nothing here may change. `construct/convert` turns these sections into today's tables.
"""

from typing import Any

import numpy as np

from moverb_cli.index.move import address_near, lf, settle, symbol_of
from moverb_cli.index.tables import MoveTable
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned

SECTION_TYPES: dict[str, Any] = {
    "letters": "u1",
    "sequences.starts": "<i8",
    "sequences.names": "u1",
    "sequences.name_offsets": "<i8",
    "checkpoints": "<i8",  # the inverse suffix array at each multiple of SPACING below n - 1, then at n - 1
    "move.rows": "<u8",
    "move.starts": "<i8",
    "move.directory": "<u4",
    "move.ranks": "<i8",
    "move.bases": "<i8",
    "seeds.entries": [("forward_row", "<u4"), ("reverse_row", "<u4"), ("offsets_and_width", "<u8")],
    "phi.rows": [("start_and_offset", "<u8"), ("target", "<u4")],
    "phi.samples": [("above", "<u4"), ("below", "<u4")],
    "rlzsa.reference": "<u4",
    "rlzsa.reference_high": "u1",
    "rlzsa.phrases": [("last", "<u2"), ("source", "<u4"), ("shift", "<u4")],
    "rlzsa.shift_high": "u1",
    "rlzsa.directory": "<u4",
}
PHI_OFFSET_BITS = 24
NO_SAMPLE = 2**32 - 1
SPACING = 2**14
_WALK = np.dtype([("row", "i8"), ("offset", "i8"), ("at", "i8"), ("stop", "i8")])


@kernel
def _walk(move: MoveTable, checkpoints: Array, walks: Array, symbols: Array) -> None:
    """Step leftwards by LF from each checkpoint, all walks together, so that their cache misses overlap.

    Walk i starts at checkpoints[i], and fills symbols[stop:at] from its end.
    """
    for number in range(len(walks)):
        walks[number].row, walks[number].offset = address_near(move, checkpoints[number])
    for _ in range(walks[0].at if len(walks) == 1 else SPACING):
        for walk in walks:
            if walk.at > walk.stop:
                row, offset = settle(move, walk.row, walk.offset)
                walk.at -= 1
                symbols[unsigned(walk.at)] = symbol_of(move, row)
                walk.row, walk.offset = lf(move, row, offset)
                prefetch(move.rows, walk.row)


def spell(move: MoveTable, checkpoints: Array, begin: int, end: int) -> Array:
    """The symbols from `begin` to the first checkpoint at or after `end`, where begin < end < n."""
    first, last = begin // SPACING + 1, -(-end // SPACING)
    walks = np.zeros(last + 1 - first, _WALK)
    walks["at"] = np.minimum(np.arange(first, last + 1) * SPACING, move.text_length - 1) - begin
    walks["stop"][1:] = walks["at"][:-1]
    symbols = np.empty(walks["at"][-1], np.uint16)
    _walk(move, checkpoints[first:], walks, symbols)
    return symbols
