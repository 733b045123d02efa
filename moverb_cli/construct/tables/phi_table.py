"""The table of Φ⁻¹, from the suffix-array values at both ends of every run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moverb_cli.construct.bwt.dictionary import inverse
from moverb_cli.construct.tables.balance import Balance, Mapping, balance, whole_rows
from moverb_cli.construct.tables.move_table import MAX_ROWS, check_row_count
from moverb_cli.construct.tables.packing import Packer
from moverb_cli.index.arrays import frozen
from moverb_cli.index.tables import (
    NO_SAMPLE,
    PHI_BASE_SHIFT,
    PHI_OFFSET_BITS,
    PHI_PASSED_ROWS,
    PHI_START_BITS,
    PhiTable,
)
from moverb_cli.jit import Array

PHI_BALANCE = Balance(most=PHI_PASSED_ROWS, spacing=PHI_PASSED_ROWS - 1, longest=2**PHI_OFFSET_BITS)


class PhiRows(NamedTuple):
    rows: Array  # as in PhiTable
    bases: Array  # likewise
    above: Array  # uint32: for each run, the row that starts at the last value of the run before it


def _sorted_ends(values: Array, n: int) -> tuple[Array, Array]:
    """The values in rising order with a last entry n, and the run of each."""
    runs = np.argsort(values).astype(np.uint32)
    positions = np.append(values, n)
    positions.sort()
    return positions, runs


def _mapping(firsts: Callable[[], Array], lasts: Callable[[], Array], n: int) -> tuple[Mapping, Array]:
    """Φ⁻¹ takes the last value of a run to the first of the next. Also each run's interval in that sense."""
    starts, runs = _sorted_ends(lasts(), n)
    above = np.roll(inverse(runs), 1)
    images, runs = _sorted_ends(firsts(), n)
    return Mapping(starts, images, above[runs]), above


def balance_phi(firsts: Callable[[], Array], lasts: Callable[[], Array], n: int) -> PhiRows:
    """The functions load the first and the last value of each run, which are dropped as soon as can be."""
    mapping, above = _mapping(firsts, lasts, n)
    moves = balance(mapping, PHI_BALANCE)
    del mapping
    count = len(moves.targets)
    check_row_count(count, MAX_ROWS - PHI_PASSED_ROWS)
    halves = np.zeros((count + PHI_PASSED_ROWS, 2), "<u4")
    halves[:, 0] = n & 2**PHI_START_BITS - 1
    np.bitwise_and(moves.starts, 2**PHI_START_BITS - 1, out=halves[: count + 1, 0], casting="unsafe")
    halves[:count, 0] |= moves.offsets << PHI_START_BITS
    halves[:count, 1] = moves.targets
    bases = (moves.starts[: count : 1 << PHI_BASE_SHIFT] >> PHI_OFFSET_BITS).astype(np.uint32)
    return PhiRows(halves.view("<u8").reshape(-1), bases, whole_rows(moves)[above])


def with_samples(phi: PhiRows, is_cut: Array) -> PhiTable:
    """`is_cut` tells which forward LF rows do not begin a run."""
    samples = np.full(len(is_cut), NO_SAMPLE, np.uint32)
    samples[~is_cut] = phi.above + 1
    bits = len(phi.rows).bit_length()
    packer = Packer(len(samples) * bits)
    packer.append([samples], [bits])
    return PhiTable(frozen(phi.rows), frozen(phi.bases), frozen(packer.packed), bits)
