"""BAM records (SAM specification, section 4.2)."""

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import signed, store_word, unsigned
from moverb_cli.mapping.alignment_batch import CLIPPED, HARD_CLIPPED, NO_CIGAR, REVERSE, SKIPPED
from moverb_cli.readers.read_batch import NO_QUALITY
from moverb_cli.search.patterns import COMPLEMENT
from moverb_cli.writers.alignments.record_tags import RecordSource, put_tags, written_letters
from moverb_cli.writers.text import put_byte, put_bytes, put_word, word

_FIXED_FIELDS = np.dtype(
    [
        ("size", "<u4"),  # of the record, without this field
        ("reference", "<i4"),
        ("position", "<i4"),
        ("name_size", "u1"),
        ("mapping_quality", "u1"),
        ("bin", "<u2"),
        ("operations", "<u2"),
        ("flag", "<u2"),
        ("length", "<u4"),
        ("mate_reference", "<i4"),
        ("mate_position", "<i4"),
        ("template_length", "<i4"),
    ]
)
_FIXED_SIZE = _FIXED_FIELDS.itemsize
_LOWEST_QUALITY, _NO_QUALITY = ord("!"), 0xFF
_MOST_OPERATIONS = 0xFFFF  # a longer CIGAR goes into the tag CG, and two operations stand in for it (4.2.2)
_CG_ARRAY = word("CGBI")


def _base_codes() -> Array:
    """The four bits of each letter, on the forward strand and on the reverse one."""
    table = np.full(256, 15, np.uint8)
    table[list(b"=ACMGRSVTWYHKDBN")] = range(16)
    return np.array([table, table[COMPLEMENT]])


_BASE_CODES = _base_codes()


@inline
def _bin(start: int, end: int) -> int:
    """The smallest bin of the BAI index that holds the half-open interval."""
    for level in range(5, 0, -1):
        shift = 29 - 3 * level
        if start >> shift == (end - 1) >> shift:
            return ((1 << 3 * level) - 1) // 7 + (start >> shift)
    return 0


@inline
def _put_letters(
    out: Array, position: int, text: Array, read: Record, start: int, length: int, reverse: bool
) -> int:
    """SEQ and QUAL, of so many letters from a start in the read."""
    codes = _BASE_CODES[unsigned(signed(reverse))]
    first = start + (length - 1) * reverse
    stride = 1 - 2 * reverse
    for index in range(0, length, 2):
        letter = read.sequence + first + index * stride
        low = codes[text[unsigned(letter + stride)]] if index + 1 < length else 0
        out[unsigned(position + (index >> 1))] = codes[text[unsigned(letter)]] << 4 | low
    position += length + 1 >> 1
    if read.quality == NO_QUALITY:
        for index in range(length):
            out[unsigned(position + index)] = _NO_QUALITY
    elif reverse:
        for index in range(length):
            out[unsigned(position + index)] = text[unsigned(read.quality + first - index)] - _LOWEST_QUALITY
    else:
        for index in range(length):
            out[unsigned(position + index)] = text[unsigned(read.quality + first + index)] - _LOWEST_QUALITY
    return position + length


@inline
def _put_uint32(out: Array, position: int, value: int) -> int:
    store_word(out, position, value)
    return position + 4


@inline
def _put_operations(out: Array, position: int, operations: Array, cigar: Record, clip: int) -> int:
    for index in range(cigar.first_operation, cigar.first_operation + cigar.operations):
        operation = signed(operations[unsigned(index)])
        position = _put_uint32(out, position, operation + (clip - CLIPPED) * (operation & 15 == CLIPPED))
    return position


@inline
def _put_record(out: Array, start: int, source: RecordSource, number: int) -> int:
    batch, record = source.batch, source.batch.records[unsigned(number)]
    text, read = batch.reads.text, batch.reads.records[unsigned(record.read)]
    position = put_byte(out, put_bytes(out, start + _FIXED_SIZE, text, read.name, read.name_length), 0)
    span, operations, (first, letters) = 1, 0, written_letters(source, record)
    clip = HARD_CLIPPED if record.flag & source.hard_clipped_flags else CLIPPED
    if record.hit.cigar != NO_CIGAR:
        cigar = batch.cigars[unsigned(record.hit.cigar)]
        span, operations = cigar.alignment.span, cigar.operations
        if operations <= _MOST_OPERATIONS:
            position = _put_operations(out, position, batch.operations, cigar, clip)
        else:
            position = _put_uint32(out, position, letters << 4 | CLIPPED)
            position = _put_uint32(out, position, span << 4 | SKIPPED)
    position = _put_letters(out, position, text, read, first, letters, record.flag & REVERSE > 0)
    position = put_tags(out, position, source, number, True)
    if operations > _MOST_OPERATIONS:
        position, operations = _put_uint32(out, put_word(out, position, _CG_ARRAY), operations), 2
        position = _put_operations(out, position, batch.operations, batch.cigars[record.hit.cigar], clip)
    fixed = out[start : start + _FIXED_SIZE].view(_FIXED_FIELDS)[0]
    fixed.size, fixed.name_size, fixed.operations = position - start - 4, read.name_length + 1, operations
    fixed.reference, fixed.position = source.targets.numbers[record.hit.sequence], record.hit.position
    fixed.mate_reference = source.targets.numbers[record.mate.sequence]
    fixed.mate_position = record.mate.position
    fixed.flag, fixed.mapping_quality, fixed.length = record.flag, record.quality, letters
    fixed.bin = _bin(record.hit.position, record.hit.position + max(span, 1))
    fixed.template_length = record.template_length
    return position


@kernel
def put_records(source: RecordSource, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write the records from `first` on, as `chunks` describes."""
    position = 0
    while first < len(source.batch.records) and position < room:
        if not source.batch.records[unsigned(first)].flag & source.omitted_flags:
            position = _put_record(out, position, source, first)
        first += 1
    return first, position
