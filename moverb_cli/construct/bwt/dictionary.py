"""The distinct phrases of a parse, arranged for the text and for its reverse."""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.bwt.parse import Phrases
from moverb_cli.construct.workspace import blocks_of
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned


class Dictionary(NamedTuple):
    """Phrases sorted by their ends, so that all those with a given suffix are neighbours."""

    phrases: Phrases
    shared: Array  # uint32: the length of the suffix that each phrase shares with the one before it
    ranks: Array  # uint32: the lexicographic rank of each phrase, by the parser's numbers
    by_rank: Array  # uint32: the index in `phrases` of each rank


@inline
def _common_prefix(phrases: Phrases, one: int, other: int) -> int:
    text, bounds = phrases.text, phrases.bounds
    limit = min(bounds[one + 1] - bounds[one], bounds[other + 1] - bounds[other])
    length = 0
    while length < limit and text[unsigned(bounds[one] + length)] == text[unsigned(bounds[other] + length)]:
        length += 1
    return length


@inline
def _precedes(phrases: Phrases, one: int, other: int) -> bool:
    common = _common_prefix(phrases, one, other)  # no phrase is a prefix of another
    return phrases.text[phrases.bounds[one] + common] < phrases.text[phrases.bounds[other] + common]


@kernel
def _merge_pairs(phrases: Phrases, order: Array, width: int, merged: Array) -> None:
    """One pass of a merge sort: join each two sorted stretches of `order`, `width` long, in `merged`."""
    for begin in range(0, len(order), 2 * width):
        middle, end = min(begin + width, len(order)), min(begin + 2 * width, len(order))
        left, right = begin, middle
        for i in range(begin, end):
            if right == end or (left < middle and _precedes(phrases, order[left], order[right])):
                merged[i] = order[left]
                left += 1
            else:
                merged[i] = order[right]
                right += 1


@kernel
def _write_reversed(phrases: Phrases, order: Array, mirror: Phrases, shared: Array) -> None:
    """Write the phrases backwards to `mirror`, in this order, and the prefix shared with the one before."""
    for i in range(len(order)):
        begin, end = phrases.bounds[order[i]], phrases.bounds[order[i] + 1]
        target = mirror.bounds[i]
        for offset in range(end - begin):
            mirror.text[unsigned(target + offset)] = phrases.text[unsigned(end - 1 - offset)]
        mirror.bounds[i + 1] = target + end - begin
        shared[i] = _common_prefix(phrases, order[i - 1], order[i]) if i else 0


def _mirrored(phrases: Phrases) -> tuple[Array, Phrases, Array]:
    """The phrases' lexicographic order, their reversals in that order, and the suffixes that those share."""
    count = len(phrases.bounds) - 1
    order, spare = np.arange(count, dtype=np.uint32), np.empty(count, np.uint32)
    for level in range((count - 1).bit_length()):
        _merge_pairs(phrases, order, 1 << level, spare)
        order, spare = spare, order
    mirror = Phrases(np.empty_like(phrases.text), np.zeros_like(phrases.bounds))
    _write_reversed(phrases, order, mirror, spare)
    return order, mirror, spare


def inverse(permutation: Array) -> Array:
    result = np.empty(len(permutation), np.uint32)
    result[permutation] = np.arange(len(permutation), dtype=np.uint32)
    return result


def arrange(phrases: Phrases, codes: Array) -> tuple[Dictionary, Dictionary]:
    """The forward and the reverse dictionary. Symbol c of `phrases` becomes codes[c], in place."""
    for block in blocks_of(phrases.text):
        block[:] = codes.take(block)
    forward_order, reverse, reverse_shared = _mirrored(phrases)
    reverse_order, forward, forward_shared = _mirrored(reverse)
    # A phrase's index in either dictionary is its rank in the other.
    forward_ranks, forward_indices = inverse(forward_order), inverse(reverse_order)
    return (
        Dictionary(forward, forward_shared, forward_ranks, forward_indices),
        Dictionary(reverse, reverse_shared, forward_indices[forward_ranks], reverse_order),
    )
