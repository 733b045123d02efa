"""The occurrences of a pair that has too many to hold, when one record is all that it needs.

Only occurrences near the other mate's can pair. So the rarer mate is located first, and the other's
occurrences stream past it. If even those are too many, the first that fit are kept: the pair is then
*thinned*, its X0 may be too low, and the summary says so.
"""

from collections.abc import Iterator

import numpy as np

from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.mapping.drafts import UNLOCATED, Shortlist
from moverb_cli.mapping.locating.loci import NOT_DRAWN
from moverb_cli.mapping.tuning import TUNING

LEAST_BLOCK_BITS = 10  # keeps the map of blocks to a thousandth of the text


def _slices(enumerator: Enumerator, draft: Array) -> Iterator[Array]:
    if draft["position"] != UNLOCATED:
        yield np.array([draft["position"]])
        return
    for first in range(0, draft["width"], TUNING.slice_occurrences):
        values = np.empty(min(TUNING.slice_occurrences, draft["width"] - first), np.int64)
        enumerator.fill(np.array([(draft["row"], draft["offset"] + first, len(values), 0)], RANGE), values)
        yield values


def _first_occurrences(
    enumerator: Enumerator, drafts: Array, numbers: range, room: int, near: Array | None, block_bits: int
) -> tuple[dict[int, Array], bool]:
    """Up to `room` occurrences in the `near` blocks, best drafts first, and whether they are all."""
    kept: dict[int, Array] = {}
    for number in sorted(numbers, key=lambda number: drafts["cost"][number]):
        for values in _slices(enumerator, drafts[number]):
            if near is not None:
                values = values[near[np.minimum(values >> block_bits, len(near) - 1)]]
            kept[number] = np.append(kept.get(number, values[:0]), values[:room])
            room -= len(values)
            if room < 0:
                return kept, False
    return kept, True


def thin_pair(
    enumerator: Enumerator, shortlist: Shortlist, shares: Array, reach: int, limit: int
) -> tuple[Array, bool]:
    """Fill the shares of a batch of one pair. Return their values, and whether every proper pair is there."""
    drafts, mates = shortlist.drafts, [range(bounds[0], bounds[2]) for bounds in shortlist.bounds]
    rarer, other = sorted(mates, key=lambda numbers: drafts["width"][numbers].sum())
    block_bits, room = max(reach.bit_length(), LEAST_BLOCK_BITS), max(limit // TUNING.kept_share, 1)
    kept, has_all_rarer = _first_occurrences(enumerator, drafts, rarer, room, None, block_bits)
    blocks = np.concatenate(list(kept.values())) >> block_bits
    near = np.zeros(blocks.max() + 3, np.bool_)
    for step in (-1, 0, 1):
        near[np.maximum(blocks + step, 0)] = True
    beside, has_all_beside = _first_occurrences(enumerator, drafts, other, room, near, block_bits)
    # Without a proper pair the mate is written at a best locus of its own, so it needs one.
    best = min(other, key=lambda number: drafts["cost"][number])
    example = next(_slices(enumerator, drafts[best]))[:1]
    kept |= beside | {best: np.union1d(beside.get(best, example), example)}
    numbers = [number for mate in mates for number in mate]
    values = [kept.get(number, example[:0]) for number in numbers]
    shares["size"][numbers], shares["drawn"][numbers] = [len(each) for each in values], NOT_DRAWN
    return np.concatenate(values), has_all_rarer and has_all_beside
