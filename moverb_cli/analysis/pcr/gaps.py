"""Which genomes have so many unknown letters that these could hide a site and all anchors around it."""

import numpy as np

from moverb_cli.analysis.pcr.inspection import UNKNOWN, VIEW, bases_of
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array

# Choices. A genome is only sampled, since a collection may have billions of letters.
LARGE_SHARE = 0.25  # of unknown letters
LEAST_SAMPLES, WIDEST_STEP = 200, 1000


class LargeGaps:
    """A genome has them if LARGE_SHARE of it is unknown, or `gap` letters in a row. For one thread."""

    def __init__(self, index: Index, gap: int) -> None:
        self._index, self._gap = index, gap
        self._is_gapped: dict[int, bool] = {}
        self._sequences = np.argsort(index.genomes.of_sequence, kind="stable")  # by genome
        self._bounds = np.cumsum([0, *np.bincount(index.genomes.of_sequence)])

    def gapped_among(self, genomes: Array) -> list[int]:
        for genome in set(genomes.tolist()).difference(self._is_gapped):
            self._is_gapped[genome] = self._has_large_gaps(genome)
        return [genome for genome in genomes.tolist() if self._is_gapped[genome]]

    def _has_large_gaps(self, genome: int) -> bool:
        starts = self._index.sequences.starts
        sequences = self._sequences[self._bounds[genome] : self._bounds[genome + 1]]
        ends = np.cumsum(starts[sequences + 1] - 1 - starts[sequences])  # with the sequences laid end to end
        step = min(max(ends[-1] // LEAST_SAMPLES, 1), WIDEST_STEP)
        offsets = np.arange(0, ends[-1], step)
        owners = np.searchsorted(ends, offsets, "right")
        views = np.ones(len(offsets), VIEW)
        views["origin"] = views["low"] = starts[sequences[owners] + 1] - 1 - (ends[owners] - offsets)
        views["high"] = views["low"] + 1
        known = np.flatnonzero(bases_of(self._index.text, views, 0, 1) != UNKNOWN)
        longest_gap = step * np.diff(known, prepend=-1, append=len(views)).max()
        return bool(len(known) <= (1 - LARGE_SHARE) * len(views) or longest_gap >= self._gap)
