"""*Candidates*: the loci of each read of a batch, among which its records are chosen."""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import SequenceMap
from moverb_cli.jit import Array, Record, inline, kernel, view
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import bit_field, load_word, unsigned
from moverb_cli.jit.records import Bool, Int64, record_type, store
from moverb_cli.mapping.drafts import NO_COST, NO_LOCUS, draft_number, start_of
from moverb_cli.readers.read_batch import ReadBatch

MIXER = 0x5851F42D4C957F2D


class Tally(NamedTuple):
    """What is known of a read's loci as a whole."""

    draw: Int64  # a hash of the read's name and letters, which picks among ties
    least: Int64  # the cost of its best loci
    drawn: Int64  # the best locus that the draw has picked, or NO_LOCUS
    ties: Int64  # the occurrences of its best drafts, located or not
    hits: Int64  # those of all its drafts that may be written
    is_sampled: Bool  # only some have loci, so those two stand for the counts of loci
    is_absent: Bool  # it only stands in for the mate of a single read


TALLY = record_type(Tally)


class Candidates(NamedTuple):
    loci: Array  # int64
    bounds: Array  # int64[read, 3]: its strand s has loci[bounds[s]:bounds[s + 1]], which are sorted
    tallies: Array  # TALLY for each read
    drafts: Array  # DRAFT, which the loci name
    edits: Array  # EDIT
    sequences: SequenceMap
    strands: int


@view
def loci_of(candidates: Candidates, read: int) -> Array:
    return candidates.loci[candidates.bounds[read, 0] : candidates.bounds[read, 2]]


@inline
def draft_of(candidates: Candidates, locus: int) -> Record:
    return candidates.drafts[unsigned(draft_number(locus))]


@inline
def end_of(candidates: Candidates, locus: int) -> int:
    return start_of(locus) + draft_of(candidates, locus).alignment.span


@inline
def strand_of(candidates: Candidates, locus: int) -> int:
    return draft_of(candidates, locus).pattern & candidates.strands - 1


@inline
def excess(candidates: Candidates, tally: Record, locus: int) -> int:
    """How much more a locus costs than its read's best."""
    return draft_of(candidates, locus).cost - tally.least


@inline
def mix(state: int, word: int) -> int:
    state = (state ^ word) * MIXER
    return state ^ bit_field(unsigned(state), 32, 32)


@inline
def hash_bytes(state: int, text: Array, start: int, length: int) -> int:
    for offset in range(0, length - 7, 8):
        state = mix(state, load_word(text, start + offset))
    rest = bit_field(unsigned(load_word(text, start + (length & ~7))), 0, 8 * (length & 7))
    return mix(mix(state, rest), length)


@inline
def pick(draw: int, count: int) -> int:
    """One of `count` ties."""
    return bit_field(unsigned(draw), 1, 62) % count


@kernel
def _start_tallies(reads: ReadBatch, tallies: Array) -> None:
    """Write the tally of each read as one without loci."""
    for index in range(len(tallies)):
        read = reads.records[index]
        draw = hash_bytes(MIXER, reads.text, read.name, read.name_length)
        draw = hash_bytes(draw, reads.text, read.sequence, read.length)
        store(tallies[index], Tally(draw, NO_COST, NO_LOCUS, 0, 0, is_sampled=False, is_absent=read.absent))


class LocusTable:
    """Owns one thread's candidates. A read's new loci are appended, and take the place of its old ones."""

    def __init__(self, sequences: SequenceMap, strands: int) -> None:
        self._sequences, self._strands = sequences, strands
        self.loci, self.count = np.empty(1, np.int64), 0

    def start_batch(self, reads: ReadBatch) -> None:
        self.bounds = np.zeros((len(reads.records), 3), np.int64)
        self.tallies, self.count = np.empty(len(reads.records), TALLY), 0
        _start_tallies(reads, self.tallies)

    def make_room(self, loci: int) -> None:
        self.loci = with_room(self.loci, self.count + loci, self.count)

    def candidates(self, drafts: Array, edits: Array) -> Candidates:
        return Candidates(self.loci, self.bounds, self.tallies, drafts, edits, self._sequences, self._strands)
