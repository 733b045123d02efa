"""`moverb count`"""

from typing import Any

import click

from moverb_cli.commands.options import PatternOptions, pattern_arguments, search_options


@click.command()
@pattern_arguments
@click.option("--by-distance", is_flag=True, help="Add a column for each distance from 0 to k.")
@search_options(0, "0")
def count(by_distance: bool, **shared: Any) -> None:
    """Count the hits of patterns.

    PATTERNS is FASTA, FASTQ or one pattern a line. Each gets a line with its name and the number of
    lines that `moverb locate` would print for it.

    \b
    Example:
      moverb count strains.moverb -p GATTACAGATTACA -k 1 --metric hamming
    """
    options = PatternOptions(**shared)
    from moverb_cli.commands.searching import search_patterns
    from moverb_cli.pipeline.workers import CountWorker

    settings = options.settings()
    search_patterns(options, settings, settings.filters, lambda query: CountWorker(query, by_distance))
