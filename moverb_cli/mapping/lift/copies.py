"""Where else on the reference a read may lie, by the index's list of repeats. Most lie nowhere else."""

from typing import NamedTuple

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
from moverb_cli.jit.intrinsics import signed
from moverb_cli.jit.records import Int64, load, record_type, store
from moverb_cli.mapping.drafts import draft_number, start_of
from moverb_cli.mapping.lift.tuning import LIFT


class Copy(NamedTuple):
    pattern: Int64
    diagonal: Int64
    inside: Int64  # a text position in it
    shared: Int64  # its words in common with the read's place


COPY = record_type(Copy)


class Repeats(NamedTuple):
    reference: Reference
    sequences: SequenceMap
    shifts: Array  # int64 for each sequence: from a text position to that among the reference's windows


@inline
def _note(seen: Array, count: int, pattern: int, diagonal: int, inside: int, shared: int) -> int:
    for copy in seen[:count]:
        if copy.pattern == pattern and abs(copy.diagonal - diagonal) <= LIFT.near_copy:
            copy.shared += shared
            return count
    if count == LIFT.most_copies_seen:
        return count
    store(seen[count], Copy(pattern, diagonal, inside, shared))
    return count + 1


@inline
def _gather(repeats: Repeats, draft: Record, start: int, seen: Array) -> int:
    """Write the copies of the windows under a draft that starts here, and return their number."""
    reference, alignment, count = repeats.reference, draft.alignment, 0
    first = start + repeats.shifts[sequence_at(repeats.sequences, start)]
    last = first + max(alignment.span - SHARED_LETTERS, 0)
    for window in range(first >> WINDOW_BITS, (last >> WINDOW_BITS) + 1):
        offsets = reference.copy_offsets
        for index in range(signed(offsets[window]), signed(offsets[window + 1])):
            copy = reference.copies[index]
            site = window * WINDOW + (copy >> COPY_OFFSET_SHIFT & WINDOW - 1)
            column = site - first + alignment.clipped_before
            target, is_turned = copy >> COPY_TARGET_SHIFT, copy >> COPY_REVERSED_SHIFT & 1
            diagonal = target - (alignment.length - 1 - column if is_turned else column)
            shared = copy & (1 << COPY_OFFSET_SHIFT) - 1
            count = _note(seen, count, draft.pattern ^ is_turned, diagonal, target, shared)
    return count


@kernel
def list_copies(repeats: Repeats, drafts: Array, loci: Array, copies: Array) -> int:
    """Write the likeliest copies of each locus, and return their number.

    There must be room for `most_copies_tried` a locus, and `most_copies_seen` more.
    """
    used = 0
    for locus in loci:
        draft, seen = drafts[draft_number(locus)], copies[used:]
        span = draft.alignment.span
        least = min(span - (LIFT.most_differences + 1) * SHARED_LETTERS, span // LIFT.shared_part)
        count = _gather(repeats, draft, start_of(locus), seen)
        for rank in range(min(count, LIFT.most_copies_tried)):
            best = rank
            for index in range(rank + 1, count):
                best = index if seen[index].shared > seen[best].shared else best
            if seen[best].shared < least:
                break
            displaced = load(seen[rank])
            store(seen[rank], load(seen[best]))
            store(seen[best], displaced)
            used += 1
    return used
