"""`moverb assign`"""

from typing import Any

import click

from moverb_cli.commands.console import Console
from moverb_cli.commands.options import NoEffect, WholeNumber, search_options, warn_of_no_effect
from moverb_cli.commands.sample_options import SampleOptions, sample_arguments
from moverb_cli.streams.display import quoted
from moverb_cli.streams.output import open_output


@click.command()
@sample_arguments
@click.option(
    "--strata", type=WholeNumber(0), default=0, metavar="N", help="Add the genomes up to N errors worse."
)
@click.option(
    "--format",
    "layout",
    type=click.Choice(["table", "themisto"]),
    default="table",
    help="Names, or the ranks that mSWEEP and mGEMS read.",
)
@search_options(None, "5% of each read, at most 13")
def assign(strata: int, layout: str, **shared: Any) -> None:
    """List the genomes that each read or pair fits best.

    A line has the name, the least distance, the number of genomes, and their names. A pair's distance
    from a genome is the sum of its mates'. READS and MATES are as for `moverb align`.

    \b
    Example:
      moverb assign strains.moverb r1.fq.gz r2.fq.gz --by group -o fits.tsv
    """
    options = SampleOptions(**shared)
    from moverb_cli.commands.samples import open_sample_query, search_sample
    from moverb_cli.index.catalogue import grouping
    from moverb_cli.sets.members import members_by
    from moverb_cli.writers.assignments import AssignmentWriter

    console = Console(options.quiet)
    warn_of_no_effect(
        console,
        NoEffect(["--groups"], "without --by group", options.by != "group"),
        NoEffect(["--strata"], "with -k 0", options.errors == 0),
    )
    with open_output(options.output, options.input_paths()) as output:
        query = open_sample_query(options, strata, console)
        units = grouping(query.index.genomes, options.by)
        if layout == "table" and (name := next((name for name in units.names if b"," in name), None)):
            console.warn(
                f"{quoted(name)} has a comma, as the lists have between names; see --format themisto"
            )
        members = members_by(units)
        writer = AssignmentWriter(members, units.names, layout == "themisto")
        searched = search_sample(options, query, members, writer.lines, output.write, console)
    console.summary(searched.summary())
