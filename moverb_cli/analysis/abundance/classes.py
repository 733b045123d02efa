"""Classes as a matrix of zeros and ones, with a row for each class and a column for each member.

Relatives are neighbours, so a row has long runs. Every product therefore works on a row's *edges*, the
columns at which it changes, and on running sums. The kernels take `bitset` and `edges` as scratch for a row.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, kernel, routine
from moverb_cli.jit.intrinsics import trailing_zeros, unsigned
from moverb_cli.sets.packed_sets import PackedSets, joined, pack, unpack
from moverb_cli.sets.set_cache import has_bit, words_for

NO_MEMBER = -1
BLOCK_WORDS = 1 << 18  # of bitsets that are unpacked at a time, which bounds the memory


class Runs(NamedTuple):
    edges: Array  # int32: the start and the stop of each run
    bounds: Array  # int64: row i has edges[bounds[i]:bounds[i + 1]]


@routine
def _list_edges(sets: PackedSets, row: int, bitset: Array, edges: Array) -> int:
    """Write where each run starts and where it stops, and return how many edges that makes."""
    unpack(sets, row, bitset)
    count = carry = 0
    for index in range(len(bitset)):
        changes, carry = bitset[index] ^ (bitset[index] << 1 | carry), bitset[index] >> 63 & 1
        while changes:
            edges[unsigned(count)] = index << 6 | trailing_zeros(changes)
            count, changes = count + 1, changes & changes - 1
    edges[count] = len(bitset) << 6
    return count + carry


@kernel
def _sum_rows(sets: PackedSets, bitset: Array, edges: Array, running: Array, sums: Array) -> None:
    """Add to `sums` each row's sum over its members, given the running sums of their values."""
    for row in range(len(sums)):
        for index in range(0, _list_edges(sets, row, bitset, edges), 2):
            sums[row] += running[unsigned(edges[index + 1])] - running[unsigned(edges[index])]


@kernel
def _spread_rows(sets: PackedSets, bitset: Array, edges: Array, values: Array, steps: Array) -> None:
    """Add each row's value to its columns, in a difference array: `steps` is to be summed up."""
    for row, value in enumerate(values):
        for index in range(0, _list_edges(sets, row, bitset, edges), 2):
            steps[unsigned(edges[index])] += value
            steps[unsigned(edges[index + 1])] -= value


@kernel
def _spread_squares(sets: PackedSets, bitset: Array, edges: Array, values: Array, steps: Array) -> None:
    """As `_spread_rows`, for each two columns: only the lower triangle, and half of the diagonal."""
    for row, value in enumerate(values):
        count = _list_edges(sets, row, bitset, edges)
        for outer in range(count):
            line, step = steps[edges[outer]], -value if outer & 1 else value
            for index in range(outer):
                line[unsigned(edges[index])] += step
                step = -step
            line[edges[outer]] += value / 2


@kernel
def _list_runs(sets: PackedSets, bitset: Array, edges: Array, runs: Runs) -> None:
    """Write the bounds, and as many edges as there is room for."""
    for row in range(len(runs.bounds) - 1):
        runs.bounds[row + 1] = runs.bounds[row] + _list_edges(sets, row, bitset, edges)
        for index in range(runs.bounds[row], min(runs.bounds[row + 1], len(runs.edges))):
            runs.edges[index] = edges[index - runs.bounds[row]]


@kernel
def _find_first(sets: PackedSets, bitset: Array, members: Array, firsts: Array) -> None:
    """Write the first of `members` that each row has. For a row with none, write nothing."""
    for row in range(len(firsts)):
        unpack(sets, row, bitset)
        for member in members:
            if has_bit(bitset, member):
                firsts[row] = member
                break


@kernel
def _take_columns(sets: PackedSets, bitset: Array, first_row: int, members: Array, taken: Array) -> None:
    """Set bit i of a zeroed row of `taken` if its class, counted from `first_row`, has `members[i]`."""
    for row in range(len(taken)):
        unpack(sets, first_row + row, bitset)
        for column, member in enumerate(members):
            taken[row, unsigned(column >> 6)] |= has_bit(bitset, member) << (column & 63)


class Classes:
    def __init__(self, sets: PackedSets, members: int) -> None:
        self._sets, self.members, self.count = sets, members, len(sets.bounds) - 1
        self._bitset = np.empty(words_for(members), np.int64)
        self._scratch = self._bitset, np.empty(members + 2, np.int64)

    def row_sums(self, of_members: Array) -> Array:
        """For each class, the sum over its members."""
        sums = np.zeros(self.count)
        _sum_rows(self._sets, *self._scratch, np.append(0.0, np.cumsum(of_members)), sums)
        return sums

    def column_sums(self, of_classes: Array) -> Array:
        """For each member, the sum over its classes."""
        steps = np.zeros(self.members + 1)
        _spread_rows(self._sets, *self._scratch, of_classes, steps)
        return steps.cumsum()[:-1]

    def pair_sums(self, of_classes: Array) -> Array:
        """For each two members, the sum over the classes that have both."""
        steps = np.zeros((self.members + 1, self.members + 1))
        _spread_squares(self._sets, *self._scratch, of_classes, steps)
        return (steps + steps.T).cumsum(axis=0).cumsum(axis=1)[:-1, :-1]

    def runs(self) -> Runs:
        runs = Runs(np.empty(0, np.int32), np.zeros(self.count + 1, np.int64))
        _list_runs(self._sets, *self._scratch, runs)
        runs = runs._replace(edges=np.empty(runs.bounds[-1], np.int32))
        _list_runs(self._sets, *self._scratch, runs)
        return runs

    def first_of(self, members: Array) -> Array:
        """For each class, the first of these members that it has, or NO_MEMBER."""
        firsts = np.full(self.count, NO_MEMBER)
        _find_first(self._sets, self._bitset, np.ascontiguousarray(members), firsts)
        return firsts

    def restricted(self, members: Array) -> tuple["Classes", Array]:
        """The classes that remain if only these members do, and which of them each class becomes."""
        numbers: dict[bytes, int] = {}
        words, merged = words_for(len(members)), np.empty(self.count, np.int64)
        block = BLOCK_WORDS // (words + 1) + 1
        for first in range(0, self.count, block):
            taken = np.zeros((min(block, self.count - first), words), np.int64)
            _take_columns(self._sets, self._bitset, first, members, taken)
            merged[first : first + block] = [numbers.setdefault(row, len(numbers)) for row in pack(taken)]
        return Classes(joined(numbers), len(members)), merged
