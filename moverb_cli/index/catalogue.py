"""What an index holds: its sequences, and the files that they came from."""

from typing import NamedTuple

from moverb_cli.jit import Array

NAME_PADDING = 64  # so that kernels can copy a name in whole vectors


class Sequences(NamedTuple):
    # int64: the text position of each sequence's first letter, and a last entry n - 1.
    # The length of sequence i is starts[i + 1] - starts[i] - 1.
    starts: Array
    names: Array  # uint8: all names, then NAME_PADDING zeros
    name_offsets: Array  # int64: name i is names[name_offsets[i]:name_offsets[i + 1]]


class SourceFile(NamedTuple):
    path: str  # as given to `moverb build`
    sequences: int  # how many it gave, following those of the files before it
