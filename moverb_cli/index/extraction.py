"""Stretches of the text for Python: from the stored text, or from the BWT of an index that has none."""

import hashlib
from collections.abc import Iterator

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.storage.format1 import SPACING, spell
from moverb_cli.index.text import letters_between
from moverb_cli.jit import Array

PIECE = 32 * SPACING  # so that many walks through a BWT advance together


class TextReader:
    """Keeps the piece that it read last, so that many short sequences in a row cost no more than one long."""

    def __init__(self, index: Index, read_ahead: bool) -> None:
        self._index = index
        self._read_ahead = read_ahead
        self._begin = 0
        self._letters = np.empty(0, np.uint8)

    def pieces(self, begin: int, end: int) -> Iterator[Array]:
        """The letters at text positions begin..end-1, as arrays of bytes. The terminator is out of reach."""
        while begin < end:
            if not self._begin <= begin < self._begin + len(self._letters):
                limit = self._index.move.text_length - 1 if self._read_ahead else end
                stop = min(begin // SPACING * SPACING + PIECE, limit)
                self._begin, self._letters = begin, self._read(begin, stop)
            piece = self._letters[begin - self._begin : end - self._begin]
            yield piece
            begin += len(piece)

    def digest(self, sequence: int, algorithm: str) -> bytes:
        """Of a whole sequence, in hexadecimal. With "md5" it is SAM's M5."""
        starts, digest = self._index.sequences.starts, hashlib.new(algorithm, usedforsecurity=False)
        for piece in self.pieces(int(starts[sequence]), int(starts[sequence + 1]) - 1):
            digest.update(piece.data)
        return digest.hexdigest().encode()

    def _read(self, begin: int, end: int) -> Array:
        index = self._index
        if index.checkpoints is None:
            return letters_between(index.text, begin, end)
        return index.letters[spell(index.move, index.checkpoints, begin, end)]
