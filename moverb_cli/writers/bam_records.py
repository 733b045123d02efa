"""The kernels that turn moverb's own SAM lines into BAM records (SAM specification, section 4.2).

The lines are trusted to be valid. A CIGAR of at most MAX_ERRORS errors always fits BAM's 16-bit count.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.byte_ranges import bytes_between
from moverb_cli.jit.intrinsics import VECTOR_BYTES, copy_vector, trailing_zeros, unsigned
from moverb_cli.readers.letters import LINE_FEED, TAB
from moverb_cli.writers.numbers import scan_float, scan_integer
from moverb_cli.writers.tags import (
    ARRAY,
    CHARACTER,
    FLOAT,
    INT8,
    INT16,
    INT32,
    INTEGER,
    UINT8,
    UINT16,
    UINT32,
    VALUE_OFFSET,
    element_size,
)

NO_REFERENCE = -1
CURSOR = np.dtype([("read", "i8"), ("written", "i8")])  # offsets into the SAM text and the BAM bytes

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

_STAR, _EQUALS, _COMMA, _LOWEST_QUALITY = b"*=,!"
_NO_QUALITY = 0xFF
_CONSUMES_REFERENCE = 0b110001101  # a bit for each operation: M, D, N, = and X


def _codes(symbols: bytes, other: int) -> Array:
    table = np.full(256, other, np.uint8)
    table[list(symbols)] = range(len(symbols))
    return table


_BASE_CODES = _codes(b"=ACMGRSVTWYHKDBN", other=15)
_OPERATION_CODES = _codes(b"MIDNSHP=X", other=0)


class NameTable(NamedTuple):
    """A hash table from a reference's name to its number, with linear probing."""

    text: Array  # uint8: each name, and a tab after it
    starts: Array  # int64, of each name
    slots: Array  # int32: a name's number, or NO_REFERENCE; a power of two, at most half of them used


@routine
def _slot(table: NameTable, text: Array, start: int) -> int:
    """The slot that has, or would have, the name that runs from `start` to a tab."""
    stop = start
    digest = 0
    while text[unsigned(stop)] != TAB:
        digest = (digest ^ text[unsigned(stop)]) * 0x2545F4914F6CDD1D
        stop += 1
    slot = digest >> 32
    while True:
        slot = (slot + 1) & (len(table.slots) - 1)
        if table.slots[slot] == NO_REFERENCE:
            return slot
        shift = table.starts[table.slots[slot]] - start
        position = start
        while position <= stop and table.text[unsigned(position + shift)] == text[unsigned(position)]:
            position += 1
        if position > stop:
            return slot


@kernel
def fill_slots(table: NameTable) -> None:
    for number in range(len(table.starts)):
        table.slots[_slot(table, table.text, table.starts[number])] = number


@inline
def _store(out: Array, position: int, value: int, size: int) -> None:
    for index in range(size):
        out[unsigned(position + index)] = value >> 8 * index


@inline
def _append(out: Array, cursor: Record, value: int, size: int) -> None:
    _store(out, cursor.written, value, size)
    cursor.written += size


@inline
def _field_end(text: Array, position: int) -> int:
    while True:
        mask = bytes_between(text, position, TAB, LINE_FEED)
        if mask:
            return position + trailing_zeros(mask)
        position += VECTOR_BYTES


@inline
def _take_integer(text: Array, cursor: Record) -> int:
    """Like each `_take` and `_encode` below, it also passes the byte that ends the field."""
    value, end = scan_integer(text, cursor.read, len(text))
    cursor.read = end + 1
    return value


@routine
def _take_float_bits(text: Array, cursor: Record) -> int:
    value, end = scan_float(text, cursor.read, len(text))
    cursor.read = end + 1
    return int(np.float32(value).view(np.int32))


@routine
def _take_reference(text: Array, cursor: Record, table: NameTable) -> int:
    start = cursor.read
    cursor.read = _field_end(text, start) + 1
    return table.slots[_slot(table, text, start)]  # no sequence is named * or =


@routine
def _encode_string(text: Array, out: Array, cursor: Record) -> None:
    length = _field_end(text, cursor.read) - cursor.read
    for offset in range(0, length, VECTOR_BYTES):
        copy_vector(out, cursor.written + offset, text, cursor.read + offset)
    out[cursor.written + length] = 0
    cursor.read += length + 1
    cursor.written += length + 1


@inline
def _encode_cigar(text: Array, out: Array, cursor: Record) -> int:
    """Returns how many reference bases it covers."""
    span = 0
    cursor.read += text[cursor.read] == _STAR
    while text[cursor.read] != TAB:
        length = _take_integer(text, cursor)
        operation = _OPERATION_CODES[text[cursor.read - 1]]
        span += length * (_CONSUMES_REFERENCE >> operation & 1)
        _append(out, cursor, length << 4 | operation, 4)
    cursor.read += 1
    return span


@inline
def _encode_sequence(text: Array, out: Array, cursor: Record) -> int:
    """SEQ and QUAL. Returns their length."""
    sequence = cursor.read
    quality = _field_end(text, sequence) + 1
    cursor.read = _field_end(text, quality) + 1
    length = 0 if text[sequence] == _STAR else quality - 1 - sequence
    target = cursor.written
    for index in range(length >> 1):
        pair = sequence + 2 * index
        high, low = _BASE_CODES[text[unsigned(pair)]], _BASE_CODES[text[unsigned(pair + 1)]]
        out[unsigned(target + index)] = high << 4 | low
    target += length >> 1
    if length & 1:
        out[target] = _BASE_CODES[text[sequence + length - 1]] << 4
        target += 1
    if cursor.read == quality + 2 and text[quality] == _STAR:
        for index in range(length):
            out[unsigned(target + index)] = _NO_QUALITY
    else:
        for index in range(length):
            out[unsigned(target + index)] = text[unsigned(quality + index)] - _LOWEST_QUALITY
    cursor.written = target + length
    return length


@inline
def _smallest_type(value: int) -> int:
    if value < 0:
        return INT8 if value >= -(1 << 7) else INT16 if value >= -(1 << 15) else INT32
    return UINT8 if value < 1 << 8 else UINT16 if value < 1 << 16 else UINT32


@routine
def _encode_array(text: Array, out: Array, cursor: Record) -> None:
    kind = out[cursor.written] = text[cursor.read]
    count_position = cursor.written + 1
    cursor.read += 2
    cursor.written += 5
    count = 0
    while text[cursor.read - 1] == _COMMA:
        value = _take_float_bits(text, cursor) if kind == FLOAT else _take_integer(text, cursor)
        _append(out, cursor, value, element_size(kind))
        count += 1
    _store(out, count_position, count, 4)


@inline
def _encode_tag(text: Array, out: Array, cursor: Record) -> None:
    tag, target = cursor.read, cursor.written
    kind = text[tag + 3]
    out[target], out[target + 1], out[target + 2] = text[tag], text[tag + 1], kind
    cursor.read += VALUE_OFFSET
    cursor.written += 3
    if kind == INTEGER:
        value = _take_integer(text, cursor)
        out[target + 2] = _smallest_type(value)
        _append(out, cursor, value, element_size(out[target + 2]))
    elif kind == FLOAT:
        _append(out, cursor, _take_float_bits(text, cursor), 4)
    elif kind == ARRAY:
        _encode_array(text, out, cursor)
    else:
        _encode_string(text, out, cursor)
        cursor.written -= kind == CHARACTER  # which has no terminator


@inline
def _bin(start: int, end: int) -> int:
    """The smallest bin of the BAI index that holds the half-open interval."""
    for level in range(5, 0, -1):
        shift = 29 - 3 * level
        if start >> shift == (end - 1) >> shift:
            return ((1 << 3 * level) - 1) // 7 + (start >> shift)
    return 0


@kernel
def encode_records(text: Array, end: int, table: NameTable, out: Array, cursors: Array) -> int:
    """Returns the size of the records. Both `text` and `out` need a vector of padding."""
    cursor = cursors[0]
    while cursor.read < end:
        start = cursor.written
        cursor.written += _FIXED_SIZE
        record = out[start : cursor.written].view(_FIXED_FIELDS)[0]
        _encode_string(text, out, cursor)
        cigar = cursor.written
        record.name_size = cigar - start - _FIXED_SIZE
        record.flag = _take_integer(text, cursor)
        record.reference = _take_reference(text, cursor, table)
        record.position = _take_integer(text, cursor) - 1
        record.mapping_quality = _take_integer(text, cursor)
        span = _encode_cigar(text, out, cursor)
        record.bin = _bin(record.position, record.position + max(span, 1))
        record.operations = (cursor.written - cigar) // 4
        is_same = text[cursor.read] == _EQUALS and text[cursor.read + 1] == TAB
        mate_reference = _take_reference(text, cursor, table)
        record.mate_reference = record.reference if is_same else mate_reference
        record.mate_position = _take_integer(text, cursor) - 1
        record.template_length = _take_integer(text, cursor)
        record.length = _encode_sequence(text, out, cursor)
        while text[cursor.read - 1] == TAB:
            _encode_tag(text, out, cursor)
        record.size = cursor.written - start - 4
    return cursor.written
