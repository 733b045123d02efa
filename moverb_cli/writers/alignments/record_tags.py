"""What SAM and BAM records are made from, and their tags, which both write alike."""

from typing import NamedTuple

from moverb_cli.index.catalogue import Sequences
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import signed, store_word, unsigned
from moverb_cli.jit.records import load
from moverb_cli.mapping.alignment_batch import (
    NO_CIGAR,
    NO_SCORE,
    REVERSE,
    SECONDARY,
    SUPPLEMENTARY,
    UNMAPPED,
    AlignmentBatch,
)
from moverb_cli.writers.alignments.spelling import Spellings, put_outline
from moverb_cli.writers.alignments.tag_syntax import INT8, INT16, INT32, STRING, UINT8, UINT16, UINT32
from moverb_cli.writers.alignments.tags import ReadTags, put_read_tags
from moverb_cli.writers.text import TAB, put_byte, put_bytes, put_name, put_number, put_signed, put_word, word

LARGEST_TAG = 2**31 - 1
NM, MD, X0, NH, MC, MQ, AS, XS, XA, OA, SA = map(
    word, ["NM", "MD", "X0", "NH", "MC", "MQ", "AS", "XS", "XA", "OA", "SA"]
)
_INTEGER_TYPE, _STRING_TYPE = word(":i:") << 24 | TAB, word(":Z:") << 24 | TAB  # around a name << 8
_PLUS, _MINUS, _COMMA, _SEMICOLON = b"+-,;"
_UNKNOWN_QUALITY = 255
MOST_SA_OPERATIONS = 16  # a longer CIGAR is outlined there, or a read of n parts would take n times its size


class Targets(NamedTuple):
    """The header's sequences. Both arrays go by a sequence's number in the index."""

    numbers: Array  # int32: its number in the header. A last one, NOWHERE, is that of NOWHERE.
    names: Sequences


class RecordSource(NamedTuple):
    batch: AlignmentBatch
    spellings: Spellings
    targets: Targets
    collection: Sequences  # the names that OA uses
    read_tags: ReadTags
    omitted_flags: int  # a record with any of these is not written
    bare_flags: int  # one with any of these has no SEQ and QUAL
    hard_clipped_flags: int  # and one with any of these only their aligned part


@inline
def written_letters(source: RecordSource, record: Record) -> tuple[int, int]:
    """Where a record's SEQ starts in the read as it was given, and its length."""
    length = source.batch.reads.records[unsigned(record.read)].length
    if not record.flag & source.hard_clipped_flags:
        return 0, 0 if record.flag & source.bare_flags else length
    shape = source.batch.cigars[unsigned(record.hit.cigar)].alignment
    start = shape.clipped_after if record.flag & REVERSE else shape.clipped_before
    return signed(start), length - shape.clipped_before - shape.clipped_after


@inline
def put_binary_integer(out: Array, position: int, value: int) -> int:
    """A BAM tag's type and value, in as few bytes as hold it."""
    if value < 0:
        kind, size = (INT8, 1) if value >= -(1 << 7) else (INT16, 2) if value >= -(1 << 15) else (INT32, 4)
    else:
        kind, size = (UINT8, 1) if value < 1 << 8 else (UINT16, 2) if value < 1 << 16 else (UINT32, 4)
    store_word(out, position, value << 8 | kind)
    return position + 1 + size


@inline
def _put_integer_tag(out: Array, position: int, name: int, value: int, binary: bool) -> int:
    if binary:
        return put_binary_integer(out, put_word(out, position, name), value)
    return put_signed(out, put_word(out, position, name << 8 | _INTEGER_TYPE), value)


@inline
def _open_string_tag(out: Array, position: int, name: int, binary: bool) -> int:
    return put_word(out, position, name | STRING << 16 if binary else name << 8 | _STRING_TYPE)


@inline
def _close_string_tag(out: Array, position: int, binary: bool) -> int:
    return put_byte(out, position, 0) if binary else position


@inline
def _put_spelling(out: Array, position: int, spellings: Spellings, number: int) -> int:
    start = spellings.bounds[unsigned(number)]
    return put_bytes(out, position, spellings.text, start, spellings.bounds[unsigned(number + 1)] - start)


@inline
def put_cigar(out: Array, position: int, spellings: Spellings, hit: Record) -> int:
    return _put_spelling(out, position, spellings, 2 * hit.cigar)


@routine
def _put_hit(out: Array, position: int, source: RecordSource, hit: Record, tag: int, quality: int) -> int:
    """One entry of XA, `name,+start,CIGAR,NM;`, or of OA or SA, `name,start,+,CIGAR,MAPQ,NM;`."""
    cigar = source.batch.cigars[hit.cigar]
    strand = _COMMA | (_MINUS if cigar.is_reverse else _PLUS) << 8
    position = put_name(out, position, source.collection if tag == OA else source.targets.names, hit.sequence)
    position = put_number(out, put_word(out, position, strand if tag == XA else _COMMA), hit.position + 1)
    position = put_word(out, position, _COMMA if tag == XA else strand | _COMMA << 16)
    if tag == SA and cigar.operations > MOST_SA_OPERATIONS:
        position = put_outline(out, position, load(cigar.alignment))
    else:
        position = put_cigar(out, position, source.spellings, hit)
    if tag != XA:
        position = put_number(out, put_byte(out, position, _COMMA), quality)
    position = put_number(out, put_byte(out, position, _COMMA), signed(cigar.alignment.distance))
    return put_byte(out, position, _SEMICOLON)


@inline
def _put_other_hits(out: Array, position: int, source: RecordSource, number: int, binary: bool) -> int:
    """XA, OA and SA, which lists the primary record first."""
    batch, record = source.batch, source.batch.records[unsigned(number)]
    others, outcome = batch.alternatives[unsigned(record.read)], batch.outcomes[unsigned(record.read)]
    if len(others) and others[0].cigar != NO_CIGAR and not record.flag & (SECONDARY | SUPPLEMENTARY):
        position = _open_string_tag(out, position, XA, binary)
        for hit in others:
            position = position if hit.cigar == NO_CIGAR else _put_hit(out, position, source, hit, XA, 0)
        position = _close_string_tag(out, position, binary)
    if len(batch.origins) and batch.origins[number].cigar != NO_CIGAR:
        position = _open_string_tag(out, position, OA, binary)
        position = _put_hit(out, position, source, batch.origins[number], OA, _UNKNOWN_QUALITY)
        position = _close_string_tag(out, position, binary)
    if outcome.parts and not record.flag & SECONDARY:
        position = _open_string_tag(out, position, SA, binary)
        for index in range(outcome.parts + 1):
            other = outcome.first_part + index - 1 if index else outcome.first_record
            if other != number:
                part = batch.records[other]
                position = _put_hit(out, position, source, part.hit, SA, signed(part.quality))
        position = _close_string_tag(out, position, binary)
    return position


@inline
def put_tags(out: Array, position: int, source: RecordSource, number: int, binary: bool) -> int:
    """Those of a record: as SAM text, each after a tab, or else as in BAM."""
    batch, record = source.batch, source.batch.records[unsigned(number)]
    outcome, is_mapped = batch.outcomes[unsigned(record.read)], not record.flag & UNMAPPED
    if is_mapped:
        distance = signed(batch.cigars[unsigned(record.hit.cigar)].alignment.distance)
        position = _open_string_tag(out, _put_integer_tag(out, position, NM, distance, binary), MD, binary)
        position = _put_spelling(out, position, source.spellings, 2 * record.hit.cigar + 1)
        position = _close_string_tag(out, position, binary)
        position = _put_integer_tag(out, position, X0, min(outcome.ties, LARGEST_TAG), binary)
        position = _put_integer_tag(out, position, NH, outcome.written, binary)
    if record.mate.cigar != NO_CIGAR:
        position = put_cigar(out, _open_string_tag(out, position, MC, binary), source.spellings, record.mate)
        position = _close_string_tag(out, position, binary)
        position = _put_integer_tag(out, position, MQ, signed(record.mate_quality), binary)
    is_reverse = record.flag & REVERSE > 0
    is_whole = written_letters(source, record)[1] == batch.reads.records[unsigned(record.read)].length
    position = put_read_tags(out, position, source.read_tags, signed(record.read), is_reverse, is_whole)
    if is_mapped:
        score = signed(batch.cigars[unsigned(record.hit.cigar)].score)
        position = _put_integer_tag(out, position, AS, score, binary)
        if outcome.runner_up != NO_SCORE and not record.flag & (SECONDARY | SUPPLEMENTARY):
            position = _put_integer_tag(out, position, XS, signed(outcome.runner_up), binary)
    return _put_other_hits(out, position, source, number, binary)
