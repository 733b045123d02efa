"""How a pattern aligns with a string of the text.

    string     T A C G - T C A        lead 1, span 5, tail 1
    pattern      A G G T T C          length 6, distance 2, indels 1
    edits          ^   ^              a mismatch at column 1, an insertion at column 3

A *column* counts letters of the pattern, and a *depth* letters of the string.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.tables import FIRST_LETTER
from moverb_cli.jit import Array, Record, inline, routine, view
from moverb_cli.jit.intrinsics import copy_record, unsigned
from moverb_cli.jit.records import Int32, Int64

MISMATCH, INSERTION, DELETION = 0, 1, 2
NO_LETTER = 0xFF
NO_EDITS = -1  # as `first_edit` of an *outline*, of which only the ends and the distance are known
FIRST_UNKNOWN = FIRST_LETTER + 4  # the first symbol of DNA that is no base
EDIT = np.dtype(  # one letter
    [
        ("column", "i4"),  # pattern letters before it
        ("kind", "u2"),  # MISMATCH, INSERTION or DELETION
        ("symbol", "u2"),  # the text's, but for an insertion
    ]
)


class Alignment(NamedTuple):
    first_edit: Int64  # in an array of EDIT that goes with it
    distance: Int32  # its edits, which lie in the order of their columns
    indels: Int32  # those that are no mismatch
    lead: Int32  # letters of the string before it
    span: Int32  # letters of the string in it
    tail: Int32  # letters of the string after it
    length: Int32  # of the whole pattern
    clipped_before: Int32  # letters of the pattern before it
    clipped_after: Int32  # and after it


@view
def edits_of(alignment: Alignment, edits: Array) -> Array:
    return edits[alignment.first_edit : alignment.first_edit + alignment.distance]


@inline
def moved(alignment: Alignment, first_edit: int, lead: int, tail: int) -> Alignment:
    """The same alignment, with its edits elsewhere or within another string."""
    return Alignment(
        first_edit=first_edit,
        distance=alignment.distance,
        indels=alignment.indels,
        lead=lead,
        span=alignment.span,
        tail=tail,
        length=alignment.length,
        clipped_before=alignment.clipped_before,
        clipped_after=alignment.clipped_after,
    )


@routine
def alignment_of(edits: Array, first: int, stop: int, columns: tuple[int, int, int], lead: int) -> Alignment:
    """That which has edits[first:stop]. `columns` are its first, the one after its last, and all."""
    start, end, length = columns
    span, indels = end - start, 0
    for edit in edits[first:stop]:
        span += (edit.kind == DELETION) - (edit.kind == INSERTION)
        indels += edit.kind != MISMATCH
    return Alignment(
        first_edit=first,
        distance=stop - first,
        indels=indels,
        lead=lead,
        span=span,
        tail=0,
        length=length,
        clipped_before=start,
        clipped_after=length - end,
    )


@inline
def set_edit(edit: Record, column: int, kind: int, symbol: int) -> None:
    edit.column, edit.kind, edit.symbol = column, kind, symbol


@inline
def opens_gap(edits: Array, index: int) -> bool:
    edit, before = edits[unsigned(index)], edits[unsigned(max(index - 1, 0))]
    continues = index > 0 and before.kind == edit.kind
    continues = continues and before.column + (edit.kind == INSERTION) == edit.column
    return edit.kind != MISMATCH and not continues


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
def spell(codes: Array, alignment: Alignment, all_edits: Array, letters: Array, kept: int, out: Array) -> int:
    """Write the DNA that an alignment spans, but the pattern's own letters at its first `kept` mismatches.

    Return how many of the letters fail to match the text, as all do that are no base.
    """
    column, depth, errors = alignment.clipped_before, 0, 0
    edits = edits_of(alignment, all_edits)
    for index in range(len(edits) + 1):
        stop = edits[index].column if index < len(edits) else alignment.length - alignment.clipped_after
        for own in range(column, stop):
            out[unsigned(depth + own - column)] = _letter_of(letters, codes[unsigned(own)])
        depth, column = depth + stop - column, stop
        if index < len(edits):
            edit = edits[index]
            if edit.kind != INSERTION:
                is_kept = edit.kind == MISMATCH and errors < kept
                out[depth] = _letter_of(letters, codes[column] if is_kept else edit.symbol)
                depth, errors = depth + 1, errors + (is_kept or edit.symbol >= FIRST_UNKNOWN)
            column += edit.kind != DELETION
    return errors
