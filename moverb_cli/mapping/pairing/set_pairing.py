"""When to try the fast path of wide_pairs.py. The output never depends on that."""

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.pairing.pairs import Pairer
from moverb_cli.mapping.pairing.sides import Trial
from moverb_cli.mapping.pairing.wide_pairs import SetPairer, count_by_sets, make_scratch
from moverb_cli.search.matches import Matches
from moverb_cli.search.patterns import Patterns
from moverb_cli.sets.member_sets import MemberSets

FEWEST_OCCURRENCES = 256  # of both mates, below which locating them costs less
MOST_SEQUENCES_AN_OCCURRENCE = 8  # or clearing a bitset costs more
MOST_BYTES = 64 << 20  # of one batch's sets


class SetPairing:
    def __init__(self, index: Index) -> None:
        self._index, self._sequences = index, len(index.sequences.starts) - 1
        self._sets = MemberSets(index, np.arange(self._sequences, dtype=np.int32))
        self._trial, self._bytes = Trial(), 0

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

    def promising(self, occurrences: Array) -> Array:
        """Whether each pair has many occurrences, but no more than once a sequence would give."""
        least = max(FEWEST_OCCURRENCES, self._sequences // MOST_SEQUENCES_AN_OCCURRENCE)
        first, second = occurrences.T
        return (
            (first + second >= least)
            & (np.maximum(first, second) <= 2 * self._sequences)
            & self._trial.goes_on
        )

    def count(self, pairer: Pairer, found: Matches, patterns: Patterns, pairs: Array, used: int) -> Array:
        """Return whether each pair is certified."""
        bounds = found.findings["bounds"].reshape(-1, 2, 3)[pairs].reshape(-1, 3)
        counts = bounds[:, 2] - bounds[:, 0]
        chosen = np.arange(counts.sum()) + np.repeat(bounds[:, 0] - np.cumsum(counts) + counts, counts)
        self._bytes += int(self._sets.bytes_for(found.records["width"][chosen]).sum())
        if self._bytes > MOST_BYTES:
            if len(pairer.totals) > 1:
                raise BatchTooLargeError
            return np.zeros(len(pairs), np.bool_)
        sets = self._sets.resolve(found.records, chosen)
        bitsets, spelled = make_scratch(self._sets.words, int(found.records["span"].max()))
        task = SetPairer(
            pairer, found, sets, bitsets, self._index.text, patterns, self._index.letters, spelled
        )
        is_certified = np.empty(len(pairs), np.bool_)
        count_by_sets(task, pairs, used, is_certified)
        self._trial.note(is_certified)
        return is_certified
