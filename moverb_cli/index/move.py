"""The LF move structure: reading a row, and converting between positions and rows.

An *address* in a BWT is a row and an offset from its start. It is *settled* when the offset lies inside
the row. A move leaves an address unsettled, so that its row can be prefetched before it is read.
"""

from moverb_cli.index.tables import LENGTH_BITS, OFFSET_SHIFT, START_SHIFT, SYMBOL_SHIFT, MoveTable
from moverb_cli.jit import Array, inline
from moverb_cli.jit.intrinsics import bit_field, either, signed, unsigned

NEARBY_ROWS = 16  # that are stepped over before the directory is asked: two cache lines


@inline
def length_of(move: MoveTable, row: int) -> int:
    return bit_field(move.rows[unsigned(row)], 0, LENGTH_BITS)


@inline
def symbol_of(move: MoveTable, row: int) -> int:
    return bit_field(move.rows[unsigned(row)], SYMBOL_SHIFT, move.symbol_bits)


@inline
def image_of(move: MoveTable, word: int) -> tuple[int, int]:
    """The target row and the offset in it that a row's word holds."""
    shift = SYMBOL_SHIFT + move.symbol_bits
    return bit_field(word, shift, 64 - shift - move.tag_bits), bit_field(word, OFFSET_SHIFT, LENGTH_BITS)


def target_rows(move: MoveTable, words: Array) -> Array:
    """The target rows that many words hold, for Python."""
    return (words << move.tag_bits >> move.tag_bits + SYMBOL_SHIFT + move.symbol_bits).view("i8")


@inline
def lf(move: MoveTable, row: int, offset: int) -> tuple[int, int]:
    """The paper's move query on a settled address, without its fast-forward."""
    target, first = image_of(move, move.rows[unsigned(row)])
    return target, first + offset


@inline
def settle(move: MoveTable, row: int, offset: int) -> tuple[int, int]:
    """Fast-forward after a move. Balancing bounds the number of rows passed."""
    # Whether one row is passed is a coin toss, so decide that without a branch.
    length = length_of(move, row)
    row, offset = row + (offset >= length), either(offset >= length, offset - length, offset)
    while offset >= length_of(move, row):
        offset -= length_of(move, row)
        row += 1
    return row, offset


@inline
def position_of(move: MoveTable, row: int) -> int:
    """Where a row starts, counting the reverse BWT from n."""
    sampled = row >> START_SHIFT
    position = move.starts[unsigned(sampled)]
    for earlier in range(sampled << START_SHIFT, row):
        position += length_of(move, earlier)
    return position


@inline
def address_near(move: MoveTable, position: int) -> tuple[int, int]:
    """An unsettled address for a position, fewer than 2**START_SHIFT rows short of it."""
    bucket = position >> move.directory_shift
    low, high = signed(move.directory[bucket]), signed(move.directory[bucket + 1])
    while low < high:
        middle = (low + high + 1) >> 1
        if move.starts[middle] <= position:
            low = middle
        else:
            high = middle - 1
    return low << START_SHIFT, position - move.starts[low]


@inline
def settle_far(move: MoveTable, row: int, offset: int) -> tuple[int, int]:
    """Settle an address whose offset may be of any size: the predecessor query of a direction switch."""
    for _ in range(NEARBY_ROWS):
        if offset < length_of(move, row):
            return row, offset
        offset -= length_of(move, row)
        row += 1
    row, offset = address_near(move, position_of(move, row) + offset)
    return settle(move, row, offset)
