"""The worker of `count --by`."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from moverb_cli.analysis.pcr.sites import Sites, sites_of
from moverb_cli.index.catalogue import Grouping
from moverb_cli.jit import Array
from moverb_cli.mapping.modes import lossless_mode_for
from moverb_cli.pipeline.statistics import of_counts
from moverb_cli.pipeline.workers import Query, SearchWorker
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.writers.columns import NO_VALUE, Columns

CELLS = 1 << 20  # that are counted at a time


class GroupCountWorker(SearchWorker):
    """A line for each pattern and group: the hits, the least distance, and perhaps the hits at each."""

    def __init__(self, query: Query, groups: Grouping, by_distance: bool) -> None:
        super().__init__(query)
        self._mode, self._groups, self._by_distance = lossless_mode_for(self._search), groups, by_distance

    def _answer(self, batch: ReadBatch) -> Iterable[Any]:
        sites = sites_of(self._query.index, self._mode.locate(batch))
        totals = np.bincount(sites.pattern, minlength=len(batch.records))
        return chain(self._lines(batch, sites), [of_counts(totals[:, None])])

    def _lines(self, batch: ReadBatch, sites: Sites) -> Iterator[Array]:
        groups, distances = len(self._groups.names), self._query.settings.max_errors + 1
        spans = batch.records[["name", "name_length"]].tolist()
        names = [batch.text[start : start + length].tobytes() for start, length in spans]
        table = Columns(names, self._groups.names, *[None] * (2 + distances * self._by_distance))
        rows = sites.pattern * groups + self._groups.of_genome[sites.genome]
        step = max(CELLS // (groups * distances), 1)
        for first in range(0, len(names), step):
            stop = min(first + step, len(names))
            part = slice(*np.searchsorted(sites.pattern, (first, stop)))
            cells = (rows[part] - first * groups) * distances + sites.errors[part]
            counts = np.bincount(cells, minlength=(stop - first) * groups * distances).reshape(-1, distances)
            hits = counts.sum(axis=1)
            least = np.where(hits, np.argmax(counts > 0, axis=1), NO_VALUE)
            pattern, group = np.divmod(np.arange(first * groups, stop * groups), groups)
            yield from table.lines(pattern, group, hits, least, *(counts.T if self._by_distance else ()))
