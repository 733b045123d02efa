"""The RLZSA decodes to the suffix array."""

import random

import numpy as np
import pytest
from reference_index import HARD_CASES, family, index_of, sorted_suffixes, text_of

from moverb_cli.construct.tables import rlzsa
from moverb_cli.index.arrays import frozen
from moverb_cli.index.locating.locate import suffixes_between
from moverb_cli.index.locating.rlzsa import BLOCK_BITS


def assert_decodes(sequences, rng, **settings):
    index = index_of(sequences, threads=2, locate="rlzsa", **settings)
    expected = sorted_suffixes(text_of(index, sequences))
    n = len(expected)
    edges = [edge + step for edge in range(2**BLOCK_BITS, n, 2**BLOCK_BITS) for step in (-1, 0)]
    spans = [(0, n), (n - 1, 1), (n, 0), *((edge, count) for edge in edges for count in (1, 2))]
    spans += [(rng.randrange(n), rng.choice([1, 2, 40, 3000])) for _ in range(200)]
    for first, count in spans:
        found = suffixes_between(index.move, index.locator, first, min(first + count, n))
        assert np.array_equal(found, expected[first : first + count])
    return index


@pytest.mark.parametrize("wide", [False, True], ids=["32 bits", "40 bits"])
def test_random_collections(wide, seed, monkeypatch):
    monkeypatch.setattr(rlzsa, "MAX_NARROW_LENGTH", 0 if wide else 2**32)
    rng = random.Random(seed)
    for _ in range(20):
        sequences = family(rng, rng.choice([1, 30, 300]), rng.choice([1, 5, 60]), rng.randrange(4))
        index = assert_decodes(sequences, rng)
        assert bool(len(index.locator.shift_high)) == wide


@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases(case, monkeypatch):
    monkeypatch.setattr(rlzsa, "CHUNK", 2**BLOCK_BITS)
    rng = random.Random(1)
    assert_decodes(HARD_CASES[case](rng), rng)


def test_values_past_32_bits(monkeypatch):
    monkeypatch.setattr(rlzsa, "MAX_NARROW_LENGTH", 0)
    index = index_of(family(random.Random(2), 300, 60, 1), locate="rlzsa")
    n, coded = index.move.text_length, index.locator
    raised = coded._replace(reference_high=frozen(coded.reference_high + 200))
    assert np.array_equal(
        suffixes_between(index.move, raised, 0, n), suffixes_between(index.move, coded, 0, n) + (200 << 32)
    )


@pytest.mark.parametrize(("copies", "bytes_a_value"), [(1, 4.1), (400, 0.8)])
def test_size(copies, bytes_a_value):
    index = index_of(family(random.Random(3), 400_000 // copies, copies, 1), locate="rlzsa")
    assert sum(array.nbytes for array in index.locator[:-1]) < bytes_a_value * index.move.text_length
