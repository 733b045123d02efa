"""What each byte means in a sequence, and the vector scans that the parsers share.

A scan needs a line feed somewhere ahead, and a vector of readable bytes after that: END_OF_TEXT.
"""

import string

import numpy as np

from moverb_cli.jit import Array, inline
from moverb_cli.jit.byte_ranges import bytes_between
from moverb_cli.jit.intrinsics import VECTOR_BYTES, equal_bytes, trailing_zeros, unsigned
from moverb_cli.readers.read_batch import TEXT_PADDING

TAB, LINE_FEED, SPACE, PLUS, FASTA_MARK, FASTQ_MARK = b"\t\n +>@"
A, C, G, T, N = b"ACGTN"
UPPER_CASE, LOWER_CASE = 0, 0x20  # the bit that tells them apart
END_OF_TEXT = np.full(TEXT_PADDING, LINE_FEED, np.uint8)
_COMPLEMENT = bytes.maketrans(b"ACGTRYKMBDHV", b"TGCAYRMKVHDB")

# A letter table maps a byte to its normal form, or to one of these.
REFUSED = 0
BLANK = 1


def letter_table(alphabet: str, dot_is_n: bool) -> Array:
    """The table of "dna" or "protein". A dot is an uncalled base in a read, but a gap in a reference."""
    normal = {letter: letter.upper() for letter in string.ascii_letters}
    if alphabet == "protein":
        normal["*"] = "*"
    else:
        normal |= {"U": "T", "u": "T"} | ({".": "N"} if dot_is_n else {})
    table = np.full(256, REFUSED, np.uint8)
    table[[ord(letter) for letter in normal]] = [ord(letter) for letter in normal.values()]
    table[[TAB, LINE_FEED, SPACE]] = BLANK
    return table


def reverse_complement(letters: bytes) -> bytes:
    return letters[::-1].translate(_COMPLEMENT)


def describe_byte(byte: int) -> str:
    if byte in (SPACE, TAB):
        return "a space" if byte == SPACE else "a tab"
    return f"'{chr(byte)}'" if SPACE < byte < 127 else f"byte 0x{byte:02X}"


@inline
def base_mask(text: Array, position: int, case: int) -> int:
    """A bit for each byte of a vector that is A, C, G, T or N, in the given case."""
    mask = equal_bytes(text, position, A | case) | equal_bytes(text, position, C | case)
    mask |= equal_bytes(text, position, G | case) | equal_bytes(text, position, T | case)
    return mask | equal_bytes(text, position, N | case)


@inline
def end_of_bases(text: Array, position: int) -> int:
    while True:
        count = trailing_zeros(~base_mask(text, position, UPPER_CASE))
        if count < VECTOR_BYTES:
            return position + count
        position += VECTOR_BYTES


@inline
def end_of_printable(text: Array, position: int) -> int:
    """The first byte outside `!` to `~`."""
    while True:
        count = trailing_zeros(~bytes_between(text, position, 33, 126))
        if count < VECTOR_BYTES:
            return position + count
        position += VECTOR_BYTES


@inline
def end_of_word(text: Array, position: int) -> int:
    """The first space or control character."""
    while True:
        mask = bytes_between(text, position, 0, SPACE)
        if mask:
            return position + trailing_zeros(mask)
        position += VECTOR_BYTES


@inline
def end_of_line(text: Array, position: int) -> int:
    """The first line feed or zero. Zeros are what a crash leaves in a file, so no line may hide them."""
    while True:
        mask = equal_bytes(text, position, LINE_FEED) | equal_bytes(text, position, 0)
        if mask:
            return position + trailing_zeros(mask)
        position += VECTOR_BYTES


@inline
def is_blank(byte: int) -> bool:
    return byte == SPACE or byte == TAB


@inline
def end_of_blanks(text: Array, position: int) -> int:
    while is_blank(text[unsigned(position)]):
        position += 1
    return position
