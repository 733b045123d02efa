"""The owner of one thread's loci."""

import functools

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.loci import SHARE, Located, Policy, collect_loci, plan_ranges
from moverb_cli.mapping.thinning import thin_pair
from moverb_cli.search.matches import Matches
from moverb_cli.search.sorting import spare_length

MAX_OCCURRENCES = 2**26  # that are located for one read or pair


class Locator:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._located = Located(np.empty(1, SHARE), np.empty(1, RANGE), *np.empty((2, 1), np.int64))
        self.count = self._limit = 0

    @functools.cached_property
    def enumerator(self) -> Enumerator:
        return Enumerator.of(self._index)

    @property
    def loci(self) -> Array:
        return self._located.loci

    @property
    def spare(self) -> Array:
        """Scratch, with room for the loci of any read."""
        return self._located.spare

    def start_batch(self, limit: int | None) -> None:
        """`limit` is on its occurrences, and None for a batch that cannot be split."""
        self.count, self._limit = 0, limit or MAX_OCCURRENCES

    def check_room(self, occurrences: int, complaint: str) -> None:
        if occurrences > self._limit:
            raise BatchTooLargeError(f"has more than {MAX_OCCURRENCES:,} {complaint}")

    def make_room(self, loci: int, sorted_at_once: int = 0) -> None:
        """For that many loci after those that it has."""
        self._located = self._located._replace(
            loci=with_room(self.loci, self.count + loci, self.count),
            spare=with_room(self._located.spare, spare_length(sorted_at_once)),
        )

    def reserve(self, loci: int) -> int:
        """Add that many for the caller to fill in, and return the index of the first."""
        self.make_room(loci)
        self.count += loci
        return self.count - loci

    def locate(self, policy: Policy, found: Matches, outcomes: Array, reads: Array, reach: int = 0) -> bool:
        """Give the reads their loci, in place of any that they had, and return whether those are complete.

        A pair with too many keeps only some, if `reach` says how far apart proper mates can lie.
        """
        if len(reads) == len(outcomes):
            self.count = 0
        shares, ranges, loci, spare = self._located
        self._located = Located(
            with_room(shares, len(found.records)), with_room(ranges, len(found.records) + 1), loci, spare
        )
        range_count, end, most = plan_ranges(policy, found, outcomes, reads, self._located, self.count)
        is_complete = True
        if reach and end - self.count > self._limit:
            values, is_complete = thin_pair(self.enumerator, found, self._located.shares, reach, self._limit)
            self.make_room(len(values), len(values))
            self.loci[: len(values)] = values
        else:
            self.check_room(end - self.count, "hits to locate; lower -k, or leave it out")
            self.make_room(end - self.count, most)
            self.enumerator.fill(self._located.ranges[:range_count], self.loci[:end])
        sequences = self._index.sequence_map
        self.count = collect_loci(policy, sequences, found, outcomes, reads, self._located, self.count)
        return is_complete
