"""Laying reads on one genome, quickly and without gaps, to see what they cover and where they differ.

A read is scanned for a word of the genome, on either strand. That is extended both ways for as long as it
pays, and the scan goes on after it. So an indel only parts two stretches, and a read may be of any length.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pileup.alleles import BASE_OF, NO_BASE
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import MULTIPLIER, bit_field, signed, unsigned

WORD, STRIDE = 16, 8  # a stretch of 23 letters is sure to hold one of the genome's words
MISMATCH, DROP, LEAST_SCORE = 4, 20, 30  # as under --local
_WORD_MASK, NO_WORD = (1 << 2 * WORD) - 1, -1


class Pile(NamedTuple):
    depth: Array  # int32 for each letter of the genome
    starts: Array  # int32, likewise: of stretches
    others: Array  # int32[letter, base]: the reads that have another there
    origins: Array  # int64 for each read: where its first letter would lie, by its last stretch
    steps: Array  # int64, likewise: 1, or -1 on the other strand, or 0 if it has no stretch


class Task(NamedTuple):
    bases: Array  # uint8: the genome's, with NO_BASE at both ends
    table: Array  # int64[slot]: where a word starts, above its letters; or NO_WORD
    bits: int  # of a slot
    pile: Pile  # with steps for the depth, which are to be summed up


@inline
def _slot(task: Task, word: int) -> int:
    return bit_field(unsigned(word * MULTIPLIER), 64 - task.bits, task.bits)


@kernel
def _tabulate(task: Task) -> None:
    """Of the words that share a slot, the last stays."""
    word = run = 0
    for position in range(len(task.bases)):
        base = signed(task.bases[position])
        word, run = (word << 2 | base & 3) & _WORD_MASK, (run + 1) * (base != NO_BASE)
        if run >= WORD and position % STRIDE == 0:
            task.table[unsigned(_slot(task, word))] = position - WORD + 1 << 2 * WORD | word


@inline
def _base(read: Array, column: int, step: int) -> int:
    """On the genome's strand."""
    base = signed(BASE_OF[read[unsigned(column)]])
    return base if step > 0 or base == NO_BASE else 3 - base


@inline
def _extension(
    task: Task, read: Array, column: int, position: int, way: int, step: int, room: int
) -> tuple[int, int]:
    """The letters and score of the best one. The read is walked by `way`, and the genome by `way * step`."""
    score = best = letters = 0
    for index in range(room):
        own = task.bases[unsigned(position + index * way * step)]
        base = _base(read, column + index * way, step)
        if own == NO_BASE or score < best - DROP:
            break
        score += 1 if own == base else 0 if base == NO_BASE else -MISMATCH
        best, letters = (score, index + 1) if score > best else (best, letters)
    return letters, best


@inline
def _count_stretch(task: Task, read: Array, done: int, column: int, position: int, step: int) -> int:
    """Count the stretch through a pair of letters, if it is good. Return the column after it, or else 0."""
    before, left = _extension(task, read, column - 1, position - step, -1, step, column - done)
    after, right = _extension(task, read, column, position, 1, step, len(read) - column)
    if left + right < LEAST_SCORE:
        return 0
    first, pile = position - before if step > 0 else position - after + 1, task.pile
    pile.depth[first] += 1
    pile.depth[first + before + after] -= 1
    pile.starts[position - before * step] += 1
    for index in range(-before, after):
        base, at = _base(read, column + index, step), unsigned(position + index * step)
        if base != task.bases[at] and base != NO_BASE:
            pile.others[at, base] += 1
    return column + after


@kernel
def _pile_reads(task: Task, letters: Array, spans: Array) -> None:
    """Add the reads `letters[spans[i, 0]:spans[i, 1]]` to the counts."""
    for number in range(len(spans)):
        read = letters[spans[number, 0] : spans[number, 1]]
        forward = reverse = run = done = column = 0
        while column < len(read):
            base = signed(BASE_OF[read[unsigned(column)]])
            forward = (forward << 2 | base & 3) & _WORD_MASK
            reverse = reverse >> 2 | (3 - base & 3) << 2 * WORD - 2
            run, column = (run + 1) * (base != NO_BASE), column + 1
            for strand in range(2 * (run >= WORD)):
                word = reverse if strand else forward
                entry = task.table[unsigned(_slot(task, word))]
                if entry != NO_WORD and entry & _WORD_MASK == word and run:
                    position = (entry >> 2 * WORD) + (WORD - 1) * (1 - strand)
                    end = _count_stretch(task, read, done, column - 1, position, 1 - 2 * strand)
                    if end:
                        task.pile.origins[number] = position - (column - 1) * (1 - 2 * strand)
                        task.pile.steps[number] = 1 - 2 * strand
                        done, column, run = end, max(end, column), 0


def pile_ungapped(genome: Array, letters: Array, spans: Array) -> Pile:
    """`genome` has the letters of a frame."""
    bits = (4 * len(genome) // STRIDE + 1).bit_length()
    depth, starts = np.zeros((2, len(genome)), np.int32)
    origins, steps = np.zeros((2, len(spans)), np.int64)
    pile = Pile(depth, starts, np.zeros((len(genome), NO_BASE), np.int32), origins, steps)
    task = Task(BASE_OF[genome], np.full(1 << bits, NO_WORD), bits, pile)
    _tabulate(task)
    _pile_reads(task, letters, np.ascontiguousarray(spans))
    return pile._replace(depth=np.cumsum(pile.depth, dtype=np.int32))
