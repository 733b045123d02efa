"""`moverb info`"""

from click import argument, option

from moverb_cli.api.options.indexes import InfoOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(InfoOptions)
@argument("index")
@argument("more_files", nargs=-1, metavar="")  # an option takes one value, and these follow it
@option("--genomes", is_flag=True, help="List the genomes as a table.")
@option("--sequences", is_flag=True, help="List the sequences as a table.")
@option("--json", is_flag=True, help="Write everything as JSON instead of text.")
@shared.groups_option
@option(
    "--verify",
    is_flag=True,
    help="Check every table against the text that the index spells. Checksums are always checked.",
)
@option(
    "--against",
    multiple=True,
    metavar="FASTA...",
    show_default="none",
    help="Verify, and compare the sequences with those of these files or folders.",
)
@shared.output_option
@shared.quiet_option
def info(options: InfoOptions) -> None:
    """Show an index's genomes and groups, its numbers of letters and runs, and the size of each part.

    \b
    Example:
      moverb info strains.moverb --genomes
      moverb info strains.moverb --verify --against strainA.fa strainB.fa
    """
    from moverb_cli.api.info import write_description

    write_description(options, Console(options.quiet))
