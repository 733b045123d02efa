"""`moverb extract`"""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from moverb_cli.commands.console import Console, counted
from moverb_cli.commands.options import output_option, quiet_option

if TYPE_CHECKING:
    from moverb_cli.index.contents import Index


def _stretches(index: "Index", regions: Sequence[str], console: Console) -> Iterable[tuple[bytes, int, int]]:
    """The title and text positions of each record. Every region is checked before any is written."""
    from moverb_cli.readers.regions import parse_region
    from moverb_cli.streams.display import quoted

    names, starts = index.sequence_names(), index.sequences.starts
    if not regions:
        return zip(names, starts[:-1].tolist(), (starts[1:] - 1).tolist(), strict=True)
    numbers = {name: number for number, name in enumerate(names)}
    stretches = []
    for text in map(os.fsencode, regions):
        name, begin, end = parse_region(text, numbers)
        start = int(starts[numbers[name]])
        length = int(starts[numbers[name] + 1]) - start - 1
        if max(begin + 1, end or 0) > length:
            console.warn(f"the region {quoted(text)} is cut short: its sequence has {length:,} letters")
        stretches.append((text, start + min(begin, length), start + min(end or length, length)))
    return stretches


@click.command()
@click.argument("index_path", metavar="INDEX")
@click.argument("regions", nargs=-1, metavar="[NAME[:START-END]]...")
@output_option
@quiet_option
def extract(index_path: str, regions: tuple[str, ...], output: str | None, quiet: bool) -> None:
    """Write all sequences, or some regions, back as FASTA.

    Regions count from 1 and include both ends, as in samtools. An index of bytes gives the bytes alone.

    \b
    Example:
      moverb extract strains.moverb NC_007795.1:1,001-2,000
    """
    from moverb_cli.index.file import open_index
    from moverb_cli.index.text import TextReader
    from moverb_cli.streams.output import open_output
    from moverb_cli.writers.fasta import write_fasta

    console = Console(quiet)
    index = open_index(index_path)
    stretches = _stretches(index, regions, console)
    reader = TextReader(index, read_ahead=not regions)
    records = letters = 0
    with (
        open_output(output, [index_path], is_fasta=True) as destination,
        console.progress("extracting", " letters") as bar,
    ):
        for title, begin, end in stretches:
            if index.alphabet == "bytes":
                for piece in reader.pieces(begin, end):
                    destination.write(piece)
            else:
                write_fasta(destination, title, reader.pieces(begin, end))
            bar.update(end - begin)
            records += 1
            letters += end - begin
    console.summary(
        f"extracted {counted(letters, 'letter')} in {counted(records, 'region' if regions else 'sequence')}"
    )
