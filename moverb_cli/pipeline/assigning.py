"""The worker of `assign` and `abundance`."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from moverb_cli.analysis.abundance.assigner import NO_FIT, Assigner, Assignments
from moverb_cli.analysis.abundance.cleaning import Cleaner
from moverb_cli.analysis.abundance.long_assigner import LongAssigner
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.pipeline.statistics import Statistics, histogram
from moverb_cli.pipeline.workers import Query, SearchWorker
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.sets.members import Members

Report = Callable[[ReadBatch, Assignments], Iterator[Any]]


class AssignWorker(SearchWorker):
    """In its Statistics, a pair counts as one read. With `clipping`, reads are cleaned by those settings."""

    def __init__(
        self, query: Query, members: Members, report: Report, clipping: SearchSettings | None
    ) -> None:
        super().__init__(query)
        self._cleaner = clipping and Cleaner(self._search, members, clipping)
        assigner = LongAssigner if query.settings.long else Assigner
        self._assigner = self._cleaner or assigner(self._search, members)
        self._report = report

    def _answer(self, batch: ReadBatch) -> Iterable[Any]:
        result = self._assigner.assign(batch)
        distances = result.distances[result.distances != NO_FIT]
        statistics = Statistics(len(result.distances), len(distances), distances=histogram(distances))
        statistics.fit_primers = self._cleaner.fit_primers if self._cleaner else 0
        return chain(self._report(batch, result), [statistics])
