"""PAF, as minimap2 defines it: a line for each mapped record, with its CIGAR in the tag cg."""

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.mapping.alignment_batch import CLIPPED, DELETED, FIRST, LAST, REVERSE, SECONDARY, UNMAPPED
from moverb_cli.writers.alignments.record_tags import RecordSource
from moverb_cli.writers.alignments.spelling import put_operation
from moverb_cli.writers.text import (
    NEWLINE,
    put_byte,
    put_bytes,
    put_field,
    put_name,
    put_number,
    put_signed,
    put_word,
    word,
)

_FIRST, _LAST, _PLUS, _MINUS = map(word, ["/1", "/2", "\t+\t", "\t-\t"])
_NM, _AS, _PRIMARY, _SECONDARY, _CG = map(word, ["\tNM:i:", "\tAS:i:", "\ttp:A:P", "\ttp:A:S", "\tcg:Z:"])


@inline
def _put_line(out: Array, position: int, source: RecordSource, number: int) -> int:
    batch, record = source.batch, source.batch.records[unsigned(number)]
    read, cigar = batch.reads.records[unsigned(record.read)], batch.cigars[unsigned(record.hit.cigar)]
    shape, is_reverse = cigar.alignment, record.flag & REVERSE > 0
    operations = batch.operations[cigar.first_operation : cigar.first_operation + cigar.operations]
    deleted = 0
    for operation in operations:
        deleted += (operation >> 4) * (operation & 15 == DELETED)
    start = shape.clipped_after if is_reverse else shape.clipped_before
    rest = shape.clipped_before if is_reverse else shape.clipped_after
    columns, starts = read.length - start - rest + deleted, source.collection.starts

    position = put_bytes(out, position, batch.reads.text, read.name, read.name_length)
    position = put_word(out, position, _FIRST if record.flag & FIRST else _LAST if record.flag & LAST else 0)
    for value in (read.length, signed(start), read.length - rest):
        position = put_field(out, position, value)
    position = put_word(out, position, _MINUS if is_reverse else _PLUS)
    position = put_name(out, position, source.targets.names, record.hit.sequence)
    length, first = starts[record.hit.sequence + 1] - starts[record.hit.sequence] - 1, record.hit.position
    matches = columns - shape.distance
    for value in (length, first, first + shape.span, matches, columns, signed(record.quality)):
        position = put_field(out, position, value)
    position = put_number(out, put_word(out, position, _NM), signed(shape.distance))
    position = put_signed(out, put_word(out, position, _AS), signed(cigar.score))
    position = put_word(out, position, _SECONDARY if record.flag & SECONDARY else _PRIMARY)
    position = put_word(out, position, _CG)
    for operation in operations:
        if operation & 15 != CLIPPED:
            position = put_operation(out, position, signed(operation >> 4), signed(operation & 15))
    return put_byte(out, position, NEWLINE)


@kernel
def put_paf_lines(source: RecordSource, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write the records from `first` on, as `chunks` describes."""
    position = 0
    while first < len(source.batch.records) and position < room:
        if not source.batch.records[unsigned(first)].flag & UNMAPPED:
            position = _put_line(out, position, source, first)
        first += 1
    return first, position
