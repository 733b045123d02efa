"""What is decided about each read, and the records that the writers turn into lines."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import bit_field, load_word, unsigned

NO_LOCUS = -1
UNIQUE_QUALITY = 60
OUTCOME = np.dtype(
    [
        ("draw", "i8"),  # a hash of the read, or of the pair, that picks among ties
        ("bounds", "i8", 3),  # strand s has the loci bounds[s]..bounds[s + 1]
        ("primary", "i8"),  # a locus, or NO_LOCUS
        ("distance", "i8"),  # of the primary
        ("ties", "i8"),  # X0
        ("hits", "i8"),  # that qualify, before any limit
        ("written", "i8"),  # NH
        ("sampled", "?"),  # `ties` and `hits` come from widths, and only the hits to be written are located
        ("proper", "?"),
    ],
    align=True,
)
RECORD = np.dtype(
    [
        ("read", "i4"),
        ("locus", "i4"),  # or NO_LOCUS
        ("mate", "i4"),  # the mate's locus, or NO_LOCUS
        ("insert", "i4"),  # of a proper pair, negative for its right mate
        ("secondary", "i4"),
    ]
)
MIXER = 0x5851F42D4C957F2D


class Alignments(NamedTuple):
    records: Array  # RECORD, in output order
    outcomes: Array  # OUTCOME for each read
    loci: Array  # LOCUS
    matches: Array  # MATCH
    edits: Array  # EDIT[hit, k + 1]
    strands: int


@inline
def distance_at(result: Alignments, locus: int) -> int:
    return result.matches[unsigned(result.loci[unsigned(locus)].match)].distance


@inline
def end_at(result: Alignments, locus: int) -> int:
    place = result.loci[unsigned(locus)]
    return place.start + result.matches[unsigned(place.match)].span


@inline
def is_reverse(result: Alignments, locus: int) -> bool:
    return result.matches[unsigned(result.loci[unsigned(locus)].match)].pattern & result.strands - 1 == 1


@inline
def mapping_quality(result: Alignments, read: int, locus: int, mate: int) -> int:
    """The chance, in Phred scale, that the draw among ties was wrong; 0 for a hit worse than the best."""
    outcome = result.outcomes[unsigned(read)]
    if locus == NO_LOCUS or outcome.ties >= 10:
        return 0
    worse = distance_at(result, locus) - outcome.distance
    if outcome.proper:
        worse += distance_at(result, mate) - result.outcomes[unsigned(read ^ 1)].distance
    return 0 if worse else UNIQUE_QUALITY if outcome.ties == 1 else max(5 - outcome.ties, 1)


@inline
def mix(state: int, word: int) -> int:
    state = (state ^ word) * MIXER
    return state ^ bit_field(unsigned(state), 32, 32)


@inline
def _hash_bytes(state: int, text: Array, start: int, length: int) -> int:
    for offset in range(0, length - 7, 8):
        state = mix(state, load_word(text, start + offset))
    rest = bit_field(unsigned(load_word(text, start + (length & ~7))), 0, 8 * (length & 7))
    return mix(mix(state, rest), length)


@inline
def choose(draw: int, count: int) -> int:
    return bit_field(unsigned(draw), 1, 62) % count


@kernel
def start_outcomes(text: Array, reads: Array, outcomes: Array) -> None:
    """`outcomes` holds zeros. A read's draw depends on its name and sequence alone."""
    for index in range(len(reads)):
        read = reads[index]
        state = _hash_bytes(MIXER, text, read.name, read.name_length)
        outcomes[index].draw = _hash_bytes(state, text, read.sequence, read.length)
        outcomes[index].primary = NO_LOCUS
