"""When to try the fast path of joined_pairs.py. The output never depends on that."""

import itertools

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.pairing.cells import MOST_LOCI, make_cells
from moverb_cli.mapping.pairing.joined_pairs import MOST_STRATA, Join, count_by_joining, list_matches
from moverb_cli.mapping.pairing.pairs import Pairer
from moverb_cli.mapping.pairing.sides import Trial
from moverb_cli.mapping.settings import Pairing
from moverb_cli.search.matches import Matches

FEWEST_OCCURRENCES = 32  # of both mates, below which sorting them costs no more
ROUND_VALUES = 1 << 18  # located at a time


class JoinPairing:
    def __init__(self, index: Index, enumerator: Enumerator, pairing: Pairing) -> None:
        self._enumerator, self._cells = enumerator, make_cells(index.move.text_length, pairing.max_insert)
        self._ranges, self._values = np.empty(1, RANGE), np.empty(ROUND_VALUES + MOST_LOCI, np.int64)
        self._joined = np.empty((4, MOST_LOCI), np.int64)
        self._trial = Trial()

    @staticmethod
    def could_serve(index: Index) -> bool:
        """A string has about n / r occurrences."""
        return 3 * index.move.text_length >= FEWEST_OCCURRENCES * index.runs[0]

    def promising(self, occurrences: Array) -> Array:
        """Whether each pair is, given its mates' occurrences."""
        both = occurrences[:, 0] + occurrences[:, 1]
        return (both >= FEWEST_OCCURRENCES) & (both <= MOST_LOCI) & self._trial.goes_on

    def count(self, pairer: Pairer, found: Matches, pairs: Array, occurrences: Array, used: int) -> Array:
        """Return whether each pair is certified."""
        is_certified = np.zeros(len(pairs), np.bool_)
        if pairer.totals.shape[1] >= MOST_STRATA:
            return is_certified
        self._ranges = with_room(self._ranges, len(found.records))
        firsts = np.empty(len(found.records), np.int64)
        task = Join(pairer, found, self._values, firsts, self._cells, self._joined)
        rounds = np.cumsum(occurrences[:, 0] + occurrences[:, 1]) // ROUND_VALUES
        for first, end in itertools.pairwise([0, *np.flatnonzero(np.diff(rounds)) + 1, len(pairs)]):
            ranges = self._ranges[: list_matches(found, pairs[first:end], self._ranges)]
            self._enumerator.fill(ranges, self._values, keeps_order=False)
            count_by_joining(task, pairs[first:end], used + 2 * first, is_certified[first:end])
        self._trial.note(is_certified)
        return is_certified
