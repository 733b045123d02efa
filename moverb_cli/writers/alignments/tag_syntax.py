"""Which text is a valid tag, by section 1.5 of the SAM specification."""

from moverb_cli.jit import Array, inline, routine
from moverb_cli.readers.letters import LOWER_CASE, SPACE, TAB
from moverb_cli.writers.alignments.numbers import is_digit, scan_float, scan_integer

CHARACTER, INTEGER, FLOAT, STRING, HEXADECIMAL, ARRAY = b"AifZHB"
INT8, UINT8, INT16, UINT16, INT32, UINT32 = b"cCsSiI"
VALUE_OFFSET = len("XX:Z:")
_COLON, _COMMA, _TILDE, _CAPITAL_A, _CAPITAL_F, _SMALL_A, _SMALL_Z = b":,~AFaz"
_FLOAT_OVERFLOW = 2.0**128 - 2.0**103  # the least number that single precision rounds to infinity


@inline
def element_size(kind: int) -> int:
    """The bytes that an array's element takes in BAM, or 0 for an unknown type."""
    if kind == INT8 or kind == UINT8:
        return 1
    if kind == INT16 or kind == UINT16:
        return 2
    return 4 if kind == INT32 or kind == UINT32 or kind == FLOAT else 0


@inline
def _is_letter(byte: int) -> bool:
    return _SMALL_A <= byte | LOWER_CASE <= _SMALL_Z


@inline
def is_tag_name(text: Array, start: int) -> bool:
    return _is_letter(text[start]) and (_is_letter(text[start + 1]) or is_digit(text[start + 1]))


@routine
def field_end(text: Array, position: int, stop: int, separator: int) -> int:
    while position < stop and text[position] != separator:
        position += 1
    return position


@routine
def _is_float(text: Array, start: int, stop: int) -> bool:
    value, end = scan_float(text, start, stop)
    return start < end == stop and abs(value) < _FLOAT_OVERFLOW


@routine
def _is_integer(text: Array, start: int, stop: int, low: int, high: int) -> bool:
    value, end = scan_integer(text, start, stop)
    return start < end == stop and low <= value < high


@inline
def _is_array(text: Array, start: int, stop: int) -> bool:
    kind = text[start]
    values = 1 << 8 * element_size(kind)
    low = -values // 2 if kind & LOWER_CASE else 0
    position = start + 1
    valid = values > 1
    while valid and position < stop and text[position] == _COMMA:
        end = field_end(text, position + 1, stop, _COMMA)
        if kind == FLOAT:
            valid = _is_float(text, position + 1, end)
        else:
            valid = _is_integer(text, position + 1, end, low, low + values)
        position = end
    return valid and position == stop


@routine
def is_tag(text: Array, start: int, stop: int) -> bool:
    value = start + VALUE_OFFSET
    if value > stop or text[start + 2] != _COLON or text[start + 4] != _COLON:
        return False
    if not is_tag_name(text, start):
        return False
    kind = text[start + 3]
    if kind == CHARACTER:
        return stop == value + 1 and SPACE < text[value] <= _TILDE
    if kind == INTEGER:
        return _is_integer(text, value, stop, -(2**31), 2**32)
    if kind == FLOAT:
        return _is_float(text, value, stop)
    if kind == ARRAY:
        return value < stop and _is_array(text, value, stop)
    for position in range(value, stop):
        byte = text[position]
        if not SPACE <= byte <= _TILDE:
            return False
        if kind == HEXADECIMAL and not (is_digit(byte) or _CAPITAL_A <= byte <= _CAPITAL_F):
            return False
    return kind == STRING or (kind == HEXADECIMAL and (stop - value) % 2 == 0)


@inline
def separator_in(text: Array, start: int, stop: int) -> int:
    """A space if the comment has no tab and each of its words is a tag; else spaces belong to values."""
    while start < stop:
        end = field_end(text, start, stop, SPACE)
        if end > start and not is_tag(text, start, end):  # no tag holds a tab
            return TAB
        start = end + 1
    return SPACE
