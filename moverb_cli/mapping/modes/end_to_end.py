"""The lossless mode: whole reads within k errors, on every sequence of the collection."""

import numpy as np

from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.candidates import Candidates, draft_of, loci_of
from moverb_cli.mapping.choosing import Chooser, Chosen
from moverb_cli.mapping.finishing import Finisher
from moverb_cli.mapping.locating.locator import Locator
from moverb_cli.mapping.locating.match_drafts import MatchDrafts
from moverb_cli.mapping.pairing.pairer import pairer_for
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch


class EndToEnd:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._drafts = search, MatchDrafts(search)
        self._locator, self._pairer = Locator(search, self._drafts), pairer_for(search)
        self._chooser, self._finisher = Chooser(search), Finisher(search)

    def map(self, reads: ReadBatch) -> AlignmentBatch:
        candidates = self.locate(reads)
        choice = self._chooser.choose(candidates, self._pairer)
        return self._finisher.finish(reads, Chosen(candidates, choice))

    def locate(self, reads: ReadBatch) -> Candidates:
        """The first half of `map`, for callers that need no records."""
        searched = self._search.run(reads)
        self._drafts.add(searched)
        self._locator.table.start_batch(reads)
        if self._pairer:
            self._pairer.locate_and_count(self._locator)
        else:
            self._locator.locate(searched)
        return self._locator.candidates

    def count(self, reads: ReadBatch) -> Array:
        """int64[read, distance]: its loci. They are located only if some may be copies of others."""
        if self._search.settings.filters:
            return count_loci(self._search, self.locate(reads))
        self._search.run(reads)
        return count_occurrences(self._search)


def count_occurrences(search: ReadSearch) -> Array:
    counts = np.zeros((len(search.lengths), search.settings.max_errors + 1), np.int64)
    matches = search.searcher.matches.records[: search.searcher.match_count]
    cells = matches["pattern"] // search.settings.strands, matches["alignment"]["distance"]
    np.add.at(counts, cells, matches["width"])
    return counts


def count_loci(search: ReadSearch, candidates: Candidates) -> Array:
    counts = np.zeros((len(search.lengths), search.settings.max_errors + 1), np.int64)
    _count_loci(candidates, counts)
    return counts


@kernel
def _count_loci(candidates: Candidates, counts: Array) -> None:
    """Add each locus to `counts[read, cost]`."""
    for read in range(len(counts)):
        for locus in loci_of(candidates, read):
            counts[read, unsigned(draft_of(candidates, locus).cost)] += 1
