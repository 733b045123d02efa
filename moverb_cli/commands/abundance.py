"""`moverb abundance`"""

from click import argument, option

from moverb_cli.api.options.reads import AbundanceOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(AbundanceOptions)
@argument("index")
@argument("reads", required=False)
@argument("mates", required=False)
@option("--samples", metavar="SHEET.csv", help="In place of READS: a table of sample, fastq_1 and fastq_2.")
@shared.read_options
@shared.long_option
@shared.primers_option
@shared.unit_options
@shared.plot_option("the shares")
@shared.stats_option
@shared.search_options(shared.READ_ERRORS)
def abundance(options: AbundanceOptions) -> None:
    """Estimate the share of each genome or group in a sample.

    The table has a row for each that is present, largest first: name, share of the genome copies, reads,
    and what tells how far to trust them. READS and MATES are as for `moverb align`.

    \b
    Example:
      moverb abundance strains.moverb r1.fq.gz r2.fq.gz --by group --plot shares.svg
      moverb abundance lineages.moverb --samples sheet.csv --primers primer.bed --plot shares.svg
    """
    from moverb_cli.api.abundance import write_shares

    write_shares(options, Console(options.quiet))
