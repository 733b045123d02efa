"""Sorting, at sizes that the small alignments never reach."""

import numpy as np
import pytest

from moverb_cli.jit import kernel
from moverb_cli.search.sorting import sort_keys, spare_length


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
