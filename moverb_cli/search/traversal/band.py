"""One row of a banded edit-distance matrix, bit-parallel after Myers (1999) and Hyyrö (2003).

Cell (depth, column) holds the distance between that many text letters and pattern letters of a side.
The *band* is the cells within `radius` of the centre. Here the radius is 2, and * marks the *least*
cells, which hold their row's minimum:

                       pattern    A    C    G    T    A
            depth \\ column   0    1    2    3    4    5
    text        0            0*   1    2
      A         1            1    0*   1    2
      G         2            2    1*   1*   1*   2           an error: three diagonals tie
      T         3                 2    2    2    1*   2      T continues one of them

Only the last row is kept. Bit `radius + diagonal` stands for its cell on that diagonal: in `plus` and
`minus`, whether the next cell is one more or one less; in `least`, whether it holds `errors`.

The minimum stays as it is exactly when one of the least cells matches the next letter, so pruning
takes one AND, and the cells' values are needed only after an error.
"""

from moverb_cli.dp.codes import set_bit
from moverb_cli.jit import Array, Record, inline
from moverb_cli.jit.bits import (
    COMPARED_CODES,
    Bits,
    any_bit,
    bit,
    bits_below,
    count_bits,
    fitting_codes,
    halved,
    inverted,
    load_bits,
    shift_up,
    store_bits,
)
from moverb_cli.jit.intrinsics import signed
from moverb_cli.search.traversal.nodes import origin_of


@inline
def start_band(side: Record, radius: int) -> None:
    """Each cell holds its distance from the centre. That stays so for as long as there is no error."""
    side.band_depth = 0
    store_bits(side.minus, bits_below(radius))
    store_bits(side.plus, inverted(bits_below(radius)))
    store_bits(side.least, bit(radius))


@inline
def matching_cells(codes: Array, node: Record, symbol: int) -> Bits:
    """The cells of the band's row whose next pattern letter fits `symbol`."""
    first = origin_of(node) + (node.near.band_depth - node.radius) * node.stride
    cells = fitting_codes(codes, first, node.stride, symbol, set_bit(symbol))
    done = COMPARED_CODES
    while done <= 2 * node.radius:
        more = fitting_codes(codes, first + done * node.stride, node.stride, symbol, set_bit(symbol))
        cells = cells | shift_up(more, done)
        done += COMPARED_CODES
    return cells


@inline
def advance_band(side: Record, matching: Bits) -> None:
    """Compute the next row. If no `least` cell matches, that leaves none, and `find_least` is due."""
    plus, minus = load_bits(side.plus), load_bits(side.minus)
    unchanged = (((matching & plus) + plus) ^ plus) | matching | minus
    rises = minus | inverted(unchanged | plus)
    falls = unchanged & plus
    store_bits(side.minus, halved(unchanged) & rises)
    store_bits(side.plus, falls | inverted(halved(unchanged) | rises))
    store_bits(side.least, load_bits(side.least) & matching)
    side.band_depth += 1


@inline
def is_steady(node: Record) -> bool:
    """Whether each cell holds `errors` plus its distance from the followed one.

    No diagonal's values ever fall, so every further row that is followed then looks the same.
    """
    side = node.near
    below, band = bits_below(node.radius + side.diagonal), bits_below(2 * node.radius)
    return not any_bit((load_bits(side.minus) ^ below | load_bits(side.plus) ^ inverted(below)) & band)


@inline
def cell_value(node: Record, diagonal: int) -> int:
    """The value on a diagonal, given that the followed one holds `errors`."""
    side = node.near
    between = bits_below(node.radius + diagonal) ^ bits_below(node.radius + side.diagonal)
    change = count_bits(load_bits(side.plus) & between) - count_bits(load_bits(side.minus) & between)
    return side.errors + (change if diagonal > side.diagonal else -change)


@inline
def find_least(node: Record) -> None:
    """Mark the cells that hold `errors`. None is further than that from the centre."""
    side = node.near
    plus, minus = load_bits(side.plus), load_bits(side.minus)
    value, cell = cell_value(node, -side.errors), bit(node.radius - side.errors)
    least = bits_below(0)
    for _ in range(2 * side.errors + 1):
        least = least | (cell if value == side.errors else bits_below(0))
        value += signed(any_bit(plus & cell)) - signed(any_bit(minus & cell))
        cell = cell + cell
    store_bits(side.least, least)
