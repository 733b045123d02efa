"""Searching stratum by stratum, so that a good read never pays for the whole of k."""

from collections.abc import Callable, Iterator

import numpy as np

from moverb_cli.align.settings import ALL_STRATA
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


def deepen_pairs(searcher: Searcher, strata: int, count_pairs: Callable[[Array], Array]) -> Iterator[Array]:
    """Search mates past their own best until the best proper pairs are certain.

    With both mates searched to `slack` past their best, every pair within `slack` of that sum is known.
    `count_pairs` gives, for some pairs of reads, the proper pairs at each sum of distances. The reads
    that are yielded have new matches, which the caller must locate.
    """
    least = searcher.least_errors().reshape(-1, 2)
    findings = searcher.matches.findings.reshape(-1, 2)
    pairs = np.flatnonzero((least < NOT_FOUND).all(axis=1))
    slack = np.full(len(pairs), strata)
    while len(pairs):
        found = count_pairs(pairs) > 0
        to_be_certain = found.argmax(axis=1) + strata - least[pairs].sum(axis=1)
        # Mates whose best hits lie in different genomes mostly meet one stratum on. If not, try all.
        needed = np.where(found.any(axis=1), to_be_certain, np.where(slack == 0, 1, ALL_STRATA))
        deeper = (needed > slack) & (findings["cutoff"][pairs] < findings["errors"][pairs]).any(axis=1)
        pairs, slack = pairs[deeper], needed[deeper]
        if len(pairs):
            mates = (2 * pairs[:, None] + (0, 1)).ravel()
            deepen(searcher, mates, slack.repeat(2))
            yield mates
