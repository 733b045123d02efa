"""The CIGAR, MD and score of each match, worked out once for all its records."""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import DELETION, INSERTION, MISMATCH, edits_of, pattern_length
from moverb_cli.dp.scores import score_of
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.mapping.outcomes import NO_LOCUS, Alignments, match_of
from moverb_cli.writers.text import SPILL, put_byte, put_number

SPELLING = np.dtype(
    [
        ("cigar", "i8"),  # this and the next two are offsets into the text; `end` is 0 if it is not spelled
        ("md", "i8"),
        ("end", "i8"),
        ("first_operation", "i8"),
        ("operations", "i4"),
        ("score", "i4"),
    ]
)
BYTES_AN_EDIT, OPERATIONS_AN_EDIT, SPARE_EDITS = 32, 2, 2  # the spare ones stand for the clips
OPERATION_LETTERS = np.frombuffer(b"MIDNSHP=X", np.uint8)
ALIGNED, INSERTED, DELETED, CLIPPED, EQUAL, DIFFERENT = 0, 1, 2, 4, 7, 8
CARET = ord("^")


class Spellings(NamedTuple):
    records: Array  # SPELLING for each match
    text: Array  # uint8
    operations: Array  # uint32, as in BAM: length << 4 | kind


class Notation(NamedTuple):
    letters: Array  # of the index's symbols
    scores: Scores
    eqx: bool


@inline
def _add_operation(operations: Array, count: int, length: int, kind: int) -> int:
    """Return the new count. It lengthens the last operation if that is of the same kind."""
    if count and operations[unsigned(count - 1)] & 15 == kind:
        operations[unsigned(count - 1)] += length << 4
        return count
    operations[unsigned(count)] = length << 4 | kind
    return count + (length > 0)


@inline
def _list_operations(match: Record, edits: Array, eqx: bool, operations: Array) -> int:
    same, different = (EQUAL, DIFFERENT) if eqx else (ALIGNED, ALIGNED)
    column, count = match.clipped_before, _add_operation(operations, 0, match.clipped_before, CLIPPED)
    for edit in edits:
        kind = different if edit.kind == MISMATCH else INSERTED if edit.kind == INSERTION else DELETED
        count = _add_operation(
            operations, _add_operation(operations, count, edit.column - column, same), 1, kind
        )
        column = edit.column + (edit.kind != DELETION)
    count = _add_operation(operations, count, pattern_length(match) - match.clipped_after - column, same)
    return _add_operation(operations, count, match.clipped_after, CLIPPED)


@inline
def _put_md(out: Array, position: int, match: Record, edits: Array, letters: Array) -> int:
    column, matched, deleting = match.clipped_before, 0, False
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
    return put_number(out, position, matched + pattern_length(match) - match.clipped_after - column)


@kernel
def _spell(result: Alignments, loci: Array, notation: Notation, spellings: Spellings) -> None:
    out, position, used = spellings.text, 0, 0
    for locus in loci:
        if locus == NO_LOCUS or spellings.records[unsigned(match_of(locus))].end:
            continue
        match, spelling = result.matches[match_of(locus)], spellings.records[match_of(locus)]
        edits, operations = edits_of(match, result.edits), spellings.operations[used:]
        spelling.first_operation = used
        spelling.operations = _list_operations(match, edits, notation.eqx, operations)
        used += spelling.operations
        spelling.cigar = position
        for operation in operations[: spelling.operations]:
            position = put_byte(
                out, put_number(out, position, operation >> 4), OPERATION_LETTERS[operation & 15]
            )
        spelling.md = position
        spelling.end = position = _put_md(out, position, match, edits, notation.letters)
        spelling.score = score_of(notation.scores, match, result.edits)


class Speller:
    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        self._text, self._operations = np.empty(1, np.uint8), np.empty(1, np.uint32)

    def spell(self, result: Alignments) -> Spellings:
        """The matches that some record names. They are valid until the next call."""
        room = int(result.matches["distance"].sum()) + SPARE_EDITS * len(result.matches)
        self._text = with_room(self._text, BYTES_AN_EDIT * room + 2 * SPILL)
        self._operations = with_room(self._operations, OPERATIONS_AN_EDIT * room + SPILL)
        spellings = Spellings(np.zeros(len(result.matches), SPELLING), self._text, self._operations)
        named = (
            result.records["locus"],
            result.alternatives.ravel(),
            result.origins,
            result.outcomes["origin"],
        )
        _spell(result, np.concatenate(named), self._notation, spellings)
        return spellings
