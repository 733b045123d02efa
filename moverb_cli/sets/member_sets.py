"""Which members hold each match's string, found without locating every hit. set_cache defines the terms."""

import numpy as np

from moverb_cli.index.arrays import frozen
from moverb_cli.index.contents import Index
from moverb_cli.index.extension import make_children
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.sets.set_cache import (
    ENTRY,
    NO_ENTRY,
    OCCURRENCE,
    SOURCE,
    ResolvedSets,
    fill_buckets,
    unite_members,
    words_for,
)
from moverb_cli.sets.set_pieces import SET_PIECE, USAGE, SetPlan, apply_values, list_ranges, plan_pieces

CACHE_BYTES = 64 << 20  # of entries, for each thread; a choice, as are the other sizes here
ROUND_VALUES = 1 << 16  # located at a time. Entries of one round cannot be each other's neighbours.
ROUND_PIECES = 1 << 13  # listed at a time
NEIGHBOUR_CELLS = 1 << 20  # in the table that finds a neighbour by its BWT position
ALWAYS_NARROW = 8  # so few occurrences are just located, and get no entry


class MemberSets:
    """One thread's cache. What it holds changes how much is located, and never a set."""

    def __init__(
        self, index: Index, member_of_sequence: Array, cache_bytes: int = CACHE_BYTES, members: int = 0
    ) -> None:
        """Give the number of `members` if the last ones may have no sequence."""
        self._move, self._sequences = index.move, index.sequence_map
        self._enumerator = Enumerator.of(index)
        self._member_of = frozen(member_of_sequence.astype(np.int32, copy=False))
        members = members or int(member_of_sequence.max()) + 1
        self.words = words_for(members)
        self.located = 0  # values, since it was made
        self._cache_bytes, self._entry_bytes = cache_bytes, 8 * self.words + ENTRY.itemsize
        bitsets, occurrences = np.empty((1, self.words), np.int64), np.empty(1, OCCURRENCE)
        self.resolved = ResolvedSets(np.empty(1, SOURCE), np.empty(1, ENTRY), bitsets, occurrences)
        self._plan = SetPlan(
            usage=np.zeros(1, USAGE),
            buckets=np.full(2, NO_ENTRY, np.int32),
            neighbours=np.full(
                min(NEIGHBOUR_CELLS, 1 << index.move.text_length.bit_length()), NO_ENTRY, np.int32
            ),
            shift=max(members.bit_length() - 3, 0),  # a simple entry spans at most nine cells
            pieces=np.empty(ROUND_PIECES, SET_PIECE),
            children=make_children(len(index.letters)),
            narrow=max(ALWAYS_NARROW, self.words // 4),
            members=members,
            first_letter=len(index.sequences.starts) + 1,
        )
        self._usage = self._plan.usage[0]
        self._ranges, self._values = np.empty(ROUND_PIECES, RANGE), np.empty(ROUND_VALUES, np.int64)

    def start_batch(self) -> None:
        """Forget the resolved matches, and the entries too if they have outgrown the cache."""
        self._usage["occurrences"] = 0
        if self._usage["entries"] * self._entry_bytes > self._cache_bytes:
            self._usage["entries"] = self._usage["offered"] = 0
            self._plan.buckets.fill(NO_ENTRY)
            self._plan.neighbours.fill(NO_ENTRY)

    def bytes_for(self, widths: Array) -> Array:
        """The most memory that resolving a match of each width takes until the next batch."""
        return np.where(widths <= self._plan.narrow, widths * OCCURRENCE.itemsize, self._entry_bytes)

    def resolve(self, matches: Array, chosen: Array) -> ResolvedSets:
        """Give sources to the MATCH records with these numbers. Those given earlier in the batch remain."""
        sets, widths, used = self.resolved, matches["width"][chosen], int(self._usage["occurrences"])
        sources = with_room(sets.sources, len(matches), len(sets.sources))
        occurrences = with_room(sets.occurrences, used + int(widths[widths <= self._plan.narrow].sum()), used)
        self.resolved = sets._replace(sources=sources, occurrences=occurrences)
        while len(chosen):
            if self._usage["entries"] == len(self.resolved.entries):
                self._grow()
            done = plan_pieces(self._move, self.resolved, self._plan, matches, chosen, len(self._values))
            chosen = chosen[done:]
            self._locate_pieces()
        return self.resolved

    def unite(self, matches: Array, chosen: Array, rows: Array, bitsets: Array) -> None:
        """Add the members of `matches[chosen[i]]` to `bitsets[rows[i]]`.

        This takes bounded memory for any number of matches, because it starts batches of its own.
        """
        parts = np.cumsum(self.bytes_for(matches["width"][chosen])) // (self._cache_bytes // 2 + 1)
        cuts = np.flatnonzero(np.diff(parts)) + 1
        for some, their_rows in zip(np.split(chosen, cuts), np.split(rows, cuts), strict=True):
            self.start_batch()
            unite_members(self.resolve(matches, some), some, their_rows, bitsets)

    def _locate_pieces(self) -> None:
        while count := list_ranges(self._plan, self._ranges, len(self._values)):
            ranges = self._ranges[:count]
            self._enumerator.fill(ranges, self._values)
            apply_values(self.resolved, self._plan, self._sequences, self._member_of, ranges, self._values)
            self.located += int(ranges[-1]["out"] + ranges[-1]["width"])

    def _grow(self) -> None:
        sets, used = self.resolved, len(self.resolved.entries)
        entries, bitsets = (with_room(each, 2 * used, used) for each in (sets.entries, sets.bitsets))
        self.resolved = sets._replace(entries=entries, bitsets=bitsets)
        self._plan = self._plan._replace(buckets=np.full(4 * used, NO_ENTRY, np.int32))
        fill_buckets(self._plan.buckets, self.resolved.entries[:used])
