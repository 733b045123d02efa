"""The wiring that `assign` and `abundance` share. It imports numba, so commands import it late."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from moverb_cli.commands.console import Console, counted
from moverb_cli.commands.groups import with_groups
from moverb_cli.commands.reading import open_read_arguments
from moverb_cli.commands.sample_options import SampleOptions
from moverb_cli.commands.searching import open_query, run_search
from moverb_cli.errors import MoverbError
from moverb_cli.mapping.settings import ALL_STRATA, ORIENTATIONS, UNLIMITED, Pairing
from moverb_cli.pipeline.assigning import AssignWorker, Report
from moverb_cli.pipeline.statistics import Statistics
from moverb_cli.pipeline.workers import Query
from moverb_cli.sets.members import Members
from moverb_cli.streams.display import input_label, shown

ANY_PAIRING = Pairing(0, UNLIMITED, *ORIENTATIONS["fr"])  # it only says that reads come in pairs


class Searched(NamedTuple):
    total: Statistics
    is_paired: bool

    def summary(self) -> str:
        reads, unfit = self.total.reads, self.total.reads - self.total.mapped
        noun = "pair" if self.is_paired else "read"
        return f"{counted(reads, noun)}, {unfit:,} fit nothing ({unfit / max(reads, 1):.1%})"


def open_sample_query(options: SampleOptions, strata: int, console: Console) -> Query:
    settings = options.settings(strata=min(strata, ALL_STRATA), skips_short=True)
    query = open_query(options.index, settings, input_label(options.reads), True, console)
    if (alphabet := query.index.alphabet) != "dna":
        raise MoverbError(
            f"{shown(options.index)}: reads are DNA, not {alphabet}; use `moverb count --by genome`"
        )
    query = replace(query, index=with_groups(query.index, options.groups, console))
    if options.by == "group" and options.groups is None and not any(query.index.genomes.groups):
        console.note("the index has no groups, so each genome is its own; see --groups")
    return query


def search_sample(
    options: SampleOptions,
    query: Query,
    members: Members,
    report: Report,
    take: Callable[[Any], None],
    console: Console,
) -> Searched:
    """The workers call `report`, and `take` gets what it yields, in input order."""
    with open_read_arguments(options, options.threads, console) as reads:
        if reads.mates == 2:
            query = replace(query, settings=replace(query.settings, pairing=ANY_PAIRING))
        total = run_search(
            query, reads.cut, lambda: AssignWorker(query, members, report), take, options.threads, console
        )
    return Searched(total, reads.mates == 2)
