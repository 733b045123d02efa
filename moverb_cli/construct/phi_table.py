"""The table of Φ and Φ⁻¹, from the samples at both ends of every run."""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.balance import Mapping, balance, whole_rows
from moverb_cli.construct.bwt import Samples
from moverb_cli.construct.dictionary import inverse
from moverb_cli.construct.move_table import MAX_ROWS, check_row_count
from moverb_cli.construct.workspace import ScratchArray, Workspace
from moverb_cli.index.arrays import frozen
from moverb_cli.index.tables import NO_SAMPLE, PHI_OFFSET_BITS, PHI_ROW, SAMPLE, PhiTable
from moverb_cli.jit import Array


class _Ends(NamedTuple):
    """The samples at one end of every run."""

    positions: Array  # int64: in rising order, with a last entry n
    runs: Array  # uint32: the run of each


class _Half(NamedTuple):
    rows: Array  # PHI_ROW, with the end row, and targets counted from the half's own first row
    row_of_run: Array  # uint32


def _sorted_ends(samples: ScratchArray, n: int) -> _Ends:
    positions = np.append(samples.take(), n)
    runs = np.argsort(positions[:-1]).astype(np.uint32)
    positions.sort()
    return _Ends(positions, runs)


def _balanced_half(sources: _Ends, images: _Ends, step: int) -> _Half:
    """The mapping that takes the source sample of run i + step to the image sample of run i."""
    n = sources.positions[-1]
    interval_of_run = inverse(sources.runs)
    mapping = Mapping(sources.positions, images.positions, np.roll(interval_of_run, -step)[images.runs])
    moves = balance(mapping, np.arange(0, n, 1 << PHI_OFFSET_BITS))
    rows = np.zeros(len(moves.starts), PHI_ROW)
    rows["start_and_offset"] = moves.starts
    rows["start_and_offset"] <<= PHI_OFFSET_BITS
    rows["start_and_offset"][:-1] |= moves.offsets
    rows["target"][:-1] = moves.targets
    return _Half(rows, whole_rows(moves)[interval_of_run])


def _both_halves(samples: Samples, n: int, workspace: Workspace) -> list[_Half]:
    firsts, lasts = workspace.map(lambda values: _sorted_ends(values, n), (samples.firsts, samples.lasts))
    return list(workspace.map(lambda job: _balanced_half(*job), ((firsts, lasts, 1), (lasts, firsts, -1))))


def build_phi_table(samples: Samples, is_cut: Array, n: int, workspace: Workspace) -> PhiTable:
    """`is_cut` tells which forward LF rows do not begin a run."""
    up, down = _both_halves(samples, n, workspace)
    check_row_count(len(up.rows) + len(down.rows), MAX_ROWS)
    down.rows["target"][:-1] += len(up.rows)
    by_row = np.empty(len(is_cut), SAMPLE)
    by_row[:] = (NO_SAMPLE, NO_SAMPLE)
    by_row["above"][~is_cut] = up.row_of_run
    by_row["below"][~np.roll(is_cut, -1)] = down.row_of_run + len(up.rows)
    return PhiTable(frozen(np.concatenate([up.rows, down.rows])), frozen(by_row))
