"""The reference: the sequences that `align --lift` reports on, and how all others lie on them.

A *block* is a stretch of the text that lines up with a stretch of the reference letter for letter, equal
or not. Its *target* is the text position of the reference's letter that lines up with its first. On a
reversed block the targets fall as the positions rise. A block *continues* the one before it if only an
insertion or a deletion parts them. A letter in no block does not lift. A *doubtful* block lies among repeats
of which another may be its true counterpart.

    a genome    G A T T A C A - - G G T C C C A T        three blocks; the last two continue
    reference   G A T C A C A T T G G T - - - A T

The reference's own repeats are listed by *window*: WINDOW positions of its sequences, which are laid end
to end in its order, with one position before each. A *copy* is another place that shares words with a window.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.arrays import frozen
from moverb_cli.index.catalogue import Genomes, Sequences, genome_lengths
from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import prefetch, signed, unsigned

BLOCK = np.dtype([("head", "<i8"), ("target_low", "<u4")])
# The fields of `head`, from bit 0: bits 32 to 38 of the target, three flags, the length and the start.
REVERSED, CONTINUES, DOUBTFUL = 1 << 7, 1 << 8, 1 << 9
LENGTH_SHIFT, START_SHIFT = 10, 24
MAX_BLOCK_LENGTH = 2 ** (START_SHIFT - LENGTH_SHIFT) - 1
MAX_TEXT_LENGTH = 2**39 - 1

WINDOW_BITS = 5
WINDOW = 1 << WINDOW_BITS
SHARED_LETTERS = 19  # in a word; a few more for a reference of over 30 Mb
MAX_COPIES = 12  # of a window: those that share the most words with it
# A copy is an int64. From bit 0: the shared words that begin in the window (6 bits), the offset there of the
# first, whether the copy is reversed, and the text position that lines up with that word's first letter.
COPY_OFFSET_SHIFT, COPY_REVERSED_SHIFT, COPY_TARGET_SHIFT = 6, 11, 12


class Reference(NamedTuple):
    sequences: Array  # int32: the numbers of its sequences, in its own order
    names: Array  # uint8: their own names, joined by line feeds
    blocks: Array  # BLOCK, in text order, then an empty one that starts at n
    directory: Array  # uint32: the first block that ends after position i << directory_shift
    directory_shift: int  # of `directory`
    copies: Array  # int64, by window
    copy_offsets: Array  # uint32: window w has copies[copy_offsets[w]:copy_offsets[w + 1]]


class Block(NamedTuple):
    start: int  # its first text position
    end: int  # the position after its last
    target: int  # the text position on the reference that lines up with `start`
    step: int  # of the target, from letter to letter: 1 or -1
    continues: bool  # only an indel parts it from the block before
    is_doubtful: bool  # it lies among repeats


@inline
def block_at(reference: Reference, number: int) -> Block:
    stored = reference.blocks[unsigned(number)]
    head = stored.head
    start, target = head >> START_SHIFT, (head & REVERSED - 1) << 32 | signed(stored.target_low)
    end = start + (head >> LENGTH_SHIFT & MAX_BLOCK_LENGTH)
    step = -1 if head & REVERSED else 1
    return Block(start, end, target, step, head & CONTINUES != 0, head & DOUBTFUL != 0)


@inline
def first_block_after(reference: Reference, position: int) -> int:
    """The number of the block that holds a text position, or else of the next."""
    bucket = unsigned(position >> reference.directory_shift)
    low, high = signed(reference.directory[bucket]), signed(reference.directory[bucket + unsigned(1)])
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if block_at(reference, middle).end <= position else (low, middle)
    return low


@inline
def prefetch_directory(reference: Reference, position: int) -> None:
    prefetch(reference.directory, position >> reference.directory_shift)


@inline
def prefetch_blocks(reference: Reference, position: int) -> None:
    prefetch(reference.blocks, reference.directory[unsigned(position >> reference.directory_shift)])


def no_reference() -> Reference:
    """One without blocks, for kernels that take a reference if there is one."""
    kinds = np.int32, np.uint8, BLOCK, np.uint32, np.int64, np.uint32
    sequences, names, blocks, directory, copies, copy_offsets = (frozen(np.empty(0, kind)) for kind in kinds)
    return Reference(sequences, names, blocks, directory, 0, copies, copy_offsets)


def reference_names(reference: Reference) -> list[bytes]:
    return reference.names.tobytes().split(b"\n")


def window_origins(lengths: Array) -> Array:
    """Where each sequence of these lengths begins when they are laid end to end, and where another would."""
    return np.cumsum(np.append(1, lengths + 1))


def unpacked_blocks(reference: Reference) -> tuple[Array, Array, Array]:
    """The start, length and target of every block but the empty last."""
    head, low = reference.blocks["head"][:-1], reference.blocks["target_low"][:-1]
    return head >> START_SHIFT, head >> LENGTH_SHIFT & MAX_BLOCK_LENGTH, (head & REVERSED - 1) << 32 | low


def lifted_shares(reference: Reference, sequences: Sequences, genomes: Genomes) -> Array:
    """The share of each genome's letters that lift."""
    starts, lengths, _ = unpacked_blocks(reference)
    owners = genomes.of_sequence[sequences.holding(starts)]
    return np.bincount(owners, lengths, len(genomes.names)) / genome_lengths(sequences, genomes)
