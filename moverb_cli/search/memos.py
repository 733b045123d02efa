"""The fast path for a read that was seen before: the outcome of its exact search is remembered.

A small genome is sequenced so deeply that most reads recur, and among its many variants each letter is dear.
A *memo* holds a read that has an exact hit on one strand. A later read takes the slot of an earlier one.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.codes import NO_MATCH
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.code_masks import MASKED_CODES, codes_with
from moverb_cli.jit.intrinsics import MULTIPLIER, bit_field, copy_record, prefetch, unsigned
from moverb_cli.search.hits import HIT, NO_HIT, UNENTERED, Hits
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.search.rules import Rules

LONGEST_GENOME = 200_000  # on average. In a longer one, few reads recur before they have lost their slot
SLOT_BITS, KEY_WORDS, LOOKAHEAD = 17, 10, 8
NO_SLOT = -1
MEMO = np.dtype(
    [
        ("length", "i4"),  # 0 in a free slot
        ("strand", "i4"),  # of the hit
        ("key", "i8", KEY_WORDS),  # the read's letters, two bits each
        ("hit", HIT),  # with its anchor counted from the start of its pattern
        ("absent", "i4", 2),  # as in a Job, of the other strand
    ]
)


class Memory(NamedTuple):
    memos: Array  # MEMO
    patterns: Patterns
    hits: Hits
    absent: Array
    progress: Array


def make_memos(index: Index, rules: Rules) -> Array | None:
    """None where they would not serve."""
    is_plain = index.alphabet == "dna" and rules.strands == 2 and not (rules.iupac or rules.has_exact_ends)
    is_small = index.move.text_length <= LONGEST_GENOME * len(index.genomes.names)
    return np.zeros(1 << SLOT_BITS, MEMO) if is_plain and is_small else None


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
    for side in range(2):
        memory.absent[pattern ^ 1, side] = memo.absent[side]


@kernel
def recall(memory: Memory, reads: Array, slots: Array, is_recalled: Array) -> None:
    """Give reads without hits their remembered ones, for which there must be room. Note each read's slot."""
    for index in range(len(reads)):
        slots[index] = _slot_of(memory.patterns, reads[index])
    for index in range(len(reads)):
        ahead = slots[min(index + LOOKAHEAD, len(reads) - 1)]
        prefetch(memory.memos, ahead)
        prefetch(memory.memos, ahead + 1)
        memo = memory.memos[max(slots[index], 0)]
        is_recalled[index] = slots[index] != NO_SLOT and _holds(memo, memory.patterns, reads[index])
        if is_recalled[index]:
            _restore(memory, memo, reads[index])


@kernel
def remember(memory: Memory, reads: Array, slots: Array) -> None:
    """After their exact search, write a memo in the slot of each read that has a hit on one strand."""
    latest, patterns = memory.hits.latest, memory.patterns
    for index in range(len(reads)):
        prefetch(memory.memos, slots[min(index + LOOKAHEAD, len(reads) - 1)])
        read = reads[index]
        if slots[index] != NO_SLOT and (latest[2 * read] == NO_HIT) != (latest[2 * read + 1] == NO_HIT):
            memo, (first, end) = memory.memos[slots[index]], bounds_of(patterns, 2 * read)
            memo.length, memo.strand = end - first, latest[2 * read] == NO_HIT
            for word in range((end - first + MASKED_CODES - 1) // MASKED_CODES):
                memo.key[word] = _key_word(patterns.codes, first + word * MASKED_CODES, end)
            pattern = 2 * read + memo.strand
            copy_record(memo.hit, memory.hits.records[latest[pattern]])
            memo.hit.anchor -= patterns.starts[pattern]
            for side in range(2):
                memo.absent[side] = memory.absent[pattern ^ 1, side]
