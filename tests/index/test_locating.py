"""Any mix of ranges gives the suffix array's values, in scratch memory of a fixed size."""

import dataclasses
import random

import numpy as np
import pytest
from generators import letters, mutate
from reference_index import HARD_CASES, family, index_of, sorted_suffixes, text_of

from moverb_cli.construct.verify import Inconsistent, verify
from moverb_cli.index.arrays import frozen
from moverb_cli.index.locating import pieces
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.index.move import position_of
from moverb_cli.jit import kernel


@kernel
def start_of(move, row):
    return position_of(move, row)


def clonal_family(rng):
    genomes = [letters(rng, 1500)]
    for _ in range(199):
        genomes.append(mutate(rng, rng.choice(genomes), rng.random() < 0.15))
    return [genome[rng.choice([0] * 30 + [700]) :].encode() for genome in genomes]


CASES = {"similar genomes": lambda rng: family(rng, 200, 700, 1), "snapshots": clonal_family, **HARD_CASES}


@pytest.mark.parametrize("case", CASES)
def test_ranges_of_any_width(case, seed, monkeypatch):
    rng = random.Random(seed)
    sequences = CASES[case](rng)
    index = index_of(sequences)
    suffixes = sorted_suffixes(text_of(index, sequences))
    n = len(suffixes)
    spans = [(0, n), (n - 1, 1), (0, 1)]
    spans += [(rng.randrange(n), rng.choice([0, 1, 1, 2, 40, 3000])) for _ in range(100)]
    spans += [(rng.randrange(n), 1) for _ in range(pieces.SLICE_RANGES)] if case == "similar genomes" else []
    ranges = np.zeros(len(spans), RANGE)
    ranges["offset"], ranges["width"] = np.transpose(
        [(first, min(width, n - first)) for first, width in spans]
    )
    ranges["out"] = np.cumsum(ranges["width"] + 1) - ranges["width"] - 1  # with a gap after each
    expected = np.concatenate([np.append(suffixes[first : first + width], -1) for first, width in spans])
    for slice_values in (pieces.SLICE_VALUES, 1000):
        monkeypatch.setattr(pieces, "SLICE_VALUES", slice_values)
        for enumerator in (Enumerator.of(index), Enumerator.plain(index.move, index.locator)):
            values = np.full(len(expected), -1)
            enumerator.fill(ranges, values)
            assert np.array_equal(values, expected)


def test_single_values_are_remembered_by_row_and_offset(seed):
    rng = random.Random(seed)
    index = index_of(sequences := CASES["similar genomes"](rng))
    suffixes, enumerator = sorted_suffixes(text_of(index, sequences)), Enumerator.of(index)
    row_starts = np.array([start_of(index.move, row) for row in range(index.move.forward_rows // 2)])
    rows, offsets = np.array([(rng.randrange(len(row_starts)), rng.randrange(9)) for _ in range(3000)]).T
    for _ in range(2):
        assert np.array_equal(enumerator.values_of(rows, offsets), suffixes[row_starts[rows] + offsets])
    enumerator._scratch.known["value"] = -1
    assert np.count_nonzero(enumerator.values_of(rows, offsets) == -1) > len(rows) / 2


def test_many_values_of_similar_genomes_come_from_snapshots(seed):
    index = index_of(CASES["snapshots"](random.Random(seed)))
    n, blank = index.move.text_length, index.snapshots._replace(values=frozen(0 * index.snapshots.values))
    ranges = np.array([(0, first, 200, first) for first in range(0, n - 200, 200)], RANGE)
    right, wrong = np.zeros((2, n), np.int64)
    Enumerator.of(index).fill(ranges, right)
    Enumerator.of(damaged := dataclasses.replace(index, snapshots=blank)).fill(ranges, wrong)
    assert np.count_nonzero(wrong < 1000) > n / 4 > np.count_nonzero(right < 1000)
    verify(index)
    with pytest.raises(Inconsistent, match="snapshot"):
        verify(damaged)
