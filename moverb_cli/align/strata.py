"""Searching stratum by stratum, so that a good read never pays for the whole of k."""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.search.hits import NOT_FOUND
from moverb_cli.search.searcher import Searcher

# Few reads need the higher strata, and for those that do, skipping some costs less than trying each.
LADDER = (0, 1, 2, 4, 7, 13, 26, NOT_FOUND)


def find_best(searcher: Searcher, reads: Array) -> None:
    """Search until each read has a hit or has used up its k."""
    errors = searcher.matches.findings["errors"]
    for level in LADDER:
        searcher.search(reads, np.minimum(errors[reads], level))
        reads = reads[(searcher.least_errors()[reads] == NOT_FOUND) & (errors[reads] > level)]
        if not len(reads):
            return


def deepen(searcher: Searcher, reads: Array, strata: Array | int) -> None:
    """Give the reads their matches up to `strata` worse than the best that is known, or else up to k."""
    cutoffs = np.minimum(searcher.least_errors()[reads] + strata, searcher.matches.findings["errors"][reads])
    searcher.search(reads, cutoffs)
    searcher.resolve(reads, cutoffs)
