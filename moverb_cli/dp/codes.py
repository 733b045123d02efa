"""The letters of a pattern, as they are compared with the symbols of a text.

A *code* is a symbol, NO_MATCH, or a *set* of DNA symbols, which stands for an IUPAC letter.
"""

from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import inline

NO_MATCH = 0x8000  # the code of a letter that is an error against everything
SET_SHIFT = 8  # a set has bit SET_SHIFT + s for each of its symbols s, clear of any symbol's own bits
SET_BITS = 0b1111 << SET_SHIFT + FIRST_LETTER


@inline
def is_set(code: int) -> bool:
    return code & SET_BITS != 0


@inline
def set_bit(symbol: int) -> int:
    """The bit that a set has if it holds the symbol; 0 for a symbol that no set holds."""
    return 1 << SET_SHIFT + min(symbol, 7) & SET_BITS


@inline
def fits(code: int, symbol: int) -> bool:
    return (code == symbol) | (code & set_bit(symbol) != 0)
