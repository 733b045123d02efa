"""Sorting and number formatting, at sizes that the small alignments never reach."""

import numpy as np
import pytest

from moverb_cli.jit import kernel
from moverb_cli.search.sorting import sort_keys, spare_length
from moverb_cli.writers.text import put_field


@kernel
def sort(keys, spare):
    sort_keys(keys, spare)


@kernel
def put_fields(values, out):
    position = 0
    for value in values:
        position = put_field(out, position, value)
    return position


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


def test_numbers():
    rng = np.random.default_rng(1)
    edges = [10**power + step for power in range(16) for step in (-1, 0, 1)]
    values = np.concatenate(
        [edges, np.arange(10**4) * 10**4 + 9999, (10 ** rng.uniform(0, 15, 20_000)).astype(int)]
    )
    out = np.empty(20 * len(values), np.uint8)
    assert out[: put_fields(values, out)].tobytes().decode() == "".join(f"\t{value}" for value in values)
