"""Which sequences of a build are circular."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array
from moverb_cli.readers.delimited import as_bytes, heading_words, read_lines, trimmed
from moverb_cli.readers.genomes.name_finder import NameFinder, Way
from moverb_cli.streams.display import input_label, quoted

_HEADINGS = {"name", "names", "sequence", "sequences", "contig", "contigs", "id", "accession", "circular"}


class NameList(NamedTuple):
    label: str  # the file, for messages
    names: Sequence[str]


class Topology(NamedTuple):
    """What the user says, beside the marks in the inputs."""

    all_circular: bool = False
    ignores_marks: bool = False
    listed: NameList | None = None


def read_name_list(path: str) -> NameList:
    """A name a line. What a spreadsheet puts around it is dropped."""
    lines = (trimmed(line).strip("\t ,;|").strip('"').strip() for line in read_lines(path, "a list of names"))
    names = [line for line in lines if line and not line.startswith(("#", "sep="))]
    return NameList(input_label(path), names)


def listed_sequences(listed: NameList, finder: NameFinder, warn: Callable[[str], None]) -> Array:
    """A name that several genomes have, such as `chromosome`, stands for all those sequences."""
    numbers: list[int] = []
    strays = []
    for name in listed.names:
        fit = finder.find(name)
        if fit.way <= Way.HEADER:
            numbers += fit.numbers
        elif numbers or any(map(str.isdigit, name)) or not heading_words(name) & _HEADINGS:
            strays.append(quoted(as_bytes(name)))
    if not numbers:
        cause = f"no sequence has any of its names, such as {strays[0]}" if strays else "the list is empty"
        raise MoverbError(f"{listed.label}: {cause}; give one name a line, such as {quoted(finder.names[0])}")
    if strays:
        more = f", nor {len(strays) - 1:,} more of its names" if len(strays) > 1 else ""
        warn(
            f"{listed.label}: no sequence has the name {strays[0]}{more}; check what is meant to be circular"
        )
    return np.array(numbers)
