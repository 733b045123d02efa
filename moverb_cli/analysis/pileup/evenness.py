"""Telling amplicons from fragments that were cut at random."""

import numpy as np

from moverb_cli.jit import Array

# Choices. A transposase's taste for some sites, and duplicates, give a few times the company of chance.
CROWDING, FEWEST_COMPANIONS = 10, 3


def are_amplicons(starts: Array, depth: Array) -> bool:
    """Whether most fragments share their start with far more others than depth explains. Both go by site.

    In any sample some do, such as the reads that are clipped at one rearrangement.
    """
    counts = starts[sites := np.flatnonzero(starts)].astype(np.float64)
    if not len(counts):
        return False
    length = depth.sum(dtype=np.float64) / counts.sum()  # of a fragment
    is_crowded = counts - 1 >= np.maximum(CROWDING * depth[sites] / max(length, 1), FEWEST_COMPANIONS)
    return bool(counts[is_crowded].sum() > counts.sum() / 2)
