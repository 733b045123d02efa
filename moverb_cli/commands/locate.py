"""`moverb locate`"""

from moverb_cli.api.options.searches import LocateOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(LocateOptions)
@shared.pattern_arguments
@shared.max_hits_option
@shared.oligo_options
@shared.search_options("0")
def locate(options: LocateOptions) -> None:
    """List the hits of patterns as BED.

    PATTERNS is FASTA, FASTQ, a table of primers or one pattern a line. The columns are sequence, start,
    end, pattern, distance and strand.

    \b
    Example:
      moverb locate strains.moverb primers.fa -k 2 -o primers.bed
      moverb locate strains.moverb -p TGCCCATCAACGCCTACTCCNGG --iupac --exact-3 3 -k 4
    """
    from moverb_cli.api.patterns import write_hits

    write_hits(options, Console(options.quiet), locates=True)
