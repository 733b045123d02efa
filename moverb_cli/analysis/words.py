"""Which genomes hold some *words*, exactly and on either strand; and by that, the nearest to a sequence."""

import numpy as np

from moverb_cli.analysis.abundance.assigner import Assigner
from moverb_cli.analysis.pileup.alleles import BASE_OF, NO_BASE
from moverb_cli.index.catalogue import grouping
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.reads.batches import batch_of
from moverb_cli.sets.members import members_by

MOST_WORDS, WORD_LENGTHS = 2000, (20, 128)  # they cover all of a virus, and a tenth of a bacterium


class WordFinder:
    def __init__(self, index: Index) -> None:
        self._genomes = len(index.genomes.names)
        search = ReadSearch(index, SearchSettings(0, False, 2, None, strata=0))
        search.is_always_alone = True
        self._assigner = Assigner(search, members_by(grouping(index.genomes, "genome")))

    def holders(self, words: list[bytes]) -> Array:
        """bool[word, genome]"""
        bitsets, step = [np.empty((0, -(-self._genomes // 64)), np.int64)], self._assigner.batch_sets
        for first in range(0, len(words), step):
            some = words[first : first + step]
            bitsets.append(self._assigner.assign(batch_of(some, some)).bitsets)
        packed = np.concatenate(bitsets).view(np.uint8)
        return np.unpackbits(packed, axis=1, count=self._genomes, bitorder="little").view(np.bool_)

    def shared_words(self, letters: Array) -> Array:
        """For each genome, how many it has of words that lie evenly along the letters' bases."""
        length = int(np.clip(len(letters) // MOST_WORDS, *WORD_LENGTHS))
        words = letters[: len(letters) // length * length].reshape(-1, length)
        words = words[:: len(words) // (4 * MOST_WORDS) + 1]
        words = words[(BASE_OF[words] != NO_BASE).all(axis=1)]
        return self.holders([word.tobytes() for word in words[:: len(words) // MOST_WORDS + 1]]).sum(axis=0)
