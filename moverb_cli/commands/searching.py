"""The wiring that `count`, `locate` and `align` share. It imports numba, so commands import it late."""

from collections.abc import Callable
from dataclasses import replace

from moverb_cli.align.aligner import errors_for, plan_for
from moverb_cli.align.settings import SearchSettings
from moverb_cli.commands.console import Console, counted
from moverb_cli.commands.options import PatternOptions
from moverb_cli.errors import MoverbError
from moverb_cli.index.file import open_index
from moverb_cli.pipeline.statistics import Statistics
from moverb_cli.pipeline.threads import Worker, in_order
from moverb_cli.pipeline.workers import Query
from moverb_cli.readers.read_blocks import quoted_name
from moverb_cli.readers.reads import open_patterns
from moverb_cli.readers.records import Reads
from moverb_cli.streams.display import input_label, shown
from moverb_cli.streams.output import Output, open_output

Take = Callable[[int], Reads | None]
COSTLY_ERRORS, COSTLY_LETTERS_AN_ERROR = 3, 4


def open_query(index_path: str, settings: SearchSettings, source: str, locates: bool) -> Query:
    plan_for(settings.scheme, settings.errors or 0)  # a bad scheme is refused before any output
    index = open_index(index_path)
    if locates and index.locator is None:
        raise MoverbError(
            f"{shown(index_path)}: built with --locate none, so it gives only exact and Hamming counts; "
            "build it again with --locate move"
        )
    return Query(index, settings if index.alphabet == "dna" else replace(settings, strands=1), source)


def _check_scheme(query: Query, batch: Reads) -> None:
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


def _is_costly(settings: SearchSettings, batch: Reads) -> bool:
    if settings.errors is None or settings.errors < COSTLY_ERRORS:
        return False
    lengths = batch.records["length"]
    is_short = lengths <= COSTLY_LETTERS_AN_ERROR * settings.errors
    return bool((is_short & settings.is_searched(lengths, settings.errors)).any())


def _checking(take: Take, query: Query, console: Console) -> Take:
    """`take`, with a look at each batch before it is searched."""
    settings, has_warned = query.settings, False

    def checked_take(count: int) -> Reads | None:
        nonlocal has_warned
        if (batch := take(count)) is None:
            return None
        if settings.scheme and settings.errors is None:
            _check_scheme(query, batch)
        if not has_warned and (has_warned := _is_costly(settings, batch)):
            console.warn(
                f"k = {settings.errors} is a quarter of a query's length or more: such a query fits by "
                "chance almost anywhere, and the search may take very long; lower -k, or press Ctrl-C"
            )
        return batch

    return checked_take


def run_search(
    query: Query,
    take: Take,
    make_worker: Callable[[], Worker],
    output: Output,
    threads: int,
    console: Console,
) -> Statistics:
    total = Statistics()
    take = _checking(take, query, console)
    with console.progress("searching", " reads") as progress:
        for result in in_order(take, query.settings.mates, make_worker, threads):
            if isinstance(result, Statistics):
                total.add(result)
                progress.update(result.reads)
            else:
                output.write(result)
    return total


def exceptions_in(statistics: Statistics) -> str:
    """The end of a summary: what was not searched, or not written in full."""
    counts = {
        "empty, too short or only N": statistics.unsearchable,
        "cut by --max-hits": statistics.cut_by_max_hits,
    }
    return "".join(f", {count:,} {what}" for what, count in counts.items() if count)


def search_patterns(
    options: PatternOptions, settings: SearchSettings, locates: bool, make_worker: Callable[[Query], Worker]
) -> None:
    console, path = Console(options.quiet), options.patterns
    with open_output(options.output, options.inputs(path)) as output:
        query = open_query(options.index, settings, input_label(path) if path else "-p", locates)
        with open_patterns(path, options.literals, query.index.alphabet) as reader:
            total = run_search(
                query, reader.take, lambda: make_worker(query), output, options.threads, console
            )
    patterns, hits = counted(total.reads, "pattern"), counted(total.records, "hit")
    console.summary(f"{patterns}, {total.mapped:,} found, {hits}{exceptions_in(total)}")
