"""Number formatting, at sizes that the small alignments never reach."""

import numpy as np

from moverb_cli.jit import kernel
from moverb_cli.writers.text import put_field


@kernel
def put_fields(values, out):
    position = 0
    for value in values:
        position = put_field(out, position, value)
    return position


def test_numbers():
    rng = np.random.default_rng(1)
    edges = [10**power + step for power in range(16) for step in (-1, 0, 1)]
    values = np.concatenate(
        [edges, np.arange(10**4) * 10**4 + 9999, (10 ** rng.uniform(0, 15, 20_000)).astype(int)]
    )
    out = np.empty(20 * len(values), np.uint8)
    assert out[: put_fields(values, out)].tobytes().decode() == "".join(f"\t{value}" for value in values)
