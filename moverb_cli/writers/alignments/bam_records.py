"""BAM records (SAM specification, section 4.2). No alignment has more operations than BAM's 16-bit count."""

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import store_word, unsigned
from moverb_cli.mapping.outcomes import NO_LOCUS, match_at
from moverb_cli.readers.read_batch import NO_QUALITY
from moverb_cli.search.patterns import COMPLEMENT
from moverb_cli.writers.alignments.fields import (
    REVERSE,
    Fields,
    Page,
    fields_of,
    is_written,
    put_tags,
    spelling_of,
)
from moverb_cli.writers.text import put_byte, put_bytes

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
def _put_letters(out: Array, position: int, text: Array, read: Record, fields: Fields) -> int:
    """SEQ and QUAL."""
    length, reverse = fields.letters, fields.flags & REVERSE > 0
    codes, first, stride = _BASE_CODES[unsigned(reverse + 0)], (length - 1) * reverse, 1 - 2 * reverse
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
            out[unsigned(position + index)] = text[unsigned(read.quality + index)] - _LOWEST_QUALITY
    return position + length


@inline
def _put_record(out: Array, start: int, page: Page, record: Record) -> int:
    read, fields = page.reads.records[unsigned(record.read)], fields_of(page, record)
    position = put_byte(
        out, put_bytes(out, start + _FIXED_SIZE, page.reads.text, read.name, read.name_length), 0
    )
    span, operations = 1, 0
    if record.locus != NO_LOCUS:
        spelling = spelling_of(page, record.locus)
        span, operations = match_at(page.result, record.locus).span, spelling.operations
        for index in range(spelling.first_operation, spelling.first_operation + operations):
            store_word(out, position, page.spellings.operations[unsigned(index)])
            position += 4
    position = put_tags(out, _put_letters(out, position, page.reads.text, read, fields), page, record, True)
    fixed = out[start : start + _FIXED_SIZE].view(_FIXED_FIELDS)[0]
    fixed.size, fixed.name_size, fixed.operations = position - start - 4, read.name_length + 1, operations
    fixed.reference, fixed.position = fields.place
    fixed.mate_reference, fixed.mate_position = fields.mate_place
    fixed.flag, fixed.mapping_quality, fixed.length = fields.flags, fields.quality, fields.letters
    fixed.bin = _bin(fields.place.start, fields.place.start + max(span, 1))
    fixed.template_length = fields.template_length
    return position


@kernel
def put_records(page: Page, first: int, out: Array, room: int) -> tuple[int, int]:
    position = 0
    while first < len(page.result.records) and position < room:
        record = page.result.records[unsigned(first)]
        first += 1
        if is_written(page, record):
            position = _put_record(out, position, page, record)
    return first, position
