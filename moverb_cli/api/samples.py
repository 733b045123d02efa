"""`assign`, and the search that `abundance` shares with it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from moverb_cli.api.long_reads import SEARCH_OPTIONS, calibrated, length_warning, what_was_chosen
from moverb_cli.api.opening import at_level, with_groups
from moverb_cli.api.options.base import NoEffect
from moverb_cli.api.options.reads import SampleOptions
from moverb_cli.api.reading import open_sample
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.api.searching import Search, open_query, require_dna
from moverb_cli.index.catalogue import Grouping, grouping
from moverb_cli.mapping.settings import ALL_STRATA, UNLIMITED, Pairing, SearchSettings
from moverb_cli.pipeline.assigning import AssignWorker, Report
from moverb_cli.pipeline.statistics import Statistics
from moverb_cli.pipeline.workers import Query
from moverb_cli.sets.members import Members, members_by
from moverb_cli.streams.display import quoted
from moverb_cli.streams.output import open_output
from moverb_cli.writers.assignments import AssignmentWriter

ANY_PAIRING = Pairing(0, UNLIMITED, left_strand=0, right_strand=1)  # it only says that reads come in pairs
LONGEST_AMPLICON = 5000  # of which both mates are read


def write_assignments(options: SampleOptions, reporter: Reporter) -> None:
    options.warn_of_no_effect(
        reporter,
        NoEffect(["--groups"], "without --by group", options.by != "group"),
        NoEffect(["--strata"], "with -k 0", options.k == 0 and not options.long),
        NoEffect(SEARCH_OPTIONS, "under --long", options.long),
    )
    with open_output(options.output, options.input_paths()) as output:
        query = open_sample_query(options, reporter)
        units = units_of(options, query)
        if options.format == "table" and (name := next((name for name in units.names if b"," in name), None)):
            reporter.warn(
                f"{quoted(name)} has a comma, as the lists have between names; see --format themisto"
            )
        members = members_by(units)
        writer = AssignmentWriter(members, units.names, options.format == "themisto")
        searched = search_sample(options, query, members, writer.lines, output.write, reporter)
    reporter.summary(searched.summary())


class Searched(NamedTuple):
    total: Statistics
    is_paired: bool
    settings: SearchSettings

    def summary(self) -> str:
        reads, unfit = self.total.reads, self.total.reads - self.total.mapped
        noun = "pair" if self.is_paired else "read"
        chosen = f"{what_was_chosen(self.settings)}; " if self.settings.long else ""
        return f"{chosen}{counted(reads, noun)}, {unfit:,} fit nothing ({unfit / max(reads, 1):.1%})"


def open_sample_query(options: SampleOptions, reporter: Reporter) -> Query:
    strata = min(options.strata, ALL_STRATA)
    settings = options.settings(strata=strata, skips_short=True, crosses_origins=True)
    query = open_query(options, settings, options.reads.label, reporter)
    require_dna(options, query, "reads are DNA, not {}; use `moverb count --by genome`")
    query = replace(query, index=with_groups(query.index, options.groups, reporter))
    if options.by == "group" and options.groups is None and not any(query.index.genomes.groups):
        reporter.note("the index has no groups, so each genome is its own; see --groups")
    return query


def units_of(options: SampleOptions, query: Query) -> Grouping:
    """What the output names."""
    return grouping(at_level(query.index.genomes, options.level, options.groups or options.index), options.by)


def search_sample(
    options: SampleOptions,
    query: Query,
    members: Members,
    report: Report,
    take: Callable[[Any], None],
    reporter: Reporter,
    clipping: SearchSettings | None = None,
) -> Searched:
    """The workers call `report`, and `take` gets what it yields, in input order."""
    with open_sample(options, reporter) as reads:
        if reads.is_paired:
            query = query.having(pairing=ANY_PAIRING)
        query = calibrated(query, reads.first_reads, keeps_scores=False)
        if clipping:
            settings = query.settings
            pairing = settings.pairing and settings.pairing._replace(max_insert=LONGEST_AMPLICON)
            clipping = replace(
                clipping, pairing=pairing, scores=settings.scores, long_seed=settings.long_seed
            )
        search = Search(query, options.threads, reporter, [partial(length_warning, query)])
        for result in search.results(reads.cut, lambda: AssignWorker(query, members, report, clipping)):
            take(result)
    return Searched(search.total, reads.is_paired, query.settings)
