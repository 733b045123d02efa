"""`moverb pcr`"""

from click import argument, option

from moverb_cli.api.options.searches import PcrOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(PcrOptions)
@argument("index")
@argument("primers", required=False)
@option(
    "--forward", metavar="SEQ", show_default="none", help="The forward primer of one pair, from 5' to 3'."
)
@option("--reverse", metavar="SEQ", show_default="none", help="Its reverse primer, from 5' to 3'.")
@option("--probe", metavar="SEQ", show_default="none", help="Its probe.")
@option("-k", metavar="K", help="The most errors in the site of each oligo.")
@shared.metric_option
@shared.exact_end_option(3, "a primer's last N letters")
@option("--min-size", metavar="N", help="The shortest product.")
@option("--max-size", metavar="N", help="The longest product.")
@option("--fasta", is_flag=True, help="Write the products' sequences.")
@option("--summary", is_flag=True, help="Count the genomes that each assay detects, in each group.")
@option("--variants", is_flag=True, help="Draw each version of each binding site under its oligo.")
@shared.plot_option("assays against groups")
@option("--by", help="What --summary and --plot list.")
@shared.groups_option
@shared.threads_option
@shared.output_option
@shared.quiet_option
def pcr(options: PcrOptions) -> None:
    """Find the products of primer pairs in every genome.

    PRIMERS is a table of name, forward, reverse and an optional probe, or FASTA with names that end in
    _F and _R. IUPAC codes count. The output is BED: sequence, start, end, assay, errors, strand, genome,
    and each oligo's errors.

    \b
    Example:
      moverb pcr strains.moverb assays.tsv -k 2 --exact-3 3 --summary
    """
    from moverb_cli.api.pcr import write_products

    write_products(options, Console(options.quiet))
