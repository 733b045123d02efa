"""`--shard I/N`: every Nth read or pair, starting from the Ith."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.read_batch import NO_QUALITY, TEXT_PADDING, ReadBatch
from moverb_cli.readers.reads.batches import Cut, Cutter

# Both are choices, which bound a batch's memory however many shards there are.
UNPARSED_CUTS = 4  # that a batch may hold; each keeps a whole block in memory
BATCH_BYTES = 1 << 23  # of the reads that it has gathered


class Shard:
    """Gathers its reads from as many blocks as it takes to fill a batch."""

    def __init__(self, cut: Cutter, number: int, shards: int) -> None:
        self._cut, self._number, self._shards = cut, number, shards

    def cut(self, count: int) -> Cut | None:
        gathered: list[ReadBatch] = []
        unparsed: deque[Cut] = deque()
        seen = size = 0
        while seen < count * self._shards and size < BATCH_BYTES:
            try:
                cut = self._cut(count * self._shards - seen)
            except Exception:
                if unparsed:  # a fault in these comes first, and the reader will fail again
                    break
                raise
            if cut is None:
                break
            seen += cut.size
            unparsed.append(cut)
            if len(unparsed) > UNPARSED_CUTS:
                gathered.append(self._own(unparsed.popleft()))
                size += len(gathered[-1].text)
        if not unparsed:
            return None
        return Cut(seen // self._shards, lambda: _joined([*gathered, *map(self._own, unparsed)]))

    def _own(self, cut: Cut) -> ReadBatch:
        """The shard's reads, in a text of their own that has no padding."""
        text, records = cut.parse()
        records = records[records["rank"] % self._shards == self._number - 1]
        sizes = records["name_length"] + records["comment_length"] + 2 * records["length"]
        room = np.empty(sizes.sum(), np.uint8)
        return ReadBatch(room[: _move_fields(text, records, room)], records)


@inline
def _copy(text: Array, start: int, length: int, room: Array, position: int) -> tuple[int, int]:
    """Returns where the copy starts and ends."""
    for index in range(length):
        room[unsigned(position + index)] = text[unsigned(start + index)]
    return position, position + length


@kernel
def _move_fields(text: Array, records: Array, room: Array) -> int:
    """Copy the records' fields from `text` to `room`, point the records at the copies, and return their size.

    `room` must hold every name, comment, sequence and quality; nothing checks that.
    """
    size = 0
    for read in records:
        read.name, size = _copy(text, read.name, read.name_length, room, size)
        read.comment, size = _copy(text, read.comment, read.comment_length, room, size)
        read.sequence, size = _copy(text, read.sequence, read.length, room, size)
        if read.quality != NO_QUALITY:
            read.quality, size = _copy(text, read.quality, read.length, room, size)
    return size


def _joined(parts: Sequence[ReadBatch]) -> ReadBatch:
    records = np.concatenate([part.records for part in parts], dtype=parts[0].records.dtype)
    sizes = np.array([len(part.text) for part in parts])
    shifts = np.repeat(np.cumsum(sizes) - sizes, [len(part.records) for part in parts])
    for field in ("name", "comment", "sequence"):
        records[field] += shifts
    records["quality"] += np.where(records["quality"] == NO_QUALITY, 0, shifts)
    text = np.concatenate([*(part.text for part in parts), np.zeros(TEXT_PADDING, np.uint8)])
    return ReadBatch(text, records)
