"""`moverb extract`"""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from moverb_cli.commands.console import Console, counted
from moverb_cli.commands.options import output_option, quiet_option
from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import quoted, shown

if TYPE_CHECKING:
    from moverb_cli.index.contents import Index


def _sequences_of(index: "Index", genomes: Sequence[str]) -> list[int]:
    import numpy as np

    from moverb_cli.readers.genomes.genome_names import as_genome_name

    numbers = {name: number for number, name in enumerate(index.genomes.names)}
    sequences = []
    for name in dict.fromkeys(as_genome_name(os.fsencode(genome)) for genome in genomes):
        if name not in numbers:
            raise MoverbError(f"the index has no genome {quoted(name)}; `moverb info --genomes` lists them")
        sequences += np.flatnonzero(index.genomes.of_sequence == numbers[name]).tolist()
    return sequences


def _reference_sequences(index: "Index", path: str) -> dict[bytes, int]:
    from moverb_cli.index.reference import reference_names

    if index.reference is None:
        raise MoverbError(f"{shown(path)}: the index has no reference; `moverb build --reference` adds one")
    return dict(zip(reference_names(index.reference), index.reference.sequences.tolist(), strict=True))


def _named_sequences(index: "Index", genomes: Sequence[str], with_own_names: bool) -> dict[bytes, int]:
    from moverb_cli.index.catalogue import own_names

    names = index.sequence_names()
    chosen = _sequences_of(index, genomes) if genomes else range(len(names))
    numbers = {names[number]: number for number in chosen}
    if with_own_names:
        in_files = own_names(index.sequences, index.genomes)
        numbers |= {in_files[number]: number for number in chosen}
    return numbers


def _stretches(
    index: "Index", numbers: dict[bytes, int], regions: Sequence[str], console: Console
) -> Iterable[tuple[bytes, int, int]]:
    """The title and text positions of each record. Every region is checked before any is written."""
    from moverb_cli.readers.genomes.regions import parse_region

    starts = index.sequences.starts
    if not regions:
        return ((name, int(starts[number]), int(starts[number + 1]) - 1) for name, number in numbers.items())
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
@click.option(
    "--genome",
    "genomes",
    multiple=True,
    metavar="NAME",
    show_default="all",
    help="Write only this genome, or regions of it. Repeatable.",
)
@click.option("--reference", is_flag=True, help="Write the reference, named as `align --lift` names it.")
@output_option
@quiet_option
def extract(
    index_path: str,
    regions: tuple[str, ...],
    genomes: tuple[str, ...],
    reference: bool,
    output: str | None,
    quiet: bool,
) -> None:
    """Write all sequences, a genome, the reference or some regions back as FASTA.

    Regions count from 1 and include both ends, as in samtools. An index of bytes gives the bytes alone.

    \b
    Example:
      moverb extract strains.moverb NC_007795.1:1,001-2,000
      moverb extract strains.moverb --genome strainA -o strainA.fa
    """
    if regions and len(genomes) > 1:
        raise click.UsageError("Regions can be of one --genome only.")
    if genomes and reference:
        raise click.UsageError("Give --genome or --reference.")
    from moverb_cli.commands.opening import load_index
    from moverb_cli.index.extraction import TextReader
    from moverb_cli.streams.output import open_output
    from moverb_cli.writers.fasta import write_fasta

    console = Console(quiet)
    index = load_index(index_path, console)
    if reference:
        numbers = _reference_sequences(index, index_path)
    else:
        numbers = _named_sequences(index, genomes, with_own_names=bool(genomes and regions))
    stretches = _stretches(index, numbers, regions, console)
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
