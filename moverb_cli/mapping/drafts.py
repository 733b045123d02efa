"""A *draft*: an alignment of a read that may come to be written, with its cost and where its string occurs.

A *locus* is one occurrence of a draft. It is held as one int64, the text position at which the alignment
starts above the draft's number, so that sorting loci sorts them by position.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import Alignment
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.intrinsics import signed
from moverb_cli.jit.records import Int32, Int64, record_type
from moverb_cli.search.sorting import INDEX_BITS, INDEX_MASK

NO_DRAFT = NO_LOCUS = -1
UNLOCATED = -(2**62)  # a window, unlike its alignment, can start before the text does
NO_COST = 2**30  # more than any draft has


class Draft(NamedTuple):
    alignment: Alignment
    pattern: Int32  # the read and its strand, as in Patterns
    # What it is chosen by, the lower the better: its errors end to end, and else its score's shortfall.
    # A lifted one has its place's (lift/votes.py). Long reads are chosen before they have drafts: 0.
    cost: Int32
    position: Int64  # of its string in the text, or UNLOCATED if that is known by an interval
    row: Int64  # with offset, where that interval starts in the forward BWT
    offset: Int64
    width: Int64  # its occurrences
    origin: Int64  # the locus that it was lifted from, or NO_LOCUS


DRAFT = record_type(Draft)


class Shortlist(NamedTuple):
    """The drafts that are to be located."""

    drafts: Array  # DRAFT
    edits: Array  # EDIT
    bounds: Array  # int64[read, 3]: its strand s has drafts[bounds[s]:bounds[s + 1]]


@inline
def draft_of_string(alignment: Alignment, pattern: int, cost: int, match: Record) -> Draft:
    """One that lies wherever the string of a MATCH occurs."""
    return Draft(alignment, signed(pattern), cost, UNLOCATED, match.row, match.offset, match.width, NO_LOCUS)


@inline
def draft_at(alignment: Alignment, pattern: int, cost: int, position: int, origin: int) -> Draft:
    return Draft(alignment, signed(pattern), signed(cost), position, row=0, offset=0, width=1, origin=origin)


@inline
def make_locus(position: int, draft: int) -> int:
    return position << INDEX_BITS | draft


@inline
def start_of(locus: int) -> int:
    return locus >> INDEX_BITS


@inline
def draft_number(locus: int) -> int:
    return locus & INDEX_MASK


def loci_of_drafts(drafts: Array, first_number: int = 0) -> Array:
    """The locus of each, if they have positions and are numbered from `first_number`."""
    starts = drafts["position"] + drafts["alignment"]["lead"]
    return starts << INDEX_BITS | np.arange(first_number, first_number + len(drafts))


def split_loci(loci: Array) -> tuple[Array, Array]:
    """Their starts, and the numbers of their drafts."""
    return loci >> INDEX_BITS, loci & INDEX_MASK
