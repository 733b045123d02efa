"""From the sites of an assay's oligos to its products.

    +   F--->  [probe]  <---R         -   R--->  [probe]  <---F
        ^ begin             ^ end

The left site lies on the forward strand and the right one on the reverse strand. They may overlap, but
neither may reach past the other's outer end. A probe lies anywhere within, on either strand.
On a circle, the right site counts in the first turn in which it is in that order.

In a repeat the products far outnumber the sites, so they are made in batches.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr.sites import Sites, best_of_each
from moverb_cli.analysis.pcr.unrolling import UnrolledSites
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array

# Three choices, which bound the memory or the time of one assay. A product takes about 100 bytes.
BATCH_PRODUCTS = 2**16
MAX_PRODUCTS = 2**24  # that are listed
MAX_COUNTED_PRODUCTS = 2**31
NO_PRODUCT = 2**62  # as the errors of a genome's best one


class Sizes(NamedTuple):
    least: int
    most: int


class Products(NamedTuple):
    """In the order of the text. Each array has an entry for each."""

    begin: Array  # this and the next are text positions; on a circle, the end may lie past its sequence
    end: Array
    is_reverse: Array
    errors: Array  # of all oligos
    sequence: Array
    genome: Array
    sites: Array  # [product, oligo]: the number of the site among that oligo's

    def take(self, chosen: Array) -> "Products":
        return Products(**{name: column[chosen] for name, column in self._asdict().items()})


def joined(batches: Sequence[Products]) -> Products:
    columns = {name: [getattr(batch, name) for batch in batches] for name in Products._fields}
    return Products(**{name: np.concatenate(parts) for name, parts in columns.items()})


def too_many(limit: int) -> BatchTooLargeError:
    return BatchTooLargeError(f"has more than {limit:,} products; lower -k or --max-size")


class SitePairs:
    """The sites of two primers that face each other. Each left site has a range of the right ones."""

    def __init__(self, forward: Sites, reverse: Sites, starts: Array, sizes: Sizes) -> None:
        """If both are one object, the products of the reverse strand would only repeat the others."""
        self._forward, self._reverse = forward, reverse
        ranges, rights = [], np.empty((2, 0), np.int64)
        for strand, (left, right) in enumerate([(forward, reverse), (reverse, forward)]):
            lefts = np.flatnonzero(~left.is_reverse)
            begins, sequences, circles = left.begin[lefts], left.sequence[lefts], left.circle[lefts]
            longest_circle = max(circles.max(initial=0), right.circle.max(initial=0))
            unrolled = UnrolledSites(right, np.flatnonzero(right.is_reverse), longest_circle)
            ends = unrolled.key(unrolled.sequence, unrolled.end)
            ends = ends[order := np.argsort(ends, kind="stable")]
            # On a circle, each right site is in order within a turn of the left site's end.
            turned = left.end[lefts] + circles + (right.end - right.begin).max(initial=0)
            limits = np.minimum(begins + sizes.most, np.where(circles, turned, starts[sequences + 1]))
            least = np.maximum(begins + sizes.least, left.end[lefts])
            firsts = np.searchsorted(ends, unrolled.key(sequences, least))
            counts = np.searchsorted(ends, unrolled.key(sequences, limits), "right") - firsts
            table = np.array([begins, np.full(len(lefts), strand), lefts, rights.shape[1] + firsts, counts])
            ranges.append(table[:, counts > 0])
            rights = np.hstack([rights, [unrolled.site[order], unrolled.end[order]]])
            if forward is reverse:
                break
        table, (self._rights, self._ends) = np.concatenate(ranges, axis=1), rights
        # A row each for the strand, the left site, the first of `_rights` and their count.
        self._ranges = table[1:, np.argsort(table[0], kind="stable")]

    def batches(self) -> Iterator[Products]:
        """The primers' products, in at least one batch."""
        totals = np.cumsum(self._ranges[-1])
        if len(totals) and totals[-1] > MAX_COUNTED_PRODUCTS:
            raise too_many(MAX_COUNTED_PRODUCTS)
        for ranges in np.split(self._ranges, np.flatnonzero(np.diff(totals // BATCH_PRODUCTS)) + 1, axis=1):
            yield self._products(*ranges)

    def shortest(self) -> int | None:
        """The size of the shortest product, if there is one."""
        strands, lefts, firsts, counts = self._ranges
        nearest = self._products(strands, lefts, firsts, np.ones_like(counts))
        return int((nearest.end - nearest.begin).min()) if len(nearest.begin) else None

    def _products(self, strands: Array, lefts: Array, firsts: Array, counts: Array) -> Products:
        forward, reverse = self._forward, self._reverse
        entries, owners = runs_of(firsts, firsts + counts)
        is_reverse, lefts = strands[owners] == 1, lefts[owners]
        rights, end = self._rights[entries], self._ends[entries]
        one, other = np.where(is_reverse, rights, lefts), np.where(is_reverse, lefts, rights)
        begin = np.where(is_reverse, reverse.begin[other], forward.begin[one])
        spans = forward.end[one] - forward.begin[one], reverse.end[other] - reverse.begin[other]
        # How far the right site could move left and stay in order
        slack, circle = end - begin - np.maximum(*spans), forward.circle[one]
        is_in_order = (slack >= 0) & ((slack < circle) | (circle == 0))
        one, other = one[is_in_order], other[is_in_order]
        return Products(
            begin=begin[is_in_order],
            end=end[is_in_order],
            is_reverse=is_reverse[is_in_order],
            errors=forward.errors[one] + reverse.errors[other],
            sequence=forward.sequence[one],
            genome=forward.genome[one],
            sites=np.column_stack([one, other]),
        )


class ProbeFilter:
    def __init__(self, probe: Sites) -> None:
        # Among sites of one length, the first to begin within a product is the first to end.
        entries = UnrolledSites(probe, np.arange(len(probe.begin)), probe.circle.max(initial=0))
        kinds = probe.errors[entries.site] << 32 | entries.end - entries.begin
        order = np.argsort(begins := entries.key(entries.sequence, entries.begin), kind="stable")
        worst_first = [order[kinds[order] == kind] for kind in np.unique(kinds)[::-1]]
        self._probe = probe
        self._entries = entries
        self._kinds = [(some, begins[some]) for some in worst_first]

    def passed(self, products: Products) -> Products:
        """The products that hold a site of the probe, each with its best."""
        probe, entries, chosen = self._probe, self._entries, np.full(len(products.begin), -1)
        keys = entries.key(products.sequence, products.begin)
        for some, begins in self._kinds:
            nearest = some[np.minimum(np.searchsorted(begins, keys), len(some) - 1)]
            is_within = (entries.begin[nearest] >= products.begin) & (entries.end[nearest] <= products.end)
            is_within &= entries.sequence[nearest] == products.sequence
            chosen[is_within] = entries.site[nearest[is_within]]
        held, chosen = products.take(chosen >= 0), chosen[chosen >= 0]
        sites = np.column_stack([held.sites, chosen])
        return held._replace(errors=held.errors + probe.errors[chosen], sites=sites)


class ProductSummary:
    """What is kept of an assay's products when they are not listed: a few numbers a genome and a site."""

    def __init__(self, genomes: int, sites: Sequence[Sites]) -> None:
        self.count = self.longest = 0
        self.errors = np.full(genomes, NO_PRODUCT)  # of each genome's best product
        self.is_used = [np.zeros(len(own.begin), bool) for own in sites]  # for each oligo and site
        # Rows for begin, end and strand: of each genome's best product, and the least and greatest of all.
        self._best, self._least, self._greatest = (np.full((3, genomes), start) for start in (0, 2**62, 0))

    @property
    def has_product(self) -> Array:
        return self.errors != NO_PRODUCT

    def add(self, products: Products) -> None:
        self.count += len(products.begin)
        self.longest = int((products.end - products.begin).max(initial=self.longest))
        for is_used, numbers in zip(self.is_used, products.sites.T, strict=True):
            is_used[numbers] = True
        rows = np.array([products.begin, products.end, products.is_reverse])
        for row, least, greatest in zip(rows, self._least, self._greatest, strict=True):
            np.minimum.at(least, products.genome, row)
            np.maximum.at(greatest, products.genome, row)
        best = best_of_each(products.genome, products.errors, len(self.errors))
        best = best[best >= 0]
        best = best[products.errors[best] < self.errors[products.genome[best]]]
        self.errors[products.genome[best]] = products.errors[best]
        self._best[:, products.genome[best]] = rows[:, best]

    def has_several(self, slack: int) -> Array:
        """For each genome, whether a product differs from its best in strand, or by over `slack`."""
        begins, ends, strands = np.maximum(self._greatest - self._best, self._best - self._least)
        return (begins > slack) | (ends > slack) | (strands > 0)
