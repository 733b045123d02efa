"""The wiring that `count`, `locate` and `align` share. It imports numba, so commands import it late."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from moverb_cli.commands.console import Console
from moverb_cli.commands.opening import load_index
from moverb_cli.commands.options import NoEffect, warn_of_no_effect
from moverb_cli.errors import MoverbError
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

Check = Callable[[ReadBatch], str | None]  # a warning about a batch; only its first is shown
COSTLY_ERRORS, COSTLY_LETTERS_AN_ERROR = 3, 4


def open_query(
    index_path: str, settings: SearchSettings, source: str, locates: bool, console: Console
) -> Query:
    plan_for(settings.scheme, settings.errors or 0)  # a bad scheme is refused before any output
    index = load_index(index_path, console)
    if locates and index.locate == "none":
        raise MoverbError(
            f"{shown(index_path)}: built with --locate none, so it gives only exact and Hamming counts; "
            "build it again with --locate move"
        )
    warn_of_no_effect(
        console,
        NoEffect(["--metric", "--scheme"], "with -k 0", settings.errors == 0),
        NoEffect(["--strand"], f"on {index.alphabet}, which has one strand", index.alphabet != "dna"),
    )
    return Query(index, settings if index.alphabet == "dna" else replace(settings, strands=1), source)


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


def _checking(cut: Cutter, query: Query, checks: Sequence[Check], console: Console) -> Cutter:
    """`cut`, with a look at each batch between its parsing and its search."""
    settings = query.settings
    checks = [partial(_costly_search, settings), *checks]
    warnings = [(check, once(console.warn)) for check in checks]

    def checked(unchecked: Cut) -> ReadBatch:
        batch = unchecked.parse()
        if len(batch.records):
            if settings.scheme and settings.errors is None:
                _check_scheme(query, batch)
            for check, warn in warnings:
                if message := check(batch):
                    warn(message)
        return batch

    def checked_cut(count: int) -> Cut | None:
        unchecked = cut(count)
        return unchecked and Cut(unchecked.size, partial(checked, unchecked))

    return checked_cut


def run_search(
    query: Query,
    cut: Cutter,
    make_worker: Callable[[], Worker],
    write: Callable[[Any], None],
    threads: int,
    console: Console,
    checks: Sequence[Check] = (),
    serial: Stopwatch | None = None,
) -> Statistics:
    """`write` gets what the workers yield, statistics aside, in input order."""
    total = Statistics()
    cut = _checking(cut, query, checks, console)
    with console.progress("searching", " reads") as progress:
        for result in in_order(cut, query.settings.mates, make_worker, threads, serial or Stopwatch()):
            if isinstance(result, Statistics):
                total.add(result)
                progress.update(result.reads)
            else:
                write(result)
    return total


def exceptions_in(statistics: Statistics) -> str:
    """The end of a summary: what was not searched, or not written in full."""
    counts = {
        "empty, too short or only N": statistics.unsearchable,
        "in sequence that the reference lacks": statistics.not_lifted,
        "cut by --max-hits": statistics.cut_by_max_hits,
        "too repetitive to count all ties": statistics.thinned,
    }
    return "".join(f", {count:,} {what}" for what, count in counts.items() if count)
