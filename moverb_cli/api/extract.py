"""`extract`"""

import os
from collections.abc import Iterable, Sequence

import numpy as np

from moverb_cli.api.opening import load_index
from moverb_cli.api.options.indexes import ExtractOptions
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import own_names
from moverb_cli.index.contents import Index
from moverb_cli.index.extraction import TextReader
from moverb_cli.index.reference import reference_names
from moverb_cli.readers.genomes.genome_names import as_genome_name
from moverb_cli.readers.genomes.regions import Region, parse_region
from moverb_cli.streams.display import quoted, shown
from moverb_cli.streams.output import open_output
from moverb_cli.writers.fasta import write_fasta


def write_sequences(options: ExtractOptions, reporter: Reporter) -> None:
    index = load_index(options.index, reporter)
    if index.alphabet != "bytes":
        for warning in options.check_output_name("output", ["FASTA"]):
            reporter.warn(warning)
    numbers = sequence_numbers(index, options)
    stretches: Iterable[tuple[bytes, tuple[int, int]]]
    if options.regions:  # each is checked before any is written
        titles = map(os.fsencode, options.regions)
        regions = ((title, parse_region(title, numbers)) for title in titles)
        stretches = [(title, text_span(index, numbers, region, title, reporter)) for title, region in regions]
    else:
        stretches = ((name, _whole(index, number)) for name, number in numbers.items())
    reader = TextReader(index, read_ahead=not options.regions)
    records = letters = 0
    with (
        open_output(options.output, [options.index], is_fasta=True) as output,
        reporter.progress("extracting", " letters") as bar,
    ):
        for title, (begin, end) in stretches:
            if index.alphabet == "bytes":
                for piece in reader.pieces(begin, end):
                    output.write(piece)
            else:
                write_fasta(output, title, reader.pieces(begin, end))
            bar.update(end - begin)
            records += 1
            letters += end - begin
    noun = "region" if options.regions else "sequence"
    reporter.summary(f"extracted {counted(letters, 'letter')} in {counted(records, noun)}")


def sequence_numbers(index: Index, options: ExtractOptions) -> dict[bytes, int]:
    """The sequences that the options choose, by each name that a region may use."""
    if options.reference:
        if index.reference is None:
            raise MoverbError(
                f"{shown(options.index)}: the index has no reference; `moverb build --reference` adds one"
            )
        return dict(zip(reference_names(index.reference), index.reference.sequences.tolist(), strict=True))
    names = index.sequence_names()
    chosen = _sequences_of(index, options.genome) if options.genome else range(len(names))
    numbers = {names[number]: number for number in chosen}
    if options.genome and options.regions:
        in_files = own_names(index.sequences, index.genomes)
        numbers |= {in_files[number]: number for number in chosen}
    return numbers


def _sequences_of(index: Index, genomes: Sequence[str]) -> list[int]:
    numbers = {name: number for number, name in enumerate(index.genomes.names)}
    sequences = []
    for name in dict.fromkeys(as_genome_name(os.fsencode(genome)) for genome in genomes):
        if name not in numbers:
            raise MoverbError(f"the index has no genome {quoted(name)}; `moverb info --genomes` lists them")
        sequences += np.flatnonzero(index.genomes.of_sequence == numbers[name]).tolist()
    return sequences


def _whole(index: Index, sequence: int) -> tuple[int, int]:
    return int(index.sequences.starts[sequence]), int(index.sequences.starts[sequence + 1]) - 1


def text_span(
    index: Index, numbers: dict[bytes, int], region: Region, title: bytes, reporter: Reporter
) -> tuple[int, int]:
    """Where the region begins and ends in the index's text."""
    first, stop = _whole(index, numbers[region.name])
    length = stop - first
    if max(region.begin + 1, region.end or 0) > length:
        reporter.warn(f"the region {quoted(title)} is cut short: its sequence has {length:,} letters")
    return min(first + region.begin, stop), stop if region.end is None else min(first + region.end, stop)
