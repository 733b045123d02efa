"""The CIGAR and score of each chosen draft, worked out once for all its records."""

from typing import NamedTuple

from moverb_cli.dp.alignments import DELETION, INSERTION, MISMATCH, NO_EDITS, Alignment, edits_of
from moverb_cli.dp.scores import score_of
from moverb_cli.dp.scoring import Scores
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.jit.records import load, store
from moverb_cli.mapping.alignment_batch import (
    ALIGNED,
    CLIPPED,
    DELETED,
    DIFFERENT,
    EQUAL,
    INSERTED,
    NO_CIGAR,
    Cigar,
)
from moverb_cli.mapping.candidates import Candidates, draft_of, strand_of
from moverb_cli.mapping.drafts import NO_LOCUS, draft_number

OPERATIONS_AN_EDIT, SPARE_OPERATIONS = 2, 4  # the spare ones are two clips, the last run, and scratch


class CigarStyle(NamedTuple):
    scores: Scores
    charged_gap: int  # the most letters of a gap that lower the score
    eqx: bool


class Cigars(NamedTuple):
    numbers: Array  # int32: that of each draft's CIGAR, or NO_CIGAR
    records: Array  # CIGAR
    operations: Array  # uint32


@inline
def _add_operation(operations: Array, count: int, length: int, kind: int) -> int:
    """Return the new count. It lengthens the last operation if that is of the same kind."""
    if count and operations[unsigned(count - 1)] & 15 == kind:
        operations[unsigned(count - 1)] += length << 4
        return count
    operations[unsigned(count)] = length << 4 | kind
    return count + (length > 0)


@inline
def _list_operations(alignment: Alignment, edits: Array, eqx: bool, operations: Array) -> int:
    same, different = (EQUAL, DIFFERENT) if eqx else (ALIGNED, ALIGNED)
    column = alignment.clipped_before
    count = _add_operation(operations, 0, column, CLIPPED)
    for edit in edits_of(alignment, edits):
        kind = different if edit.kind == MISMATCH else INSERTED if edit.kind == INSERTION else DELETED
        count = _add_operation(operations, count, edit.column - column, same)
        count = _add_operation(operations, count, 1, kind)
        column = edit.column + (edit.kind != DELETION)
    count = _add_operation(operations, count, alignment.length - alignment.clipped_after - column, same)
    return _add_operation(operations, count, alignment.clipped_after, CLIPPED)


@inline
def _uncharged(style: CigarStyle, operations: Array) -> int:
    letters = 0
    for operation in operations:
        if operation & 15 == INSERTED or operation & 15 == DELETED:
            letters += max(signed(operation >> 4) - style.charged_gap, 0)
    return letters * style.scores.gap_extend


@kernel
def list_cigars(candidates: Candidates, loci: Array, style: CigarStyle, cigars: Cigars) -> int:
    """Write a CIGAR for each draft that these loci name, and return their number. All drafts need room."""
    count = used = 0
    for locus in loci:
        if locus != NO_LOCUS and cigars.numbers[unsigned(draft_number(locus))] == NO_CIGAR:
            alignment = load(draft_of(candidates, locus).alignment)
            operations, score, is_reverse = 0, 0, strand_of(candidates, locus) == 1
            if alignment.first_edit != NO_EDITS:
                own = cigars.operations[used:]
                operations = _list_operations(alignment, candidates.edits, style.eqx, own)
                score = score_of(style.scores, alignment, candidates.edits)
                if alignment.indels > style.charged_gap:
                    score += _uncharged(style, cigars.operations[used : used + operations])
            store(cigars.records[count], Cigar(alignment, used, operations, score, is_reverse))
            cigars.numbers[draft_number(locus)] = count
            count, used = count + 1, used + operations
    return count
