"""Telling amplicons from fragments that were cut at random."""

import numpy as np

from moverb_cli.jit import Array

# Choices. A transposase's taste for some sites, and duplicates, give a few times the company of chance.
CROWDING, FEWEST_COMPANIONS = 10, 3


def are_amplicons(starts: Array, depth: Array) -> bool:
    """Whether a fragment shares its start with far more others than its depth explains. Both go by site."""
    counts = starts[sites := np.flatnonzero(starts)].astype(np.float64)
    if not len(counts):
        return False
    companions = counts @ (counts - 1) / counts.sum()
    length = depth.sum(dtype=np.float64) / counts.sum()  # of a fragment
    by_chance = counts @ depth[sites] / counts.sum() / max(length, 1)
    return bool(companions >= max(CROWDING * by_chance, FEWEST_COMPANIONS))
