"""The reads' matches in the junctions of circles, as far as they can change a read's genomes."""

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.hits import NOT_FOUND
from moverb_cli.search.rungs import find_best


class JunctionSearch:
    """It follows the main search. Most reads lie in no junction, and proving that up to k would be dear."""

    def __init__(self, main: ReadSearch) -> None:
        assert main.index.circles
        self._main, self._search = main, ReadSearch(main.index.circles.junctions, main.settings)
        self.searcher = self._search.searcher

    def run(self, reads: ReadBatch) -> None:
        """Once the main search has."""
        searched = self._search.begin(reads)
        is_found = self._main.searcher.least_errors()[searched] != NOT_FOUND
        find_best(self.searcher, searched[~is_found])
        found = searched[is_found]
        self.searcher.search(found, self._main.searcher.least_errors()[found])
        self.deepen(searched, self._main.settings.first_slack)

    def deepen(self, reads: Array, slack: Array | int) -> None:
        """Once the main search has. Each cutoff is then `slack` past the read's best in either index."""
        own, limits = self.searcher.matches.findings["cutoff"], self._main.searcher.matches.findings["cutoff"]
        cutoffs = np.clip(self.searcher.least_errors()[reads] + slack, own[reads], limits[reads])
        self.searcher.search(reads, cutoffs)
        self.searcher.resolve(reads, cutoffs)
        self._main.note_load(self._search.load)
