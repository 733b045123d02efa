"""What a thread does with a batch, for each command."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from moverb_cli.errors import BatchTooLargeError, MoverbError
from moverb_cli.index.contents import Index
from moverb_cli.mapping.aligner import Aligner
from moverb_cli.mapping.outcomes import Alignments
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.pipeline.statistics import Statistics, of_alignments, of_counts
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.writers.tables import count_lines


class Writer(Protocol):
    def lines(self, reads: ReadBatch, result: Alignments, /) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Query:
    index: Index
    settings: SearchSettings
    source: str  # where the reads come from, for messages


def _aligner_for(query: Query) -> Aligner:
    if not query.settings.local:
        return Aligner(query.index, query.settings)
    if query.settings.lift:
        from moverb_cli.mapping.lift.aligner import LiftAligner  # most runs need load neither

        return LiftAligner(query.index, query.settings)
    from moverb_cli.mapping.local.aligner import LocalAligner

    return LocalAligner(query.index, query.settings)


class SearchWorker(ABC):
    """Yields output bytes and Statistics."""

    def __init__(self, query: Query) -> None:
        self._query = query
        self._aligner = _aligner_for(query)
        self.load = 0.0

    @abstractmethod
    def _answer(self, batch: ReadBatch) -> tuple[Statistics, Iterator[Any]]: ...

    def process(self, batch: ReadBatch) -> Iterator[Any]:
        self.load = 0.0
        parts, mates = [batch.records], self._query.settings.mates
        while parts:
            records = parts.pop()
            try:
                statistics, output = self._answer(ReadBatch(batch.text, records))
            except BatchTooLargeError as error:
                if len(records) == mates:
                    name = quoted_name(batch.text, records[0])
                    raise MoverbError(f"{self._query.source}: {name} {error}") from None
                half = len(records) // mates // 2 * mates
                parts += [records[half:], records[:half]]
                continue
            searcher = self._aligner.searcher
            statistics.extensions, statistics.search_seconds = searcher.extensions, searcher.search_seconds
            statistics.unsearchable = self._aligner.unsearchable
            self.load += self._aligner.load
            yield from output
            yield statistics


class CountWorker(SearchWorker):
    def __init__(self, query: Query, by_distance: bool) -> None:
        super().__init__(query)
        self._by_distance = by_distance

    def _answer(self, batch: ReadBatch) -> tuple[Statistics, Iterator[Any]]:
        counts = self._aligner.count(batch)
        return of_counts(counts), count_lines(batch, counts, self._by_distance)


class AlignWorker(SearchWorker):
    def __init__(self, query: Query, writer: Writer, histograms: bool = False) -> None:
        super().__init__(query)
        self._writer, self._histograms = writer, histograms

    def _answer(self, batch: ReadBatch) -> tuple[Statistics, Iterator[Any]]:
        result = self._aligner.align(batch)
        statistics = of_alignments(batch, result, self._query.settings.max_hits, self._histograms)
        statistics.thinned = self._aligner.thinned
        statistics.by_seeds, statistics.beside_mate = self._aligner.stages()
        statistics.by_lossless_search = statistics.mapped - statistics.by_seeds - statistics.beside_mate
        return statistics, self._writer.lines(batch, result)
