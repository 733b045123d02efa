"""The wiring that `count` and `locate` share. It imports numba, so they import it late."""

from collections.abc import Callable
from dataclasses import replace

from moverb_cli.commands.console import Console, counted
from moverb_cli.commands.groups import with_groups
from moverb_cli.commands.options import NoEffect, PatternOptions, warn_of_no_effect
from moverb_cli.commands.searching import Check, exceptions_in, open_query, run_search
from moverb_cli.errors import MoverbError
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.pipeline.threads import Worker
from moverb_cli.pipeline.workers import Query
from moverb_cli.readers.delimited import refuse_workbook
from moverb_cli.readers.patterns.codes import settle_codes
from moverb_cli.readers.patterns.pattern_files import open_patterns
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.streams.display import input_label, shown
from moverb_cli.streams.output import open_output
from moverb_cli.writers.bed_names import odd_pattern_name, odd_sequence_name

NAMED_PATTERNS = 5  # in the warning about codes


class _CodeWatch:
    """Notes the patterns with IUPAC codes, in batches that any thread may bring."""

    def __init__(self) -> None:
        self._counts: list[int] = []
        self._named: list[tuple[int, str]] = []  # the first of each batch, by rank

    def look_at(self, batch: ReadBatch) -> None:
        if len(coded := settle_codes(batch)):
            self._counts.append(len(coded))
            self._named += [(int(r["rank"]), quoted_name(batch.text, r)) for r in coded[:NAMED_PATTERNS]]

    def warn(self, console: Console) -> None:
        names = [name for _, name in sorted(self._named, key=lambda entry: entry[0])[:NAMED_PATTERNS]]
        if names:
            more = f" and {others:,} more" if (others := sum(self._counts) - len(names)) else ""
            console.warn(
                f"each IUPAC code in {', '.join(names)}{more} counted as an error; "
                "give --iupac to let it match the bases that it stands for"
            )


def search_patterns(
    options: PatternOptions,
    settings: SearchSettings,
    locates: bool,
    make_worker: Callable[[Query], Worker],
    groups: str | None = None,
    writes_bed: bool = False,
) -> None:
    console, path = Console(options.quiet), options.patterns
    refuse_workbook(path or "")
    with open_output(options.output, options.inputs(path, groups)) as output:
        query = open_query(options.index, settings, input_label(path) if path else "-p", locates, console)
        query = replace(query, index=with_groups(query.index, groups, console))
        alphabet, watch = query.index.alphabet, _CodeWatch()
        if settings.iupac and alphabet != "dna":
            raise MoverbError(f"{shown(options.index)}: not an index of DNA, so leave out --iupac")
        warn_of_no_effect(console, NoEffect(["--exact-3", "--exact-5"], "with -k 0", settings.errors == 0))
        checks: list[Check] = [watch.look_at] if alphabet == "dna" else []
        checks += [odd_pattern_name] if writes_bed else []
        if writes_bed and (warning := odd_sequence_name(query.index.sequences)):
            console.warn(warning)
        with open_patterns(path, options.literals, alphabet, console.warn) as reader:
            total = run_search(
                query, reader.cut, lambda: make_worker(query), output.write, options.threads, console, checks
            )
    if not settings.iupac:
        watch.warn(console)
    patterns, hits = counted(total.reads, "pattern"), counted(total.records, "hit")
    console.summary(f"{patterns}, {total.mapped:,} found, {hits}{exceptions_in(total)}")
