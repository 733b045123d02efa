"""`moverb build`"""

from click import argument, option

from moverb_cli.api.options.indexes import BuildOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(BuildOptions)
@argument("inputs", nargs=-1, metavar="INPUT...")
@option("-o", "--output", required=True, metavar="INDEX", help="The index file to write.")
@option(
    "--list",
    multiple=True,
    metavar="FILE",
    show_default="none",
    help="More inputs: a path a line, or a genome's name and a path.",
)
@option(
    "--genomes",
    metavar="file|sequence|pansn|TABLE",
    show_default="file; for a single FASTA, pansn if all its names fit, or else sequence",
    help="What counts as one genome. pansn takes SAMPLE#HAPLOTYPE from each name. "
    "A TABLE has a sequence and its genome in each row.",
)
@shared.groups_option
@option(
    "--circular", is_flag=True, help="Take every sequence as circular, so that hits may cross its origin."
)
@option(
    "--circular-names", metavar="FILE", show_default="none", help="The circular sequences, a name a line."
)
@option("--no-circular", is_flag=True, help="Ignore it where the inputs mark a sequence as circular.")
@option(
    "--reference",
    metavar="REF",
    show_default="none, or that of an index among the inputs",
    help="The genome that `align --lift` reports on: its name, or a file, which joins the collection.",
)
@option(
    "--locate",
    show_default="move, or that of an index that is the only input",
    help="How hits get their positions. rlzsa builds slower, and is faster where reads have many hits. "
    "none serves only exact and Hamming counts, and extract.",
)
@option(
    "--alphabet",
    show_default="dna, or that of an index among the inputs",
    help="With bytes, each file is one sequence, taken as it is.",
)
@option("--tmp-dir", metavar="DIR", show_default="$TMPDIR or /tmp", help="Where scratch files go.")
@shared.threads_option
@shared.quiet_option
def build(options: BuildOptions) -> None:
    """Index genomes in one file.

    An INPUT is a FASTA, GenBank or GFF3 file, plain or compressed, a folder of them, or an index.

    \b
    Example:
      moverb build assemblies/ --groups lineages.tsv -o strains.moverb
      moverb build assemblies/ --reference ref.fa -o strains.moverb
      moverb build strains.moverb new/isolate7.fa.gz -o more.moverb
    """
    from moverb_cli.api.build import write_new_index

    write_new_index(options, Console(options.quiet))
