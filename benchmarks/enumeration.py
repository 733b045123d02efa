"""Enumerating suffix-array intervals on phage10k: the RLZSA against Φ⁻¹."""

import time

import numpy as np

from benchmarks.data import Data
from benchmarks.measure import header, row
from benchmarks.tools import MOVERB, MOVERB_RLZSA
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.index.storage.file import open_index

SET = "phage10k"
ROUNDS = 200
# Width and number of the intervals in a batch of reads: with `--report best`, and with `--report one`.
BATCHES = {"ns a value, in intervals of 8,000": (8000, 32), "ns a single value": (1, 2000)}


def _nanoseconds_a_value(path: str, width: int, intervals: int) -> tuple[float, int]:
    """Also a checksum of the values."""
    index, rng = open_index(path), np.random.default_rng(1)
    enumerator, values = Enumerator.of(index), np.empty(width * intervals, np.int64)
    times, checksum = [], 0
    for _ in range(ROUNDS):
        ranges = np.zeros(intervals, RANGE)  # row 0 with any offset is that position
        ranges["offset"] = rng.integers(index.move.text_length - width, size=intervals)
        ranges["width"], ranges["out"] = width, np.arange(intervals) * width
        began = time.perf_counter()
        enumerator.fill(ranges, values)
        times.append(time.perf_counter() - began)
        checksum += int(values.sum())
    return 1e9 * float(np.median(times)) / len(values), checksum


def run(data: Data) -> None:
    paths = [tool.index(data, SET) for tool in (MOVERB, MOVERB_RLZSA)]
    header("", "Φ⁻¹", "RLZSA", "ratio")
    for label, batch in BATCHES.items():
        (phi, phi_checksum), (rlzsa, checksum) = (_nanoseconds_a_value(str(path), *batch) for path in paths)
        if checksum != phi_checksum:
            raise SystemExit("the back ends disagree")
        row(label, f"{phi:.2f}", f"{rlzsa:.2f}", f"{phi / rlzsa:.1f}")
    small, large = (path.stat().st_size / 1e6 for path in paths)
    row("index, MB", f"{small:.1f}", f"{large:.1f}", f"{small / large:.2f}")
