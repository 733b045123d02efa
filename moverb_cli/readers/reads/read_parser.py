"""The kernel that finds FASTQ and FASTA records in a block of text.

A record is first scanned, which changes nothing, so that an unfinished one can be scanned again in the
next block. Only a whole read or pair is then tidied in place; a clean one needs no tidying.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.letters import (
    BLANK,
    FASTQ_MARK,
    LINE_FEED,
    PLUS,
    REFUSED,
    SPACE,
    end_of_bases,
    end_of_blanks,
    end_of_line,
    end_of_printable,
    end_of_word,
    is_blank,
)
from moverb_cli.readers.limits import MAX_READ_LENGTH, MAX_READ_NAME_LENGTH
from moverb_cli.readers.read_batch import NO_QUALITY
from moverb_cli.readers.reads.read_names import NOT_MATES, breaks_sam_rules, common_length, shared_length

# Why parsing stops. All from CUT_SHORT on are faults, and read_blocks has their messages.
WHOLE, UNFINISHED, ENDED = range(3)  # the record is whole, or goes on in the next block, or there is none
CUT_SHORT, NO_MARK, BAD_HEADER, BAD_LETTER, BAD_QUALITY, UNEQUAL_LENGTHS, LONG_READ = range(3, 10)
NO_NAME, LONG_NAME, MARKED_NAME = range(10, 13)  # names that SAM cannot hold
NO_MATE, OTHER_NAME = range(13, 15)  # faults of a pair

CURSOR = np.dtype(  # one file's part of a block
    [
        ("position", "i8"),  # how far scanning has come, or the byte at fault
        ("line", "i8"),  # of that position in the file, from 1
        ("parsed", "i8"),  # the end of the last whole read or pair
        ("parsed_line", "i8"),
        ("end", "i8"),
        ("is_last", "i8"),  # whether the file ends there too
        ("mark", "i8"),  # the first byte of a record
        ("untidy", "i8"),  # whether there are letters to normalise or lines to join since `parsed`
        ("qualities", "i8"),  # how many were found, after UNEQUAL_LENGTHS
        ("odd_name", "i8"),  # the block's first name with a character that SAM does not allow, or 0
        ("misnamed", "i8"),  # the name of its first read whose `+` line names another, or 0
    ]
)
_COMMENT_MARK = ord(";")  # starts a line of FASTA that is passed over


class ParseOptions(NamedTuple):
    mates: int = 1
    for_sam: bool = False  # whether names must be fit for SAM
    is_numbered: bool = False  # whether endings like .1 and .2 number the reads, and so mark no mates
    longest: int = MAX_READ_LENGTH


@inline
def _next_line(cursor: Record, line_end: int) -> None:
    cursor.position = line_end + 1
    cursor.line += 1


@inline
def _out_of_text(cursor: Record) -> int:
    return CUT_SHORT if cursor.is_last else UNFINISHED


@inline
def _scan_header(text: Array, cursor: Record, read: Record) -> int:
    read.name_length = 0
    while True:
        cursor.position = end_of_blanks(text, cursor.position)
        if text[unsigned(cursor.position)] == _COMMENT_MARK and cursor.mark != FASTQ_MARK:
            cursor.position = end_of_line(text, cursor.position)
        if cursor.position == cursor.end:
            return ENDED if cursor.is_last else UNFINISHED
        if text[unsigned(cursor.position)] != LINE_FEED:
            break
        _next_line(cursor, cursor.position)
    if text[unsigned(cursor.position)] != cursor.mark:
        return NO_MARK
    read.name = end_of_blanks(text, cursor.position + 1)
    name_end = end_of_word(text, read.name)
    read.name_length = name_end - read.name
    read.comment = end_of_blanks(text, name_end)
    line_end = end_of_line(text, read.comment)
    if line_end == cursor.end:
        return UNFINISHED
    if text[unsigned(line_end)] != LINE_FEED or name_end == read.comment < line_end:
        cursor.position = name_end if name_end == read.comment else line_end
        return BAD_HEADER
    _next_line(cursor, line_end)
    while line_end > read.comment and is_blank(text[unsigned(line_end - 1)]):
        line_end -= 1
    read.comment_length = line_end - read.comment
    return WHOLE


@inline
def _scan_sequence(text: Array, cursor: Record, read: Record, table: Array, longest: int) -> int:
    """Take lines up to a FASTQ record's `+` line, or up to the next FASTA record."""
    is_fastq = cursor.mark == FASTQ_MARK
    read.sequence, read.length = cursor.position, 0
    while cursor.position < cursor.end:
        start = cursor.position
        if text[unsigned(start)] == cursor.mark:
            return CUT_SHORT if is_fastq else WHOLE
        if text[unsigned(start)] == PLUS and is_fastq:
            return WHOLE
        position = end_of_bases(text, start)
        length = read.length + position - start
        cursor.untidy |= (start != read.sequence) | (text[unsigned(position)] != LINE_FEED)
        if text[unsigned(start)] == _COMMENT_MARK and not is_fastq:
            position = end_of_line(text, start)
        while text[unsigned(position)] != LINE_FEED:
            letter = table[text[unsigned(position)]]
            if letter == REFUSED:
                cursor.position = position
                return BAD_LETTER
            length += letter != BLANK
            position += 1
        read.length = length
        if length > longest:
            return LONG_READ
        if position == cursor.end:
            return UNFINISHED
        _next_line(cursor, position)
    return WHOLE if cursor.is_last and not is_fastq else _out_of_text(cursor)


@inline
def _names_another(text: Array, plus: int, read: Record) -> bool:
    name = end_of_blanks(text, plus + 1)
    length = end_of_word(text, name) - name
    if length != read.name_length:
        return length > 0
    return common_length(text, name, read.name, length) < length


@inline
def _scan_quality(text: Array, cursor: Record, read: Record) -> int:
    """Take the `+` line, then lines until there is a quality for each letter.

    Wrapped lines must be of one width but for the last, or a short line could swallow the next record.
    """
    line_end = end_of_line(text, cursor.position)
    if line_end == cursor.end:
        return UNFINISHED
    if text[unsigned(line_end)] != LINE_FEED:
        cursor.position = line_end
        return BAD_HEADER
    if line_end > cursor.position + 1 and not cursor.misnamed and _names_another(text, cursor.position, read):
        cursor.misnamed = read.name
    _next_line(cursor, line_end)
    read.quality = cursor.position
    found = width = 0
    while found < read.length:
        start = cursor.position
        if start == cursor.end:
            return UNEQUAL_LENGTHS if found and cursor.is_last else _out_of_text(cursor)
        stop = end_of_printable(text, start)
        line_end = end_of_blanks(text, stop)
        if line_end == cursor.end:
            return UNFINISHED
        if text[unsigned(line_end)] != LINE_FEED:
            cursor.position = stop
            return UNEQUAL_LENGTHS if found and text[start] == FASTQ_MARK else BAD_QUALITY
        if not found:
            cursor.qualities = width = stop - start
        if stop > start and stop - start != min(width, read.length - found):
            return UNEQUAL_LENGTHS
        found += stop - start
        cursor.untidy |= start != read.quality
        _next_line(cursor, line_end)
    return WHOLE


@inline
def _scan_record(text: Array, cursor: Record, read: Record, table: Array, longest: int) -> int:
    read.quality = NO_QUALITY
    status = _scan_header(text, cursor, read)
    if status == WHOLE:
        status = _scan_sequence(text, cursor, read, table, longest)
    if status == WHOLE and cursor.mark == FASTQ_MARK:
        status = _scan_quality(text, cursor, read)
    return status


@routine
def _tidy(text: Array, read: Record, table: Array) -> None:
    """Normalise the letters, and close the gaps that blanks, line ends and comment lines leave."""
    source = target = read.sequence
    stop = target + read.length
    while target < stop:
        if text[unsigned(source)] == _COMMENT_MARK:
            source = end_of_line(text, source)
        letter = table[text[unsigned(source)]]
        text[unsigned(target)] = letter
        target += letter != BLANK
        source += 1
    if read.quality != NO_QUALITY:
        source = target = read.quality
        stop = target + read.length
        while target < stop:
            quality = text[unsigned(source)]
            text[unsigned(target)] = quality
            target += quality > SPACE
            source += 1


@inline
def _pair_up(text: Array, first: Record, second: Record, options: ParseOptions) -> bool:
    """Give mates the name that they share. Returns whether they are mates."""
    if first.name_length != second.name_length:
        return False
    length = shared_length(text, first.name, second.name, first.name_length, options.is_numbered)
    if length != NOT_MATES:
        first.name_length = second.name_length = length
    return length != NOT_MATES


@inline
def _make_absent(mate: Record, read: Record) -> None:
    mate.name = mate.comment = mate.sequence = read.name
    mate.name_length, mate.comment_length, mate.length = read.name_length, 0, 0
    mate.quality, mate.absent = NO_QUALITY, True


@inline
def _check_name(text: Array, read: Record) -> int:
    if read.name_length == 0:
        return NO_NAME
    if read.name_length > MAX_READ_NAME_LENGTH:
        return LONG_NAME
    return MARKED_NAME if text[unsigned(read.name)] == FASTQ_MARK else WHOLE  # it would pass for a header


@inline
def _scan_mates(
    text: Array, cursors: Array, group: Array, table: Array, options: ParseOptions
) -> tuple[int, int]:
    """Scan a read or a pair into `group`. Returns the status, and the mate that it is about."""
    is_interleaved = options.mates > len(cursors)
    ended = ended_mate = position = line = 0
    for mate in range(options.mates):
        cursor = cursors[min(mate, len(cursors) - 1)]
        position, line = cursor.position, cursor.line
        status = _scan_record(text, cursor, group[mate], table, options.longest)
        if status == ENDED:
            ended, ended_mate = ended + 1, mate
        elif status != WHOLE:
            return status, mate
    if ended == options.mates:
        return ENDED, 0
    if options.mates == 1 or (not ended and _pair_up(text, group[0], group[1], options)):
        return WHOLE, 0
    if not is_interleaved:
        return (NO_MATE, ended_mate) if ended else (OTHER_NAME, 1)
    cursors[0].position, cursors[0].line = position, line  # the second read starts the next group
    _make_absent(group[1], group[0])
    return WHOLE, 0


@kernel
def parse_reads(
    text: Array, cursors: Array, records: Array, table: Array, options: ParseOptions
) -> tuple[int, int, int]:
    """Fill zeroed `records` with groups of mates, from one cursor or from one for each mate.

    Returns the number of records, why parsing stopped, and at which mate of the next group. When `records`
    is full that reason is WHOLE, and the cursors' `parsed` say where to go on.
    """
    count = 0
    while count + options.mates <= len(records):
        status, mate = _scan_mates(text, cursors, records[count:], table, options)
        read = records[count]
        if status == WHOLE and options.for_sam:
            status = _check_name(text, read)
            if not cursors[0].odd_name and breaks_sam_rules(text, read.name, read.name_length):
                cursors[0].odd_name = read.name
        if status != WHOLE:
            return count, status, mate
        for mate in range(options.mates):
            if cursors[min(mate, len(cursors) - 1)].untidy:
                _tidy(text, records[count + mate], table)
        for index in range(len(cursors)):
            cursor = cursors[index]
            cursor.parsed, cursor.parsed_line, cursor.untidy = cursor.position, cursor.line, 0
        count += options.mates
    return count, WHOLE, 0
