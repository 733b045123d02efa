"""Where a mate must lie to pair with its partner."""

import numpy as np

from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.drafts import split_loci
from moverb_cli.mapping.local.diagonals import WINDOW
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.settings import Pairing


def _best_loci(candidates: Candidates, reads: Array, in_relatives: bool) -> tuple[Array, Array]:
    """A few of each read's best loci, spread evenly, and the read of each."""
    numbers, owners = runs_of(candidates.bounds[reads, 0], candidates.bounds[reads, 2])
    loci, drafts = candidates.loci[numbers], candidates.drafts
    if in_relatives:
        loci = drafts["origin"][split_loci(loci)[1]]
    is_best = drafts["cost"][split_loci(loci)[1]] == candidates.tallies["least"][reads[owners]]
    loci, owners = loci[is_best], owners[is_best]
    counts = np.bincount(owners, minlength=len(reads))
    ordinals = runs_of(np.zeros_like(counts), counts)[0]
    is_taken = ordinals % -(-counts[owners] // LOCAL.most_partners) == 0
    return loci[is_taken], reads[owners[is_taken]]


def windows_for(
    mates: Array, candidates: Candidates, lengths: Array, pairing: Pairing, in_relatives: bool = False
) -> Array:
    """Beside their partners' best loci, or beside those that they were lifted from.

    The windows have no diagonals to try without gaps.
    """
    loci, partners = _best_loci(candidates, mates ^ 1, in_relatives)
    (starts, numbers), mates = split_loci(loci), partners ^ 1
    drafts, reach = candidates.drafts[numbers], lengths[mates]
    strands, ends = drafts["pattern"] & candidates.strands - 1, starts + drafts["alignment"]["span"]
    shortest, longest = pairing.min_insert, min(pairing.max_insert, pairing.min_insert + LOCAL.longest_insert)
    pieces = []
    for left_mate in (0, 1):  # as in pairs.strands_with_left
        left_strand, right_strand = pairing[2:] if left_mate == 0 else (1 - pairing[3], 1 - pairing[2])
        is_left = partners & 1 == left_mate
        windows, mate_strands = np.zeros(len(loci), WINDOW), np.where(is_left, right_strand, left_strand)
        windows["pattern"], windows["inside"] = mates * candidates.strands + mate_strands, starts
        # A mate that reads through into adapter has its diagonal before the insert's start.
        windows["lowest"] = np.where(is_left, starts + shortest - reach, ends - longest)
        windows["highest"] = np.where(is_left, starts + longest - reach, ends - shortest)
        is_possible = strands == np.where(is_left, left_strand, right_strand)
        pieces.append(windows[is_possible & (mate_strands < candidates.strands)])
    return np.concatenate(pieces)
