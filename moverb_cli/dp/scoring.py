"""The scores of an alignment's parts. Nothing here needs numba."""

from typing import NamedTuple


class Scores(NamedTuple):
    """What a match gains, and what the rest lose. A gap of n letters loses gap_open + n * gap_extend."""

    match: int = 1
    mismatch: int = 4
    gap_open: int = 6
    gap_extend: int = 1
    clip: int = 5  # for each clipped end. It chooses between alignments, and is no part of their scores.
    unknown: int = 1  # in place of `mismatch` where the text has no base, as at an N. It is no option.
