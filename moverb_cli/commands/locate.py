"""`moverb locate`"""

from typing import Any

import click

from moverb_cli.commands.oligo_options import oligo_options
from moverb_cli.commands.options import PatternOptions, max_hits_option, pattern_arguments, search_options
from moverb_cli.mapping.settings import UNLIMITED


@click.command()
@pattern_arguments
@max_hits_option
@oligo_options
@search_options(0, "0")
def locate(max_hits: int | None, iupac: bool, exact_3: int, exact_5: int, **shared: Any) -> None:
    """List the hits of patterns as BED.

    PATTERNS is FASTA, FASTQ, a table of primers or one pattern a line. The columns are sequence, start,
    end, pattern, distance and strand.

    \b
    Example:
      moverb locate strains.moverb primers.fa -k 2 -o primers.bed
      moverb locate strains.moverb -p TGCCCATCAACGCCTACTCCNGG --iupac --exact-3 3 -k 4
    """
    options = PatternOptions(**shared)
    from moverb_cli.commands.patterns import search_patterns
    from moverb_cli.pipeline.workers import AlignWorker
    from moverb_cli.writers.tables import BedWriter

    settings = options.settings(max_hits=max_hits or UNLIMITED, iupac=iupac, exact_3=exact_3, exact_5=exact_5)
    search_patterns(
        options,
        settings,
        True,
        lambda query: AlignWorker(query, BedWriter(query.index.sequences)),
        writes_bed=True,
    )
