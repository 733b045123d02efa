"""Circular sequences. The text has each once, from its first letter to its last, like any other.

A circle's *origin* lies between its last letter and its first. Its *junction* is the stretch around that:

    circle     A B C . . . . . . X Y Z
    junction   X Y Z A B C                 `reach` letters on each side of the origin

A circle shorter than the reach stands once before the origin, and is repeated after it. The junctions
have a small index of their own, for the hits that the text cannot show.
"""

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.text import Text, letters_between
from moverb_cli.jit import Array

REACH = 1000  # a choice: above any short read or merged pair, and small beside a plasmid


def letters_around(text: Text, low: int, high: int, begin: int, end: int) -> Array:
    """Positions begin..end-1 of the sequence at low..high-1, where those outside it go round the circle."""
    first, count = low + (begin - low) % (high - low), end - begin
    tail = letters_between(text, first, min(first + count, high))
    if len(tail) == count:
        return tail
    head = letters_between(text, low, min(low + count - len(tail), high))
    return np.append(tail, np.resize(head, count - len(tail)))


def junction_of(index: Index, sequence: int, reach: int) -> Array:
    low, following = index.sequences.starts[sequence : sequence + 2].tolist()
    high = following - 1
    return letters_around(index.text, low, high, max(high - reach, low), high + reach)
