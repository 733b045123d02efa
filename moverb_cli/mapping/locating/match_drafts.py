"""The drafts of the end-to-end mode: each match as it is, at the cost of its distance."""

import numpy as np

from moverb_cli.jit import Array, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.records import load, store
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.drafts import DRAFT, Shortlist, draft_of_string
from moverb_cli.mapping.locating.coverage import drop_covered
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.search.matches import Matches
from moverb_cli.search.rungs import deepen


@kernel
def _draft_matches(matches: Matches, reads: Array, drafts: Array) -> None:
    """Write a draft for each of the reads' matches, under the same number."""
    for read in reads:
        for number in range(matches.bounds[read, 0], matches.bounds[read, 2]):
            match = matches.records[number]
            alignment = load(match.alignment)
            store(drafts[number], draft_of_string(alignment, match.pattern, alignment.distance, match))


class MatchDrafts:
    def __init__(self, search: ReadSearch) -> None:
        self._searcher, self._settings, self._drafts = search.searcher, search.settings, np.empty(1, DRAFT)

    def add(self, reads: Array) -> None:
        matches, count = self._searcher.matches, self._searcher.match_count
        self._drafts = with_room(self._drafts, count, len(self._drafts))
        _draft_matches(matches, reads, self._drafts)
        self.shortlist = Shortlist(self._drafts[:count], matches.edits, matches.bounds)

    def deepen(self, reads: Array, slack: Array) -> None:
        deepen(self._searcher, reads, slack)
        self.add(reads)

    def drop_copies(self, candidates: Candidates, reads: Array, marks: Array) -> None:
        if self._settings.filters:
            drop_covered(candidates, self._searcher.matches, reads, self._settings.mates == 2, marks)
