"""The stage that gives reads their loci in the collection."""

from typing import Protocol

import numpy as np

from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.candidates import Candidates, LocusTable
from moverb_cli.mapping.drafts import Shortlist
from moverb_cli.mapping.locating.loci import SHARE, Demand, collect_loci, plan_ranges
from moverb_cli.mapping.locating.thinning import thin_pair
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import UNLIMITED
from moverb_cli.search.sorting import spare_length


class DraftSource(Protocol):
    """Where a mode's drafts come from."""

    shortlist: Shortlist

    def deepen(self, reads: Array, slack: Array) -> None:
        """List these reads anew, having searched so many errors past their best."""

    def drop_copies(self, candidates: Candidates, reads: Array, marks: Array) -> None:
        """Leave one locus where several describe one alignment. `marks` is int64 scratch."""


class Locator:
    def __init__(self, search: ReadSearch, source: DraftSource) -> None:
        self._search, self.source, settings = search, source, search.settings
        self.table = LocusTable(search.index.sequence_map, settings.strands)
        limit = max(settings.limit, settings.alternatives + 1)
        self._demand = Demand(limit, settings.strata, settings.only_one, settings.filters or settings.local)
        self._shares = np.empty(1, SHARE)
        self._ranges = np.empty(1, RANGE)
        self._spare = np.empty(1, np.int64)

    @property
    def candidates(self) -> Candidates:
        return self.table.candidates(self.source.shortlist.drafts, self.source.shortlist.edits)

    def locate(self, reads: Array, is_for_pairing: bool = False) -> None:
        """Give the reads their loci: as many as are written, or all, since any may be the one that pairs."""
        if not len(reads):
            return
        search, table, shortlist = self._search, self.table, self.source.shortlist
        if len(reads) == len(table.tallies):
            table.count = 0
        shares = self._shares = with_room(self._shares, len(shortlist.drafts))
        ranges = self._ranges = with_room(self._ranges, len(shortlist.drafts) + 1)
        demand = self._demand._replace(limit=UNLIMITED) if is_for_pairing else self._demand
        count, end, most = plan_ranges(demand, shortlist, table.tallies, reads, shares, ranges, table.count)
        may_thin = is_for_pairing and search.is_alone and demand.only_one
        if may_thin and end - table.count > search.most_occurrences:
            most = self._fill_thinned()
        else:
            search.check_room(end - table.count, "hits to locate; lower -k, or leave it out")
            table.make_room(end - table.count)
            search.enumerator.fill(ranges[:count], table.loci[:end])
        self._spare = with_room(self._spare, spare_length(most))
        table.count = collect_loci(self.candidates, shortlist.bounds, reads, shares, self._spare, table.count)
        self.source.drop_copies(self.candidates, reads, self._spare)
        search.note_load(table.count / search.usual_occurrences)

    def _fill_thinned(self) -> int:
        """Write some values of the batch's one pair, and return their number."""
        search = self._search
        assert search.settings.pairing
        reach = search.settings.pairing.max_insert + int(search.lengths.sum())
        shortlist, limit = self.source.shortlist, search.most_occurrences
        values, is_complete = thin_pair(search.enumerator, shortlist, self._shares, reach, limit)
        search.is_thinned |= not is_complete
        self.table.make_room(len(values))
        self.table.loci[: len(values)] = values
        return len(values)
