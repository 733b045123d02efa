"""Both strands of the reference as one array, and a table of their words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.dp.xdrop import UNKNOWN, N
from moverb_cli.index.reference import window_origins
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.intrinsics import hash_word, load_word, prefetch, signed, unsigned

BOUNDARY = 1  # stands for a separator, as UNKNOWN does for N, so that no genome's letter is equal
MAX_WORDS = 2**26  # a longer reference has only every second word in the table, or every third, and so on
LONGEST_BUCKET = 48  # entries past these are never looked at, which bounds the work in a repeat
_PADDING = 64  # so that a word can be read at any place


class Words(NamedTuple):
    """A *place* is an index into `letters`. Place p faces place 2 * half - 1 - p on the other strand."""

    letters: Array  # uint8: the sequences between BOUNDARY, the reverse complement of that, and padding
    half: int  # the places of one strand
    boundaries: Array  # int64: the places of BOUNDARY
    length: int  # of a word, from 12 to 23
    stride: int  # the table has the words at its multiples
    buckets: Array  # uint32, a power of two and one: where the entries of each hash value begin
    entries: Array  # uint32: places divided by `stride`, rising within a bucket


@inline
def bucket_of(words: Words, letters: Array, at: int) -> int:
    """The hash value of the word at `letters[at]`."""
    hashed = hash_word(0, load_word(letters, at))
    hashed = hash_word(hashed, load_word(letters, at + (words.length - 8 >> 1)))
    hashed = hash_word(hashed, load_word(letters, at + words.length - 8))
    return hashed >> 32 & len(words.buckets) - 2


@inline
def entries_for(words: Words, letters: Array, at: int) -> tuple[int, int]:
    """The range of entries that may be the word at `letters[at]`. Prepares for a call a little further on."""
    prefetch(words.buckets, bucket_of(words, letters, at + 8))
    bucket = bucket_of(words, letters, at)
    first = signed(words.buckets[unsigned(bucket)])
    return first, min(signed(words.buckets[unsigned(bucket + 1)]), first + LONGEST_BUCKET)


@inline
def place_of(words: Words, entry: int) -> int:
    return signed(words.entries[unsigned(entry)]) * words.stride


@routine
def count_mismatches(query: Array, start: int, end: int, reference: Array, diagonal: int) -> int:
    count = 0
    for at in range(start, end):
        letter, other = query[unsigned(at)], reference[unsigned(at + diagonal)]
        count += (letter != other) & (letter != N) & (other != UNKNOWN)
    return count


@inline
def boundary_before(words: Words, place: int) -> int:
    """The number of the last boundary before a letter."""
    low, high = 0, len(words.boundaries) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if words.boundaries[middle] < place else (low, middle)
    return low


@kernel
def _tabulate(words: Words, is_counting: bool) -> None:
    """Count each bucket's words; or, given where each bucket ends, fill it from there."""
    known = 0  # bases in a row from the place on
    for place in range(2 * words.half - 1, -1, -1):
        known = known + 1 if words.letters[unsigned(place)] > BOUNDARY else 0
        if known >= words.length and place % words.stride == 0:
            bucket = unsigned(bucket_of(words, words.letters, place))
            words.buckets[bucket] += 1 if is_counting else -1
            if not is_counting:
                words.entries[words.buckets[bucket]] = place // words.stride


def _translation(bases: bytes) -> Array:
    table = np.full(256, UNKNOWN, np.uint8)
    table[[*b"ACGT", BOUNDARY]] = [*bases, BOUNDARY]
    return table


def tabulate_words(sequences: Sequence[Array]) -> Words:
    origins = window_origins(np.array([len(sequence) for sequence in sequences]))
    half = int(origins[-1])
    letters = np.full(2 * half + _PADDING, BOUNDARY, np.uint8)
    same, complement = _translation(b"ACGT"), _translation(b"TGCA")
    for origin, sequence in zip(origins.tolist(), sequences, strict=False):
        letters[origin:][: len(sequence)] = same[sequence]
        letters[: 2 * half - origin][-len(sequence) :] = complement[sequence[::-1]]
    stride = -(-2 * half // MAX_WORDS)
    words = Words(
        letters=letters,
        half=half,
        boundaries=np.concatenate([origins - 1, 2 * half - origins[::-1]]),
        length=min(max((2 * half).bit_length() // 2 + 4, 12), 23),  # one word in hundreds is there by chance
        stride=stride,
        buckets=np.zeros((1 << (2 * half // stride).bit_length()) + 1, np.uint32),
        entries=np.empty(2 * half // stride + 1, np.uint32),
    )
    _tabulate(words, True)
    np.cumsum(words.buckets, out=words.buckets)
    _tabulate(words, False)
    return words


def text_positions(words: Words, starts: Array, places: Array) -> Array:
    """The letters at some places of either strand, given the text position of each sequence's first."""
    forward = np.minimum(places, 2 * words.half - 1 - places)
    numbers = np.searchsorted(words.boundaries, forward) - 1
    return starts[numbers] + forward - words.boundaries[numbers] - 1
