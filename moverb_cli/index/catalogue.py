"""What an index holds: its sequences, the files that they came from, and their genomes and groups."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array

NAME_PADDING = 64  # so that kernels can copy a name in whole vectors
NO_GROUP = b""
GENOME_SECTION_TYPES = {"genomes.of_sequence": "<i4", "genomes.names": "u1", "genomes.groups": "u1"}


class Sequences(NamedTuple):
    # int64: the text position of each sequence's first letter, and a last entry n - 1.
    # The length of sequence i is starts[i + 1] - starts[i] - 1.
    starts: Array
    names: Array  # uint8: all names, then NAME_PADDING zeros
    name_offsets: Array  # int64: name i is names[name_offsets[i]:name_offsets[i + 1]]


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


def genomes_of_sources(sequence_names: Sequence[bytes], sources: Sequence[SourceFile]) -> Genomes:
    """A genome for each file, or for each sequence of a single file."""
    if len(sources) == 1:
        names, sizes = sequence_names, [1] * len(sequence_names)
    else:
        names = [os.fsencode(Path(source.path).stem) for source in sources]
        sizes = [source.sequences for source in sources]
    return Genomes(np.repeat(np.arange(len(names), dtype=np.int32), sizes), names, [NO_GROUP] * len(names))


def genome_sections(genomes: Genomes) -> dict[str, Array]:
    """The genomes as the arrays of GENOME_SECTION_TYPES."""
    return {
        "genomes.of_sequence": genomes.of_sequence,
        "genomes.names": np.frombuffer(b"\n".join(genomes.names), np.uint8),
        "genomes.groups": np.frombuffer(b"\n".join(genomes.groups), np.uint8),
    }


def genomes_from_sections(arrays: Mapping[str, Array]) -> Genomes:
    names, groups = (arrays[name].tobytes().split(b"\n") for name in ("genomes.names", "genomes.groups"))
    return Genomes(arrays["genomes.of_sequence"], names, groups)
