"""Bitsets as they are kept by the hundred thousand: with repeated words counted, not stored.

A packed set is a series of stretches. Each is a header, `repeats << 32 | literals`, and that many literal
words. The repeats come first, and copy the word before them, or zero.
"""

import itertools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned

REPEAT = 1 << 32


class PackedSets(NamedTuple):
    words: Array  # int64
    bounds: Array  # int64: set i is words[bounds[i]:bounds[i + 1]]


@kernel
def _pack(bitsets: Array, packed: PackedSets) -> None:
    """Write the packed form of each bitset. `packed` needs room for one word more than each has."""
    used = 0
    for index in range(len(bitsets)):
        header, previous = used, 0
        packed.words[header] = 0
        used += 1
        for word in bitsets[index]:
            if word != previous:
                packed.words[unsigned(used)] = previous = word
                packed.words[unsigned(header)] += 1
                used += 1
            elif used == header + 1:
                packed.words[unsigned(header)] += REPEAT
            else:
                packed.words[unsigned(used)] = REPEAT
                header, used = used, used + 1
        packed.bounds[index + 1] = used


def pack(bitsets: Array) -> list[bytes]:
    packed = PackedSets(np.empty(bitsets.size + len(bitsets), np.int64), np.zeros(len(bitsets) + 1, np.int64))
    _pack(bitsets, packed)
    content, bounds = packed.words[: packed.bounds[-1]].tobytes(), (8 * packed.bounds).tolist()
    return [content[start:stop] for start, stop in itertools.pairwise(bounds)]


def joined(sets: Collection[bytes]) -> PackedSets:
    words = np.empty(sum(map(len, sets)) // 8, np.int64)
    bounds, content = np.cumsum([0, *map(len, sets)]), words.data.cast("B")
    for start, one in zip(bounds.tolist(), sets, strict=False):
        content[start : start + len(one)] = one
    return PackedSets(words, bounds // 8)


@inline
def unpack(packed: PackedSets, index: int, bitset: Array) -> None:
    position, filled, word = packed.bounds[index], 0, 0
    while filled < len(bitset):
        repeats, literals = packed.words[position] >> 32, packed.words[position] & REPEAT - 1
        for _ in range(repeats):
            bitset[unsigned(filled)] = word
            filled += 1
        for literal in range(position + 1, position + 1 + literals):
            bitset[unsigned(filled)] = word = packed.words[unsigned(literal)]
            filled += 1
        position += 1 + literals
