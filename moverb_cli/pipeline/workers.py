"""What a thread does with a batch, for each command."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Protocol

from moverb_cli.errors import BatchTooLargeError, MoverbError
from moverb_cli.index.contents import Index
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.modes import lossless_mode_for, mode_for, sparing_if_need_be
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.pipeline.statistics import Statistics, StatisticsSink, of_counts
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.writers.tables import count_lines


class Sink(Protocol):
    def consume(self, batch: AlignmentBatch, /) -> Iterable[Any]:
        """It runs in a worker. The main thread gets its results in input order, to write or to merge."""


@dataclass(frozen=True)
class Query:
    index: Index
    settings: SearchSettings
    source: str  # where the reads come from, for messages

    def having(self, **settings: Any) -> "Query":
        return replace(self, settings=replace(self.settings, **settings))


class SearchWorker(ABC):
    """Yields output bytes and Statistics."""

    def __init__(self, query: Query) -> None:
        self._query, self._search = query, ReadSearch(query.index, query.settings)
        self.load = 0.0

    @abstractmethod
    def _answer(self, batch: ReadBatch) -> Iterable[Any]:
        """It searches at once, and may format as it is iterated."""

    def process(self, batch: ReadBatch) -> Iterator[Any]:
        self.load = 0.0
        parts, mates, search = [batch.records], self._query.settings.mates, self._search
        while parts:
            records = parts.pop()
            try:
                results = self._answer(ReadBatch(batch.text, records))
            except BatchTooLargeError as error:
                if len(records) == mates:
                    name = quoted_name(batch.text, records[0])
                    raise MoverbError(f"{self._query.source}: {name} {error}") from None
                half = len(records) // mates // 2 * mates
                parts += [records[half:], records[:half]]
                continue
            self.load += search.load
            yield from results
            yield Statistics(
                unsearchable=search.unsearchable,
                too_long=search.too_long,
                extensions=search.searcher.extensions,
                search_seconds=search.searcher.search_seconds,
                thinned=mates * (search.is_thinned or search.searcher.is_cut_short),
            )


class CountWorker(SearchWorker):
    def __init__(self, query: Query, by_distance: bool) -> None:
        super().__init__(query)
        self._mode, self._by_distance = lossless_mode_for(self._search), by_distance

    def _answer(self, batch: ReadBatch) -> Iterable[Any]:
        counts = self._mode.count(batch)
        return chain(count_lines(batch, counts, self._by_distance), [of_counts(counts)])


class AlignWorker(SearchWorker):
    def __init__(self, query: Query, sinks: Sequence[Sink], histograms: bool = False) -> None:
        super().__init__(query)
        self._mode = mode_for(self._search)
        self._sinks: Sequence[Sink] = *sinks, StatisticsSink(histograms)

    def _answer(self, batch: ReadBatch) -> Iterable[Any]:
        alignments = sparing_if_need_be(self._search, lambda: self._mode.map(batch))
        return (result for sink in self._sinks for result in sink.consume(alignments))
