"""The band of one vector against the band of any width."""

import random

import numpy as np
from generators import letters, mutate

from moverb_cli.dp import affine
from moverb_cli.dp.affine import (
    ANY_LANE,
    BAND_UNIT,
    WINDOW_SPILL,
    _fill_wide,
    fill_band,
    make_matrix,
    trace_band,
)
from moverb_cli.dp.alignments import EDIT
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import kernel


@kernel
def both_ways(matrix, codes, window, edits, bests):
    _, row, lane = fill_band(matrix, codes, window, BAND_UNIT, ANY_LANE)
    for way in range(2):
        trace_band(matrix, codes, window, BAND_UNIT, (row, lane), edits[way], 0)
        for index in range(BAND_UNIT):
            bests[way, index] = matrix.state[affine._BEST + (index & 1), index >> 1]
        for index in range(len(matrix.cells)):
            matrix.cells[index] = 0
        _fill_wide(matrix, len(codes), BAND_UNIT)


def test_a_narrow_band_has_the_scores_and_the_edits_of_a_wide_one(seed):
    rng, gapped = random.Random(seed), 0
    matrix = make_matrix(Scores(1, 4, 6, 1, 5), np.frombuffer(b"\0\1ACGT", np.uint8), 200, BAND_UNIT)
    for _ in range(300):
        text = letters(rng, 200 + BAND_UNIT + WINDOW_SPILL)
        read = mutate(rng, text[rng.randrange(BAND_UNIT) :][: rng.randint(10, 180)], rng.randint(0, 8))
        codes, window = matrix.symbol_of[list(read.encode())], np.array(list(text.encode()), np.uint8)
        edits, bests = np.zeros((2, 400 + BAND_UNIT), EDIT), np.zeros((2, BAND_UNIT), np.int64)
        both_ways(matrix, codes, window, edits, bests)
        assert np.array_equal(*bests) and np.array_equal(*edits)
        gapped += len(set(edits[0]["kind"])) > 1
    assert gapped > 100
