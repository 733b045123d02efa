"""How many fragments a copy of each genome can give."""

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array

MEASURED_PAIRS, WIDEST = 100, 1 << 14
LONGEST_INSERT = 2000
LEAST_PART = 0.25  # of a sequence that counts, however short it is


def fragment_length(index: Index, fragments: Array) -> int:
    """The median over a few FRAGMENT records of their mates' span, or else of a read's length."""
    widths = fragments["intervals"]["width"]
    pairs = fragments[((widths > 0) & (widths <= WIDEST)).all(axis=1)]
    enumerator, spans = Enumerator.of(index), []
    for pair in pairs[:: len(pairs) // MEASURED_PAIRS + 1]:
        (row, offset, width), second = pair["intervals"].tolist()
        values = np.empty(width + second[2], np.int64)
        enumerator.fill(np.array([(row, offset, width, 0), (*second, width)], RANGE), values)
        order = np.argsort(values)
        gaps = np.diff(values[order])[np.diff(order < width)]
        if (span := gaps.min() + pair["letters"] // 2) <= LONGEST_INSERT:
            spans.append(span)
    return int(np.median(spans or fragments["letters"] // fragments["mates"]))


def effective_lengths(index: Index, fragment: int) -> Array:
    """The places in each genome at which a fragment can start."""
    lengths = index.sequence_lengths()
    starts = np.maximum(lengths - fragment + 1, LEAST_PART * lengths)
    return np.maximum(np.bincount(index.genomes.of_sequence, starts), 1)
