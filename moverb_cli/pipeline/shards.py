"""`--shard I/N`: every Nth read or pair, starting from the Ith."""

from collections.abc import Callable

import numpy as np

from moverb_cli.readers.records import Reads


class Shard:
    def __init__(self, take: Callable[[int], Reads | None], mates: int, number: int, shards: int) -> None:
        self._take, self._mates, self._shards = take, mates, shards
        self._to_skip = number - 1

    def take(self, count: int) -> Reads | None:
        while (batch := self._take(count * self._shards)) is not None:
            units = batch.records.reshape(-1, self._mates)
            own = units[self._to_skip :: self._shards]
            self._to_skip = (self._to_skip - len(units)) % self._shards
            if len(own):
                return Reads(batch.text, np.ascontiguousarray(own).reshape(-1))
        return None
