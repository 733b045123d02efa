"""Any mix of ranges gives the suffix array's values, in scratch memory of a fixed size."""

import random

import numpy as np
import pytest
from reference_index import HARD_CASES, family, index_of, sorted_suffixes, text_of

from moverb_cli.index import phi
from moverb_cli.index.locate import Enumerator
from moverb_cli.index.phi import RANGE

CASES = {"similar genomes": lambda rng: family(rng, 200, 700, 1), **HARD_CASES}


@pytest.mark.parametrize("case", CASES)
def test_ranges_of_any_width(case, seed, monkeypatch):
    rng = random.Random(seed)
    sequences = CASES[case](rng)
    index = index_of(sequences)
    suffixes = sorted_suffixes(text_of(index, sequences))
    n = len(suffixes)
    spans = [(0, n), (n - 1, 1), (0, 1)]
    spans += [(rng.randrange(n), rng.choice([0, 1, 1, 2, 40, 3000])) for _ in range(100)]
    spans += [(rng.randrange(n), 1) for _ in range(phi.SLICE_RANGES)] if case == "similar genomes" else []
    ranges = np.zeros(len(spans), RANGE)
    ranges["offset"], ranges["width"] = np.transpose(
        [(first, min(width, n - first)) for first, width in spans]
    )
    ranges["out"] = np.cumsum(ranges["width"] + 1) - ranges["width"] - 1  # with a gap after each
    expected = np.concatenate([np.append(suffixes[first : first + width], -1) for first, width in spans])
    for slice_values in (phi.SLICE_VALUES, 1000):
        monkeypatch.setattr(phi, "SLICE_VALUES", slice_values)
        values = np.full(len(expected), -1)
        Enumerator(index.move, index.locator).fill(ranges, values)
        assert np.array_equal(values, expected)
