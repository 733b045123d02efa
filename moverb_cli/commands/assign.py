"""`moverb assign`"""

from click import option

from moverb_cli.api.options.reads import SampleOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(SampleOptions)
@shared.read_arguments
@shared.unit_options
@option("--long", is_flag=True, help="For nanopore and PacBio reads: the genomes with most of their seeds.")
@option("--strata", metavar="N", help="Add the genomes up to N errors worse.")
@option("--format", help="Names, or the ranks that mSWEEP and mGEMS read.")
@shared.search_options(shared.READ_ERRORS)
def assign(options: SampleOptions) -> None:
    """List the genomes that each read or pair fits best.

    A line has the name, the least distance, the number of genomes, and their names. A pair's distance
    from a genome is the sum of its mates'. READS and MATES are as for `moverb align`.

    \b
    Example:
      moverb assign strains.moverb r1.fq.gz r2.fq.gz --by group -o fits.tsv
    """
    from moverb_cli.api.samples import write_assignments

    write_assignments(options, Console(options.quiet))
