"""Handing out reads in batches of any size.

One thread at a time *cuts* a batch from the input, which is quick. Each then parses its own.
"""

import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.readers.read_batch import ReadBatch

Say = Callable[[str], None]


class Cut(NamedTuple):
    """Reads that are set aside, and perhaps not yet parsed."""

    size: int  # in reads or pairs
    parse: Callable[[], ReadBatch]  # it raises if one of them is faulty


Cutter = Callable[[int], Cut | None]  # about so many further reads or pairs, or None at the end


class Reader:
    """Slices of blocks. Any thread may cut them, but only one at a time."""

    def __init__(self, blocks: Iterator[ReadBatch | Cut], mates: int = 1) -> None:
        self._blocks = blocks
        self._mates = mates
        self._block: Cut | None = None
        self._taken = self._rank = 0
        self._failure: BaseException | None = None

    def cut(self, count: int) -> Cut | None:
        """Between one and `count` further reads or pairs, or None at the end."""
        if self._failure:  # a generator that has failed would seem to have ended
            raise self._failure
        if self._block is None or self._taken == self._block.size:
            try:
                self._block, self._taken = self._next_block(), 0
            except BaseException as error:
                self._failure = error
                raise
        if (block := self._block) is None:
            return None
        start, rank, size, mates = self._taken, self._rank, min(count, block.size - self._taken), self._mates
        self._taken += size
        self._rank += size

        def parse() -> ReadBatch:
            text, records = block.parse()
            records = records[start * mates : (start + size) * mates]
            records["rank"] = np.arange(rank, rank + size).repeat(mates)
            return ReadBatch(text, records)

        return Cut(size, parse)

    def take(self, count: int) -> ReadBatch | None:
        """The same, parsed."""
        cut = self.cut(count)
        return cut and cut.parse()

    def _next_block(self) -> Cut | None:
        block = next(self._blocks, None)
        if isinstance(block, ReadBatch):
            return Cut(len(block.records) // self._mates, lambda: block)
        return block and Cut(block.size, _SharedParse(block.parse))


class _SharedParse:
    """Parses a block for the first of its slices to ask, and gives the others the same outcome."""

    def __init__(self, parse: Callable[[], ReadBatch]) -> None:
        self._parse = parse
        self._lock = threading.Lock()
        self._outcome: ReadBatch | Exception | None = None

    def __call__(self) -> ReadBatch:
        with self._lock:
            if self._outcome is None:
                try:
                    self._outcome = self._parse()
                except Exception as error:
                    self._outcome = error
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome


def once(say: Say) -> Say:
    """`say` for the first message only, whichever thread brings it."""
    unsaid = threading.Lock()

    def say_once(message: str) -> None:
        if unsaid.acquire(blocking=False):
            say(message)

    return say_once
