"""Suffix sorting by induction (SA-IS; Nong, Zhang and Chan), for texts of integers.

A suffix is S if it is smaller than the next one and L if it is larger; LMS is an S that follows an L.
The end of the text sorts first. Types are not stored: an entry is written as ~j when the pass under way
must not induce j - 1 from it.
"""

import numpy as np

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned

MAX_NARROW_LENGTH = 2**31 - 1
_AHEAD = 48  # suffixes, for prefetching


def index_type(length: int) -> type[np.integer]:
    return np.int32 if length <= MAX_NARROW_LENGTH else np.int64


def suffix_array(text: Array, alphabet_size: int) -> Array:
    suffixes = np.empty(len(text), index_type(len(text)))
    _sort(text, alphabet_size, suffixes)
    return suffixes


def _sort(text: Array, alphabet_size: int, suffixes: Array) -> None:
    bounds = np.zeros(alphabet_size + 1, suffixes.dtype)  # the bucket of symbol c is bounds[c]:bounds[c + 1]
    count_symbols(text, bounds[1:])
    np.cumsum(bounds, out=bounds)
    heads, tails = bounds[:-1], bounds[1:]

    suffixes[:] = 0
    _scatter_lms(text, suffixes, tails.copy())
    _induce_l(text, suffixes, heads.copy(), True)
    _induce_s(text, suffixes, tails.copy(), True)
    count, names = _name_lms_substrings(text, suffixes)

    if names < count:
        order, reduced = suffixes[:count], suffixes[len(text) - count :]
        _sort(reduced, names, order)
        _expand_order(text, order, reduced)

    suffixes[count:] = 0
    _spread_sorted_lms(text, suffixes, count, tails.copy())
    _induce_l(text, suffixes, heads.copy(), False)
    _induce_s(text, suffixes, tails.copy(), False)


@kernel
def count_symbols(text: Array, counts: Array) -> None:
    """Add the occurrences of each symbol to `counts`."""
    for symbol in text:
        counts[unsigned(symbol)] += 1


@inline
def _is_s(text: Array, i: int, next_is_s: bool) -> bool:
    return text[unsigned(i)] < text[unsigned(i + 1)] + next_is_s


@kernel
def _scatter_lms(text: Array, suffixes: Array, tails: Array) -> None:
    """Put each LMS position at the end of its bucket, in any order. `tails` moves down."""
    next_is_s = False
    for i in range(len(text) - 2, -1, -1):
        is_s = _is_s(text, i, next_is_s)
        if next_is_s > is_s:
            symbol = unsigned(text[unsigned(i + 1)])
            tails[symbol] -= 1
            suffixes[unsigned(tails[symbol])] = i + 1
        next_is_s = is_s


@inline
def _push_l(text: Array, suffixes: Array, heads: Array, j: int) -> None:
    symbol = text[unsigned(j)]
    head = heads[unsigned(symbol)]
    heads[unsigned(symbol)] = head + 1
    suffixes[unsigned(head)] = ~j if text[unsigned(max(j - 1, 0))] < symbol else j


@kernel
def _induce_l(text: Array, suffixes: Array, heads: Array, erase_used: bool) -> None:
    """From left to right, put each entry's L predecessor at the head of its bucket."""
    last = len(text) - 1
    _push_l(text, suffixes, heads, last)
    for i in range(len(text)):
        prefetch(text, max(suffixes[unsigned(min(i + _AHEAD, last))] - 1, 0))
        j = suffixes[unsigned(i)]
        suffixes[unsigned(i)] = 0 if erase_used and j >= 0 else ~j
        if j > 0:
            _push_l(text, suffixes, heads, j - 1)


@kernel
def _induce_s(text: Array, suffixes: Array, tails: Array, mark_lms: bool) -> None:
    """From right to left, put each entry's S predecessor at the tail of its bucket."""
    for i in range(len(text) - 1, -1, -1):
        prefetch(text, max(suffixes[unsigned(max(i - _AHEAD, 0))] - 1, 0))
        j = suffixes[unsigned(i)]
        if j > 0:
            j -= 1
            symbol = text[unsigned(j)]
            tail = tails[unsigned(symbol)] - 1
            tails[unsigned(symbol)] = tail
            suffixes[unsigned(tail)] = ~j if j == 0 or text[unsigned(j - 1)] > symbol else j
        elif not mark_lms:
            suffixes[unsigned(i)] = ~j


@kernel
def _name_lms_substrings(text: Array, suffixes: Array) -> tuple[int, int]:
    """Gather the marked LMS positions at the front, and their substrings' ranks, in text order, at the back.

    Returns how many there are and how many differ. In between, LMS position j owns entry count + j // 2.
    """
    n = len(text)
    count = 0
    for i in range(n):
        j = ~suffixes[unsigned(i)]
        suffixes[unsigned(count)] = j
        count += j > 0
    for i in range(count, n):
        suffixes[unsigned(i)] = 0

    next_is_s, next_lms = False, n
    for i in range(n - 2, -1, -1):
        is_s = _is_s(text, i, next_is_s)
        if next_is_s > is_s:
            suffixes[unsigned(count + ((i + 1) >> 1))] = next_lms - i  # the substring's length
            next_lms = i + 1
        next_is_s = is_s

    names = previous = previous_length = 0
    for i in range(count):
        coming = suffixes[unsigned(min(i + _AHEAD, count - 1))]
        prefetch(text, coming)
        prefetch(suffixes, count + (coming >> 1))
        j = suffixes[unsigned(i)]
        length = suffixes[unsigned(count + (j >> 1))]
        equal = 0
        if length == previous_length and max(j, previous) + length <= n:
            while equal < length and text[unsigned(j + equal)] == text[unsigned(previous + equal)]:
                equal += 1
        names += equal < length
        suffixes[unsigned(count + (j >> 1))] = names
        previous, previous_length = j, length

    back = n - 1
    for i in range(n - 1, count - 1, -1):
        name = suffixes[unsigned(i)]
        suffixes[unsigned(back)] = name - 1
        back -= name > 0
    return count, names


@kernel
def _expand_order(text: Array, order: Array, positions: Array) -> None:
    """Turn the suffix array of the reduced text into the sorted LMS positions."""
    next_is_s, remaining, i = False, len(positions), len(text) - 2
    while remaining:
        is_s = _is_s(text, i, next_is_s)
        positions[unsigned(remaining - 1)] = i + 1
        remaining -= next_is_s > is_s
        next_is_s = is_s
        i -= 1
    for i in range(len(order)):
        order[unsigned(i)] = positions[unsigned(order[unsigned(i)])]


@kernel
def _spread_sorted_lms(text: Array, suffixes: Array, count: int, tails: Array) -> None:
    """Move the first `count` entries, the sorted LMS positions, to the ends of their buckets."""
    for i in range(count - 1, -1, -1):
        prefetch(text, suffixes[unsigned(max(i - _AHEAD, 0))])
        j = suffixes[unsigned(i)]
        suffixes[unsigned(i)] = 0
        symbol = unsigned(text[unsigned(j)])
        tails[symbol] -= 1
        suffixes[unsigned(tails[symbol])] = j
