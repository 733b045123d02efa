"""Where a mate must lie to pair with its partner."""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.local.windows import WINDOW
from moverb_cli.mapping.outcomes import Alignments
from moverb_cli.mapping.settings import Pairing
from moverb_cli.search.sorting import INDEX_BITS, INDEX_MASK

MOST_PARTNERS = 4  # loci of the partner that a mate is sought beside
LONGEST_INSERT = 4096  # beyond the shortest that is proper


def _best_loci(result: Alignments, reads: Array) -> tuple[Array, Array]:
    """A few of each read's best loci, spread evenly, and the read of each."""
    bounds = result.outcomes["bounds"][reads]
    counts = bounds[:, 2] - bounds[:, 0]
    owners = np.repeat(np.arange(len(reads)), counts)
    loci = result.loci[np.arange(len(owners)) + (bounds[:, 0] - np.cumsum(counts) + counts)[owners]]
    is_best = result.matches["cost"][loci & INDEX_MASK] == result.outcomes["least"][reads[owners]]
    loci, owners = loci[is_best], owners[is_best]
    counts = np.bincount(owners, minlength=len(reads))
    ordinals = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    is_taken = ordinals % -(-counts[owners] // MOST_PARTNERS) == 0
    return loci[is_taken], reads[owners[is_taken]]


def windows_beside(result: Alignments, partners: Array, lengths: Array, pairing: Pairing) -> Array:
    """For the mates of these reads, by pattern. They have no diagonals to try without gaps."""
    loci, reads = _best_loci(result, partners)
    matches, starts = result.matches[loci & INDEX_MASK], loci >> INDEX_BITS
    strands, mates = matches["pattern"] & result.strands - 1, reads ^ 1
    longest = min(pairing.max_insert, pairing.min_insert + LONGEST_INSERT)
    pieces = []
    for left_mate in (0, 1):  # as in pairs.strands_with_left
        left_strand, right_strand = pairing[2:] if left_mate == 0 else (1 - pairing[3], 1 - pairing[2])
        is_left = reads & 1 == left_mate
        windows = np.zeros(len(loci), WINDOW)
        mate_strands = np.where(is_left, right_strand, left_strand)
        windows["pattern"], windows["inside"] = mates * result.strands + mate_strands, starts
        # A mate that reads through into adapter has its diagonal before the insert's start.
        ends, reach = starts + matches["span"], lengths[mates]
        nearest = np.where(is_left, starts + pairing.min_insert - reach, ends - longest)
        furthest = np.where(is_left, starts + longest - reach, ends - pairing.min_insert)
        windows["lowest"], windows["highest"] = nearest, furthest
        is_possible = strands == np.where(is_left, left_strand, right_strand)
        pieces.append(windows[is_possible & (mate_strands < result.strands)])
    windows = np.concatenate(pieces)
    return windows[np.argsort(windows["pattern"], kind="stable")]
