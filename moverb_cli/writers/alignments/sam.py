"""SAM records."""

from typing import NamedTuple

from moverb_cli.index.catalogue import Sequences
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, signed, unsigned
from moverb_cli.mapping.alignment_batch import NO_CIGAR, NOWHERE, PAIRED, REVERSE, SECONDARY
from moverb_cli.readers.read_batch import NO_QUALITY
from moverb_cli.search.patterns import COMPLEMENT
from moverb_cli.writers.alignments.record_tags import RecordSource, put_cigar, put_tags, written_letters
from moverb_cli.writers.text import (
    NEWLINE,
    TAB,
    put_byte,
    put_bytes,
    put_field,
    put_name,
    put_signed,
    put_word,
    word,
)

UNLIKE = -1
RECORDS_AHEAD = 4
STAR, SAME_SEQUENCE = word("\t*"), word("\t=")
_SOFT, _HARD = b"SH"


class Line(NamedTuple):
    """A written line: its kind, and where its fields begin."""

    kind: int
    start: int
    position: int  # RNAME
    quality: int  # MAPQ
    mate: int  # RNEXT
    letters: int  # SEQ
    end: int


@inline
def _put_position(out: Array, position: int, names: Sequences, hit: Record, own_sequence: int) -> int:
    """RNAME and POS, or RNEXT and PNEXT."""
    if hit.sequence == NOWHERE or hit.sequence == own_sequence:
        position = put_word(out, position, STAR if hit.sequence == NOWHERE else SAME_SEQUENCE)
    else:
        position = put_name(out, put_byte(out, position, TAB), names, hit.sequence)
    return put_field(out, position, hit.position + 1)


@inline
def _put_mate(out: Array, position: int, names: Sequences, record: Record) -> int:
    """RNEXT, PNEXT and TLEN."""
    position = _put_position(out, position, names, record.mate, signed(record.hit.sequence))
    return put_signed(out, put_byte(out, position, TAB), signed(record.template_length))


@inline
def _put_oriented(out: Array, position: int, text: Array, start: int, length: int, reverse: bool) -> int:
    position = put_byte(out, position, TAB)
    if not reverse:
        return put_bytes(out, position, text, start, length)
    for index in range(length):
        out[unsigned(position + index)] = text[unsigned(start + length - 1 - index)]
    return position + length


@inline
def _put_letters(out: Array, position: int, source: RecordSource, record: Record) -> int:
    """SEQ and QUAL."""
    text, read = source.batch.reads.text, source.batch.reads.records[unsigned(record.read)]
    start, length = written_letters(source, record)
    if length == 0:
        return put_word(out, put_word(out, position, STAR), STAR)
    reverse = record.flag & REVERSE > 0
    position = _put_oriented(out, position, text, read.sequence + start, length, reverse)
    if reverse:
        for index in range(position - length, position):
            out[unsigned(index)] = COMPLEMENT[out[unsigned(index)]]
    if read.quality == NO_QUALITY:
        return put_word(out, position, STAR)
    return _put_oriented(out, position, text, read.quality + start, length, reverse)


@inline
def _kind_of(record: Record) -> int:
    """Secondary records with the same CIGARs, and so of one read, differ only in where they lie."""
    return signed(record.hit.cigar) << 32 | record.mate.cigar + 1 if record.flag & SECONDARY else UNLIKE


@inline
def _put_line(out: Array, start: int, source: RecordSource, number: int) -> Line:
    record, reads, names = source.batch.records[unsigned(number)], source.batch.reads, source.targets.names
    read = reads.records[unsigned(record.read)]
    position = put_bytes(out, start, reads.text, read.name, read.name_length)
    position = put_field(out, position, signed(record.flag))
    quality = _put_position(out, position, names, record.hit, NOWHERE)
    mate = put_field(out, quality, signed(record.quality))
    if record.hit.cigar == NO_CIGAR:
        mate = put_word(out, mate, STAR)
    else:
        mate = put_cigar(out, put_byte(out, mate, TAB), source.spellings, record.hit)
        for index in range(quality, mate if record.flag & source.hard_clipped_flags else quality):
            out[index] = _HARD if out[index] == _SOFT else out[index]
    letters = _put_mate(out, mate, names, record)
    tags = _put_letters(out, letters, source, record)
    end = put_byte(out, put_tags(out, tags, source, number, False), NEWLINE)
    return Line(_kind_of(record), start, position, quality, mate, letters, end)


@inline
def _put_like(out: Array, position: int, names: Sequences, record: Record, model: Line) -> int:
    """The fast path of `_put_line`: it copies the rest from an earlier line of the same kind."""
    position = put_bytes(out, position, out, model.start, model.position - model.start)
    position = _put_position(out, position, names, record.hit, NOWHERE)
    if not record.flag & PAIRED:
        return put_bytes(out, position, out, model.quality, model.end - model.quality)
    position = put_bytes(out, position, out, model.quality, model.mate - model.quality)
    position = _put_mate(out, position, names, record)
    return put_bytes(out, position, out, model.letters, model.end - model.letters)


@inline
def _put_alike(
    out: Array, room: int, source: RecordSource, number: int, before: Line, last: Line
) -> tuple[int, int]:
    """Go on while records are like one of the last two lines. Return the next record and position."""
    records, names, position = source.batch.records, source.targets.names, last.end
    while number < len(records) and position < room:
        record = records[unsigned(number)]
        kind = _kind_of(record)
        if kind == last.kind:
            position = _put_like(out, position, names, record, last)
        elif kind == before.kind != UNLIKE:  # the records of mates take turns
            position = _put_like(out, position, names, record, before)
        else:
            break
        number += 1
    return number, position


@kernel
def put_lines(source: RecordSource, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write the records from `first` on, as `chunks` describes."""
    records, names, position = source.batch.records, source.targets.names, 0
    last = Line(UNLIKE, 0, 0, 0, 0, 0, 0)
    while first < len(records) and position < room:
        # Among many sequences, a name is two cache misses away.
        prefetch(names.name_offsets, records[min(first + 2 * RECORDS_AHEAD, len(records) - 1)].hit.sequence)
        ahead = records[min(first + RECORDS_AHEAD, len(records) - 1)]
        prefetch(names.names, names.name_offsets[ahead.hit.sequence])
        first += 1
        if not records[unsigned(first - 1)].flag & source.omitted_flags:
            before, last = last, _put_line(out, position, source, first - 1)
            position = last.end
            if last.kind != UNLIKE:
                first, position = _put_alike(out, room, source, first, before, last)
    return first, position
