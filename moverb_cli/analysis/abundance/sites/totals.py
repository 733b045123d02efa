"""The sink that counts the fragments of each sequence."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.index.frame import Frame
from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import NO_CIGAR, AlignmentBatch


class Totals(NamedTuple):
    """A pair is one fragment, and lies where its first mapped mate does."""

    fragments: int  # mapped or not
    by_sequence: (
        Array  # int64[sequence of the frame, 3]: the fragments, their aligned letters, and their errors
    )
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
        reads = np.flatnonzero(batch.outcomes["written"])
        primaries = batch.outcomes["first_record"][reads]
        records, origins, shapes = (
            batch.records[primaries],
            batch.origins["cigar"][primaries],
            batch.cigars["alignment"],
        )
        own = shapes[records["hit"]["cigar"]]
        errors = np.where(origins == NO_CIGAR, own["distance"], shapes["distance"][origins])
        firsts = np.flatnonzero(np.diff(reads // self._mates, prepend=-1))
        letters, errors = (
            np.bincount(reads // self._mates, each)[reads[firsts] // self._mates].astype(np.int64)
            for each in (own["length"] - own["clipped_before"] - own["clipped_after"], errors)
        )
        sequences = np.searchsorted(
            self._frame.origins, self._frame.first_sites[records["hit"]["sequence"][firsts]]
        )
        by_sequence = no_totals(self._frame).by_sequence
        np.add.at(by_sequence, sequences, np.column_stack([np.ones_like(letters), letters, errors]))
        lengths = np.where(
            batch.outcomes["is_proper"][reads], np.abs(records["template_length"]), own["length"]
        )[firsts]
        yield Totals(
            len(batch.outcomes) // self._mates,
            by_sequence,
            Counter(errors.tolist()),
            Counter(lengths.tolist()),
        )
