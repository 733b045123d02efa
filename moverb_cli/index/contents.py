"""An index as a whole: its tables, and what they say about the sequences."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from moverb_cli.index.catalogue import Genomes, Sequences, SourceFile, names_of
from moverb_cli.index.locating.rlzsa import Rlzsa
from moverb_cli.index.positions import SequenceMap, sequence_map
from moverb_cli.index.reference import Reference
from moverb_cli.index.tables import FIRST_LETTER, MoveTable, PhiTable, SeedTable, SkipTable, SnapshotTable
from moverb_cli.index.text import Text
from moverb_cli.jit import Array

DNA_LETTERS = b"ACGT"
Table = TypeVar("Table", covariant=True)


class Deferred(Generic[Table]):
    """A table that is made when a thread first asks for it, as those of a converted index are."""

    def __init__(self, make: Callable[[], Table]) -> None:
        self._make = make
        self._made: list[Table] = []
        self._lock = threading.Lock()

    def get(self) -> Table:
        with self._lock:
            if not self._made:
                self._made.append(self._make())
        return self._made[0]


def ready(table: Table) -> Deferred[Table]:  # type: ignore[misc]
    return Deferred(lambda: table)


class FileFacts(NamedTuple):
    version: int  # of its format
    section_bytes: Mapping[str, int]


class Circles(NamedTuple):
    """index/circles defines the terms."""

    sequences: Array  # int32: the numbers of the circular ones, ascending
    reach: int
    junctions: "Index"  # its sequence i is the junction of sequences[i]


@dataclass(frozen=True)
class Index:
    alphabet: str  # "dna", "protein" or "bytes"
    locate: str  # the value of `--locate` that it was built with
    letters: Array  # uint8: the byte of each symbol, with "$" and "#" for the first two
    sequences: Sequences
    sources: list[SourceFile]
    genomes: Genomes
    runs: tuple[int, int]  # r, of the text and of its reverse
    move: MoveTable
    skips: SkipTable
    snapshots: SnapshotTable
    deferred_seeds: Deferred[SeedTable]
    deferred_locator: Deferred[PhiTable | Rlzsa | None]
    deferred_text: Deferred[Text]
    reference: Reference | None = None  # if it was built with one
    circles: Circles | None = None  # if any sequence is circular
    file: FileFacts | None = None  # if it was opened from one
    checkpoints: Array | None = None  # only from format 1, which has them in place of a text

    @property
    def seeds(self) -> SeedTable:
        return self.deferred_seeds.get()

    @property
    def locator(self) -> PhiTable | Rlzsa | None:
        return self.deferred_locator.get()

    @property
    def text(self) -> Text:
        """For format 1 this spells the whole BWT, so ask only if you need it."""
        return self.deferred_text.get()

    @property
    def radix(self) -> int:
        return radix_of(self.alphabet, self.letters)

    @property
    def has_unknown_letters(self) -> bool:
        """Such as N, which match nothing."""
        return len(self.letters) > FIRST_LETTER + self.radix

    @cached_property
    def sequence_map(self) -> SequenceMap:
        return sequence_map(self.sequences.starts)

    @cached_property
    def circle_lengths(self) -> Array:
        """For each sequence: its length if it is circular, and else 0."""
        lengths = np.zeros(len(self.sequences.starts) - 1, np.int64)
        if self.circles:
            lengths[self.circles.sequences] = self.sequence_lengths()[self.circles.sequences]
        return lengths

    def sequence_names(self) -> list[bytes]:
        return names_of(self.sequences)

    def sequence_lengths(self) -> Array:
        return np.diff(self.sequences.starts) - 1


def radix_of(alphabet: str, letters: Array) -> int:
    """The number of letters that can match."""
    return len(DNA_LETTERS) if alphabet == "dna" else len(letters) - FIRST_LETTER
