"""The sink that counts the fragments of each sequence."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.index.frame import Frame
from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import NO_CIGAR, PROPER, UNMAPPED, AlignmentBatch


class Totals(NamedTuple):
    """A pair is one fragment, and lies where its first mapped mate does."""

    fragments: int  # mapped or not
    by_sequence: Array  # int64[sequence of the frame, 3]: fragments, their aligned letters, and their errors
    distances: Counter[int]  # the errors of each, in the genome that it fits best
    lengths: Counter[int]  # its insert size, or else the length of a read


def no_totals(frame: Frame) -> Totals:
    return Totals(0, np.zeros((len(frame.names), 3), np.int64), Counter(), Counter())


def added(one: Totals, other: Totals) -> Totals:
    return Totals(*(mine + theirs for mine, theirs in zip(one, other, strict=True)))  # type: ignore[operator]


class TotalSink:
    def __init__(self, frame: Frame, mates: int) -> None:
        self._frame, self._mates = frame, mates

    def consume(self, batch: AlignmentBatch) -> Iterator[Totals]:
        mapped = np.flatnonzero(batch.records["flag"] & UNMAPPED == 0)  # with the further parts of reads
        records, origins = batch.records[mapped], batch.origins["cigar"][mapped]
        fragments, shapes = records["read"] // self._mates, batch.cigars["alignment"]
        own, firsts = shapes[records["hit"]["cigar"]], np.flatnonzero(np.diff(fragments, prepend=-1))
        letters = own["length"] - own["clipped_before"] - own["clipped_after"]
        errors = np.where(origins == NO_CIGAR, own["distance"], shapes["distance"][origins])
        letters, errors = (np.bincount(fragments, each)[fragments[firsts]] for each in (letters, errors))
        records, by_sequence = records[firsts], no_totals(self._frame).by_sequence
        sequences = np.searchsorted(self._frame.origins, self._frame.first_sites[records["hit"]["sequence"]])
        sums = np.column_stack([np.ones_like(letters), letters, errors]).astype(np.int64)
        np.add.at(by_sequence, sequences, sums)
        is_proper = records["flag"] & PROPER > 0
        lengths = np.where(is_proper, np.abs(records["template_length"]), own["length"][firsts])
        distances = Counter(sums[:, 2].tolist())
        yield Totals(len(batch.outcomes) // self._mates, by_sequence, distances, Counter(lengths.tolist()))
