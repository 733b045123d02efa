"""The tags that a read brings along: its read group, and those of its comment or its input record.

Some tags speak of each base of SEQ. So a read's tags have three *versions*, one for each thing that a record
may have as SEQ: the read as it was sequenced, its reverse complement, or less than the whole read.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.mapping.alignment_batch import REVERSE
from moverb_cli.readers.letters import LOWER_CASE, TAB
from moverb_cli.readers.read_batch import (
    COMMENT,
    HARD_CLIPPED_RECORD,
    MAPPED_RECORD,
    UNALIGNED_FILE,
    ReadBatch,
)
from moverb_cli.search.patterns import COMPLEMENT
from moverb_cli.writers.alignments.tag_syntax import (
    ARRAY,
    FLOAT,
    STRING,
    VALUE_OFFSET,
    field_end,
    is_tag,
    is_tag_name,
    separator_in,
)
from moverb_cli.writers.text import SPILL, put_bytes

AS_SEQUENCED, REVERSED, WITHOUT_SEQUENCE = VERSIONS = range(3)

# What becomes of a tag. An aligner's is known by its name and type: XM:i is Bowtie's, and XM:Z a barcode.
_COPIED, _DROPPED, _OF_ALIGNER, _OF_WHOLE_READ, _LIKE_QUAL, _LIKE_SEQ = range(6)
_TAGS = {
    _DROPPED: [
        "RG PG",  # they refer to lines of another header
        "AM AS BQ CC CG CM CP H0 H1 H2 HI IH MC MD MQ NH NM OA OC OP PQ SA SM TS UQ",  # of the old alignment
        "CT PT",  # annotations, on its strand and its padded positions
        "MF S2 SQ",  # obsolete; they too depend on it
        "X0 XA XS",  # moverb writes its own
    ],
    _OF_ALIGNER: [
        "X1:i XG:i XM:i XN:i XO:i XT:A YS:i YT:Z",  # bwa and Bowtie
        "cg:Z cm:i cs:Z de:f dv:f ms:i nn:i rl:i s1:i s2:i tp:A ts:A",  # minimap2
    ],
    _OF_WHOLE_READ: ["MM ML MN Mm Ml"],  # base modifications count from the sequenced end, on either strand
    _LIKE_QUAL: ["OQ U2"],
    _LIKE_SEQ: ["E2"],
}
RULE = np.dtype([("kind", "u1"), ("type", "u1")])


class ReadTags(NamedTuple):
    """The tags of a batch, ready to be copied. Entry i is `text[bounds[i]:bounds[i + 1]]`."""

    text: Array  # uint8, then SPILL more
    bounds: Array  # int64; the entry of a read's version is `read + version * stride`
    stride: int  # 0 if the versions are alike for every read


@inline
def put_read_tags(
    out: Array, position: int, tags: ReadTags, read: int, is_reverse: bool, is_whole: bool
) -> int:
    """Those for a record of that strand. `is_whole` tells whether its SEQ is the whole read."""
    if tags.stride:
        read += tags.stride * (REVERSED * is_reverse if is_whole else WITHOUT_SEQUENCE)
    start, end = tags.bounds[unsigned(read)], tags.bounds[unsigned(read + 1)]
    return put_bytes(out, position, tags.text, start, end - start) if end > start else position


def _rule_table() -> Array:
    """A RULE for each two letters."""
    rules = np.zeros((128, 128), RULE)
    for kind, lists in _TAGS.items():
        for tag in " ".join(lists).encode().split():
            rules[tag[0], tag[1]] = kind, tag[-1]
    return rules


@inline
def _is_valid(text: Array, start: int, stop: int, read: Record) -> bool:
    """The floats of BAM may be infinite or no number, and htslib has checked the others."""
    if read.tag_source != COMMENT and stop - start > VALUE_OFFSET and is_tag_name(text, start):
        kind = text[start + 3]
        if kind == FLOAT or (kind == ARRAY and text[start + VALUE_OFFSET] == FLOAT):
            return True
    return is_tag(text, start, stop)


@inline
def _is_kept(rule: Record, tag_type: int, read: Record, version: int) -> bool:
    if rule.kind == _OF_ALIGNER:  # on a mapped record any type may be an aligner's, as Bismark's XM:Z is
        is_of_other_type = read.tag_source < MAPPED_RECORD and tag_type != rule.type
        return read.tag_source == UNALIGNED_FILE or is_of_other_type
    if rule.kind >= _OF_WHOLE_READ and (version == WITHOUT_SEQUENCE or read.length == 0):
        return False
    is_outdated = rule.kind == _OF_WHOLE_READ and read.tag_source == HARD_CLIPPED_RECORD
    return rule.kind != _DROPPED and not is_outdated


@inline
def _is_repeat(text: Array, start: int, out: Array, first: int, position: int) -> bool:
    for index in range(first, position):
        if out[index] == TAB and out[index + 1] == text[start] and out[index + 2] == text[start + 1]:
            return True
    return False


@inline
def _turn(value: Array, complements: bool) -> None:
    for index in range((len(value) + 1) // 2):
        value[index], value[-1 - index] = value[-1 - index], value[index]
    for index in range(len(value) * complements):
        case = value[index] & LOWER_CASE
        value[index] = COMPLEMENT[value[index] ^ case] | case


@routine
def _copy_tags(
    text: Array, read: Record, rules: Array, version: int, out: Array, position: int
) -> tuple[int, bool]:
    """Append a read's tags to `out`, each after a tab, in at most `comment_length + 1` bytes.

    Returns the new position, and whether another version may differ.
    """
    start, stop = read.comment, read.comment + read.comment_length
    separator = separator_in(text, start, stop) if read.tag_source == COMMENT else TAB
    turns = (version == REVERSED) != (read.flag & REVERSE > 0)
    first, has_versions = position, False
    while start < stop:
        end = field_end(text, start, stop, separator)
        if _is_valid(text, start, end, read) and not _is_repeat(text, start, out, first, position):
            rule, tag_type = rules[text[start], text[start + 1]], signed(text[start + 3])
            if _is_kept(rule, tag_type, read, version):
                out[position] = TAB
                for index in range(end - start):
                    out[position + 1 + index] = text[start + index]
                value, position = position + 1 + VALUE_OFFSET, position + 1 + end - start
                if turns and rule.kind >= _LIKE_QUAL and tag_type == STRING:
                    _turn(out[value:position], rule.kind == _LIKE_SEQ)
                has_versions |= rule.kind >= _OF_WHOLE_READ
        start = end + 1
    return position, has_versions


@kernel
def _list_tags(reads: ReadBatch, groups: ReadTags, rules: Array, out: Array, bounds: Array) -> int:
    """Write each read's RG and, unless `rules` is empty, its own tags. Returns how many versions it wrote.

    `ExtraTags.of` makes room in `out` and `bounds` for all versions.
    """
    count, position, has_versions = len(reads.records), 0, False
    for version in range(WITHOUT_SEQUENCE + 1):
        for index in range(count):
            read = reads.records[index]
            position = put_read_tags(out, position, groups, signed(read.group), False, True)
            if len(rules):
                position, differs = _copy_tags(reads.text, read, rules, version, out, position)
                has_versions |= differs
            bounds[version * count + index + 1] = position
        if not has_versions:
            return 1
    return WITHOUT_SEQUENCE + 1


class ExtraTags:
    """Lists the tags that end each record of a read. Threads may share it."""

    def __init__(
        self, given_group: bytes | None, input_groups: Sequence[bytes], copies_comments: bool
    ) -> None:
        """Groups are IDs. One that is given replaces those of the input."""
        groups = [given_group or own for own in [b"", *input_groups]]  # in the order of a read's `group`
        tags = [group and b"\tRG:Z:" + group for group in groups]
        text = np.frombuffer(bytearray().join([*tags, bytes(SPILL)]), np.uint8)
        self._groups = ReadTags(text, np.cumsum([0, *map(len, tags)]), 0)
        self._longest_group = max(map(len, tags))
        self._rules = _rule_table() if copies_comments else np.zeros((0, 0), RULE)

    def of(self, reads: ReadBatch) -> ReadTags:
        """As SAM text, with a tab before each tag."""
        count, most_versions = len(reads.records), 1
        room = count * self._longest_group
        if len(self._rules):
            room, most_versions = room + int(reads.records["comment_length"].sum()) + count, len(VERSIONS)
        text = np.empty(most_versions * room + SPILL, np.uint8)
        bounds = np.zeros(most_versions * count + 1, np.int64)
        versions = _list_tags(reads, self._groups, self._rules, text, bounds) if room else 1
        return ReadTags(text, bounds[: versions * count + 1], count if versions > 1 else 0)
