"""Handing out reads in batches of any size.

A *block* is a few megabytes of the input, and a batch is a slice of one block. One thread at a time *cuts* a
batch from the input, which only sets it aside and is quick. Each thread then parses its own.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from moverb_cli.readers.letters import END_OF_TEXT
from moverb_cli.readers.read_batch import NO_QUALITY, READ, ReadBatch

Say = Callable[[str], None]
Result = TypeVar("Result")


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

    def _next_block(self) -> Cut | None:
        block = next(self._blocks, None)
        if isinstance(block, ReadBatch):
            return Cut(len(block.records) // self._mates, lambda: block)
        return block and Cut(block.size, run_once(block.parse))


def peek(cut: Cutter, reads: int, letters: int) -> tuple[list[ReadBatch], Cutter]:
    """The first single reads, up to the one that reaches either limit, and a cutter that still has them."""
    cuts: deque[Cut] = deque()
    batches = []
    while reads > 0 and letters > 0 and (taken := cut(reads)):
        cuts.append(taken)
        text, records = taken.parse()
        ends = np.cumsum(records["length"])
        batches.append(ReadBatch(text, records[ends - records["length"] < letters]))
        reads, letters = reads - taken.size, letters - int(ends[-1])
    return batches, lambda count: cuts.popleft() if cuts else cut(count)


def batch_of(
    names: Sequence[bytes],
    sequences: Sequence[bytes],
    qualities: Sequence[bytes] = (),
    comments: Sequence[bytes] = (),
) -> ReadBatch:
    """A batch of reads whose letters are already normalised. An empty quality is none."""
    records = np.zeros(len(names), READ)
    fields = names, sequences, qualities, comments
    sizes = np.zeros((len(fields), len(names)), np.int64)
    for row, field in zip(sizes, fields, strict=True):
        row[: len(field)] = list(map(len, field))
    starts = np.cumsum(sizes).reshape(sizes.shape) - sizes
    records["name"], records["sequence"], quality, records["comment"] = starts
    records["name_length"], records["length"], quality_length, records["comment_length"] = sizes
    records["quality"] = np.where(quality_length > 0, quality, NO_QUALITY)
    return ReadBatch(np.frombuffer(bytearray().join(chain(*fields, [END_OF_TEXT.data])), np.uint8), records)


def run_once(work: Callable[[], Result]) -> Callable[[], Result]:
    """The first thread to call does the work. All get its result, or its exception."""
    lock, outcome = threading.Lock(), Future[Result]()

    def result() -> Result:
        with lock:
            if not outcome.done():
                try:
                    outcome.set_result(work())
                except Exception as error:
                    outcome.set_exception(error)
        return outcome.result()

    return result


def once(say: Say) -> Say:
    """`say` for the first message only, whichever thread brings it."""
    unsaid = threading.Lock()

    def say_once(message: str) -> None:
        if unsaid.acquire(blocking=False):
            say(message)

    return say_once
