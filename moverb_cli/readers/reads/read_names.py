"""What kernels ask about the names of reads."""

from moverb_cli.jit import Array, inline
from moverb_cli.jit.byte_ranges import bytes_between
from moverb_cli.jit.intrinsics import VECTOR_BYTES, equal_bytes, trailing_zeros, unsigned
from moverb_cli.readers.letters import FASTQ_MARK

NOT_MATES = -1
_SLASH, _DOT, _UNDERSCORE, _ONE, _FOUR = b"/._14"


@inline
def common_length(text: Array, first: int, second: int, limit: int) -> int:
    same = 0
    while same < limit and text[unsigned(first + same)] == text[unsigned(second + same)]:
        same += 1
    return same


@inline
def shared_length(text: Array, first: int, second: int, length: int, is_numbered: bool) -> int:
    """The length of the name that mates share, given two names of one length; or NOT_MATES.

    The names are equal, or differ in an ending like /1 and /2. Barcodes are read between the mates, which
    makes that /1 and /3, say. Endings like .1 and _2 serve too, unless they number the file's reads.
    """
    same = common_length(text, first, second, length)
    if same == length:
        return length
    if same != length - 1 or same < 2:
        return NOT_MATES
    separator, one, other = text[first + same - 1], text[first + same], text[second + same]
    if not _ONE <= one < other <= _FOUR:
        return NOT_MATES
    is_other_ending = (separator == _DOT or separator == _UNDERSCORE) and one == _ONE and not is_numbered
    return length - 2 if separator == _SLASH or is_other_ending else NOT_MATES


@inline
def breaks_sam_rules(text: Array, name: int, length: int) -> bool:
    """SAM allows `!` to `~` but for `@`, and a name has nothing below them."""
    for start in range(name, name + length, VECTOR_BYTES):
        odd = bytes_between(text, start, 127, 255) | equal_bytes(text, start, FASTQ_MARK)
        if trailing_zeros(odd) < min(name + length - start, VECTOR_BYTES):
            return True
    return False
