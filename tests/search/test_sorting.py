"""Sorting, at sizes that the small alignments never reach."""

import numpy as np
import pytest

from moverb_cli.jit import kernel
from moverb_cli.search.sorting import nth_key, sort_keys, spare_length


@kernel
def sort(keys, spare):
    sort_keys(keys, spare)


@pytest.mark.parametrize("count", [0, 1, 24, 25, 64, 5000])
@pytest.mark.parametrize("spread", ["even", "skewed", "equal"])
def test_sorting(count, spread):
    rng = np.random.default_rng(count)
    keys = (
        rng.integers(2**63, size=count)
        >> {"even": 0, "skewed": rng.integers(63, size=count), "equal": 63}[spread]
    )
    expected = sorted(keys.tolist())
    sort(keys, np.empty(spare_length(count), np.int64))
    assert keys.tolist() == expected


@kernel
def select(keys, rank, spare):
    return nth_key(keys, rank, spare)


@pytest.mark.parametrize("count", [1, 2, 3, 100])
def test_selection(count):
    keys = np.random.default_rng(count).choice(2**62, count, replace=False)
    assert [select(keys, rank, np.empty_like(keys)) for rank in range(count)] == sorted(keys)
