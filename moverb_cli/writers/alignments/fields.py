"""The fields and tags of one alignment record, which SAM prints and BAM encodes."""

from typing import NamedTuple

from moverb_cli.index.catalogue import Sequences
from moverb_cli.index.positions import sequence_at
from moverb_cli.jit import Array, Record, inline, routine
from moverb_cli.jit.intrinsics import store_word, unsigned
from moverb_cli.mapping.outcomes import (
    NO_LOCUS,
    NO_SCORE,
    Alignments,
    end_of,
    is_reverse,
    mapping_quality,
    match_at,
    match_of,
    start_of,
)
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.writers.alignments.cigar import Spellings
from moverb_cli.writers.alignments.tags import INT8, INT16, INT32, STRING, UINT8, UINT16, UINT32
from moverb_cli.writers.text import (
    TAB,
    put_byte,
    put_bytes,
    put_name,
    put_number,
    put_signed,
    put_word,
    word,
)

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, FIRST, LAST, SECONDARY = (
    1 << i for i in range(9)
)
NOWHERE = -1
LARGEST_TAG = 2**31 - 1
NM, MD, X0, NH, MC, MQ, AS, XS, XA, OA = map(
    word, ["NM", "MD", "X0", "NH", "MC", "MQ", "AS", "XS", "XA", "OA"]
)
_INTEGER_TYPE, _STRING_TYPE = word(":i:") << 24 | TAB, word(":Z:") << 24 | TAB  # around a name << 8
_PLUS, _MINUS, _COMMA, _SEMICOLON = b"+-,;"
_UNKNOWN_QUALITY = word(",255,")


class Targets(NamedTuple):
    """The sequences of the header."""

    numbers: Array  # int32: the place there of each sequence of the index
    sequences: Sequences  # their names


class Page(NamedTuple):
    """All that records are made from."""

    reads: ReadBatch
    result: Alignments
    spellings: Spellings
    targets: Targets
    collection: Sequences  # the names that OA uses
    extra_tags: Array  # uint8: tags for the reads' records, ready to be copied
    extra_bounds: Array  # int64: read i has extra_tags[extra_bounds[i]:extra_bounds[i + 1]]
    paired: bool
    keeps_unmapped: bool
    secondary_letters: bool  # whether a secondary record has SEQ and QUAL


class Place(NamedTuple):
    target: int  # or NOWHERE
    start: int  # from 0; NOWHERE too


class Fields(NamedTuple):
    flags: int
    place: Place
    quality: int
    mate_place: Place
    template_length: int
    letters: int  # in SEQ


@inline
def place_of(page: Page, locus: int) -> Place:
    if locus == NO_LOCUS:
        return Place(NOWHERE, NOWHERE)
    sequence = unsigned(sequence_at(page.result.sequences, start_of(locus)))
    return Place(page.targets.numbers[sequence] + 0, start_of(locus) - page.result.sequences.starts[sequence])


@inline
def spelling_of(page: Page, locus: int) -> Record:
    return page.spellings.records[unsigned(match_of(locus))]


@inline
def is_written(page: Page, record: Record) -> bool:
    return record.locus != NO_LOCUS or (page.keeps_unmapped and not page.reads.records[record.read].absent)


@inline
def _flags(page: Page, record: Record) -> int:
    flags = SECONDARY * record.secondary
    flags |= UNMAPPED if record.locus == NO_LOCUS else REVERSE * is_reverse(page.result, record.locus)
    if page.paired and not page.reads.records[unsigned(record.read | 1)].absent:
        flags |= PAIRED | (LAST if record.read & 1 else FIRST)
        flags |= PROPER * page.result.outcomes[unsigned(record.read)].proper
        flags |= (
            MATE_UNMAPPED if record.mate == NO_LOCUS else MATE_REVERSE * is_reverse(page.result, record.mate)
        )
    return flags


@inline
def signed_insert(result: Alignments, record: Record) -> int:
    """TLEN in a proper pair."""
    if record.is_left:
        return end_of(result, record.mate) - start_of(record.locus)
    return start_of(record.mate) - end_of(result, record.locus)


@inline
def _template_length(result: Alignments, record: Record, flags: int) -> int:
    """A proper pair's insert. Otherwise the distance between the 5' ends, as `samtools fixmate` has it."""
    if flags & PROPER:
        return signed_insert(result, record)
    own, mate = start_of(record.locus), start_of(record.mate)
    own_end, mate_end = end_of(result, record.locus), end_of(result, record.mate)
    between = (mate_end if flags & MATE_REVERSE else mate) - (own_end if flags & REVERSE else own)
    if between == 0 and own == mate:  # mates that coincide must still differ in sign
        return (max(own_end, mate_end) - own) * (1 if flags & FIRST else -1)
    return between


@inline
def fields_of(page: Page, record: Record) -> Fields:
    """An unmapped read lies where its mate's primary does."""
    result, flags = page.result, _flags(page, record)
    place = place_of(page, record.mate if record.locus == NO_LOCUS else record.locus)
    mate = record.mate
    if flags & MATE_UNMAPPED:
        mate = result.outcomes[unsigned(record.read)].primary
    mate_place, length = place_of(page, mate), 0
    if flags & (PAIRED | UNMAPPED | MATE_UNMAPPED) == PAIRED and place.target == mate_place.target:
        length = _template_length(result, record, flags)
    quality = mapping_quality(result, record.read, record.locus, record.mate)
    has_letters = page.secondary_letters or not record.secondary
    letters = page.reads.records[unsigned(record.read)].length * has_letters
    return Fields(flags, place, quality, mate_place, length, letters)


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
def put_cigar(out: Array, position: int, page: Page, locus: int) -> int:
    spelling = spelling_of(page, locus)
    return put_bytes(out, position, page.spellings.text, spelling.cigar, spelling.md - spelling.cigar)


@routine
def _put_hit(out: Array, position: int, page: Page, locus: int, is_origin: bool) -> int:
    """One entry of XA, `name,+start,CIGAR,NM;`, or of OA, `name,start,+,CIGAR,MAPQ,NM;`."""
    place, strand = place_of(page, locus), _MINUS if is_reverse(page.result, locus) else _PLUS
    if is_origin:
        position = put_name(
            out, position, page.collection, sequence_at(page.result.sequences, start_of(locus))
        )
        position = put_number(out, put_byte(out, position, _COMMA), place.start + 1)
        position = put_word(out, position, _COMMA | strand << 8)
    else:
        position = put_name(out, position, page.targets.sequences, place.target)
        position = put_number(out, put_word(out, position, _COMMA | strand << 8), place.start + 1)
    position = put_cigar(out, put_byte(out, position, _COMMA), page, locus)
    position = put_word(out, position, _UNKNOWN_QUALITY if is_origin else _COMMA)
    return put_byte(out, put_number(out, position, match_at(page.result, locus).distance), _SEMICOLON)


@inline
def _put_other_hits(out: Array, position: int, page: Page, record: Record, binary: bool) -> int:
    """XA and OA."""
    result = page.result
    others = result.alternatives[unsigned(record.read)]
    if len(others) and others[0] != NO_LOCUS and not record.secondary:
        position = _open_string_tag(out, position, XA, binary)
        for locus in others:
            position = position if locus == NO_LOCUS else _put_hit(out, position, page, locus, False)
        position = _close_string_tag(out, position, binary)
    origin = result.outcomes[unsigned(record.read)].origin
    if record.locus != NO_LOCUS:
        origin = result.origins[match_of(record.locus)] if len(result.origins) else NO_LOCUS
    if origin != NO_LOCUS:
        position = _put_hit(out, _open_string_tag(out, position, OA, binary), page, origin, True)
        position = _close_string_tag(out, position, binary)
    return position


@inline
def put_tags(out: Array, position: int, page: Page, record: Record, binary: bool) -> int:
    """As SAM text, each after a tab, or else as in BAM."""
    result, outcome = page.result, page.result.outcomes[unsigned(record.read)]
    if record.locus != NO_LOCUS:
        spelling = spelling_of(page, record.locus)
        position = _put_integer_tag(out, position, NM, match_at(result, record.locus).distance, binary)
        position = _open_string_tag(out, position, MD, binary)
        position = put_bytes(out, position, page.spellings.text, spelling.md, spelling.end - spelling.md)
        position = _close_string_tag(out, position, binary)
        position = _put_integer_tag(out, position, X0, min(outcome.ties, LARGEST_TAG), binary)
        position = _put_integer_tag(out, position, NH, outcome.written, binary)
    if record.mate != NO_LOCUS:
        position = put_cigar(out, _open_string_tag(out, position, MC, binary), page, record.mate)
        quality = mapping_quality(result, record.read ^ 1, record.mate, record.locus)
        position = _put_integer_tag(out, _close_string_tag(out, position, binary), MQ, quality, binary)
    start, end = page.extra_bounds[unsigned(record.read)], page.extra_bounds[unsigned(record.read + 1)]
    position = put_bytes(out, position, page.extra_tags, start, end - start)
    if record.locus != NO_LOCUS:
        position = _put_integer_tag(out, position, AS, spelling_of(page, record.locus).score, binary)
        if outcome.runner_up != NO_SCORE and not record.secondary:
            position = _put_integer_tag(out, position, XS, outcome.runner_up, binary)
    return _put_other_hits(out, position, page, record, binary)
