"""Reading blocks of uncompressed files before their turn, so that threads need not take turns at it.

Where a block will start is not known until the one before it is cut. So each file's new bytes are read to a
fixed offset, and the rest of the last block is later put in front of them:

    [ headroom ... rest | new bytes of file 1 | END ][ headroom ... rest | new bytes of file 2 | END ]
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.readers.letters import END_OF_TEXT
from moverb_cli.readers.reads.buffered_files import PlainFile

DEPTH = 3  # blocks under way: a choice, since reading one takes about as long as cutting two


class _PendingBlock:
    """A block that the first thread to ask for it reads."""

    def __init__(
        self, files: Sequence[PlainFile], offsets: list[int], sizes: list[int], headroom: int
    ) -> None:
        self._files, self._offsets, self.headroom = files, offsets, headroom
        self.parts: list[tuple[int, int]] = []  # where each file's new bytes go
        start = headroom
        for size in sizes:
            self.parts.append((start, start + size))
            start += size + len(END_OF_TEXT) + headroom
        self._lock, self._is_due = threading.Lock(), True
        self._text: Array | None = None

    def read(self) -> Array | None:
        """None if a file needs more care than this, as at its end."""
        with self._lock:
            if self._is_due:
                self._is_due, self._text = False, self._read()
        return self._text

    def cancel(self) -> None:
        with self._lock:
            self._is_due, self._text = False, None

    def _read(self) -> Array | None:
        text = np.empty(self.parts[-1][1] + len(END_OF_TEXT), np.uint8)
        for file, offset, (start, end) in zip(self._files, self._offsets, self.parts, strict=True):
            if not file.read_at(offset, text[start:end]):
                return None
            text[end : end + len(END_OF_TEXT)] = END_OF_TEXT
        return text


class BlocksAhead:
    def __init__(self, files: Sequence[PlainFile], block_size: int) -> None:
        self._files, self._block_size = files, block_size
        self._pending: deque[_PendingBlock] = deque()
        self._offsets: list[int] = []  # where the last pending block ends in each file

    def schedule(self) -> Callable[[], object]:
        """Plan DEPTH blocks. Returns the work of reading them, which any thread may do at any time."""
        if not all(file.is_direct for file in self._files):
            return lambda: None
        if not self._pending:
            self._offsets = [file.offset for file in self._files]
        # Mates' records may differ in size, so each file advances in proportion to what has been cut from it.
        cut, new = [file.offset - len(file.rest) for file in self._files], []
        headroom = max(len(file.rest) for file in self._files) + self._block_size // 4
        while len(self._pending) < DEPTH:
            furthest = max(self._offsets) + self._block_size
            ends = [
                max(furthest * own // max(cut), offset + 1)
                for own, offset in zip(cut, self._offsets, strict=True)
            ]
            sizes = [end - offset for end, offset in zip(ends, self._offsets, strict=True)]
            new.append(_PendingBlock(self._files, self._offsets, sizes, headroom))
            self._pending.append(new[-1])
            self._offsets = ends
        return lambda: [block.read() for block in new]

    def take(self) -> tuple[Array, list[tuple[int, int]]] | None:
        """The next block and each file's part of it, or None if the files must fill it themselves."""
        if not self._pending:
            return None
        block = self._pending.popleft()
        text = block.read()
        block.cancel()  # whoever holds its work need not hold its text
        if text is None or any(len(file.rest) > block.headroom for file in self._files):
            while self._pending:
                self._pending.pop().cancel()
            return None
        parts = []
        for file, (start, end) in zip(self._files, block.parts, strict=True):
            text[start - len(file.rest) : start] = file.rest
            file.pass_over(text[start:end])
            parts.append((start - len(file.rest), end))
        return text, parts
