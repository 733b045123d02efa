"""The text, read back from the BWT. LF steps leftwards from each checkpoint, many walks at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.index.contents import CHECKPOINT_SHIFT, Index
from moverb_cli.index.move import lf, place_near, settle, symbol_of
from moverb_cli.index.tables import LENGTH_BITS, MoveTable
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned

SPACING = 1 << CHECKPOINT_SHIFT
PIECE = 32 * SPACING  # so that many walks advance together
_WALK = np.dtype([("row", "i8"), ("offset", "i8"), ("at", "i8"), ("stop", "i8")])


class Trace(NamedTuple):
    """An entry for each text position of a stretch."""

    symbols: Array  # uint16
    places: Array  # int64: row << LENGTH_BITS | offset of that symbol in the BWT; empty if not wanted


@kernel
def _walk(move: MoveTable, checkpoints: Array, walks: Array, trace: Trace) -> None:
    for number in range(len(walks)):
        walks[number].row, walks[number].offset = place_near(move, checkpoints[number])
    for _ in range(walks[0].at if len(walks) == 1 else SPACING):
        for walk in walks:
            if walk.at > walk.stop:
                row, offset = settle(move, walk.row, walk.offset)
                walk.at -= 1
                trace.symbols[unsigned(walk.at)] = symbol_of(move, row)
                if len(trace.places):
                    trace.places[unsigned(walk.at)] = row << LENGTH_BITS | offset
                walk.row, walk.offset = lf(move, row, offset)
                prefetch(move.rows, walk.row)


def trace_text(index: Index, begin: int, end: int, with_places: bool = False) -> Trace:
    """The text from `begin` to the first checkpoint at or after `end`, where begin < end < n."""
    first, last = (begin >> CHECKPOINT_SHIFT) + 1, -(-end >> CHECKPOINT_SHIFT)
    walks = np.zeros(last + 1 - first, _WALK)
    walks["at"] = np.minimum(np.arange(first, last + 1) * SPACING, index.move.text_length - 1) - begin
    walks["stop"][1:] = walks["at"][:-1]
    length = walks["at"][-1]
    trace = Trace(np.empty(length, np.uint16), np.empty(length if with_places else 0, np.int64))
    _walk(index.move, index.checkpoints[first:], walks, trace)
    return trace


class TextReader:
    """Keeps the piece that it read last, so that many short sequences in a row cost no more than one long."""

    def __init__(self, index: Index, read_ahead: bool) -> None:
        self._index = index
        self._read_ahead = read_ahead
        self._begin = 0
        self._letters = np.empty(0, np.uint8)

    def pieces(self, begin: int, end: int) -> Iterator[Array]:
        """The letters at text positions begin..end-1, as arrays of bytes."""
        while begin < end:
            if not self._begin <= begin < self._begin + len(self._letters):
                limit = self._index.move.text_length - 1 if self._read_ahead else end
                symbols = trace_text(
                    self._index, begin, min(begin // SPACING * SPACING + PIECE, limit)
                ).symbols
                self._begin, self._letters = begin, self._index.letters[symbols]
            piece = self._letters[begin - self._begin : end - self._begin]
            yield piece
            begin += len(piece)
