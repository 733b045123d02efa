"""The shortcut that spares a window its gapped alignment, against brute force."""

import random

import numpy as np
from brute_force import best_local_score
from generators import letters, mutate

from moverb_cli.dp.affine import BAND_UNIT, MIDDLE, WINDOW_SPILL, make_matrix
from moverb_cli.dp.by_lane import best_detour
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import kernel

ALPHABET = np.frombuffer(b"$#ACGT", np.uint8)


@kernel
def detour(matrix, codes, window):
    return best_detour(matrix, codes, window)


def test_one_gap_or_two_that_cancel_score_as_they_do_in_the_whole_matrix(seed):
    rng, matrix = random.Random(seed), make_matrix(Scores(), ALPHABET, 200, BAND_UNIT)
    exact = 0
    for _ in range(100):
        text, size, at = letters(rng, 300), rng.randint(1, 30), rng.randint(2, 100)
        own, new = text[MIDDLE:], letters(rng, size)
        read = rng.choice(
            [
                own[:at] + own[at + size :],
                own[:at] + new + own[at:],
                own[:at] + own[at + size : at + size + 40] + new + own[at + size + 40 :],
                own[:at] + new + own[at : at + 40] + own[at + 40 + size :],
                text[MIDDLE - size :][:at] + own[at:],
            ]
        )[:150]
        read = mutate(rng, read, rng.randint(0, 3), "s")
        codes = np.array([b"$#ACGT".index(letter) for letter in read.encode()], np.uint16)
        window = np.frombuffer(text.encode() + bytes(WINDOW_SPILL), np.uint8)
        found, best = detour(matrix, codes, window), best_local_score(read, text, (1, 4, 6, 1, 5))
        assert found <= best
        exact += found == best
    assert exact >= 90  # by chance, a third gap may pay
