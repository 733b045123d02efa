"""The tab-separated results for patterns: BED6 lines and counts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.index.catalogue import Sequences
from moverb_cli.index.positions import sequence_at
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.outcomes import NO_LOCUS, Alignments, is_reverse, match_at, start_of
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.writers.text import (
    NEWLINE,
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
NUMBER_BYTES = 17  # with its tab


class BedPage(NamedTuple):
    patterns: ReadBatch
    result: Alignments
    sequences: Sequences


class CountPage(NamedTuple):
    patterns: ReadBatch
    columns: Array  # int64[pattern, column]


@inline
def _put_pattern_name(out: Array, position: int, patterns: ReadBatch, index: int) -> int:
    pattern = patterns.records[unsigned(index)]
    return put_bytes(out, position, patterns.text, pattern.name, pattern.name_length)


@kernel
def _put_bed_lines(page: BedPage, first: int, out: Array, room: int) -> tuple[int, int]:
    result, position = page.result, 0
    while first < len(result.records) and position < room:
        record = result.records[unsigned(first)]
        first += 1
        if record.locus != NO_LOCUS:
            match, sequence = (
                match_at(result, record.locus),
                sequence_at(result.sequences, start_of(record.locus)),
            )
            start = start_of(record.locus) - page.sequences.starts[unsigned(sequence)]
            position = put_name(out, position, page.sequences, sequence)
            position = put_field(out, put_field(out, position, start), start + match.span)
            position = _put_pattern_name(out, put_byte(out, position, TAB), page.patterns, record.read)
            position = put_field(out, position, match.distance)
            position = put_word(
                out, position, REVERSE_ENDING if is_reverse(result, record.locus) else FORWARD_ENDING
            )
    return first, position


@kernel
def _put_count_lines(page: CountPage, first: int, out: Array, room: int) -> tuple[int, int]:
    position = 0
    while first < len(page.columns) and position < room:
        position = _put_pattern_name(out, position, page.patterns, first)
        for count in page.columns[first]:
            position = put_field(out, position, count)
        position = put_byte(out, position, NEWLINE)
        first += 1
    return first, position


class BedWriter:
    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        self._longest_name = int(np.diff(sequences.name_offsets).max())

    def lines(self, patterns: ReadBatch, result: Alignments) -> Iterator[Array]:
        longest_line = self._longest_name + int(patterns.records["name_length"].max()) + 4 * NUMBER_BYTES
        return chunks(
            _put_bed_lines, BedPage(patterns, result, self._sequences), len(result.records), longest_line
        )


def count_lines(patterns: ReadBatch, counts: Array, by_distance: bool) -> Iterator[Array]:
    """`counts` has a column for each distance."""
    totals = counts.sum(axis=1, keepdims=True)
    columns = np.hstack([totals, counts]) if by_distance else totals
    longest_line = int(patterns.records["name_length"].max()) + (columns.shape[1] + 1) * NUMBER_BYTES
    return chunks(_put_count_lines, CountPage(patterns, columns), len(columns), longest_line)
