"""What is decided about each read, and the records that the writers turn into lines.

A *locus* is one occurrence of a match. It is held as one int64, the text position at which the
alignment starts above the match's number, so that sorting loci sorts them by position.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.positions import SequenceMap
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import bit_field, load_word, unsigned
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.sorting import INDEX_BITS, INDEX_MASK

NO_LOCUS = -1
NO_SCORE = -(2**31)
UNIQUE_QUALITY = 60
OUTCOME = np.dtype(
    [
        ("draw", "i8"),  # a hash of the read that picks among ties
        ("bounds", "i8", 3),  # strand s has the loci bounds[s]..bounds[s + 1]
        ("least", "i8"),  # the lowest cost of its matches
        ("primary", "i8"),  # a locus, or NO_LOCUS
        ("ties", "i8"),  # X0
        ("hits", "i8"),  # that qualify, before any limit
        ("written", "i8"),  # NH
        ("origin", "i8"),  # OA of a read that is unmapped since its hit does not lift, or NO_LOCUS
        ("runner_up", "i4"),  # XS, or NO_SCORE
        ("quality", "u1"),  # MAPQ of its best records
        ("sampled", "?"),  # `ties` and `hits` were counted without locating them all
        ("proper", "?"),
    ],
    align=True,
)
RECORD = np.dtype(
    [
        ("locus", "i8"),  # or NO_LOCUS
        ("mate", "i8"),  # the mate's locus, or NO_LOCUS
        ("read", "i4"),
        ("secondary", "?"),
        ("is_left", "?"),  # of a proper pair
    ]
)
MIXER = 0x5851F42D4C957F2D


class Alignments(NamedTuple):
    records: Array  # RECORD, in output order
    outcomes: Array  # OUTCOME for each read
    loci: Array  # int64
    matches: Array  # MATCH
    edits: Array  # EDIT
    sequences: SequenceMap
    strands: int
    alternatives: Array  # int64[read, N]: the loci of XA, and then NO_LOCUS
    origins: Array  # int64: the locus that each match was lifted from; empty without lifting


@inline
def make_locus(position: int, match: int) -> int:
    return position << INDEX_BITS | match


@inline
def start_of(locus: int) -> int:
    return locus >> INDEX_BITS


@inline
def match_of(locus: int) -> int:
    return locus & INDEX_MASK


def split_loci(result: Alignments, loci: Array) -> tuple[Array, Array, Array]:
    """The sequence of each locus, its start in that sequence, and the number of its match."""
    starts, positions = result.sequences.starts, loci >> INDEX_BITS
    sequences = np.searchsorted(starts, positions, "right") - 1
    return sequences, positions - starts[sequences], loci & INDEX_MASK


@inline
def match_at(result: Alignments, locus: int) -> Record:
    return result.matches[unsigned(match_of(locus))]


@inline
def end_of(result: Alignments, locus: int) -> int:
    return start_of(locus) + match_at(result, locus).span


@inline
def is_reverse(result: Alignments, locus: int) -> bool:
    return match_at(result, locus).pattern & result.strands - 1 == 1


@inline
def quality_of_ties(ties: int) -> int:
    """The chance, in Phred scale, that the draw among ties was wrong."""
    return UNIQUE_QUALITY if ties == 1 else max(5 - ties, 1) if ties < 10 else 0


@inline
def mapping_quality(result: Alignments, read: int, locus: int, mate: int) -> int:
    """0 for a hit, or a proper pair, that is worse than the best."""
    outcome = result.outcomes[unsigned(read)]
    if locus == NO_LOCUS:
        return 0
    worse = match_at(result, locus).cost - match_at(result, outcome.primary).cost
    if outcome.proper:
        worse += (
            match_at(result, mate).cost - match_at(result, result.outcomes[unsigned(read ^ 1)].primary).cost
        )
    return 0 if worse else outcome.quality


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
def choose(draw: int, count: int) -> int:
    return bit_field(unsigned(draw), 1, 62) % count


@kernel
def _draw(reads: ReadBatch, outcomes: Array) -> None:
    for index in range(len(outcomes)):
        read, outcome = reads.records[index], outcomes[index]
        state = hash_bytes(MIXER, reads.text, read.name, read.name_length)
        outcome.draw = hash_bytes(state, reads.text, read.sequence, read.length)
        outcome.primary, outcome.origin, outcome.runner_up = NO_LOCUS, NO_LOCUS, NO_SCORE


def start_outcomes(reads: ReadBatch) -> Array:
    """A read's draw depends on its name and sequence alone."""
    outcomes = np.zeros(len(reads.records), OUTCOME)
    _draw(reads, outcomes)
    return outcomes
