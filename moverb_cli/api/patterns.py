"""`count` and `locate`"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from moverb_cli.api.opening import with_groups
from moverb_cli.api.options.base import NoEffect
from moverb_cli.api.options.searches import PatternOptions
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.api.searching import BatchCheck, Search, open_query, require_dna
from moverb_cli.index.catalogue import grouping
from moverb_cli.index.contents import Index
from moverb_cli.index.named_sequences import NamedSequences
from moverb_cli.mapping.settings import UNLIMITED
from moverb_cli.pipeline.threads import Worker
from moverb_cli.pipeline.workers import AlignWorker, CountWorker
from moverb_cli.readers.delimited import refuse_workbook
from moverb_cli.readers.patterns.codes import settle_codes
from moverb_cli.readers.patterns.pattern_files import open_patterns
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.streams.display import input_label
from moverb_cli.streams.output import open_output
from moverb_cli.writers.bed_names import odd_pattern_name, odd_sequence_name
from moverb_cli.writers.tables import BedWriter

NAMED_PATTERNS = 5  # in the warning about codes; a choice, to keep it to one line


def write_hits(options: PatternOptions, reporter: Reporter, locates: bool) -> None:
    """As BED if it `locates`, and else as counts."""
    options.warn_of_no_effect(reporter, NoEffect(["--groups"], "without --by group", options.by != "group"))
    refuse_workbook(options.patterns or "")
    with open_output(options.output, options.input_paths(options.patterns)) as output:
        run = PatternRun(options, reporter, locates)
        for piece in run.output(checks_bed_names=locates):
            output.write(piece)
    run.summarise()


class PatternRun:
    search: Search  # once `output` has begun

    def __init__(
        self, options: PatternOptions, reporter: Reporter, locates: bool, index: Index | None = None
    ) -> None:
        self._options, self._reporter, self._locates, self._codes = options, reporter, locates, _CodeWatch()
        settings = options.settings(
            max_hits=options.max_hits or UNLIMITED,
            iupac=options.iupac,
            exact_3=options.exact_3,
            exact_5=options.exact_5,
            crosses_origins=True,
        )
        source = input_label(options.patterns) if options.patterns else "-p"
        needs_positions = locates or settings.filters or bool(options.by)
        query = open_query(options, settings, source, reporter, index, needs_positions)
        self._query = replace(query, index=with_groups(query.index, options.groups, reporter))
        if options.iupac:
            require_dna(options, query, "not an index of DNA, so leave out --iupac")
        options.warn_of_no_effect(reporter, NoEffect(["--exact-3", "--exact-5"], "with -k 0", options.k == 0))

    def output(self, checks_bed_names: bool = False) -> Iterator[Any]:
        """Pieces of whole lines."""
        options, index, warn = self._options, self._query.index, self._reporter.warn
        checks: list[BatchCheck] = [self._codes.look_at] if index.alphabet == "dna" else []
        if checks_bed_names:
            checks.append(odd_pattern_name)
            if warning := odd_sequence_name(index.sequences):
                warn(warning)
        self.search = Search(self._query, options.threads, self._reporter, checks)
        letters_at = NamedSequences(index).letters
        with open_patterns(options.patterns, options.pattern, index.alphabet, letters_at, warn) as reader:
            yield from self.search.results(reader.cut, self._make_worker)

    def _make_worker(self) -> Worker:
        options, query = self._options, self._query
        if self._locates:
            return AlignWorker(query, [BedWriter(query.index.sequences)])
        if not options.by:
            return CountWorker(query, options.by_distance)
        from moverb_cli.pipeline.group_counts import GroupCountWorker  # most runs need not load it

        return GroupCountWorker(query, grouping(query.index.genomes, options.by), options.by_distance)

    def summarise(self) -> None:
        if not self._options.iupac:
            self._codes.warn(self._reporter)
        total = self.search.total
        patterns, hits = counted(total.reads, "pattern"), counted(total.records, "hit")
        self._reporter.summary(f"{patterns}, {total.mapped:,} found, {hits}{self.search.exceptions()}")


class _CodeWatch:
    """Notes the patterns with IUPAC codes, in batches that any thread may bring."""

    def __init__(self) -> None:
        self._counts: list[int] = []
        self._named: list[tuple[int, str]] = []  # the first of each batch, by rank

    def look_at(self, batch: ReadBatch) -> None:
        if len(coded := settle_codes(batch)):
            self._counts.append(len(coded))
            self._named += [(int(r["rank"]), quoted_name(batch.text, r)) for r in coded[:NAMED_PATTERNS]]

    def warn(self, reporter: Reporter) -> None:
        names = [name for _, name in sorted(self._named, key=lambda entry: entry[0])[:NAMED_PATTERNS]]
        if names:
            more = f" and {others:,} more" if (others := sum(self._counts) - len(names)) else ""
            reporter.warn(
                f"each IUPAC code in {', '.join(names)}{more} counted as an error; "
                "give --iupac to let it match the bases that it stands for"
            )
