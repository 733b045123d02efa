"""A file of reads on its way into blocks of text."""

import os
from typing import BinaryIO

import numpy as np

from moverb_cli.jit import Array, kernel
from moverb_cli.readers.letters import FASTA_MARK, FASTQ_MARK
from moverb_cli.streams.source import Source, chunks_of, with_line_feeds

_CARRIAGE_RETURN = ord("\r")


class BufferedFile:
    """One file, and the part of it that is read but not yet parsed."""

    def __init__(self, first_character: bytes, source: Source) -> None:
        self.mark = FASTA_MARK if first_character in (b">", b";") else FASTQ_MARK
        self.label, self._chunks = source
        self.rest: Array = np.empty(0, np.uint8)
        self._chunk = self.rest  # what no block has had room for yet
        self.line = 1
        self.is_last = False

    def fill(self, room: Array) -> int:
        """Put the rest and further text into `room`, and return their size."""
        size = len(self.rest)
        room[:size] = self.rest
        while size < len(room) and not self.is_last:
            size += self._read_into(room[size:])
        return size

    def _read_into(self, room: Array) -> int:
        if not len(self._chunk):
            self._chunk = np.frombuffer(next(self._chunks, b""), np.uint8)
            self.is_last = not len(self._chunk)
        piece, self._chunk = self._chunk[: len(room)], self._chunk[len(room) :]
        room[: len(piece)] = piece
        return len(piece)


class PlainFile(BufferedFile):
    """An uncompressed file, read straight into the blocks for as long as its line ends need no mending."""

    def __init__(self, first_character: bytes, label: str, file: BinaryIO) -> None:
        super().__init__(first_character, Source(label, iter(())))
        self._file, self._last_byte = file, b"\n"
        self.is_direct, self.offset = True, 0  # whether it is still read straight, and how far

    def read_at(self, offset: int, room: Array) -> bool:
        """Return whether `room` is filled with text that needs no mending. Any thread may ask."""
        try:
            size = os.preadv(self._file.fileno(), [room.data], offset)
        except (OSError, ValueError):  # the chunks will meet it too, and report it
            return False
        return size == len(room) and not _has_carriage_return(room)

    def pass_over(self, text: Array) -> None:
        """Go on after this, which was read at `offset`."""
        self.offset, self._last_byte = self.offset + len(text), text[-1:].tobytes()

    def _read_into(self, room: Array) -> int:
        if self.is_direct:
            if self.read_at(self.offset, room):
                self.pass_over(room)
                return len(room)
            self._file.seek(self.offset)
            self.is_direct = False
            self._chunks = with_line_feeds(chunks_of(self._file, self.label), self._last_byte)
        return super()._read_into(room)


@kernel
def _has_carriage_return(text: Array) -> bool:
    """Whether any byte of `text` is one. It writes nothing."""
    found = False
    for index in range(len(text)):  # with no early exit, the loop is vectorised
        found |= text[index] == _CARRIAGE_RETURN
    return found
