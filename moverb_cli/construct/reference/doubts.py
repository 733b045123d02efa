"""Stretches whose place is in doubt: they differ much from it, and a rival explains the differences.

In an array of diverged repeats, which unit descends from which is often anyone's guess. The flanks still
decide where such a stretch lifts, but its differences may be those between two units. A mismatch is
*explained* if either of its two letters lies in an anchor, which then leads to another unit.
"""

import numpy as np

from moverb_cli.construct.reference.words import Words
from moverb_cli.construct.tables.text import common_length
from moverb_cli.dp.xdrop import UNKNOWN, N
from moverb_cli.index.reference import SHARED_LETTERS
from moverb_cli.index.text import SEPARATOR_BYTE
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import signed

_REACH = 100  # letters on each side of a mismatch, among which the others are counted
_MANY, _MANY_EXPLAINED = 14, 4  # mismatches in that reach that raise a doubt; both are choices


@kernel
def _list_mismatches(words: Words, query: Array, blocks: Array, positions: Array) -> None:
    """Write the query's position of each mismatch that the DRAFT blocks count."""
    count = 0
    for block in blocks:
        at, diagonal, stop = signed(block.start), block.place - block.start, count + block.mismatches
        while count < stop:
            at += common_length(query, at, words.letters, at + diagonal, block.start + block.length - at)
            positions[count] = at
            count, at = count + (query[at] != N and words.letters[at + diagonal] != UNKNOWN), at + 1


def _are_covered(points: Array, starts: Array, lengths: Array) -> Array:
    order = np.argsort(starts)
    reached = np.maximum.accumulate(np.append(0, (starts + lengths)[order]))
    return reached[np.searchsorted(starts[order], points, "right")] > points


def doubtful_stretches(words: Words, query: Array, anchors: Array, blocks: Array) -> Array:
    """Their starts and ends in turn. `blocks` are DRAFT, in order."""
    positions = np.empty(blocks["mismatches"].sum(), np.int64)
    _list_mismatches(words, query, blocks, positions)
    anchors = anchors[anchors["end"] - anchors["start"] >= SHARED_LETTERS]
    lengths = anchors["end"] - anchors["start"]
    # Places on the forward strand, and apart for each sequence of the query.
    places = anchors["start"] + anchors["diagonal"]
    places = np.minimum(places, 2 * words.half - places - lengths)
    places += anchors["sequence"].astype(int) * words.half
    faced = positions + np.repeat(blocks["place"] - blocks["start"], blocks["mismatches"])
    sequences = np.searchsorted(np.flatnonzero(query == SEPARATOR_BYTE), positions) - 1
    faced = np.minimum(faced, 2 * words.half - 1 - faced) + sequences * words.half
    is_explained = _are_covered(positions, anchors["start"], lengths) | _are_covered(faced, places, lengths)
    explained = np.append(0, np.cumsum(is_explained))
    first, stop = (np.searchsorted(positions, positions + shift) for shift in (-_REACH, _REACH))
    doubtful = positions[(stop - first >= _MANY) & (explained[stop] - explained[first] >= _MANY_EXPLAINED)]
    opens = np.diff(doubtful, prepend=-2 * _REACH) > _REACH
    return np.column_stack([doubtful[opens], doubtful[np.roll(opens, -1)] + 1]).ravel()
