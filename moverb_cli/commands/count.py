"""`moverb count`"""

from typing import Any

import click

from moverb_cli.commands.console import Console
from moverb_cli.commands.groups import groups_option
from moverb_cli.commands.oligo_options import oligo_options
from moverb_cli.commands.options import (
    NoEffect,
    PatternOptions,
    pattern_arguments,
    search_options,
    warn_of_no_effect,
)


@click.command()
@pattern_arguments
@click.option("--by-distance", is_flag=True, help="Add a column for each distance from 0 to k.")
@click.option(
    "--by",
    type=click.Choice(["genome", "group"]),
    show_default="one line a pattern",
    help="A line for each pattern and genome or group, with the hits and the least distance.",
)
@groups_option
@oligo_options
@search_options(0, "0")
def count(
    by_distance: bool,
    by: str | None,
    groups: str | None,
    iupac: bool,
    exact_3: int,
    exact_5: int,
    **shared: Any,
) -> None:
    """Count the hits of patterns.

    PATTERNS is FASTA, FASTQ, a table of primers or one pattern a line. Each gets a line with its name and
    the number of lines that `moverb locate` would print for it.

    \b
    Example:
      moverb count strains.moverb -p GATTACAGATTACA -k 1 --metric hamming
      moverb count strains.moverb primers.tsv --iupac -k 2 --by genome
    """
    options = PatternOptions(**shared)
    warn_of_no_effect(Console(options.quiet), NoEffect(["--groups"], "without --by group", by != "group"))
    from moverb_cli.commands.patterns import search_patterns
    from moverb_cli.index.catalogue import grouping
    from moverb_cli.pipeline.group_counts import GroupCountWorker
    from moverb_cli.pipeline.workers import CountWorker, Query, SearchWorker

    def make_worker(query: Query) -> SearchWorker:
        if by:
            return GroupCountWorker(query, grouping(query.index.genomes, by), by_distance)
        return CountWorker(query, by_distance)

    settings = options.settings(iupac=iupac, exact_3=exact_3, exact_5=exact_5)
    search_patterns(options, settings, settings.filters or bool(by), make_worker, groups)
