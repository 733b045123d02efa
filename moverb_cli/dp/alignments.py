"""A *match*: a string of the text, as its interval, and how a pattern aligns with it.

string     T A C G - T C A        lead 1, span 5, tail 1
pattern      A G G T T C          distance 2, stretch -1
edits          ^   ^              a mismatch at column 1, an insertion at column 3
"""

import numpy as np

from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import copy_record, unsigned
from moverb_cli.jit.views import view

MISMATCH, INSERTION, DELETION = 0, 1, 2
NO_LETTER = 0xFF
EDIT = np.dtype(  # one letter
    [
        ("column", "i4"),  # pattern letters before it
        ("kind", "u2"),
        ("symbol", "u2"),  # the text's, but for an insertion
    ]
)
MATCH = np.dtype(
    [
        ("row", "i8"),  # with offset and width, the interval of the string in the forward BWT
        ("offset", "i8"),
        ("width", "i8"),
        ("reverse_row", "i8"),
        ("reverse_offset", "i8"),
        ("first_edit", "i8"),  # it has `distance` of them
        ("rank", "i8"),  # in the order of preference; lower is better
        ("pattern", "i4"),
        ("lead", "i4"),  # letters of the string before the alignment
        ("span", "i4"),  # letters in it
        ("tail", "i4"),  # letters after it
        ("stretch", "i4"),  # span less the pattern's length
        ("distance", "i4"),
        ("indels", "i4"),
        ("cost", "i4"),  # what matches are chosen by. The search makes it the distance.
        ("clipped_before", "i4"),  # pattern letters outside the alignment. The search leaves none.
        ("clipped_after", "i4"),
        ("first_nominal", "i4"),  # from the alignment's start, what it answers for: see matches.py
        ("last_nominal", "i4"),
    ]
)


@view
def edits_of(match: Record, edits: Array) -> Array:
    return edits[match.first_edit : match.first_edit + match.distance]


@inline
def pattern_length(match: Record) -> int:
    return match.span - match.stretch


@inline
def set_edit(edit: Record, column: int, kind: int, symbol: int) -> None:
    edit.column, edit.kind, edit.symbol = column, kind, symbol


@inline
def opens_gap(edits: Array, index: int) -> bool:
    edit, before = edits[unsigned(index)], edits[unsigned(max(index - 1, 0))]
    continues = index > 0 and before.kind == edit.kind
    return edit.kind != MISMATCH and not (
        continues and before.column + (edit.kind == INSERTION) == edit.column
    )


@inline
def reverse_edits(edits: Array, count: int) -> None:
    """A traceback lists them from the end. This needs room for one more."""
    for index in range(count // 2):
        copy_record(edits[count], edits[index])
        copy_record(edits[index], edits[count - 1 - index])
        copy_record(edits[count - 1 - index], edits[count])


@inline
def _letter_of(letters: Array, code: int) -> int:
    return letters[unsigned(code)] if code < len(letters) else NO_LETTER


@routine
def spell(codes: Array, match: Record, all_edits: Array, letters: Array, kept: int, out: Array) -> int:
    """Write the DNA of a match's span, but with the pattern's own letters at its first `kept` mismatches.

    Return how many of the letters fail to match the text, as all do that are no base.
    """
    column, position, errors = match.clipped_before + 0, 0, 0
    edits = edits_of(match, all_edits)
    for index in range(len(edits) + 1):
        stop = edits[index].column if index < len(edits) else pattern_length(match) - match.clipped_after
        for own in range(column, stop):
            out[unsigned(position + own - column)] = _letter_of(letters, codes[unsigned(own)])
        position, column = position + stop - column, stop
        if index < len(edits):
            edit = edits[index]
            if edit.kind != INSERTION:
                is_kept = edit.kind == MISMATCH and errors < kept
                out[position] = _letter_of(letters, codes[column] if is_kept else edit.symbol)
                position, errors = position + 1, errors + (is_kept or edit.symbol >= FIRST_LETTER + 4)
            column += edit.kind != DELETION
    return errors
