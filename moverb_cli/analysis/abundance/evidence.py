"""What `abundance` keeps of the reads, in bounded memory.

A *class* is a distinct set of genomes that some fragments fit best. A mate's *minimizer* is the least hash
of its 16-letter words: reads that overlap on one strand often share it, whichever genomes they fit.

A sample that outgrows the bounds is halved, by a hash of each fragment's rank, as often as it must be.
So what is kept depends on the reads alone, and not on how they came in batches.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.assigner import INTERVAL, NO_FIT, Assignments
from moverb_cli.analysis.abundance.majorities import majority_ranges, with_majorities
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import MULTIPLIER, load_word, trailing_zeros, unsigned
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.sets.members import Members, next_member
from moverb_cli.sets.packed_sets import PackedSets, joined, pack

# The most that are kept; all are choices.
MOST_FRAGMENTS, MOST_CLASS_BYTES, MOST_LETTERS = 1 << 20, 256 << 20, 100 << 20
CLASS_OVERHEAD = 150  # bytes that Python spends on a key of a dictionary
MINIMIZER_LETTERS = 16  # two machine words
NO_MINIMIZER = 0

FRAGMENT = np.dtype(
    [
        ("minimizers", "i8", 2),  # NO_MINIMIZER for a mate that is missing or too short
        ("intervals", INTERVAL, 2),  # of one match of each mate, for measuring inserts
        ("class_number", "i4"),  # among the classes that are kept
        ("distance", "i4"),  # its least
        ("letters", "i4"),  # of all its mates
        ("first_letters", "i4"),  # of its first
        ("first_member", "i4"),  # of its class
        ("mates", "i1"),  # that it has
        ("halvings", "i1"),  # that it survives
        ("fits_one_genome", "?"),  # and no other
        ("fits_one_unit", "?"),  # and nothing outside it
    ]
)


class Observations(NamedTuple):
    """The fragments of a batch that fit something."""

    fragments: Array  # FRAGMENT, without class numbers
    sets: list[bytes]  # packed
    letters: Array  # uint8: theirs, in a row


class Evidence(NamedTuple):
    fragments: Array  # FRAGMENT, in input order
    classes: PackedSets  # in the order of their first fragments
    letters: Array  # uint8: those of the fragments that survive so many halvings, in a row
    letter_halvings: int
    fitting: int  # this and the next two count all fragments, kept or not
    of_one_genome: Array  # int64: for each member, the fragments that fit it alone
    of_one_unit: Array  # int64: those that fit it first, and nothing outside the unit that the table names

    @property
    def has_letters(self) -> Array:
        """Whether those of each fragment were kept."""
        return self.fragments["halvings"] >= self.letter_halvings

    def with_letters(self) -> "Evidence":
        return self._replace(fragments=self.fragments[self.has_letters])

    def spans(self) -> Array:
        """int64[fragment, 4]: the bounds of both mates among the letters, which every fragment must have."""
        ends = np.cumsum(self.fragments["letters"], dtype=np.int64)
        starts = ends - self.fragments["letters"]
        middles = starts + self.fragments["first_letters"]
        return np.column_stack([starts, middles, middles, ends])


@inline
def _mixed(value: int) -> int:
    value *= MULTIPLIER
    value = (value ^ value >> 32 & 0xFFFFFFFF) * MULTIPLIER
    return value ^ value >> 32 & 0xFFFFFFFF


@kernel
def _describe(result: Assignments, units: Array, fitting: Array, fragments: Array, letters: Array) -> None:
    """Fill a zeroed FRAGMENT for each that fits, but for its intervals and class, and copy its letters."""
    reads, mates, used = result.reads, len(result.reads.records) // len(result.distances), 0
    for index, number in enumerate(fitting):
        fragment, bitset = fragments[index], result.bitsets[number]
        for mate in range(mates):
            read, least = reads.records[number * mates + mate], NO_MINIMIZER
            for start in range(read.sequence, read.sequence + read.length - MINIMIZER_LETTERS + 1):
                key = _mixed(load_word(reads.text, start) * MULTIPLIER + load_word(reads.text, start + 8))
                least = key if least == NO_MINIMIZER else min(least, key)
            fragment.minimizers[mate] = least
            for offset in range(read.length):
                letters[unsigned(used + offset)] = reads.text[unsigned(read.sequence + offset)]
            used, fragment.letters = used + read.length, fragment.letters + read.length
            fragment.mates += not read.absent
        fragment.first_letters = reads.records[number * mates].length
        fragment.distance = result.distances[number]
        fragment.halvings = trailing_zeros(_mixed(reads.records[number * mates].rank + 1))
        first = fragment.first_member = next_member(bitset, 0)
        other = next_member(bitset, first + 1)
        fragment.fits_one_genome = other < 0
        while other >= 0 and units[unsigned(other)] == units[first]:
            other = next_member(bitset, other + 1)
        fragment.fits_one_unit = other < 0


class Observer:
    """Threads may share one. Its members are by group."""

    def __init__(self, members: Members, units: Array) -> None:
        """`units` has that of each genome."""
        self._members, self._ranges, self._units = members, majority_ranges(members), units[members.genomes]

    def observe(self, _: ReadBatch, result: Assignments) -> Iterator[Observations]:
        fitting = np.flatnonzero(result.distances != NO_FIT)
        fragments = np.zeros(len(fitting), FRAGMENT)
        lengths = result.reads.records["length"].reshape(len(result.distances), -1)
        letters = np.empty(lengths[fitting].sum(), np.uint8)
        _describe(result, self._units, fitting, fragments, letters)
        fragments["intervals"][:, : result.intervals.shape[1]] = result.intervals[fitting]
        bitsets = with_majorities(result.bitsets[fitting], len(self._members.genomes), self._ranges)
        yield Observations(fragments, pack(bitsets), letters)


class Gatherer:
    """Takes Observations in input order."""

    def __init__(self, genomes: int) -> None:
        self._fitting = 0
        self._of_one_genome, self._of_one_unit = np.zeros((2, genomes), np.int64)
        self._fragments, self._kept, self._halvings = np.empty(0, FRAGMENT), 0, 0
        self._classes: dict[bytes, int] = {}
        self._class_bytes = 0
        self._letters, self._used, self._letter_halvings = np.empty(0, np.uint8), 0, 0

    def add(self, seen: Observations) -> None:
        self._fitting += len(seen.fragments)
        firsts = seen.fragments["first_member"]
        np.add.at(self._of_one_genome, firsts[seen.fragments["fits_one_genome"]], 1)
        np.add.at(self._of_one_unit, firsts[seen.fragments["fits_one_unit"]], 1)
        kept = np.flatnonzero(seen.fragments["halvings"] >= self._halvings)
        fragments = seen.fragments[kept]
        fragments["class_number"] = [self._number_of(seen.sets[index]) for index in kept.tolist()]
        self._fragments = with_room(self._fragments, self._kept + len(kept), self._kept)
        self._fragments[self._kept : self._kept + len(kept)] = fragments
        self._kept += len(kept)
        has_letters = seen.fragments["halvings"] >= self._letter_halvings
        letters = seen.letters[has_letters.repeat(seen.fragments["letters"])]
        self._letters = with_room(self._letters, self._used + len(letters), self._used)
        self._letters[self._used : self._used + len(letters)] = letters
        self._used += len(letters)
        while self._used > MOST_LETTERS:
            self._halve_letters()
        while self._kept > MOST_FRAGMENTS or self._class_bytes > MOST_CLASS_BYTES:
            if self._letter_halvings == self._halvings:
                self._halve_letters()
            self._halve()

    def finish(self) -> Evidence:
        classes, self._classes = self._classes, {}
        fragments = self._fragments[: self._kept]
        return Evidence(
            fragments,
            joined(classes),
            self._letters[: self._used],
            self._letter_halvings,
            self._fitting,
            self._of_one_genome,
            self._of_one_unit,
        )

    def _number_of(self, packed: bytes) -> int:
        if (number := self._classes.get(packed)) is None:
            number = self._classes[packed] = len(self._classes)
            self._class_bytes += len(packed) + CLASS_OVERHEAD
        return number

    def _halve_letters(self) -> None:
        fragments = self._fragments[: self._kept]
        fragments = fragments[fragments["halvings"] >= self._letter_halvings]
        self._letter_halvings += 1
        has_letters = fragments["halvings"] >= self._letter_halvings
        self._letters = self._letters[: self._used][has_letters.repeat(fragments["letters"])]
        self._used = len(self._letters)

    def _halve(self) -> None:
        self._halvings += 1
        fragments, sets = self._fragments[: self._kept], list(self._classes)
        fragments = self._fragments = fragments[fragments["halvings"] >= self._halvings]
        self._kept, self._classes, self._class_bytes = len(fragments), {}, 0
        fragments["class_number"] = [self._number_of(sets[old]) for old in fragments["class_number"].tolist()]
