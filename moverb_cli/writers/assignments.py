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
from moverb_cli.writers.tables import NUMBER_BYTES
from moverb_cli.writers.text import (
    NEWLINE,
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


class AssignmentPage(NamedTuple):
    reads: ReadBatch
    result: Assignments
    members: Members
    labels: Sequences  # of the units, each with the separator before it
    is_themisto: bool
    units: Array  # int64: scratch for one line's


@inline
def _list_units(page: AssignmentPage, bitset: Array) -> int:
    count, member = 0, next_member(bitset, 0)
    while member >= 0:
        unit = page.units[unsigned(count)] = page.members.units[unsigned(member)]
        count, member = count + 1, next_member(bitset, page.members.stops[unsigned(unit)])
    return count


@kernel
def _put_lines(page: AssignmentPage, first: int, out: Array, room: int) -> tuple[int, int]:
    distances, position = page.result.distances, 0
    while first < len(distances) and position < room:
        read = page.reads.records[first * (len(page.reads.records) // len(distances))]
        count = _list_units(page, page.result.bitsets[first])
        if page.is_themisto:
            position = put_number(out, position, read.rank)
        else:
            position = put_bytes(out, position, page.reads.text, read.name, read.name_length)
            if distances[first] == NO_FIT:
                position = put_word(out, position, NOTHING)
            else:
                position = put_field(out, put_field(out, position, distances[first]), count)
        separator = position
        for unit in page.units[:count]:
            position = put_name(out, position, page.labels, unit)
        if count and not page.is_themisto:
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
        page = AssignmentPage(reads, result, self._members, self._labels, self._is_themisto, units)
        longest_line = int(reads.records["name_length"].max()) + 3 * NUMBER_BYTES + len(self._labels.names)
        return chunks(_put_lines, page, len(result.distances), longest_line)
