"""Extension in random orders of direction, and the values of each interval, against sorted suffixes."""

import bisect
import random

import numpy as np
import pytest
from reference_index import family, index_of, sorted_suffixes, text_of

from moverb_cli.index.extension import extend_all, extend_one, make_children
from moverb_cli.index.locating.locate import suffixes_between
from moverb_cli.index.move import position_of, settle_far
from moverb_cli.jit import kernel


@kernel
def extensions(move, position, width, children, singles):
    """Rows of (start, width, smaller): for all symbols at once, then for each alone."""
    row, offset = settle_far(move, 0, position)
    for child in children[: extend_all(move, row, offset, width, children)]:
        singles[0, child.symbol, 0] = position_of(move, child.row) + child.offset
        singles[0, child.symbol, 1], singles[0, child.symbol, 2] = child.width, child.smaller
    for symbol in range(len(children)):
        single = extend_one(move, row, offset, width, symbol)
        if single.width:
            singles[1, symbol, 0] = position_of(move, single.row) + single.offset
            singles[1, symbol, 1], singles[1, symbol, 2] = single.width, single.smaller


def interval(text, suffixes, string):
    def prefix(start):
        return text[start : start + len(string)]

    start = bisect.bisect_left(suffixes, string, key=prefix)
    return start, bisect.bisect_right(suffixes, string, key=prefix) - start


@pytest.mark.parametrize(
    ("alphabet", "letters"), [("dna", b"ACGT"), ("dna", b"AAAACGTNR"), ("bytes", bytes(range(256)))]
)
def test_random_directions(seed, alphabet, letters):
    rng = random.Random(seed)
    sequences = [*family(rng, 2500, 5, 30, letters), letters[:1] * 300, letters[-1:]]
    index = index_of(sequences, alphabet=alphabet)
    forward = text_of(index, sequences).tolist()
    texts = forward, [*forward[-2::-1], 0]
    suffixes = [sorted_suffixes(np.array(text)).tolist() for text in texts]
    n, children = len(forward), make_children(len(index.letters))
    for _ in range(60):
        string, starts, width = [], [0, 0], n
        for _ in range(rng.choice([3, 30])):
            side = rng.randrange(2)
            results = np.zeros((2, len(children), 3), np.int64)
            extensions(index.move, side * n + starts[side], width, children, results)
            assert np.array_equal(results[0], results[1])
            assert results[0, :, 1].sum() == width
            choices = np.flatnonzero(results[0, 2:, 1]) + 2
            if not len(choices):
                break
            symbol = int(rng.choice(choices))
            string = [*string, symbol] if side else [symbol, *string]
            position, width, smaller = results[0, symbol].tolist()
            starts[side], starts[1 - side] = position - side * n, starts[1 - side] + smaller
            assert (starts[0], width) == interval(texts[0], suffixes[0], string)
            assert (starts[1], width) == interval(texts[1], suffixes[1], string[::-1])
            values = suffixes_between(index.move, index.locator, starts[0], starts[0] + width)
            assert values.tolist() == suffixes[0][starts[0] : starts[0] + width]
