"""`moverb count`"""

from click import option

from moverb_cli.api.options.searches import PatternOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(PatternOptions)
@shared.pattern_arguments
@option("--by-distance", is_flag=True, help="Add a column for each distance from 0 to k.")
@option(
    "--by",
    show_default="one line a pattern",
    help="A line for each pattern and genome or group, with the hits and the least distance.",
)
@shared.groups_option
@shared.oligo_options
@shared.search_options("0")
def count(options: PatternOptions) -> None:
    """Count the hits of patterns.

    PATTERNS is FASTA, FASTQ, a table of primers or one pattern a line. Each gets a line with its name and
    the number of lines that `moverb locate` would print for it.

    \b
    Example:
      moverb count strains.moverb -p GATTACAGATTACA -k 1 --metric hamming
      moverb count strains.moverb primers.tsv --iupac -k 2 --by genome
    """
    from moverb_cli.api.patterns import write_hits

    write_hits(options, Console(options.quiet), locates=False)
