"""Enumerating suffix-array intervals on phage10k: the RLZSA against Φ."""

import time

import numpy as np

from benchmarks.data import Data
from benchmarks.measure import header, row, verdict
from benchmarks.tools import MOVERB, MOVERB_RLZSA
from moverb_cli.index.file import open_index
from moverb_cli.index.locate import Enumerator
from moverb_cli.index.phi import RANGE

SET = "phage10k"
WIDTH, INTERVALS, ROUNDS = 8000, 32, 200  # a batch of reads with `--report best`
SPEED_RATIO, SIZE_RATIO = 3, 2.5


def _nanoseconds_a_value(path: str) -> tuple[float, int]:
    """Also a checksum of the values."""
    index, rng = open_index(path), np.random.default_rng(1)
    assert index.locator is not None
    enumerator, values = Enumerator(index.move, index.locator), np.empty(WIDTH * INTERVALS, np.int64)
    times, checksum = [], 0
    for _ in range(ROUNDS):
        ranges = np.zeros(INTERVALS, RANGE)  # row 0 with any offset is that position
        ranges["offset"] = rng.integers(index.move.text_length - WIDTH, size=INTERVALS)
        ranges["width"], ranges["out"] = WIDTH, np.arange(INTERVALS) * WIDTH
        began = time.perf_counter()
        enumerator.fill(ranges, values)
        times.append(time.perf_counter() - began)
        checksum += int(values.sum())
    return 1e9 * float(np.median(times)) / len(values), checksum


def run(data: Data) -> None:
    paths = [tool.index(data, SET) for tool in (MOVERB, MOVERB_RLZSA)]
    (phi, phi_checksum), (rlzsa, checksum) = (_nanoseconds_a_value(str(path)) for path in paths)
    if checksum != phi_checksum:
        raise SystemExit("the back ends disagree")
    small, large = (path.stat().st_size / 1e6 for path in paths)
    header("", "Φ", "RLZSA", "ratio")
    row(
        "ns a value",
        f"{phi:.2f}",
        f"{rlzsa:.2f}",
        f"{phi / rlzsa:.1f}, target {SPEED_RATIO}: {verdict(phi >= SPEED_RATIO * rlzsa)}",
    )
    row(
        "index, MB",
        f"{small:.1f}",
        f"{large:.1f}",
        f"{large / small:.2f}, target {SIZE_RATIO}: {verdict(large <= SIZE_RATIO * small)}",
    )
