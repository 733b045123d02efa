"""The CIGAR and MD of a batch as text, spelled once for all records that share them."""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import DELETION, INSERTION, NO_EDITS, Alignment, edits_of
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import signed
from moverb_cli.jit.records import load
from moverb_cli.mapping.alignment_batch import ALIGNED, CLIPPED, DELETED, INSERTED, AlignmentBatch
from moverb_cli.writers.text import SPILL, put_byte, put_number

BYTES_AN_EDIT, SPARE_EDITS = 32, 2  # the spare ones stand for the clips
OPERATION_LETTERS = np.frombuffer(b"MIDNSHP=X", np.uint8)
CARET = ord("^")


class Spellings(NamedTuple):
    text: Array  # uint8
    bounds: Array  # int64: CIGAR i starts at bounds[2 * i] in the text, and its MD at the next


@inline
def put_operation(out: Array, position: int, length: int, kind: int) -> int:
    """Nothing, if its length is 0."""
    return put_byte(out, put_number(out, position, length), OPERATION_LETTERS[kind]) if length else position


@routine
def put_outline(out: Array, position: int, alignment: Alignment) -> int:
    """A CIGAR with the right ends, and one gap for all others, as minimap2 writes in SA."""
    letters = alignment.length - alignment.clipped_before - alignment.clipped_after
    position = put_operation(out, position, signed(alignment.clipped_before), CLIPPED)
    position = put_operation(out, position, min(letters, alignment.span), ALIGNED)
    gap = INSERTED if letters > alignment.span else DELETED
    position = put_operation(out, position, abs(letters - alignment.span), gap)
    return put_operation(out, position, signed(alignment.clipped_after), CLIPPED)


@inline
def _put_md(out: Array, position: int, alignment: Alignment, edits: Array, letters: Array) -> int:
    column, matched, deleting = alignment.clipped_before, 0, False
    for edit in edits_of(alignment, edits):
        matched += edit.column - column
        column = edit.column + (edit.kind != DELETION)
        if edit.kind != INSERTION:
            if not (edit.kind == DELETION and deleting and matched == 0):
                position = put_number(out, position, matched)
                if edit.kind == DELETION:
                    position = put_byte(out, position, CARET)
            position, matched = put_byte(out, position, letters[edit.symbol]), 0
        deleting = edit.kind == DELETION
    return put_number(out, position, matched + alignment.length - alignment.clipped_after - column)


@kernel
def _spell(cigars: Array, operations: Array, edits: Array, letters: Array, spellings: Spellings) -> None:
    """Write the text of each CIGAR, for which there must be room. `letters` are the index's."""
    out, position = spellings.text, 0
    for number in range(len(cigars)):
        cigar, spellings.bounds[2 * number] = cigars[number], position
        for operation in operations[cigar.first_operation : cigar.first_operation + cigar.operations]:
            position = put_operation(out, position, signed(operation >> 4), signed(operation & 15))
        if cigar.alignment.first_edit == NO_EDITS:
            position = spellings.bounds[2 * number + 1] = put_outline(out, position, load(cigar.alignment))
            continue
        spellings.bounds[2 * number + 1] = position
        position = _put_md(out, position, load(cigar.alignment), edits, letters)
    spellings.bounds[2 * len(cigars)] = position


def spell(batch: AlignmentBatch, letters: Array, text: Array) -> Spellings:
    """In `text`, if that has room."""
    edits = int(batch.cigars["alignment"]["distance"].sum()) + SPARE_EDITS * len(batch.cigars)
    text = with_room(text, BYTES_AN_EDIT * edits + 2 * SPILL)
    spellings = Spellings(text, np.empty(2 * len(batch.cigars) + 1, np.int64))
    _spell(batch.cigars, batch.operations, batch.edits, letters, spellings)
    return spellings
