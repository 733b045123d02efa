"""The genomes that a long read fits best: those that have the most of its seeds, on either strand.

A seed that a genome lacks stands for at least one more error there. So this is a score, but one that does not
see a difference which lies among the read's own errors.
"""

from dataclasses import replace

import numpy as np

from moverb_cli.analysis.abundance.assigner import BATCH_BYTES, INTERVAL, NO_FIT, Assignments
from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array, kernel
from moverb_cli.mapping.alignment_batch import UNMAPPED
from moverb_cli.mapping.modes.long import Long
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.tuning import TUNING
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.sets.member_sets import MemberSets
from moverb_cli.sets.members import Members

_COUNTER_BITS = 24  # enough for the seeds of the longest read


@kernel
def _count_members(bitsets: Array, reads: Array, counters: Array) -> None:
    """Add each bitset to `counters[read, bit, word]`, which hold one bit of a count for each member."""
    for number in range(len(bitsets)):
        for word in range(bitsets.shape[1]):
            carry, bit = bitsets[number, word], 0
            while carry:
                plane = counters[reads[number], bit, word]
                counters[reads[number], bit, word], carry, bit = plane ^ carry, plane & carry, bit + 1


def _highest(counters: Array) -> Array:
    """For each read, the members with the highest count, if that is not 0."""
    best = np.bitwise_or.reduce(counters, axis=1)
    for bit in reversed(range(_COUNTER_BITS)):
        higher = best & counters[:, bit]
        best = np.where(higher.any(axis=1, keepdims=True), higher, best)
    return best


class LongAssigner:
    def __init__(self, search: ReadSearch, members: Members) -> None:
        self._search, self._mode, index = search, Long(search), search.index
        self._exact = ReadSearch(index, replace(search.settings, errors=0, strata=0, long=False, local=False))
        self._exact.is_always_alone = True
        self._sets = MemberSets(index, np.argsort(members.genomes)[index.genomes.of_sequence])
        self._batch_sets = BATCH_BYTES // (8 * self._sets.words) + 1

    def assign(self, reads: ReadBatch) -> Assignments:
        count = len(reads.records)
        batch = self._mode.map(reads)
        self._search.note_load(count * _COUNTER_BITS / (TUNING.overload * self._batch_sets))
        self._search.check_load()
        records, is_fit = batch.records[batch.records["flag"] & UNMAPPED == 0], batch.outcomes["written"] > 0
        errors = batch.cigars["alignment"]["distance"][records["hit"]["cigar"]]
        distances = np.bincount(records["read"], errors, count)
        seeds, counters = self._mode.seeds, np.zeros((count, _COUNTER_BITS, self._sets.words), np.int64)
        seeds = seeds[is_fit[seeds["pattern"] // self._search.settings.strands]]
        for first in range(0, len(seeds), step := min(self._batch_sets, TUNING.batch_strings)):
            self._count(reads, seeds[first : first + step], counters)
        return Assignments(
            distances=np.where(is_fit, distances.astype(np.int64), NO_FIT),
            bitsets=_highest(counters),
            intervals=np.zeros((count, 1), INTERVAL),
            fits=is_fit[:, None],
            reads=reads,
        )

    def _count(self, reads: ReadBatch, seeds: Array, counters: Array) -> None:
        owners, strands = np.divmod(seeds["pattern"].astype(np.int64), self._search.settings.strands)
        records = reads.records[owners]
        from_end = records["length"] - seeds["column"] - seeds["letters"]
        records["sequence"] += np.where(strands, from_end, seeds["column"])
        records["length"] = seeds["letters"]
        self._exact.run(ReadBatch(reads.text, records))
        matches, bitsets = self._exact.searcher.matches, np.zeros((len(seeds), self._sets.words), np.int64)
        self._sets.unite(matches.records, *runs_of(matches.bounds[:, 0], matches.bounds[:, 2]), bitsets)
        _count_members(bitsets, owners, counters)
