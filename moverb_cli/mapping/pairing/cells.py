"""A table of loci by position, which finds the one in a window without their being sorted.

The text is cut into many more *cells* than there are loci, and the loci of a cell form a chain.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import bit_length, unsigned
from moverb_cli.mapping.drafts import NO_LOCUS, start_of

MOST_LOCI = 2**14
SEVERAL = -2  # in place of a locus
LONGEST_CHAIN = 32
SPARSENESS_BITS, FEWEST_CELL_BITS, MOST_CELL_BITS = 4, 11, 16


class Cells(NamedTuple):
    # Loci are numbered on from one filling to the next, so that stale entries need no clearing.
    heads: Array  # int32: the number of the last locus in each cell
    links: Array  # int32: for each locus of this filling, the number of the one before it in its cell
    numbered: Array  # int64[1]
    text_length: int
    least_shift: int  # so that few windows span two cells


class Filling(NamedTuple):
    loci: Array
    first: int  # the number of loci[0]
    shift: int  # from a position to its cell


def make_cells(text_length: int, window: int) -> Cells:
    heads, links = np.full(1 << MOST_CELL_BITS, -1, np.int32), np.zeros(MOST_LOCI, np.int32)
    return Cells(heads, links, np.zeros(1, np.int64), text_length, min(window, text_length).bit_length() + 2)


@inline
def fill_cells(cells: Cells, loci: Array) -> Filling:
    """With one to MOST_LOCI, in place of the last ones."""
    if cells.numbered[0] > 2**30:
        for cell in range(len(cells.heads)):
            cells.heads[cell] = -1
        cells.numbered[0] = 0
    cell_bits = min(max(bit_length(len(loci)) + SPARSENESS_BITS, FEWEST_CELL_BITS), MOST_CELL_BITS)
    first, shift = cells.numbered[0], max(bit_length(cells.text_length) - cell_bits, cells.least_shift)
    for index in range(len(loci)):
        cell = unsigned(start_of(loci[unsigned(index)]) >> shift)
        cells.links[unsigned(index)], cells.heads[cell] = cells.heads[cell], first + index
    cells.numbered[0] += len(loci)
    return Filling(loci, first, shift)


@routine
def search_chains(cells: Cells, filling: Filling, first: int, last: int) -> int:
    """As `only_locus`, for any window within the text."""
    found, steps = NO_LOCUS, 0
    for cell in range(first >> filling.shift, (last >> filling.shift) + 1):
        index = cells.heads[unsigned(cell)] - filling.first
        while index >= 0:
            locus = filling.loci[unsigned(index)]
            if first <= start_of(locus) <= last:
                found = locus if found == NO_LOCUS else SEVERAL
            index, steps = cells.links[unsigned(index)] - filling.first, steps + 1
            if steps > LONGEST_CHAIN:
                return SEVERAL
    return found


@inline
def only_locus(cells: Cells, filling: Filling, first: int, last: int) -> int:
    """That which starts from `first` to `last`, or NO_LOCUS. SEVERAL if there may be more than one."""
    if (first ^ last) >> filling.shift or first < 0 or last >= cells.text_length:
        return search_chains(cells, filling, max(first, 0), min(last, cells.text_length - 1))
    index = cells.heads[unsigned(first >> filling.shift)] - filling.first
    if index < 0:
        return NO_LOCUS
    if cells.links[unsigned(index)] >= filling.first:
        return search_chains(cells, filling, first, last)
    locus = filling.loci[unsigned(index)]
    return locus if first <= start_of(locus) <= last else NO_LOCUS
