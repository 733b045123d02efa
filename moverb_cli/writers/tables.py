"""The tab-separated results for patterns: BED6 lines and counts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.index.catalogue import Sequences
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.alignment_batch import NO_CIGAR, AlignmentBatch
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.writers.text import (
    NEWLINE,
    NUMBER_BYTES,
    TAB,
    chunks,
    put_byte,
    put_bytes,
    put_field,
    put_name,
    put_word,
    word,
)

FORWARD_ENDING, REVERSE_ENDING = word("\t+\n"), word("\t-\n")


class _Hits(NamedTuple):
    patterns: ReadBatch
    records: Array  # RECORD
    cigars: Array  # CIGAR
    sequences: Sequences


class _Counts(NamedTuple):
    patterns: ReadBatch
    columns: Array  # int64[pattern, column]


@inline
def _put_pattern_name(out: Array, position: int, patterns: ReadBatch, index: int) -> int:
    pattern = patterns.records[unsigned(index)]
    return put_bytes(out, position, patterns.text, pattern.name, pattern.name_length)


@kernel
def _put_bed_lines(hits: _Hits, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write the mapped records from `first` on, as `chunks` describes."""
    position = 0
    while first < len(hits.records) and position < room:
        record = hits.records[unsigned(first)]
        first += 1
        if record.hit.cigar != NO_CIGAR:
            cigar, start = hits.cigars[unsigned(record.hit.cigar)], record.hit.position
            position = put_name(out, position, hits.sequences, record.hit.sequence)
            position = put_field(out, put_field(out, position, start), start + cigar.alignment.span)
            position = _put_pattern_name(out, put_byte(out, position, TAB), hits.patterns, record.read)
            position = put_field(out, position, cigar.alignment.distance)
            position = put_word(out, position, REVERSE_ENDING if cigar.is_reverse else FORWARD_ENDING)
    return first, position


@kernel
def _put_count_lines(counts: _Counts, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write the patterns from `first` on, likewise."""
    position = 0
    while first < len(counts.columns) and position < room:
        position = _put_pattern_name(out, position, counts.patterns, first)
        for count in counts.columns[first]:
            position = put_field(out, position, count)
        position = put_byte(out, position, NEWLINE)
        first += 1
    return first, position


class BedWriter:
    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        self._longest_name = int(np.diff(sequences.name_offsets).max())

    def consume(self, batch: AlignmentBatch) -> Iterator[Array]:
        longest_line = self._longest_name + int(batch.reads.records["name_length"].max()) + 4 * NUMBER_BYTES
        hits = _Hits(batch.reads, batch.records, batch.cigars, self._sequences)
        return chunks(_put_bed_lines, hits, len(batch.records), longest_line)


def count_lines(patterns: ReadBatch, counts: Array, by_distance: bool) -> Iterator[Array]:
    """`counts` has a column for each distance."""
    totals = counts.sum(axis=1, keepdims=True)
    columns = np.hstack([totals, counts]) if by_distance else totals
    longest_line = int(patterns.records["name_length"].max()) + (columns.shape[1] + 1) * NUMBER_BYTES
    return chunks(_put_count_lines, _Counts(patterns, columns), len(columns), longest_line)
