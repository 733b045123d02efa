"""`moverb info`"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from moverb_cli.commands.console import Console, counted
from moverb_cli.commands.groups import groups_option, with_groups
from moverb_cli.commands.options import output_option, quiet_option
from moverb_cli.errors import MoverbError

if TYPE_CHECKING:
    from moverb_cli.index.contents import Index


def _verify(index: "Index", path: str, console: Console) -> None:
    from moverb_cli.construct.verify import Inconsistent, verify
    from moverb_cli.construct.workspace import start

    try:
        with console.progress("verifying", " letters", index.move.text_length - 1) as bar:
            start(verify, index, bar.update)()
    except Inconsistent as error:
        raise MoverbError(f"{path}: {error} is wrong; remake the index with `moverb build`") from None
    console.summary("verified: all tables describe the same text")


def _compare(index: "Index", paths: Sequence[str], console: Console) -> None:
    from moverb_cli.construct.collection.comparison import compare
    from moverb_cli.streams.display import input_label

    if index.alphabet == "bytes":
        raise MoverbError(
            "--against reads FASTA, and this is an index of bytes; compare what `extract` writes"
        )
    equal, unchecked = compare(index, paths)
    if unchecked:
        console.warn(
            f"not compared: the sequences from {counted(len(unchecked), 'file')} of the index, "
            f"such as {input_label(unchecked[0])}"
        )
    console.note(
        f"compared: {counted(equal, 'sequence')} of the index, each equal to its record in the files"
    )


@click.command()
@click.argument("index_path", metavar="INDEX")
@click.argument("more_files", nargs=-1, metavar="")  # an option takes one value, and these follow it
@click.option("--genomes", is_flag=True, help="List the genomes as a table.")
@click.option("--sequences", is_flag=True, help="List the sequences as a table.")
@click.option("--json", "as_json", is_flag=True, help="Write everything as JSON instead of text.")
@groups_option
@click.option(
    "--verify",
    is_flag=True,
    help="Check every table against the text that the index spells. Checksums are always checked.",
)
@click.option(
    "--against",
    multiple=True,
    metavar="FASTA...",
    show_default="none",
    help="Verify, and compare the sequences with those of these files or folders.",
)
@output_option
@quiet_option
def info(
    index_path: str,
    more_files: tuple[str, ...],
    genomes: bool,
    sequences: bool,
    as_json: bool,
    groups: str | None,
    verify: bool,
    against: tuple[str, ...],
    output: str | None,
    quiet: bool,
) -> None:
    """Show an index's genomes and groups, its numbers of letters and runs, and the size of each part.

    \b
    Example:
      moverb info strains.moverb --genomes
      moverb info strains.moverb --verify --against strainA.fa strainB.fa
    """
    if more_files and not against:
        raise click.UsageError(f"Got unexpected extra argument ({more_files[0]}); files follow --against.")
    if genomes and sequences and not as_json:
        raise click.UsageError("Give --genomes or --sequences; --json has both.")
    from moverb_cli.commands.opening import load_index
    from moverb_cli.readers.genomes.inputs import Input, files_of
    from moverb_cli.streams.output import open_output
    from moverb_cli.writers import description

    console = Console(quiet)
    index = with_groups(load_index(index_path, console), groups, console)
    given = [Input(path) for path in (*against, *more_files)]
    files = [file.path for file in files_of(given, index.alphabet, console.note)]
    with open_output(output, [index_path, *files, *filter(None, [groups])]) as destination:
        if files:
            _compare(index, files, console)
        if verify or files:
            _verify(index, index_path, console)
        if as_json:
            text = description.as_json(index)
        elif genomes or sequences:
            text = description.genome_table(index) if genomes else description.sequence_table(index)
        else:
            text = description.overview(index)
        destination.write(text.encode())
