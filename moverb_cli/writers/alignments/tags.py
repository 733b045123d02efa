"""The tags that a read brings along: its read group, and the valid SAM tags in its comment.

Section 1.5 of the SAM specification says which are valid.
"""

from collections.abc import Sequence

import numpy as np

from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.readers.letters import LOWER_CASE, SPACE, TAB
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.writers.alignments.numbers import is_digit, scan_float, scan_integer
from moverb_cli.writers.text import SPILL

CHARACTER, INTEGER, FLOAT, STRING, HEXADECIMAL, ARRAY = b"AifZHB"
INT8, UINT8, INT16, UINT16, INT32, UINT32 = b"cCsSiI"
VALUE_OFFSET = len("XX:Z:")
_COLON, _COMMA, _TILDE, _CAPITAL_A, _CAPITAL_F, _SMALL_A, _SMALL_Z = b":,~AFaz"
_FLOAT_OVERFLOW = 2.0**128 - 2.0**103  # the least number that single precision rounds to infinity
_NOT_COPIED = (
    b"RG PG"  # they refer to lines of another header
    b" AM AS CC CG CM CP H0 H1 H2 HI IH MC MD MQ NH NM OA OC OP PQ SA SM TS UQ"  # of an earlier alignment
    b" X0 X1 XA XG XM XN XO XS XT YS YT"  # the same, in the dialects of bwa and Bowtie
    b" cg cm cs de dv ms nn rl s1 s2 tp ts"  # and of minimap2
)
_NOT_COPIED_NAMES = np.frombuffer(_NOT_COPIED.replace(b" ", b""), ">u2").astype(np.int64)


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


@routine
def _field_end(text: Array, position: int, stop: int, separator: int) -> int:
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
        end = _field_end(text, position + 1, stop, _COMMA)
        if kind == FLOAT:
            valid = _is_float(text, position + 1, end)
        else:
            valid = _is_integer(text, position + 1, end, low, low + values)
        position = end
    return valid and position == stop


@routine
def _is_tag(text: Array, start: int, stop: int) -> bool:
    value = start + VALUE_OFFSET
    if value > stop or text[start + 2] != _COLON or text[start + 4] != _COLON:
        return False
    if not _is_letter(text[start]) or not (_is_letter(text[start + 1]) or is_digit(text[start + 1])):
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
def _separator(text: Array, start: int, stop: int) -> int:
    """A space if the comment has no tab and each of its words is a tag; else spaces belong to values."""
    while start < stop:
        end = _field_end(text, start, stop, SPACE)
        if end > start and not _is_tag(text, start, end):  # no tag holds a tab
            return TAB
        start = end + 1
    return SPACE


@inline
def _name_at(text: Array, start: int) -> int:
    return 256 * text[start] + text[start + 1]


@inline
def _is_taken(name: int, out: Array, first: int, position: int) -> bool:
    for index in range(len(_NOT_COPIED_NAMES)):
        if name == _NOT_COPIED_NAMES[index]:
            return True
    for index in range(first, position):
        if out[index] == TAB and name == _name_at(out, index + 1):
            return True
    return False


@routine
def _copy_tags(text: Array, start: int, length: int, out: Array, position: int) -> int:
    """Append a comment's valid tags to `out`, each after a tab, and return the new position.

    Repeats and the tags of _NOT_COPIED are left out. At most `length + 1` bytes are written.
    """
    stop = start + length
    separator = _separator(text, start, stop)
    first = position
    while start < stop:
        end = _field_end(text, start, stop, separator)
        if _is_tag(text, start, end) and not _is_taken(_name_at(text, start), out, first, position):
            out[position] = TAB
            for index in range(end - start):
                out[position + 1 + index] = text[start + index]
            position += 1 + end - start
        start = end + 1
    return position


@kernel
def _list_tags(
    reads: ReadBatch, group_text: Array, group_bounds: Array, copies_comments: bool, out: Array, bounds: Array
) -> None:
    """Write each read's RG and copied tags into `out`, and where they end. `ExtraTags.of` makes the room."""
    position = 0
    for index in range(len(reads.records)):
        read = reads.records[index]
        for source in range(group_bounds[read.group], group_bounds[read.group + 1]):
            out[position] = group_text[source]
            position += 1
        if copies_comments:
            position = _copy_tags(reads.text, read.comment, read.comment_length, out, position)
        bounds[index + 1] = position


class ExtraTags:
    """Lists the tags that end each record of a read. Threads may share it."""

    def __init__(
        self, given_group: bytes | None, input_groups: Sequence[bytes], copies_comments: bool
    ) -> None:
        """Groups are IDs. One that is given replaces those of the input."""
        groups = [given_group or own for own in [b"", *input_groups]]  # in the order of a read's `group`
        tags = [group and b"\tRG:Z:" + group for group in groups]
        self._group_text = np.frombuffer(b"".join(tags), np.uint8)
        self._group_bounds = np.cumsum([0, *map(len, tags)])
        self._longest_group = max(map(len, tags))
        self._copies_comments = copies_comments

    def of(self, reads: ReadBatch) -> tuple[Array, Array]:
        """SAM text with a tab before each tag, and bounds: read i has `text[bounds[i]:bounds[i + 1]]`."""
        count = len(reads.records)
        room = count * self._longest_group
        if self._copies_comments:
            room += int(reads.records["comment_length"].sum()) + count
        text, bounds = np.empty(room + SPILL, np.uint8), np.zeros(count + 1, np.int64)
        if room:
            _list_tags(reads, self._group_text, self._group_bounds, self._copies_comments, text, bounds)
        return text, bounds
