"""The first stage of every mode: from a batch of reads to their matches."""

import functools

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.jit import Array
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.mapping.tuning import TUNING
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.limits import MAX_STRINGS
from moverb_cli.search.rungs import deepen, errors_for, find_best
from moverb_cli.search.searcher import Searcher

MAX_OCCURRENCES = 2**26  # that are located for one read or pair


class ReadSearch:
    """One thread's search. The later stages report to it how large the batch turns out.

    A batch that is too large raises BatchTooLargeError, and is split. One that is *alone*, a single read
    or pair, has higher limits instead. A *sparing* search stops at the limit on strings. It tries each
    distance in turn, so that the strings that it has found by then include some of the best.
    """

    def __init__(self, index: Index, settings: SearchSettings) -> None:
        self.index, self.settings = index, settings
        self.searcher = Searcher(index, settings, may_overshoot=True)
        self.usual_occurrences = TUNING.batch_occurrences
        self.usual_occurrences *= TUNING.unwritten_occurrences if settings.only_one else 1
        self.is_alone = self.is_always_alone = self.is_sparing = False
        self.unsearchable = self.too_long = 0

    @functools.cached_property
    def enumerator(self) -> Enumerator:
        return Enumerator.of(self.index)

    def run(self, reads: ReadBatch) -> Array:
        """Find the matches, and return the numbers of the reads that were searched."""
        settings, searched = self.settings, self.begin(reads)
        if self.is_sparing or settings.may_stop_at_best or settings.first_slack < settings.max_errors:
            find_best(self.searcher, searched, takes_every_rung=self.is_sparing)
        self.is_saturated = np.zeros(len(self.lengths), np.bool_)
        if settings.may_stop_at_best:
            self._mark_saturated(searched)
        deepen(self.searcher, searched, settings.first_slack * ~self.is_saturated[searched])
        return searched

    def measure(self, reads: ReadBatch) -> None:
        """Begin a batch, unless it has too many letters."""
        self.lengths, self.is_thinned = reads.records["length"], False
        self.is_alone = self.is_always_alone or len(self.lengths) == self.settings.mates
        self._load = int(self.lengths.sum()) / TUNING.batch_letters
        self.check_load()

    def begin(self, reads: ReadBatch) -> Array:
        """Load a batch, and return the numbers of the reads that are to be searched."""
        self.measure(reads)
        settings, errors = self.settings, errors_for(self.settings, self.lengths)
        most_strings = MAX_STRINGS if self.is_alone else TUNING.overload * TUNING.batch_strings
        self.searcher.load(reads, errors, most_strings, self.is_sparing)
        is_searched = settings.is_searched(self.lengths, errors)
        self.unsearchable = int(((~is_searched | self.searcher.matchless) & ~reads.records["absent"]).sum())
        return np.flatnonzero(is_searched)

    def _mark_saturated(self, searched: Array) -> None:
        """The reads of which one best string without gaps has more than --max-hits, as their mate's has."""
        deepen(self.searcher, searched, 0)
        settings, matches = self.settings, self.searcher.matches.records[: self.searcher.match_count]
        is_wide = (matches["width"] > settings.max_hits) & (matches["alignment"]["indels"] == 0)
        self.is_saturated[matches["pattern"][is_wide] // settings.strands] = True
        self.is_saturated = self.is_saturated.reshape(-1, settings.mates).all(axis=1).repeat(settings.mates)

    @property
    def load(self) -> float:
        """The last batch's size, as a share of what it should be."""
        return max(self._load, self.searcher.hit_count / TUNING.batch_strings)

    def note_load(self, share: float) -> None:
        self._load = max(self._load, share)

    def check_load(self) -> None:
        if self._load > TUNING.overload and not self.is_alone:
            raise BatchTooLargeError

    @property
    def most_occurrences(self) -> int:
        return MAX_OCCURRENCES if self.is_alone else TUNING.overload * self.usual_occurrences

    def check_room(self, occurrences: int, complaint: str) -> None:
        if occurrences > self.most_occurrences:
            raise BatchTooLargeError(f"has more than {MAX_OCCURRENCES:,} {complaint}")
