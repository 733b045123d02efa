"""The lossless mode for patterns, where hits may also cross the origins of circles."""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.choosing import Chooser, Chosen
from moverb_cli.mapping.finishing import Finisher
from moverb_cli.mapping.locating.circle_drafts import CircleDrafts
from moverb_cli.mapping.locating.locator import Locator
from moverb_cli.mapping.modes.end_to_end import count_loci, count_occurrences
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch


class Circular:
    """As EndToEnd, for single reads. Its records may pass a sequence's end, so they are not for SAM."""

    def __init__(self, search: ReadSearch) -> None:
        self._search, self._drafts = search, CircleDrafts(search)
        self._locator = Locator(search, self._drafts)
        self._chooser, self._finisher = Chooser(search), Finisher(search)

    def map(self, reads: ReadBatch) -> AlignmentBatch:
        candidates = self.locate(reads)
        return self._finisher.finish(reads, Chosen(candidates, self._chooser.choose(candidates, None)))

    def locate(self, reads: ReadBatch) -> Candidates:
        searched = self._search.run(reads)
        self._drafts.add(reads)
        self._locator.table.start_batch(reads)
        # With indels, a hit at an origin may be there twice, which only locating all can show.
        needs_all = self._drafts.is_at_origin[searched] & self._search.settings.filters
        self._locator.locate(searched[~needs_all])
        self._locator.locate(searched[needs_all], is_for_pairing=True)
        return self._locator.candidates

    def count(self, reads: ReadBatch) -> Array:
        settings = self._search.settings
        if settings.filters:
            return count_loci(self._search, self.locate(reads))
        self._search.run(reads)
        counts, crossing = count_occurrences(self._search), self._drafts.origin_hits(reads).matches
        np.add.at(counts, (crossing["pattern"] // settings.strands, crossing["alignment"]["distance"]), 1)
        return counts
