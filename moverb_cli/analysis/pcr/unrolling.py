"""Sites on circles, repeated for further turns, so that a product across the origin is like any other.

circle     R . . . F
unrolled   R . . . F R . . . F R . . . F      the product of F and R ends in the second turn
"""

import numpy as np

from moverb_cli.analysis.pcr.sites import Sites
from moverb_cli.index.arrays import runs_of
from moverb_cli.index.circles import REACH
from moverb_cli.jit import Array


class UnrolledSites:
    """An entry for each site and turn. A site on a linear sequence has one."""

    def __init__(self, sites: Sites, chosen: Array, longest_circle: int) -> None:
        """`longest_circle` is that of any sequence whose unrolled positions `key` will be given."""
        circles = sites.circle[chosen]
        # A left site may end REACH past the origin, and its partner lie a whole turn after that.
        turns = np.where(circles, 3 + REACH // np.maximum(circles, 1), 1)
        turn, owners = runs_of(np.zeros_like(turns), turns)
        self.site, shifts = chosen[owners], turn * circles[owners]
        self.begin, self.end = sites.begin[self.site] + shifts, sites.end[self.site] + shifts
        self.sequence = sites.sequence[self.site]
        self._spacing = 2 * (longest_circle + 2 * REACH) if longest_circle else 0

    def key(self, sequences: Array, positions: Array) -> Array:
        """Unrolled positions run into the next sequence's. These keep the sequences apart, and in order."""
        return positions + self._spacing * sequences
