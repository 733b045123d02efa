"""`moverb build`"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import click

from moverb_cli.commands.console import Console, counted
from moverb_cli.commands.groups import groups_option, labelled
from moverb_cli.commands.options import quiet_option, threads_option


class _Phases(ExitStack):
    """One progress line, which each phase takes over from the last."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console
        self._bar: Any = None

    def begin(self, phase: str, steps: int | None, unit: str = " steps") -> None:
        self.close()
        self._bar = self.enter_context(self._console.progress(phase, unit, steps))

    def advance(self, count: int = 1) -> None:
        self._bar.update(count)

    def tracked(self, chunks: Iterable[Any]) -> Iterator[Any]:
        for chunk in chunks:
            self.advance(len(chunk.letters))
            yield chunk


@click.command()
@click.argument("paths", nargs=-1, metavar="INPUT...")
@click.option("-o", "--output", required=True, metavar="INDEX", help="The index file to write.")
@click.option(
    "--list",
    "lists",
    multiple=True,
    metavar="FILE",
    show_default="none",
    help="More inputs: a path a line, or a genome's name and a path.",
)
@click.option(
    "--genomes",
    "rule",
    type=click.Choice(["file", "sequence", "pansn"]),
    show_default="file; for a single FASTA, pansn if all its names fit, or else sequence",
    help="What counts as one genome. pansn takes SAMPLE#HAPLOTYPE from each name.",
)
@groups_option
@click.option(
    "--reference",
    metavar="REF",
    show_default="none, or that of an index among the inputs",
    help="The genome that `align --lift` reports on: its name, or a file, which joins the collection.",
)
@click.option(
    "--locate",
    type=click.Choice(["move", "rlzsa", "none"]),
    show_default="move, or that of an index that is the only input",
    help="How hits get their positions. rlzsa builds slower, and is faster where reads have many hits. "
    "none serves only exact and Hamming counts, and extract.",
)
@click.option(
    "--alphabet",
    type=click.Choice(["dna", "protein", "bytes"]),
    show_default="dna, or that of an index among the inputs",
    help="With bytes, each file is one sequence, taken as it is.",
)
@click.option(
    "--tmp-dir",
    type=click.Path(exists=True, file_okay=False),
    metavar="DIR",
    show_default="$TMPDIR or /tmp",
    help="Where scratch files go.",
)
@threads_option
@quiet_option
def build(
    paths: tuple[str, ...],
    output: str,
    lists: tuple[str, ...],
    rule: str | None,
    groups: str | None,
    reference: str | None,
    locate: str | None,
    alphabet: str | None,
    tmp_dir: str | None,
    threads: int,
    quiet: bool,
) -> None:
    """Index genomes in one file.

    An INPUT is a FASTA, GenBank or GFF3 file, plain or compressed, a folder of them, or an index.

    \b
    Example:
      moverb build assemblies/ --groups lineages.tsv -o strains.moverb
      moverb build assemblies/ --reference ref.fa -o strains.moverb
      moverb build strains.moverb new/isolate7.fa.gz -o more.moverb
    """
    tables = [*lists, *(path for path in (groups, reference) if path is not None)]
    if not paths and not lists:
        raise click.UsageError("Missing argument 'INPUT...'; give files, folders or --list FILE.")
    if "-" in tables and [*paths, *tables].count("-") > 1:
        raise click.UsageError("Only one input can be standard input.")
    from moverb_cli.construct.builder import BuildSettings, build_index
    from moverb_cli.construct.collection.collection import Collection
    from moverb_cli.construct.collection.reference_choice import ReferenceChoice, report_lifting
    from moverb_cli.construct.reference.mapping import build_reference
    from moverb_cli.construct.workspace import Workspace, start
    from moverb_cli.index.catalogue import Catalogue
    from moverb_cli.index.storage.file import write_index
    from moverb_cli.readers.genomes.genome_names import Rule
    from moverb_cli.readers.genomes.inputs import Input, read_list
    from moverb_cli.readers.groups import read_group_table
    from moverb_cli.streams.output import open_output

    console = Console(quiet)
    inputs = [*map(Input, paths), *(entry for path in lists for entry in read_list(path))]
    table = None if groups is None else read_group_table(groups)
    collection = Collection(inputs, alphabet, Rule[rule.upper()] if rule else None, console)
    converted = collection.indexes.get(inputs[0].path) if len(inputs) == 1 else None
    settings = BuildSettings(collection.alphabet, locate or (converted.locate if converted else "move"))
    choice = ReferenceChoice(collection, reference, settings.locate, console)

    def catalogue() -> Catalogue:
        named = collection.catalogue()
        choice.choose(named)
        return named._replace(genomes=labelled(named.genomes, table, console)) if table else named

    read_paths = [*(given.path for given in collection.inputs), *tables]
    with _Phases(console) as phases, open_output(output, read_paths) as destination:
        phases.begin("parsing", None, " letters")
        with Workspace(threads, tmp_dir, phases) as workspace:
            index = start(build_index, phases.tracked(choice.chunks()), catalogue, settings, workspace)()
            if choice.chosen:
                index = replace(index, reference=start(build_reference, index, *choice.chosen, workspace)())
                report_lifting(index, console)
        phases.begin("writing", 1)
        size = write_index(index, destination.write)
    lengths = index.sequence_lengths()
    console.summary(
        f"indexed {counted(len(index.genomes.names), 'genome')}, {counted(len(lengths), 'sequence')}, "
        f"{counted(int(lengths.sum()), 'letter')} and {index.runs[0]:,} runs in {size / 1e6:,.2f} MB"
    )
