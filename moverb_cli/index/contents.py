"""An index as a whole: its tables, and what they say about the sequences."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moverb_cli.index.rlzsa import Rlzsa
from moverb_cli.index.tables import MoveTable, PhiTable, SeedTable
from moverb_cli.jit import Array

NAME_PADDING = 64  # so that kernels can copy a name in whole vectors
CHECKPOINT_SHIFT = 14


class Sequences(NamedTuple):
    # int64: the text position of each sequence's first letter, and a last entry n - 1.
    # The length of sequence i is starts[i + 1] - starts[i] - 1.
    starts: Array
    names: Array  # uint8: all names, then NAME_PADDING zeros
    name_offsets: Array  # int64: name i is names[name_offsets[i]:name_offsets[i + 1]]


class SourceFile(NamedTuple):
    path: str  # as given to `moverb build`
    sequences: int  # how many it gave, following those of the files before it


@dataclass(frozen=True)
class Index:
    alphabet: str  # "dna", "protein" or "bytes"
    letters: Array  # uint8: the byte of each symbol, with "$" and "#" for the first two
    sequences: Sequences
    sources: list[SourceFile]
    move: MoveTable
    seeds: SeedTable
    locator: PhiTable | Rlzsa | None
    checkpoints: Array  # int64: the inverse suffix array at i << CHECKPOINT_SHIFT below n - 1, then at n - 1
    runs: tuple[int, int]  # r, of the text and of its reverse

    @property
    def radix(self) -> int:
        """The number of letters that can match."""
        return self.seeds.radix

    @property
    def locate(self) -> str:
        """The value of `--locate` that it was built with."""
        return "none" if self.locator is None else "move" if isinstance(self.locator, PhiTable) else "rlzsa"

    def sequence_names(self) -> list[bytes]:
        names, offsets = self.sequences.names.tobytes(), self.sequences.name_offsets.tolist()
        return [names[offsets[i] : offsets[i + 1]] for i in range(len(offsets) - 1)]

    def sequence_lengths(self) -> Array:
        return np.diff(self.sequences.starts) - 1


def frozen(array: Array) -> Array:
    """A read-only view. To numba it has the type of a mapped array, so kernels compile once for both."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
