"""The tables that remember which members hold a string, and what kernels may ask of them.

A *member* is a sequence, or several that count as one, such as a genome's contigs. A *bitset* is an
int64 array with a bit for each member. An *entry* is a suffix-array interval with its members' bitset.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import MULTIPLIER, unsigned

ENTRY = np.dtype(
    [
        ("start", "i8"),  # with width, an interval of the forward BWT
        ("width", "i8"),  # its occurrences
        ("members", "i8"),  # the bits that are set
        ("least", "i8"),  # no occurrence starts at a smaller offset in its sequence; a separator has -1
        ("greatest", "i8"),  # or at a greater one. Both bounds may be loose.
    ]
)
SOURCE = np.dtype(  # where a match's members are
    [
        ("entry", "i8"),  # or NO_ENTRY, if it is narrow and has been located
        ("first", "i8"),  # a narrow one has the occurrences first..stop
        ("stop", "i8"),  # the one after its last
    ]
)
# Where a string starts in the text, and what holds it there.
OCCURRENCE = np.dtype([("position", "i8"), ("sequence", "i4"), ("member", "i4")])
NO_ENTRY = -1


class ResolvedSets(NamedTuple):
    sources: Array  # SOURCE for each match; only those of resolved matches mean anything
    entries: Array  # ENTRY
    bitsets: Array  # int64[entry, word]
    occurrences: Array  # OCCURRENCE, of the matches' strings


def words_for(members: int) -> int:
    return (members + 63) >> 6


@inline
def has_bit(bitset: Array, member: int) -> bool:
    return bitset[unsigned(member >> 6)] >> (member & 63) & 1 != 0


@inline
def set_bit(bitset: Array, member: int) -> None:
    bitset[unsigned(member >> 6)] |= 1 << (member & 63)


@inline
def is_simple(entries: Array, entry: int) -> bool:
    """Whether no member holds the string twice."""
    return entries[entry].members == entries[entry].width


@inline
def add_members(sets: ResolvedSets, match: int, bitset: Array) -> None:
    source = sets.sources[match]
    if source.entry == NO_ENTRY:
        for index in range(source.first, source.stop):
            set_bit(bitset, sets.occurrences[unsigned(index)].member)
    else:
        members = sets.bitsets[source.entry]
        for word in range(len(members)):
            bitset[word] |= members[word]


@inline
def has_member(sets: ResolvedSets, match: int, member: int) -> bool:
    source = sets.sources[match]
    if source.entry != NO_ENTRY:
        return has_bit(sets.bitsets[source.entry], member)
    is_found = False
    for index in range(source.first, source.stop):
        is_found |= sets.occurrences[unsigned(index)].member == member
    return is_found


@inline
def bucket_of(buckets: Array, entries: Array, start: int, width: int) -> int:
    """The bucket of a hash table that names an interval's entry, or else the free one that should."""
    bucket = (start * MULTIPLIER + width) * MULTIPLIER >> 32 & len(buckets) - 1
    while buckets[bucket] != NO_ENTRY:
        entry = entries[buckets[bucket]]
        if entry.start == start and entry.width == width:
            break
        bucket = bucket + 1 & len(buckets) - 1
    return bucket


@kernel
def fill_buckets(buckets: Array, entries: Array) -> None:
    """Enter each ENTRY in an empty hash table, which must have more buckets than there are entries."""
    for entry in range(len(entries)):
        buckets[bucket_of(buckets, entries, entries[entry].start, entries[entry].width)] = entry


@kernel
def unite_members(sets: ResolvedSets, matches: Array, rows: Array, bitsets: Array) -> None:
    """Add the members of `matches[i]` to `bitsets[rows[i]]`."""
    for index in range(len(matches)):
        add_members(sets, matches[index], bitsets[rows[index]])
