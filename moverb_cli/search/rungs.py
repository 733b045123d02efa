"""Searching with more errors at each *rung*, so that a good read never pays for the whole of k."""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.search.hits import NOT_FOUND
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.rules import DEFAULT_ERROR_CAP, DEFAULT_ERROR_PERCENT, Rules
from moverb_cli.search.searcher import Searcher

# Few reads need the higher rungs, and for those that do, skipping some costs less than trying each.
LOW_RUNGS, HIGH_RUNGS = (0, 1, 2), (4, 7, 13, 26, MAX_ERRORS)


def errors_for(rules: Rules, lengths: Array) -> Array:
    """Each read's k."""
    if rules.errors is None:
        return np.minimum(lengths * DEFAULT_ERROR_PERCENT // 100, DEFAULT_ERROR_CAP)
    return np.full(len(lengths), rules.errors)


def _climb(searcher: Searcher, reads: Array, rung: Array | int) -> Array:
    """Return the reads that have no hit yet, and errors to spare."""
    findings = searcher.matches.findings
    errors = findings["errors"][reads]
    searcher.search(reads, np.minimum(errors, rung))
    return reads[(searcher.least_errors()[reads] == NOT_FOUND) & (findings["searched"][reads] < errors)]


def find_best(searcher: Searcher, reads: Array, takes_every_rung: bool = False) -> None:
    """Search until each read has a hit or has used up its k."""
    for rung in range(MAX_ERRORS + 1) if takes_every_rung else LOW_RUNGS:
        if not len(reads := _climb(searcher, reads, rung)):
            return
    reads = _climb(searcher, reads, searcher.likely_distances(reads))
    for rung in HIGH_RUNGS:
        reads = _climb(searcher, reads, rung) if len(reads) else reads


def deepen(searcher: Searcher, reads: Array, strata: Array | int) -> None:
    """Give the reads their matches up to `strata` worse than the best that is known, or else up to k."""
    cutoffs = np.minimum(searcher.least_errors()[reads] + strata, searcher.matches.findings["errors"][reads])
    cutoffs = np.maximum(cutoffs, searcher.matches.findings["cutoff"][reads])
    searcher.search(reads, cutoffs)
    searcher.resolve(reads, cutoffs)
