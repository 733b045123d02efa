"""`moverb extract`"""

from click import argument, option

from moverb_cli.api.options.indexes import ExtractOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(ExtractOptions)
@argument("index")
@argument("regions", nargs=-1, metavar="[NAME[:START-END]]...")
@option(
    "--genome",
    multiple=True,
    metavar="NAME",
    show_default="all",
    help="Write only this genome, or regions of it. Repeatable.",
)
@option("--reference", is_flag=True, help="Write the reference, named as `align --lift` names it.")
@shared.output_option
@shared.quiet_option
def extract(options: ExtractOptions) -> None:
    """Write all sequences, a genome, the reference or some regions back as FASTA.

    Regions count from 1 and include both ends, as in samtools. An index of bytes gives the bytes alone.

    \b
    Example:
      moverb extract strains.moverb NC_007795.1:1,001-2,000
      moverb extract strains.moverb --genome strainA -o strainA.fa
    """
    from moverb_cli.api.extract import write_sequences

    write_sequences(options, Console(options.quiet))
