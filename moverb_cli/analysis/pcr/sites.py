"""Where a pattern binds, as arrays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from moverb_cli.index.arrays import runs_of
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.drafts import split_loci
from moverb_cli.mapping.modes import lossless_mode_for
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.patterns.oligos import Oligo
from moverb_cli.readers.patterns.pattern_lines import oligo_block


class Sites(NamedTuple):
    """The hits that `locate` lists, by pattern, strand and position. Each array has an entry for each."""

    pattern: Array
    begin: Array  # this and the next are text positions; on a circle, the end may lie past its sequence
    end: Array
    is_reverse: Array
    errors: Array
    sequence: Array
    genome: Array
    spelling: Array  # sites with the same number have the same letters
    circle: Array  # the length of its sequence if that is circular, and else 0

    def take(self, chosen: Array) -> "Sites":
        return Sites(*(column[chosen] for column in self))


def sites_of(index: Index, candidates: Candidates) -> Sites:
    located, patterns = runs_of(candidates.bounds[:, 0], candidates.bounds[:, 2])
    (begins, numbers), drafts = split_loci(candidates.loci[located]), candidates.drafts
    sequences = index.sequences.holding(begins)
    return Sites(
        pattern=patterns,
        begin=begins,
        end=begins + drafts["alignment"]["span"][numbers],
        is_reverse=(drafts["pattern"] % candidates.strands == 1)[numbers],
        errors=drafts["cost"].astype(np.int64)[numbers],
        sequence=sequences,
        genome=index.genomes.of_sequence[sequences],
        spelling=numbers,
        circle=index.circle_lengths[sequences],
    )


class SiteFinder:
    """Finds oligos one at a time, on one thread."""

    def __init__(self, index: Index, settings: SearchSettings) -> None:
        self._index = index
        self._mode = lossless_mode_for(ReadSearch(index, replace(settings, crosses_origins=True)))

    def find(self, letters: bytes) -> Sites:
        return sites_of(self._index, self._mode.locate(oligo_block([Oligo(b"oligo", letters)])))


def best_of_each(owners: Array, costs: Array, count: int) -> Array:
    """For each of `count` owners, the first of its entries with the least cost, or -1."""
    entries = len(owners)
    keys = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(keys, owners, costs.astype(np.int64) * entries + np.arange(entries))
    return np.where(keys == np.iinfo(np.int64).max, -1, keys % max(entries, 1))
