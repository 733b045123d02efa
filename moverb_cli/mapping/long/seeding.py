"""The stage that gives long reads their seeds: the long stretches of a survey, and where they occur."""

import numpy as np

from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array
from moverb_cli.mapping.long.anchors import Seeds
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.stretches import StretchFinder


class LongSeeder:
    def __init__(self, search: ReadSearch) -> None:
        self._search, settings = search, search.settings
        self.finder = StretchFinder(search.index, settings.strands, settings.long_seed, LONG.chunk)

    def find(self, reads: ReadBatch) -> Array:
        """SEED, by read. A read that is too long has none, and an empty pattern."""
        self._search.measure(reads)
        records = reads.records.copy()
        is_too_long = records["length"] > LONG.longest_read
        self._search.too_long = int(is_too_long.sum())
        self._search.unsearchable = int((records["length"] == 0).sum())
        records["length"][is_too_long] = 0
        return self.finder.seeds_of(ReadBatch(reads.text, records))

    def locate(self, seeds: Array) -> Seeds:
        search, settings = self._search, self._search.settings
        reads, widths = seeds["pattern"] // settings.strands, seeds["width"]
        bounds = np.searchsorted(reads, np.arange(len(search.lengths) + 1))
        most = LONG.lifted_samples if settings.lift else LONG.samples
        quotas = (LONG.read_anchors // np.diff(bounds)[reads]).clip(1, most)
        counts, is_whole = np.minimum(widths, quotas), widths <= quotas
        if settings.lift:
            counts[~is_whole & (widths <= len(search.index.genomes.names))] = LONG.unique_samples
        position_bounds = np.append(0, np.cumsum(counts))
        search.note_load(position_bounds[-1] / LONG.read_anchors)
        search.check_load()

        # A whole interval is one range, and each sample of another is one.
        ordinals, owners = runs_of(np.zeros_like(counts), np.where(is_whole, 1, counts))
        ranks = (2 * ordinals + 1) * widths[owners] // (2 * counts[owners]) * ~is_whole[owners]
        rows, offsets = seeds["row"][owners], seeds["offset"][owners] + ranks
        positions = search.enumerator.values_of(rows, offsets, np.where(is_whole, widths, 1)[owners])
        # Among genomes, a sample says little: those that it lacks may have the seed as well.
        weights = seeds["letters"].astype(np.int64)
        weights = weights if settings.lift else -(-weights * counts // widths)
        return Seeds(seeds, bounds, weights, positions, position_bounds)
