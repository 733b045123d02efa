"""The traceback's fast path against the dynamic program, on strings full of short repeats."""

import random

import numpy as np

from moverb_cli.dp.alignments import EDIT, MATCH
from moverb_cli.dp.edit import BAND_SLACK, CELL, Bound, Problem, align_with_gaps
from moverb_cli.dp.gapless import align_without_gaps
from moverb_cli.jit import kernel


@kernel
def both_ways(problem, cells, matches, edits):
    align_with_gaps(problem, cells, matches[0], edits[0])
    return align_without_gaps(problem, True, cells, matches[1], edits[1])


def test_the_fast_path_is_taken_only_where_it_agrees(seed):
    rng, taken, refused = random.Random(seed), 0, 0
    for _ in range(4000):
        length, errors, slack = rng.randint(8, 90), rng.randint(3, 6), rng.randint(0, 2)
        text = []
        while len(text) < length + slack:
            text += rng.choices(range(2, 6), k=rng.randint(1, 4)) * rng.randint(1, 5)
        pattern, first = text[:length], rng.randrange(length - errors)
        for column in rng.sample(range(first, min(first + rng.choice([errors, 10, 90]), length)), errors):
            pattern[column] = rng.choice([code for code in range(2, 6) if code != text[column]])
        padded = [np.array(codes + [0] * 64, np.uint16) for codes in (pattern, text)]
        ties = 2 ** (slack + 1) - 1
        problem = Problem(
            padded[0][:length], padded[1], Bound(0, ties, False), Bound(length + slack, ties, False), errors
        )
        cells = np.empty((length + 1) * (errors + BAND_SLACK), CELL)
        matches, edits = np.zeros(2, MATCH), np.zeros((2, errors + 1), EDIT)
        if both_ways(problem, cells, matches, edits):
            assert matches[1] == matches[0]
            assert np.array_equal(edits[1, :errors], edits[0, :errors])
            taken += 1
        else:
            refused += 1
    assert taken > 2000 and refused > 200
