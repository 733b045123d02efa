"""The reference's own repeats: for each window, the copies that share the most words with it."""

import numpy as np

from moverb_cli.construct.reference.words import BOUNDARY, Words, entries_for, place_of, text_positions
from moverb_cli.construct.tables.text import common_length
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.reference import (
    COPY_OFFSET_SHIFT,
    COPY_REVERSED_SHIFT,
    COPY_TARGET_SHIFT,
    MAX_COPIES,
    SHARED_LETTERS,
    WINDOW,
)
from moverb_cli.jit import Array, inline, kernel

_WINDOWS_A_JOB = 2**14
_CANDIDATES = 64  # diagonals that are counted for one window, which bounds the work in a repeat
# The place of its first shared word, the offset of that in the window, and the number of shared words.
_COPY = np.dtype([("place", "i8"), ("offset", "i8"), ("shared", "i8")])


@inline
def _shared_length(words: Words) -> int:
    return max(SHARED_LETTERS, words.length + 3)


@inline
def _gather(words: Words, begin: int, found: Array) -> int:
    """List the diagonals that have a word of the window at `begin`, and return their number."""
    count, length, unknown = 0, _shared_length(words), begin - 1
    for at in range(begin, begin + length - 1):
        unknown = at if words.letters[at] <= BOUNDARY else unknown
    for at in range(begin, min(begin + WINDOW, words.half)):
        unknown = at + length - 1 if words.letters[at + length - 1] <= BOUNDARY else unknown
        first, stop = entries_for(words, words.letters, at)
        for entry in range(first, stop if unknown < at else first):
            place = place_of(words, entry)
            if place == at or common_length(words.letters, place, words.letters, at, length) < length:
                continue
            index = 0
            while index < count and found[index].place - found[index].offset != place - (at - begin):
                index += 1
            if index == count < len(found):
                found[index].place, found[index].offset, found[index].shared = place, at - begin, 0
                count += 1
            if index < count:
                found[index].shared = min(found[index].shared + words.stride, WINDOW)
    return count


@kernel
def _list_copies(words: Words, first_window: int, found: Array, counts: Array, copies: Array) -> int:
    """Write each window's count and its copies, with room for MAX_COPIES each, and return their total."""
    total = 0
    for window in range(len(counts)):
        count = _gather(words, (first_window + window) * WINDOW, found)
        counts[window] = min(count, MAX_COPIES)
        for _ in range(counts[window]):
            best = found[0]
            for other in found[1:count]:
                best = other if other.shared > best.shared else best
            copy = copies[total]
            copy.place, copy.offset, copy.shared = best.place, best.offset, best.shared
            best.shared, total = 0, total + 1
    return total


def find_repeats(words: Words, starts: Array, workspace: Workspace) -> tuple[Array, Array]:
    """The copies and their offsets, as `Reference` has them. `starts` are the sequences' text positions."""
    windows = words.half // WINDOW + 1

    def work(first: int) -> tuple[Array, Array]:
        counts = np.empty(min(_WINDOWS_A_JOB, windows - first), np.uint8)
        copies = np.empty(len(counts) * MAX_COPIES, _COPY)
        copies = copies[: _list_copies(words, first, np.empty(_CANDIDATES, _COPY), counts, copies)]
        packed = text_positions(words, starts, copies["place"]) << COPY_TARGET_SHIFT
        packed |= (copies["place"] >= words.half).astype(np.int64) << COPY_REVERSED_SHIFT
        return counts, packed | copies["offset"] << COPY_OFFSET_SHIFT | copies["shared"]

    firsts = range(0, windows, _WINDOWS_A_JOB)
    workspace.progress.begin("finding the reference's repeats", len(firsts))
    counts, copies = zip(*workspace.map(work, firsts), strict=True)
    offsets = np.cumsum(np.concatenate([np.zeros(1, np.uint8), *counts]), dtype=np.uint32)
    return np.concatenate(copies), offsets
