"""Where a pattern binds, as arrays."""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.aligner import Aligner
from moverb_cli.mapping.outcomes import split_loci
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.patterns.oligos import Oligo
from moverb_cli.readers.patterns.pattern_lines import oligo_block
from moverb_cli.readers.read_batch import ReadBatch


class Sites(NamedTuple):
    """The hits that `locate` lists, by pattern, strand and position. Each array has an entry for each."""

    pattern: Array
    begin: Array  # this and the next are text positions
    end: Array
    is_reverse: Array
    errors: Array
    sequence: Array
    genome: Array
    spelling: Array  # sites with the same number have the same letters

    def take(self, chosen: Array) -> "Sites":
        return Sites(*(column[chosen] for column in self))


def sites_of(index: Index, aligner: Aligner, patterns: ReadBatch) -> Sites:
    result = aligner.align(patterns)
    sequences, offsets, numbers = split_loci(result, result.loci[: result.outcomes["bounds"].max()])
    begins = index.sequences.starts[sequences] + offsets
    matches = result.matches
    patterns_of, strands = np.divmod(matches["pattern"], result.strands)
    return Sites(
        pattern=patterns_of[numbers],
        begin=begins,
        end=begins + matches["span"][numbers],
        is_reverse=(strands == 1)[numbers],
        errors=matches["distance"].astype(np.int64)[numbers],
        sequence=sequences,
        genome=index.genomes.of_sequence[sequences],
        spelling=numbers,
    )


class SiteFinder:
    """Finds oligos one at a time, on one thread."""

    def __init__(self, index: Index, settings: SearchSettings) -> None:
        self._index, self._aligner = index, Aligner(index, settings)

    def find(self, letters: bytes) -> Sites:
        return sites_of(self._index, self._aligner, oligo_block([Oligo(b"oligo", letters)]))


def best_of_each(owners: Array, costs: Array, count: int) -> Array:
    """For each of `count` owners, the first of its entries with the least cost, or -1."""
    entries = len(owners)
    keys = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(keys, owners, costs.astype(np.int64) * entries + np.arange(entries))
    return np.where(keys == np.iinfo(np.int64).max, -1, keys % max(entries, 1))
