"""The lines of `assign`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.assigner import NO_FIT, Assignments
from moverb_cli.index.catalogue import Sequences, packed
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.sets.members import Members, next_member
from moverb_cli.writers.text import (
    NEWLINE,
    NUMBER_BYTES,
    TAB,
    chunks,
    put_byte,
    put_bytes,
    put_field,
    put_name,
    put_number,
    put_word,
    word,
)

NOTHING = word("\t*\t0\t*")


class _Lines(NamedTuple):
    reads: ReadBatch
    result: Assignments
    members: Members
    labels: Sequences  # of the units, each with the separator before it
    is_themisto: bool
    units: Array  # int64: scratch for one line's


@inline
def _list_units(lines: _Lines, bitset: Array) -> int:
    count, member = 0, next_member(bitset, 0)
    while member >= 0:
        unit = lines.units[unsigned(count)] = lines.members.units[unsigned(member)]
        count, member = count + 1, next_member(bitset, lines.members.stops[unsigned(unit)])
    return count


@kernel
def _put_lines(lines: _Lines, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write the fragments from `first` on, as `chunks` describes."""
    distances, position = lines.result.distances, 0
    while first < len(distances) and position < room:
        read = lines.reads.records[first * (len(lines.reads.records) // len(distances))]
        count = _list_units(lines, lines.result.bitsets[first])
        if lines.is_themisto:
            position = put_number(out, position, read.rank)
        else:
            position = put_bytes(out, position, lines.reads.text, read.name, read.name_length)
            if distances[first] == NO_FIT:
                position = put_word(out, position, NOTHING)
            else:
                position = put_field(out, put_field(out, position, distances[first]), count)
        separator = position
        for unit in lines.units[:count]:
            position = put_name(out, position, lines.labels, unit)
        if count and not lines.is_themisto:
            out[separator] = TAB
        position = put_byte(out, position, NEWLINE)
        first += 1
    return first, position


class AssignmentWriter:
    """Threads may share one."""

    def __init__(self, members: Members, names: Sequence[bytes], is_themisto: bool) -> None:
        labels = [b" %d" % rank if is_themisto else b"," + name for rank, name in enumerate(names)]
        self._members, self._labels, self._is_themisto = members, packed(labels), is_themisto

    def lines(self, reads: ReadBatch, result: Assignments) -> Iterator[Array]:
        units = np.empty(len(self._members.stops), np.int64)
        lines = _Lines(reads, result, self._members, self._labels, self._is_themisto, units)
        longest_line = int(reads.records["name_length"].max()) + 3 * NUMBER_BYTES + len(self._labels.names)
        return chunks(_put_lines, lines, len(result.distances), longest_line)
