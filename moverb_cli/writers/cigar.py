"""The CIGAR, NM and MD of each match, written once for all its records."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.search.traceback import DELETION, INSERTION, MISMATCH
from moverb_cli.writers.text import put_byte, put_number, put_word, word

SPELLING = np.dtype([("cigar", "i8"), ("tags", "i8"), ("end", "i8")])  # offsets into the text
BYTES_AN_EDIT = 32
ALIGNED, EQUAL, DIFFERENT, INSERTED, DELETED, CARET = b"M=XID^"
NM_TAG, MD_TAG = word("\tNM:i:"), word("\tMD:Z:")


class Spellings(NamedTuple):
    records: Array  # SPELLING for each match
    text: Array  # uint8, BYTES_AN_EDIT * (distance + 2) for each match


@routine
def _put_operation(out: Array, position: int, count: int, operation: int) -> int:
    return put_byte(out, put_number(out, position, count), operation) if count else position


@inline
def _put_cigar(out: Array, position: int, edits: Array, length: int, eqx: bool) -> int:
    matching = EQUAL if eqx else ALIGNED
    column, count, operation = 0, 0, matching
    for index in range(len(edits) + 1):
        at_end = index == len(edits)
        if not at_end and edits[index].kind == MISMATCH and not eqx:
            continue
        next_column = length if at_end else edits[index].column
        if next_column > column:
            position = _put_operation(out, position, count, operation)
            count, operation, column = next_column - column, matching, next_column
        if not at_end:
            kind = edits[index].kind
            wanted = DIFFERENT if kind == MISMATCH else INSERTED if kind == INSERTION else DELETED
            if wanted != operation:
                position = _put_operation(out, position, count, operation)
                count, operation = 0, wanted
            count, column = count + 1, column + (kind != DELETION)
    return _put_operation(out, position, count, operation)


@inline
def _put_md(out: Array, position: int, edits: Array, length: int, letters: Array) -> int:
    column, matched, deleting = 0, 0, False
    for edit in edits:
        matched += edit.column - column
        column = edit.column + (edit.kind != DELETION)
        if edit.kind != INSERTION:
            if not (edit.kind == DELETION and deleting and matched == 0):
                position = put_number(out, position, matched)
                if edit.kind == DELETION:
                    position = put_byte(out, position, CARET)
            position, matched = put_byte(out, position, letters[edit.symbol]), 0
        deleting = edit.kind == DELETION
    return put_number(out, position, matched + length - column)


@kernel
def spell_matches(matches: Array, edits: Array, letters: Array, eqx: bool, spellings: Spellings) -> None:
    out, position = spellings.text, 0
    for index in range(len(matches)):
        match, spelling = matches[index], spellings.records[index]
        own_edits, length = edits[match.hit, : match.distance], match.span - match.stretch
        spelling.cigar = position
        spelling.tags = position = _put_cigar(out, position, own_edits, length, eqx)
        position = put_number(out, put_word(out, position, NM_TAG), match.distance)
        spelling.end = position = _put_md(out, put_word(out, position, MD_TAG), own_edits, length, letters)
