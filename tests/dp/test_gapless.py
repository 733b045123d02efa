"""The traceback's fast path against the dynamic program, on strings full of short repeats."""

import random

import numpy as np

from moverb_cli.dp.alignments import EDIT
from moverb_cli.dp.edit import BAND_SLACK, CELL, GAP, Bound, Problem, align_with_gaps
from moverb_cli.dp.gapless import NEEDS_GAPS, align_without_gaps
from moverb_cli.jit import kernel


@kernel
def both_ways(problem, cells, edits):
    start = align_without_gaps(problem, True, cells, edits[1])
    return align_with_gaps(problem, cells, edits[0]), start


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
            padded[0][:length],
            padded[1],
            Bound(0, ties, False),
            Bound(length + slack, ties, False),
            errors,
            GAP,
        )
        cells = np.empty((length + 1) * (errors + BAND_SLACK), CELL)
        edits = np.zeros((2, errors + 1), EDIT)
        traced, start = both_ways(problem, cells, edits)
        if start != NEEDS_GAPS:
            assert traced == (start, start + length, start + length, errors, 0)
            assert np.array_equal(edits[1, :errors], edits[0, :errors])
            taken += 1
        else:
            refused += 1
    assert taken > 2000 and refused > 200
