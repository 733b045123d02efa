"""`moverb locate`"""

from typing import Any

import click

from moverb_cli.align.settings import UNLIMITED
from moverb_cli.commands.options import PatternOptions, max_hits_option, pattern_arguments, search_options


@click.command()
@pattern_arguments
@max_hits_option
@search_options(0, "0")
def locate(max_hits: int | None, **shared: Any) -> None:
    """List the hits of patterns as BED.

    PATTERNS is FASTA, FASTQ or one pattern a line. The columns are sequence, start, end, pattern,
    distance and strand.

    \b
    Example:
      moverb locate strains.moverb primers.fa -k 2 -o primers.bed
    """
    options = PatternOptions(**shared)
    from moverb_cli.commands.searching import search_patterns
    from moverb_cli.pipeline.workers import AlignWorker
    from moverb_cli.writers.tables import BedWriter

    settings = options.settings(max_hits=max_hits or UNLIMITED)
    search_patterns(
        options,
        settings,
        True,
        lambda query: AlignWorker(query, BedWriter(query.index.sequences)),
        writes_bed=True,
    )
