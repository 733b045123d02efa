"""SAM records."""

from typing import NamedTuple

from moverb_cli.align.outcomes import NO_LOCUS, match_of
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.records import NO_QUALITY
from moverb_cli.search.patterns import COMPLEMENT
from moverb_cli.writers.fields import (
    NOWHERE,
    REVERSE,
    Fields,
    Page,
    Place,
    fields_of,
    is_written,
    place_of,
    put_cigar,
    put_tags,
)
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

NO_MODEL = -1
STAR, SAME_SEQUENCE = word("\t*"), word("\t=")


class Line(NamedTuple):
    """Where the parts of a written line begin."""

    start: int
    place: int
    rest: int
    end: int


@inline
def _put_place(out: Array, position: int, page: Page, place: Place, own_target: int) -> int:
    """RNAME and POS, or RNEXT and PNEXT."""
    if place.target == NOWHERE or place.target == own_target:
        position = put_word(out, position, STAR if place.target == NOWHERE else SAME_SEQUENCE)
    else:
        position = put_name(out, put_byte(out, position, TAB), page.targets.sequences, place.target)
    return put_field(out, position, place.start + 1)


@inline
def _put_oriented(out: Array, position: int, text: Array, start: int, length: int, reverse: bool) -> int:
    position = put_byte(out, position, TAB)
    if not reverse:
        return put_bytes(out, position, text, start, length)
    for index in range(length):
        out[unsigned(position + index)] = text[unsigned(start + length - 1 - index)]
    return position + length


@inline
def _put_letters(out: Array, position: int, text: Array, read: Record, fields: Fields) -> int:
    """SEQ and QUAL."""
    if fields.letters == 0:
        return put_word(out, put_word(out, position, STAR), STAR)
    reverse = fields.flags & REVERSE > 0
    position = _put_oriented(out, position, text, read.sequence, read.length, reverse)
    if reverse:
        for index in range(position - read.length, position):
            out[unsigned(index)] = COMPLEMENT[out[unsigned(index)]]
    if read.quality == NO_QUALITY:
        return put_word(out, position, STAR)
    return _put_oriented(out, position, text, read.quality, read.length, reverse)


@inline
def _put_line(out: Array, start: int, page: Page, record: Record) -> Line:
    read, fields = page.reads.records[unsigned(record.read)], fields_of(page, record)
    place = put_field(out, put_bytes(out, start, page.reads.text, read.name, read.name_length), fields.flags)
    rest = _put_place(out, place, page, fields.place, NOWHERE)
    position = put_field(out, rest, fields.quality)
    if record.locus == NO_LOCUS:
        position = put_word(out, position, STAR)
    else:
        position = put_cigar(out, put_byte(out, position, TAB), page, record.locus)
    position = _put_place(out, position, page, fields.mate_place, fields.place.target)
    position = put_signed(out, put_byte(out, position, TAB), fields.template_length)
    position = _put_letters(out, position, page.reads.text, read, fields)
    return Line(start, place, rest, put_byte(out, put_tags(out, position, page, record, False), NEWLINE))


@kernel
def put_lines(page: Page, first: int, out: Array, room: int) -> tuple[int, int]:
    position = 0
    # The secondary records of one match of a single read differ only in their place.
    model, model_match = Line(0, 0, 0, 0), NO_MODEL
    while first < len(page.result.records) and position < room:
        record = page.result.records[unsigned(first)]
        first += 1
        match = match_of(record.locus) if record.secondary and not page.paired else NO_MODEL
        if match != NO_MODEL and match == model_match:
            position = put_bytes(out, position, out, model.start, model.place - model.start)
            position = _put_place(out, position, page, place_of(page, record.locus), NOWHERE)
            position = put_bytes(out, position, out, model.rest, model.end - model.rest)
        elif is_written(page, record):
            model, model_match = _put_line(out, position, page, record), match
            position = model.end
    return first, position
