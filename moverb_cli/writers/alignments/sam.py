"""SAM records."""

from typing import NamedTuple

from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned
from moverb_cli.mapping.outcomes import NO_LOCUS, match_of, start_of
from moverb_cli.readers.read_batch import NO_QUALITY
from moverb_cli.search.patterns import COMPLEMENT
from moverb_cli.search.sorting import INDEX_BITS
from moverb_cli.writers.alignments.fields import (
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
    signed_insert,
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
FEW_SEQUENCES, RECORDS_AHEAD = 1000, 2
STAR, SAME_SEQUENCE = word("\t*"), word("\t=")


class Line(NamedTuple):
    """Where the parts of a written line begin."""

    start: int
    place: int
    rest: int
    mate_place: int
    letters: int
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
        mate_place = put_word(out, position, STAR)
    else:
        mate_place = put_cigar(out, put_byte(out, position, TAB), page, record.locus)
    position = _put_place(out, mate_place, page, fields.mate_place, fields.place.target)
    letters = put_signed(out, put_byte(out, position, TAB), fields.template_length)
    position = _put_letters(out, letters, page.reads.text, read, fields)
    end = put_byte(out, put_tags(out, position, page, record, False), NEWLINE)
    return Line(start, place, rest, mate_place, letters, end)


@inline
def _put_head_like(out: Array, position: int, page: Page, place: Place, model: Line) -> int:
    """QNAME and FLAG as in the model, then RNAME and POS."""
    position = put_bytes(out, position, out, model.start, model.place - model.start)
    return _put_place(out, position, page, place, NOWHERE)


@inline
def _put_like(out: Array, position: int, page: Page, record: Record, model: Line) -> int:
    """The fast path of `_put_line`, for a single read's secondary record with an earlier line's match."""
    position = _put_head_like(out, position, page, place_of(page, record.locus), model)
    return put_bytes(out, position, out, model.rest, model.end - model.rest)


@inline
def _put_mate_like(out: Array, position: int, page: Page, record: Record, model: Line) -> int:
    """Likewise in a proper pair."""
    place = place_of(page, record.locus)
    position = _put_head_like(out, position, page, place, model)
    position = put_bytes(out, position, out, model.rest, model.mate_place - model.rest)
    mate_start = place.start + start_of(record.mate) - start_of(record.locus)
    position = put_field(out, put_word(out, position, SAME_SEQUENCE), mate_start + 1)
    position = put_signed(out, put_byte(out, position, TAB), signed_insert(page.result, record))
    return put_bytes(out, position, out, model.letters, model.end - model.letters)


@inline
def _repeat_single(out: Array, room: int, page: Page, number: int, model: Line) -> tuple[int, int]:
    """Write the secondary records that follow with the same match. Return the next record and position."""
    records, position = page.result.records, model.end
    match, number = match_of(records[unsigned(number)].locus), number + 1
    while number < len(records) and position < room:
        record = records[unsigned(number)]
        if not record.secondary or match_of(record.locus) != match:
            break
        position, number = _put_like(out, position, page, record, model), number + 1
    return number, position


@inline
def _kind_of(page: Page, record: Record) -> int:
    """Secondary records of proper pairs are of one kind if they differ only in their places."""
    if not (record.secondary and page.result.outcomes[unsigned(record.read)].proper):
        return NO_MODEL
    return match_of(record.locus) << INDEX_BITS | match_of(record.mate)


@inline
def _prefetch_names(page: Page, number: int) -> None:
    """Among many sequences, a name is three cache misses away. Each is started for a later record."""
    records, sequences, names = page.result.records, page.result.sequences, page.targets.sequences
    if len(sequences.starts) > FEW_SEQUENCES and number + 3 * RECORDS_AHEAD < len(records):
        far, middle, near = (
            records[number + 3 * RECORDS_AHEAD],
            records[number + 2 * RECORDS_AHEAD],
            records[number + RECORDS_AHEAD],
        )
        prefetch(sequences.directory, start_of(far.locus) >> sequences.shift)
        sequence = sequences.directory[max(start_of(middle.locus), 0) >> sequences.shift]
        prefetch(sequences.starts, sequence)
        prefetch(page.targets.numbers, sequence)
        prefetch(names.name_offsets, sequence)
        prefetch(names.names, names.name_offsets[max(place_of(page, near.locus).target, 0)])


@kernel
def put_lines(page: Page, first: int, out: Array, room: int) -> tuple[int, int]:
    position = 0
    model = other_model = Line(0, 0, 0, 0, 0, 0)
    model_kind = other_kind = NO_MODEL
    while first < len(page.result.records) and position < room:
        record = page.result.records[unsigned(first)]
        if not record.secondary:
            _prefetch_names(page, first)
        first += 1
        # The records of mates take turns.
        model, other_model, model_kind, other_kind = other_model, model, other_kind, model_kind
        kind = _kind_of(page, record)
        if kind != NO_MODEL and kind == model_kind:
            position = _put_mate_like(out, position, page, record, model)
        elif is_written(page, record):
            model, model_kind = _put_line(out, position, page, record), kind
            position = model.end
            if record.secondary and not page.paired:
                first, position = _repeat_single(out, room, page, first - 1, model)
    return first, position
