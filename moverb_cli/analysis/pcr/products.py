"""From the sites of an assay's oligos to its products.

    +   F--->  [probe]  <---R         -   R--->  [probe]  <---F
        ^ begin             ^ end

The left site lies on the forward strand and the right one on the reverse strand. They may overlap, but
neither may reach past the other's outer end. A probe lies anywhere within, on either strand.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr.sites import Sites
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.jit import Array

FORWARD, REVERSE, PROBE = range(3)
MAX_PRODUCTS = 2**24  # of one assay: a choice that keeps them within about 2 GB


class Sizes(NamedTuple):
    least: int
    most: int


class Products(NamedTuple):
    """In the order of the text. Each array has an entry for each."""

    begin: Array  # this and the next are text positions
    end: Array
    is_reverse: Array
    errors: Array  # of all oligos
    sequence: Array
    genome: Array
    sites: Array  # [product, oligo]: the number of the site among that oligo's

    def take(self, chosen: Array) -> "Products":
        return Products(**{name: column[chosen] for name, column in self._asdict().items()})


def facing_pairs(left: Sites, right: Sites, starts: Array, sizes: Sizes) -> tuple[Array, Array]:
    """The numbers of the left and the right site of each pair that gives a product."""
    lefts, rights = np.flatnonzero(~left.is_reverse), np.flatnonzero(right.is_reverse)
    if not (len(lefts) and len(rights)):
        return lefts[:0], rights[:0]
    rights = rights[np.argsort(right.end[rights], kind="stable")]
    begins, ends = left.begin[lefts], right.end[rights]
    firsts = np.searchsorted(ends, np.maximum(begins + sizes.least, left.end[lefts]))
    stops = np.searchsorted(ends, np.minimum(begins + sizes.most, starts[left.sequence[lefts] + 1]), "right")
    counts = np.maximum(stops - firsts, 0)
    if (total := counts.sum()) > MAX_PRODUCTS:
        raise BatchTooLargeError(f"has more than {MAX_PRODUCTS:,} products; lower -k or --max-size")
    lefts = np.repeat(lefts, counts)
    rights = rights[np.arange(total) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)]
    is_in_order = left.begin[lefts] <= right.begin[rights]
    return lefts[is_in_order], rights[is_in_order]


def primed_products(forward: Sites, reverse: Sites, starts: Array, sizes: Sizes, strands: int) -> Products:
    """What the primers make. One strand is enough if they are equal, since the other only repeats it."""
    plus_forward, plus_reverse = facing_pairs(forward, reverse, starts, sizes)
    minus_reverse, minus_forward = (
        facing_pairs(reverse, forward, starts, sizes) if strands == 2 else (plus_forward[:0],) * 2
    )
    one, other = np.concatenate([plus_forward, minus_forward]), np.concatenate([plus_reverse, minus_reverse])
    products = Products(
        begin=np.minimum(forward.begin[one], reverse.begin[other]),
        end=np.maximum(forward.end[one], reverse.end[other]),
        is_reverse=forward.is_reverse[one],
        errors=forward.errors[one] + reverse.errors[other],
        sequence=forward.sequence[one],
        genome=forward.genome[one],
        sites=np.column_stack([one, other]),
    )
    return products.take(np.argsort(products.begin, kind="stable"))


def with_probe(products: Products, probe: Sites) -> Products:
    """The products that hold a site of the probe, each with its best."""
    chosen = np.full(len(products.begin), -1)
    # Among sites of one length, the first to begin within a product is the first to end.
    kinds = probe.errors << 32 | probe.end - probe.begin
    for kind in np.unique(kinds)[::-1]:
        sites = np.flatnonzero(kinds == kind)
        sites = sites[np.argsort(probe.begin[sites], kind="stable")]
        nearest = sites[np.minimum(np.searchsorted(probe.begin[sites], products.begin), len(sites) - 1)]
        is_within = (probe.begin[nearest] >= products.begin) & (probe.end[nearest] <= products.end)
        chosen[is_within] = nearest[is_within]
    held, chosen = products.take(chosen >= 0), chosen[chosen >= 0]
    return held._replace(
        errors=held.errors + probe.errors[chosen], sites=np.column_stack([held.sites, chosen])
    )


def one_primer_products(primers: Sequence[Sites], starts: Array, sizes: Sizes) -> int:
    """How often a primer faces another site of its own."""
    return sum(len(facing_pairs(sites, sites, starts, sizes)[0]) for sites in primers)
