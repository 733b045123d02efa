"""When to try the fast path of wide_pairs.py. The output never depends on that."""

import numpy as np

from moverb_cli.align.loci import PLACED
from moverb_cli.align.member_sets import MemberSets
from moverb_cli.align.pairs import Pairer
from moverb_cli.align.wide_pairs import SetPairer, count_by_sets, make_scratch
from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.search.matches import Matches
from moverb_cli.search.patterns import Patterns

FEWEST_OCCURRENCES = 256  # of both mates, below which locating them costs less
MOST_SEQUENCES_AN_OCCURRENCE = 8  # or clearing a bitset costs more
TRIAL_PAIRS, LEAST_SUCCESS = 2000, 0.25
MOST_BYTES = 64 << 20  # of one batch's sets


class SetPairing:
    def __init__(self, index: Index) -> None:
        self._index, self._sequences = index, len(index.sequences.starts) - 1
        self._sets = MemberSets(index, np.arange(self._sequences, dtype=np.int32))
        self._tried = self._certified = self._bytes = 0

    @staticmethod
    def could_serve(index: Index) -> bool:
        """Format 1 has no text at hand."""
        return index.checkpoints is None and len(index.sequences.starts) > FEWEST_OCCURRENCES // 2

    @property
    def load(self) -> float:
        """The last batch's size, as a share of what it should be."""
        return 4 * self._bytes / MOST_BYTES

    def start_batch(self) -> None:
        self._sets.start_batch()
        self._bytes = 0

    def promising(self, found: Matches, pairs: Array) -> Array:
        """Those with many occurrences, but no more than once a sequence would give."""
        if self._tried > TRIAL_PAIRS and self._certified < LEAST_SUCCESS * self._tried:
            return pairs[:0]
        widths = np.where(found.records["row"] == PLACED, 2 * self._sequences + 1, found.records["width"])
        sums, bounds = np.append(0, np.cumsum(widths)), found.findings["bounds"].reshape(-1, 2, 3)[pairs]
        occurrences = sums[bounds[:, :, 2]] - sums[bounds[:, :, 0]]
        least = max(FEWEST_OCCURRENCES, self._sequences // MOST_SEQUENCES_AN_OCCURRENCE)
        return pairs[(occurrences.sum(axis=1) >= least) & (occurrences.max(axis=1) <= 2 * self._sequences)]

    def count(self, pairer: Pairer, found: Matches, patterns: Patterns, pairs: Array, used: int) -> Array:
        """Return those of the pairs that are certified."""
        bounds = found.findings["bounds"].reshape(-1, 2, 3)[pairs].reshape(-1, 3)
        counts = bounds[:, 2] - bounds[:, 0]
        chosen = np.arange(counts.sum()) + np.repeat(bounds[:, 0] - np.cumsum(counts) + counts, counts)
        self._bytes += int(self._sets.bytes_for(found.records["width"][chosen]).sum())
        if self._bytes > MOST_BYTES:
            if len(pairer.totals) > 1:
                raise BatchTooLargeError
            return pairs[:0]
        sets = self._sets.resolve(found.records, chosen)
        bitsets, spelled = make_scratch(self._sets.words, int(found.records["span"].max()))
        task = SetPairer(
            pairer, found, sets, bitsets, self._index.text, patterns, self._index.letters, spelled
        )
        is_certified = np.empty(len(pairs), np.bool_)
        count_by_sets(task, pairs, used, is_certified)
        self._tried, self._certified = self._tried + len(pairs), self._certified + int(is_certified.sum())
        return pairs[is_certified]
