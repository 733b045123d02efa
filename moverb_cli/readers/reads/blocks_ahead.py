"""Reading blocks of uncompressed files before their turn, so that threads need not take turns at it.

Where a block will start is not known until the one before it is cut. So each file's new bytes are read to a
fixed place, and the rest of the last block is later put in front of them:

    [ headroom ... rest | new bytes of file 1 | END ][ headroom ... rest | new bytes of file 2 | END ]
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.readers.letters import END_OF_TEXT
from moverb_cli.readers.reads.lanes import PlainFileLane

DEPTH = 3  # blocks: reading one takes as long as cutting two


class _Order:
    """A block that the first thread to ask for it reads."""

    def __init__(
        self, lanes: Sequence[PlainFileLane], offsets: list[int], sizes: list[int], headroom: int
    ) -> None:
        self._lanes, self._offsets, self.headroom = lanes, offsets, headroom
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
        for lane, offset, (start, end) in zip(self._lanes, self._offsets, self.parts, strict=True):
            if not lane.read_at(offset, text[start:end]):
                return None
            text[end : end + len(END_OF_TEXT)] = END_OF_TEXT
        return text


class BlocksAhead:
    def __init__(self, lanes: Sequence[PlainFileLane], block_size: int) -> None:
        self._lanes, self._block_size = lanes, block_size
        self._orders: deque[_Order] = deque()
        self._offsets: list[int] = []  # where the last order ends in each file

    def order_more(self) -> Callable[[], object]:
        """Return the work of reading them, which any thread may do at any time."""
        if not all(lane.is_direct for lane in self._lanes):
            return lambda: None
        if not self._orders:
            self._offsets = [lane.offset for lane in self._lanes]
        # Mates' records may differ in size, so each file advances in proportion to what has been cut from it.
        cut, new = [lane.offset - len(lane.rest) for lane in self._lanes], []
        headroom = max(len(lane.rest) for lane in self._lanes) + self._block_size // 4
        while len(self._orders) < DEPTH:
            furthest = max(self._offsets) + self._block_size
            ends = [
                max(furthest * own // max(cut), offset + 1)
                for own, offset in zip(cut, self._offsets, strict=True)
            ]
            sizes = [end - offset for end, offset in zip(ends, self._offsets, strict=True)]
            new.append(_Order(self._lanes, self._offsets, sizes, headroom))
            self._orders.append(new[-1])
            self._offsets = ends
        return lambda: [order.read() for order in new]

    def take(self) -> tuple[Array, list[tuple[int, int]]] | None:
        """The next block and each file's part of it, or None if the lanes must fill it themselves."""
        if not self._orders:
            return None
        order = self._orders.popleft()
        text = order.read()
        order.cancel()  # whoever holds its work need not hold its text
        if text is None or any(len(lane.rest) > order.headroom for lane in self._lanes):
            while self._orders:
                self._orders.pop().cancel()
            return None
        parts = []
        for lane, (start, end) in zip(self._lanes, order.parts, strict=True):
            text[start - len(lane.rest) : start] = lane.rest
            lane.pass_over(text[start:end])
            parts.append((start - len(lane.rest), end))
        return text, parts
