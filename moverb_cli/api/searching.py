"""What the commands that search an index share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from moverb_cli.api.opening import load_index
from moverb_cli.api.options.base import NoEffect
from moverb_cli.api.options.searches import SearchOptions
from moverb_cli.api.reporting import Reporter
from moverb_cli.errors import MoverbError
from moverb_cli.index.contents import Index
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.pipeline.statistics import Statistics
from moverb_cli.pipeline.threads import Stopwatch, Worker, in_order
from moverb_cli.pipeline.workers import Query
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Cut, Cutter, once
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.search.planning import plan_for
from moverb_cli.search.rungs import errors_for
from moverb_cli.streams.display import shown

BatchCheck = Callable[[ReadBatch], str | None]  # gives a warning about a batch; only its first is shown
# Choices: with an error in every fourth letter a query fits by chance, which below k = 3 costs little.
COSTLY_ERRORS, COSTLY_LETTERS_AN_ERROR = 3, 4


def open_query(
    options: SearchOptions,
    settings: SearchSettings,
    source: str,
    reporter: Reporter,
    index: Index | None = None,
    locates: bool = True,
) -> Query:
    """`source` names the reads in messages. Give `index` if `options.index` is open already."""
    plan_for(settings.scheme, settings.errors or 0)  # a bad scheme is refused before any output
    index = index or load_index(options.index, reporter)
    if locates and index.locate == "none":
        raise MoverbError(
            f"{shown(options.index)}: built with --locate none, so it gives only exact and Hamming counts; "
            "build it again with --locate move"
        )
    options.warn_of_no_effect(
        reporter,
        NoEffect(["--metric", "--scheme"], "with -k 0", settings.errors == 0),
        NoEffect(["--strand"], f"on {index.alphabet}, which has one strand", index.alphabet != "dna"),
    )
    return Query(index, settings if index.alphabet == "dna" else replace(settings, strands=1), source)


def require_dna(options: SearchOptions, query: Query, refusal: str) -> None:
    """In the refusal, {} stands for the index's alphabet."""
    if query.index.alphabet != "dna":
        raise MoverbError(f"{shown(options.index)}: {refusal.format(query.index.alphabet)}")


class Search:
    """One pass of worker threads over reads or patterns, and its figures."""

    def __init__(
        self, query: Query, threads: int, reporter: Reporter, checks: Sequence[BatchCheck] = ()
    ) -> None:
        self.total, self.serial = Statistics(), Stopwatch()
        self._query, self._threads, self._reporter = query, threads, reporter
        checks = [partial(_costly_search, query.settings), partial(past_the_reach, query), *checks]
        self._warnings = [(check, once(reporter.warn)) for check in checks]

    def results(
        self, cut: Cutter, make_worker: Callable[[], Worker], caller_cuts: bool = False
    ) -> Iterator[Any]:
        """What the workers yield, statistics aside, in input order."""

        def checked_cut(count: int) -> Cut | None:
            unchecked = cut(count)
            return unchecked and Cut(unchecked.size, partial(self._checked, unchecked))

        mates = self._query.settings.mates
        with self._reporter.progress("searching", " reads") as progress:
            for result in in_order(checked_cut, mates, make_worker, self._threads, self.serial, caller_cuts):
                if isinstance(result, Statistics):
                    self.total.merge(result)
                    progress.update(result.reads)
                else:
                    yield result

    def _checked(self, cut: Cut) -> ReadBatch:
        batch, settings = cut.parse(), self._query.settings
        if len(batch.records):
            if settings.scheme and settings.errors is None:
                _check_scheme(self._query, batch)
            for check, warn in self._warnings:
                if message := check(batch):
                    warn(message)
        return batch

    def exceptions(self) -> str:
        """The end of a summary: what was not searched, or not written in full."""
        counts = {
            "empty, too short or only N": self.total.unsearchable,
            "over the limit of length": self.total.too_long,
            "in sequence that the reference lacks": self.total.not_lifted,
            "cut by --max-hits": self.total.cut_by_max_hits,
            "too repetitive to count all ties": self.total.thinned,
        }
        return "".join(f", {count:,} {what}" for what, count in counts.items() if count)


def _check_scheme(query: Query, batch: ReadBatch) -> None:
    """Without -k, only the reads tell which k the scheme must serve."""
    errors = errors_for(query.settings, batch.records["length"])
    try:
        plan_for(query.settings.scheme, int(errors.max()))
    except MoverbError as error:
        read = batch.records[errors.argmax()]
        name = quoted_name(batch.text, read)
        raise MoverbError(
            f"{query.source}: {name} has {read['length']:,} letters, so its default k is {errors.max()}; "
            f"{error}"
        ) from None


def past_the_reach(query: Query, batch: ReadBatch) -> str | None:
    circles, settings = query.index.circles, query.settings
    if not (circles and settings.crosses_origins):
        return None
    lengths = batch.records["length"]
    too_long = batch.records[lengths + errors_for(settings, lengths) * settings.indels > circles.reach]
    if not len(too_long):
        return None
    return (
        f"{quoted_name(batch.text, too_long[0])} is too long to be sought all across the origin of a circle: "
        f"a hit there is missed if it reaches over {circles.reach:,} letters to either side"
    )


def _costly_search(settings: SearchSettings, batch: ReadBatch) -> str | None:
    if settings.errors is None or settings.errors < COSTLY_ERRORS:
        return None
    lengths = batch.records["length"]
    is_short = lengths <= COSTLY_LETTERS_AN_ERROR * settings.errors
    if not (is_short & settings.is_searched(lengths, settings.errors)).any():
        return None
    return (
        f"k = {settings.errors} is a quarter of a query's length or more: such a query fits by "
        "chance almost anywhere, and the search may take very long; lower -k, or press Ctrl-C"
    )
