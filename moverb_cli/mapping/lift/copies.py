"""Where else on the reference a read may lie, by the index's list of repeats. Most have no such place."""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import pattern_length
from moverb_cli.index.positions import SequenceMap, sequence_at
from moverb_cli.index.reference import (
    COPY_OFFSET_SHIFT,
    COPY_REVERSED_SHIFT,
    COPY_TARGET_SHIFT,
    SHARED_LETTERS,
    WINDOW,
    WINDOW_BITS,
    Reference,
)
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import copy_record, signed
from moverb_cli.mapping.outcomes import match_of, start_of

MOST_TRIED, MOST_SEEN = 16, 64  # copies of one read
MOST_DIFFERENCES = 5  # a copy that shares fewer words than so many leave is no rival
NEAR = 10  # diagonals this close are one copy, with an indel
COPY = np.dtype([("pattern", "i8"), ("diagonal", "i8"), ("inside", "i8"), ("shared", "i8")])


class Repeats(NamedTuple):
    reference: Reference
    sequences: SequenceMap
    shifts: (
        Array  # int64: from a text position in each sequence of the reference to its place among the windows
    )


@inline
def _note(seen: Array, count: int, pattern: int, diagonal: int, inside: int, shared: int) -> int:
    for copy in seen[:count]:
        if copy.pattern == pattern and abs(copy.diagonal - diagonal) <= NEAR:
            copy.shared += shared
            return count
    if count == MOST_SEEN:
        return count
    copy = seen[count]
    copy.pattern, copy.diagonal, copy.inside, copy.shared = pattern, diagonal, inside, shared
    return count + 1


@inline
def _gather(repeats: Repeats, match: Record, start: int, seen: Array) -> int:
    reference, count = repeats.reference, 0
    first = start + repeats.shifts[sequence_at(repeats.sequences, start)]
    for window in range(
        first >> WINDOW_BITS, (first + max(match.span - SHARED_LETTERS, 0) >> WINDOW_BITS) + 1
    ):
        for index in range(
            signed(reference.copy_offsets[window]), signed(reference.copy_offsets[window + 1])
        ):
            copy = reference.copies[index]
            column = window * WINDOW + (copy >> COPY_OFFSET_SHIFT & WINDOW - 1) - first + match.clipped_before
            target, is_turned = copy >> COPY_TARGET_SHIFT, copy >> COPY_REVERSED_SHIFT & 1
            diagonal = target - (pattern_length(match) - 1 - column if is_turned else column)
            shared = copy & (1 << COPY_OFFSET_SHIFT) - 1
            count = _note(seen, count, match.pattern ^ is_turned, diagonal, target, shared)
    return count


@kernel
def list_copies(repeats: Repeats, matches: Array, loci: Array, copies: Array) -> int:
    """Of the reads at these loci; return their number. There is room for MOST_TRIED each, and MOST_SEEN."""
    used = 0
    for locus in loci:
        match, seen = matches[match_of(locus)], copies[used:]
        least = min(match.span - (MOST_DIFFERENCES + 1) * SHARED_LETTERS, match.span // 4)
        count = _gather(repeats, match, start_of(locus), seen)
        for rank in range(min(count, MOST_TRIED)):
            best = rank
            for index in range(rank + 1, count):
                best = index if seen[index].shared > seen[best].shared else best
            if seen[best].shared < least:
                break
            if best != rank:
                copy_record(seen[count], seen[rank])
                copy_record(seen[rank], seen[best])
                copy_record(seen[best], seen[count])
            used += 1
    return used
