"""The fast path for a read that was seen before: the outcome of its exact search is remembered.

A small genome is sequenced so deeply that most reads recur, and among its many variants each letter is dear.
A *memo* holds a read that has an exact hit on one strand. Memos are written in a ring, so that a small
sample touches little memory, and a read finds its own through the *slot* that its hash gives.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.codes import NO_MATCH
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.code_masks import MASKED_CODES, codes_with
from moverb_cli.jit.intrinsics import MULTIPLIER, bit_field, copy_record, prefetch, signed, unsigned
from moverb_cli.search.hits import HIT, NO_HIT, UNENTERED, Hits
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.search.planning import is_surveyed, looks_viral
from moverb_cli.search.rules import Rules

MEMO_COUNT = 1 << 17
SLOT_BITS, KEY_WORDS, LOOKAHEAD = 18, 10, 8
NO_SLOT = -1
MEMO = np.dtype(
    [
        ("length", "i4"),  # 0 until it is written
        ("strand", "i4"),  # of the hit
        ("key", "i8", KEY_WORDS),  # the read's letters, two bits each
        ("hit", HIT),  # with its anchor counted from the start of its pattern
    ]
)


class Memos(NamedTuple):
    records: Array  # MEMO
    numbers: Array  # int32: the last that was written for each slot, or else 0, which holds no read
    written: Array  # int64[1]


class Memory(NamedTuple):
    memos: Memos
    patterns: Patterns
    hits: Hits
    progress: Array


def make_memos(index: Index, rules: Rules) -> Memos | None:
    """None where they would not serve. In a large genome, few reads recur before they lose their slot."""
    is_plain = index.alphabet == "dna" and rules.strands == 2 and is_surveyed(rules)
    if not (is_plain and looks_viral(index)):
        return None
    return Memos(np.zeros(MEMO_COUNT + 1, MEMO), np.zeros(1 << SLOT_BITS, np.int32), np.zeros(1, np.int64))


@inline
def _key_word(codes: Array, first: int, end: int) -> int:
    own = (1 << min(end - first, MASKED_CODES)) - 1
    return codes_with(codes, first, 1) & own | (codes_with(codes, first, 2) & own) << MASKED_CODES


@inline
def _slot_of(patterns: Patterns, read: int) -> int:
    """NO_SLOT for a read that no key can hold."""
    first, end = bounds_of(patterns, 2 * read)
    if not 0 < end - first <= KEY_WORDS * MASKED_CODES:
        return NO_SLOT
    state = others = 0
    for start in range(first, end, MASKED_CODES):
        state = (
            state ^ bit_field(unsigned(state), 32, 32) ^ _key_word(patterns.codes, start, end)
        ) * MULTIPLIER
        others |= codes_with(patterns.codes, start, NO_MATCH) & (1 << min(end - start, MASKED_CODES)) - 1
    return NO_SLOT if others else bit_field(unsigned(state), 64 - SLOT_BITS, SLOT_BITS)


@inline
def _holds(memo: Record, patterns: Patterns, read: int) -> bool:
    first, end = bounds_of(patterns, 2 * read)
    is_same = memo.length == end - first
    for word in range((end - first + MASKED_CODES - 1) // MASKED_CODES):
        is_same &= memo.key[word] == _key_word(patterns.codes, first + word * MASKED_CODES, end)
    return is_same


@inline
def _restore(memory: Memory, memo: Record, read: int) -> None:
    hits, progress, pattern = memory.hits, memory.progress[0], 2 * read + memo.strand
    hit = hits.records[progress.hits]
    copy_record(hit, memo.hit)
    hit.pattern, hit.anchor = pattern, hit.anchor + memory.patterns.starts[pattern]
    hit.previous, hit.bucket = NO_HIT, UNENTERED
    hits.latest[pattern], hits.least_errors[pattern] = progress.hits, 0
    progress.hits += 1


@kernel
def recall(memory: Memory, reads: Array, slots: Array, is_recalled: Array) -> None:
    """Give reads without hits their remembered ones, for which there must be room. Note each read's slot."""
    memos, numbers = memory.memos.records, memory.memos.numbers
    for index in range(len(reads)):
        slots[index] = _slot_of(memory.patterns, reads[index])
        prefetch(numbers, slots[index])
    for index in range(len(reads)):
        ahead = signed(numbers[slots[min(index + LOOKAHEAD, len(reads) - 1)]])
        prefetch(memos, ahead)
        prefetch(memos, ahead + 1)
        memo = memos[numbers[slots[index]]]
        is_recalled[index] = slots[index] != NO_SLOT and _holds(memo, memory.patterns, reads[index])
        if is_recalled[index]:
            _restore(memory, memo, reads[index])


@kernel
def remember(memory: Memory, reads: Array, slots: Array) -> None:
    """After their exact search, write a memo for each read that has a hit on one strand."""
    latest, patterns = memory.hits.latest, memory.patterns
    for index in range(len(reads)):
        read = reads[index]
        if slots[index] != NO_SLOT and (latest[2 * read] == NO_HIT) != (latest[2 * read + 1] == NO_HIT):
            number = memory.memos.numbers[slots[index]] = memory.memos.written[0] % MEMO_COUNT + 1
            memory.memos.written[0] += 1
            memo, (first, end) = memory.memos.records[number], bounds_of(patterns, 2 * read)
            memo.length, memo.strand = end - first, latest[2 * read] == NO_HIT
            for word in range((end - first + MASKED_CODES - 1) // MASKED_CODES):
                memo.key[word] = _key_word(patterns.codes, first + word * MASKED_CODES, end)
            pattern = 2 * read + memo.strand
            copy_record(memo.hit, memory.hits.records[latest[pattern]])
            memo.hit.anchor -= patterns.starts[pattern]
