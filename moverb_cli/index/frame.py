"""A *frame*: the sequences on which a run reports, which are the reference's or else all.

They are laid end to end, with a blank before each and after the last. A *site* is a position in that row.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.reference import reference_names, window_origins
from moverb_cli.index.text import letters_between
from moverb_cli.jit import Array

BLANK = 0


@dataclass(frozen=True)
class Frame:
    index: Index
    numbers: Array  # of its sequences in the index
    names: list[bytes]  # of those, if anything is to be written

    @cached_property
    def lengths(self) -> Array:
        return self.index.sequence_lengths()[self.numbers]

    @cached_property
    def origins(self) -> Array:
        """The site of each sequence's first letter, and the number of sites."""
        return window_origins(self.lengths)

    @cached_property
    def first_sites(self) -> Array:
        """The same for each sequence of the index, or 0 for one that it lacks."""
        sites = np.zeros(len(self.index.sequences.starts) - 1, np.int64)
        sites[self.numbers] = self.origins[:-1]
        return sites

    @cached_property
    def letters(self) -> Array:
        """At each site."""
        letters = np.full(self.origins[-1], BLANK, np.uint8)
        starts = self.index.sequences.starts[self.numbers]
        for site, start, length in np.column_stack([self.origins[:-1], starts, self.lengths]).tolist():
            letters[site : site + length] = letters_between(self.index.text, start, start + length)
        return letters

    def spans(self) -> list[tuple[bytes, int, int]]:
        """Each sequence's name, its first site, and the site after its last."""
        return list(zip(self.names, self.origins[:-1].tolist(), (self.origins[1:] - 1).tolist(), strict=True))

    def sites_of(self, positions: Array) -> Array:
        """For positions of the text in its sequences, or just past their ends."""
        starts = self.index.sequences.starts
        sequences = np.searchsorted(starts, positions, "right") - 1
        return positions - starts[sequences] + self.first_sites[sequences]


def frame_of(index: Index, is_reference: bool) -> Frame:
    if is_reference and index.reference:
        return Frame(index, index.reference.sequences, reference_names(index.reference))
    return Frame(index, np.arange(len(index.sequences.starts) - 1), index.sequence_names())
