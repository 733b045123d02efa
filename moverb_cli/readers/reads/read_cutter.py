"""The kernel that finds where a block's last FASTQ record ends, without parsing any.

It knows only *plain* records: four lines, of which the first starts with `@`, the third starts with `+`, and
the other two have one length and no blanks. The parser ends such a record at the same byte, or refuses it.
"""

from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.letters import FASTQ_MARK, LINE_FEED, PLUS, end_of_line, end_of_word
from moverb_cli.readers.reads.read_names import NOT_MATES, shared_length
from moverb_cli.readers.reads.read_parser import ParseOptions

_UNFINISHED, _NOT_PLAIN = -1, -2


@inline
def _after_plain_record(text: Array, start: int, end: int) -> int:
    sequence = end_of_line(text, start) + 1
    plus = end_of_word(text, sequence) + 1
    quality = end_of_line(text, plus) + 1
    after = end_of_word(text, quality) + 1
    if after > end:
        return _UNFINISHED
    is_plain = (
        (text[unsigned(start)] == FASTQ_MARK)
        & (text[unsigned(sequence)] != PLUS)
        & (text[unsigned(plus)] == PLUS)
        & (plus - sequence == after - quality)
    )
    for line in (sequence, plus, quality, after):
        is_plain &= text[unsigned(line - 1)] == LINE_FEED
    return after if is_plain else _NOT_PLAIN


@inline
def _are_mates(text: Array, first: int, second: int, options: ParseOptions) -> bool:
    length = end_of_word(text, first + 1) - first - 1
    if length == 0 or length != end_of_word(text, second + 1) - second - 1:
        return False
    return shared_length(text, first + 1, second + 1, length, options.is_numbered) != NOT_MATES


@kernel
def cut_plain_reads(text: Array, cursors: Array, options: ParseOptions) -> int:
    """Move the cursors' `parsed` past all whole reads or pairs, and return how many those are.

    Returns 0, and leaves the cursors unfit for use, at a record that is not plain or that lacks its mate.
    """
    is_interleaved = options.mates > len(cursors)
    count = 0
    while True:
        start = 0
        for mate in range(options.mates):
            cursor = cursors[min(mate, len(cursors) - 1)]
            start = cursor.position
            cursor.position = _after_plain_record(text, start, cursor.end)
            if cursor.position < 0:
                return count if cursor.position == _UNFINISHED else 0
        if is_interleaved and not _are_mates(text, cursors[0].parsed, start, options):
            return 0
        for index in range(len(cursors)):
            cursors[index].parsed = cursors[index].position
            cursors[index].parsed_line += 8 if is_interleaved else 4
        count += 1
