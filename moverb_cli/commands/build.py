"""`moverb build`"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any

import click

from moverb_cli.commands.console import Console, counted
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
@click.argument("fasta", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="INDEX", help="The index file to write.")
@click.option(
    "--locate",
    type=click.Choice(["move", "rlzsa", "none"]),
    default="move",
    help="How hits get their positions. rlzsa builds slower, and is faster where reads have many hits. "
    "none serves only exact and Hamming counts, and extract.",
)
@click.option(
    "--alphabet",
    type=click.Choice(["dna", "protein", "bytes"]),
    default="dna",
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
    fasta: tuple[str, ...],
    output: str,
    locate: str,
    alphabet: str,
    tmp_dir: str | None,
    threads: int,
    quiet: bool,
) -> None:
    """Index FASTA files, plain or compressed, in one file.

    \b
    Example:
      moverb build strains/*.fa.gz -o strains.moverb
    """
    from moverb_cli.construct.builder import BuildSettings, build_index
    from moverb_cli.construct.workspace import Workspace, start
    from moverb_cli.index.file import write_index
    from moverb_cli.readers.fasta import read_references
    from moverb_cli.streams.output import open_output

    console = Console(quiet)
    with _Phases(console) as phases, open_output(output, fasta) as destination:
        phases.begin("parsing", None, " letters")
        chunks = phases.tracked(read_references(fasta, alphabet, console.warn))
        with Workspace(threads, tmp_dir, phases) as workspace:
            index = start(build_index, chunks, BuildSettings(alphabet, locate), workspace)()
        phases.begin("writing", 1)
        size = write_index(index, destination.write)
    lengths = index.sequence_lengths()
    console.summary(
        f"indexed {counted(len(lengths), 'sequence')}, {counted(int(lengths.sum()), 'letter')} "
        f"and {index.runs[0]:,} runs in {size / 1e6:,.2f} MB"
    )
