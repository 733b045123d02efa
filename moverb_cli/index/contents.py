"""An index as a whole: its tables, and what they say about the sequences."""

from dataclasses import dataclass

import numpy as np

from moverb_cli.index.catalogue import Genomes, Sequences, SourceFile, names_of
from moverb_cli.index.rlzsa import Rlzsa
from moverb_cli.index.tables import MoveTable, PhiTable, SeedTable
from moverb_cli.jit import Array

CHECKPOINT_SHIFT = 14


@dataclass(frozen=True)
class Index:
    alphabet: str  # "dna", "protein" or "bytes"
    letters: Array  # uint8: the byte of each symbol, with "$" and "#" for the first two
    sequences: Sequences
    sources: list[SourceFile]
    genomes: Genomes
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
        return names_of(self.sequences)

    def sequence_lengths(self) -> Array:
        return np.diff(self.sequences.starts) - 1


def frozen(array: Array) -> Array:
    """A read-only view. To numba it has the type of a mapped array, so kernels compile once for both."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
