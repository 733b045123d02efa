"""What an index holds: its sequences, the files that they came from, and their genomes and groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.readers.genomes.genome_names import GenomeFile, Rule, name_collection, rule_of_single_file

NAME_PADDING = 64  # so that kernels can copy a name in whole vectors
NO_GROUP = b""
GENOME_SECTION_TYPES = {
    "genomes.of_sequence": "<i4",
    "genomes.names": "u1",
    "genomes.groups": "u1",
    "genomes.prefix_lengths": "<i4",
    "genomes.rules": "u1",
    "genomes.moved_from": "u1",  # only with a table of genomes
    "genomes.levels": "u1",  # only with a table of groups that has several columns
}
_LISTS_OF_NAMES = "names", "groups", "moved_from", "levels"  # stored with a line feed between names


class Sequences(NamedTuple):
    # int64: the text position of each sequence's first letter, and a last entry n - 1.
    # The length of sequence i is starts[i + 1] - starts[i] - 1.
    starts: Array
    names: Array  # uint8: all names, then NAME_PADDING zeros
    name_offsets: Array  # int64: name i is names[name_offsets[i]:name_offsets[i + 1]]

    def holding(self, positions: Array) -> Array:
        """The number of the sequence at each text position."""
        return np.searchsorted(self.starts, positions, "right") - 1


def names_of(sequences: Sequences) -> list[bytes]:
    names, offsets = sequences.names.tobytes(), sequences.name_offsets.tolist()
    return [names[offsets[i] : offsets[i + 1]] for i in range(len(offsets) - 1)]


class SourceFile(NamedTuple):
    path: str  # as given to `moverb build`
    sequences: int  # how many it gave, following those of the files before it


@dataclass(frozen=True)
class Genomes:
    """Genomes are numbered in the order of their first sequences."""

    of_sequence: Array  # int32: the genome of each sequence
    names: Sequence[bytes]
    groups: Sequence[bytes]  # the label of each genome, or NO_GROUP
    prefix_lengths: Array  # int32: how much of each sequence's name stands ahead of the one in its file
    rules: Array  # uint8: the Rule that divided each source file into genomes
    # With a table of genomes: for each sequence that it names, the genome that the Rule gave it; else b"".
    moved_from: Sequence[bytes] = ()
    levels: Sequence[bytes] = ()  # for each genome: a column's heading, its label, and so on, between tabs
    headers: Mapping[int, bytes] = field(default_factory=dict)  # by genome; known only during a build


class Catalogue(NamedTuple):
    """All names. The sequences' `starts` are empty until a builder has laid out the text."""

    sequences: Sequences
    sources: list[SourceFile]
    genomes: Genomes


class Grouping(NamedTuple):
    """Genomes as they are reported: each by itself, or by group. Numbered by their first genomes."""

    of_genome: Array  # int32
    names: Sequence[bytes]


def grouping(genomes: Genomes, by: str) -> Grouping:
    """`by` is "genome" or "group". A genome without a label is a group of its own name."""
    if by == "genome":
        return Grouping(np.arange(len(genomes.names), dtype=np.int32), genomes.names)
    numbers: dict[bytes, int] = {}
    labels = (group or name for name, group in zip(genomes.names, genomes.groups, strict=True))
    of_genome = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)
    return Grouping(of_genome, list(numbers))


def labels_at(genomes: Genomes, level: bytes) -> dict[bytes, list[bytes]]:
    """The label of each genome, for the columns with this heading in any case; or for all, if it is empty."""
    labels: dict[bytes, list[bytes]] = {}
    for number, fields in enumerate(line.split(b"\t") for line in genomes.levels):
        for heading, label in zip(fields[::2], fields[1::2], strict=False):
            if heading.lower() == level.lower() or not level:
                if heading not in labels:
                    labels[heading] = [NO_GROUP] * len(genomes.names)
                labels[heading][number] = label
    return labels


def source_numbers(sources: Sequence[SourceFile]) -> Array:
    """The source of each sequence."""
    return np.repeat(np.arange(len(sources)), [source.sequences for source in sources])


def genome_lengths(sequences: Sequences, genomes: Genomes) -> Array:
    return np.bincount(genomes.of_sequence, np.diff(sequences.starts) - 1).astype(np.int64)


def own_names(sequences: Sequences, genomes: Genomes) -> list[bytes]:
    """The name that each sequence has in its file, without any `GENOME#1#` that `build` put in front."""
    pairs = zip(names_of(sequences), genomes.prefix_lengths.tolist(), strict=True)
    return [name[length:] for name, length in pairs]


def packed(names: Sequence[bytes]) -> Sequences:
    """Names as kernels take them, with no `starts`."""
    offsets = np.cumsum([0, *map(len, names)], dtype=np.int64)
    offsets.flags.writeable = False
    text = np.frombuffer(b"".join(names) + bytes(NAME_PADDING), np.uint8)
    return Sequences(offsets[:0], text, offsets)


def catalogue_of(files: Sequence[GenomeFile]) -> Catalogue:
    """No genome has a group yet."""
    naming = name_collection(files)
    sequences = packed(naming.sequences)
    own_lengths = np.fromiter((len(name) for file in files for name in file.own_names), np.int64)
    genomes = Genomes(
        of_sequence=np.array(naming.genome_of_sequence, np.int32),
        names=naming.genomes,
        groups=[NO_GROUP] * len(naming.genomes),
        prefix_lengths=(np.diff(sequences.name_offsets) - own_lengths).astype(np.int32),
        rules=np.array([file.rule for file in files], np.uint8),
    )
    genomes.of_sequence.flags.writeable = False  # as when it is mapped, so that kernels compile once
    return Catalogue(sequences, [SourceFile(file.path, len(file.own_names)) for file in files], genomes)


def _by_source(
    names: Sequence[bytes], sources: Sequence[SourceFile]
) -> Iterator[tuple[int, Sequence[bytes]]]:
    """The number of each source's first sequence, and its names."""
    first = 0
    for source in sources:
        yield first, names[first : first + source.sequences]
        first += source.sequences


def genome_files(sequences: Sequences, sources: Sequence[SourceFile], genomes: Genomes) -> list[GenomeFile]:
    """What `catalogue_of` was given, so that the names can be worked out again among more files."""
    by_source = _by_source(own_names(sequences, genomes), sources)
    parts = zip(sources, genomes.rules.tolist(), by_source, strict=True)
    return [
        GenomeFile(source.path, Rule(rule), names, _genome_by_rule(genomes, first))
        for source, rule, (first, names) in parts
    ]


def _genome_by_rule(genomes: Genomes, sequence: int) -> bytes:
    former = genomes.moved_from[sequence] if genomes.moved_from else b""
    return former or genomes.names[genomes.of_sequence[sequence]]


def genomes_of_sources(sequence_names: Sequence[bytes], sources: Sequence[SourceFile]) -> Genomes:
    """The genomes of a format 1 index, as a build from its files would name them."""
    rule = rule_of_single_file(sequence_names) if len(sources) == 1 else Rule.FILE
    parts = zip(sources, _by_source(sequence_names, sources), strict=True)
    return catalogue_of([GenomeFile(source.path, rule, names) for source, (_, names) in parts]).genomes


def genome_sections(genomes: Genomes) -> dict[str, Array]:
    """The genomes as the arrays of GENOME_SECTION_TYPES, each of which is named after its field."""
    values = {name: getattr(genomes, name.removeprefix("genomes.")) for name in GENOME_SECTION_TYPES}
    return {
        name: value if isinstance(value, np.ndarray) else np.frombuffer(b"\n".join(value), np.uint8)
        for name, value in values.items()
        if len(value)
    }


def genomes_from_sections(arrays: Mapping[str, Array]) -> Genomes:
    values: dict[str, Any] = {
        name.removeprefix("genomes."): array for name, array in arrays.items() if name in GENOME_SECTION_TYPES
    }
    lists = {name: values[name].tobytes().split(b"\n") for name in _LISTS_OF_NAMES if name in values}
    return Genomes(**values | lists)
