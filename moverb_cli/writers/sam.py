"""SAM records."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.align.outcomes import NO_LOCUS, Alignments, end_at, is_reverse, mapping_quality
from moverb_cli.index.catalogue import Sequences
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.readers.records import NO_QUALITY, Reads
from moverb_cli.writers.cigar import BYTES_AN_EDIT, SPELLING, Spellings, spell_matches
from moverb_cli.writers.tags import ExtraTags
from moverb_cli.writers.text import (
    NEWLINE,
    SPILL,
    TAB,
    chunks,
    put_byte,
    put_bytes,
    put_field,
    put_name,
    put_number,
    put_word,
    word,
)

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, FIRST, LAST, SECONDARY = (
    1 << i for i in range(9)
)
NO_MODEL = -1
LARGEST_TAG = 2**31 - 1
FIXED_BYTES = 256  # bounds the numbers, tag names and tabs of a line
STAR, NO_PLACE, NO_MATE, SAME_SEQUENCE = word("\t*"), word("\t*\t0"), word("\t*\t0\t0"), word("\t=")
X0_TAG, NH_TAG, MC_TAG, MQ_TAG = word("\tX0:i:"), word("\tNH:i:"), word("\tMC:Z:"), word("\tMQ:i:")
MINUS = ord("-")
COMPLEMENT = np.frombuffer(bytes.maketrans(b"ACGTRYKMBDHV", b"TGCAYRMKVHDB"), np.uint8)


class SamOptions(NamedTuple):
    paired: bool
    keeps_unmapped: bool
    eqx: bool
    extra_tags: ExtraTags


class Page(NamedTuple):
    """All that lines are made from."""

    reads: Reads
    result: Alignments
    spellings: Spellings
    sequences: Sequences
    extra_tags: Array  # uint8: tags for the reads' records, each after a tab
    extra_bounds: Array  # int64: read i has extra_tags[extra_bounds[i]:extra_bounds[i + 1]]
    paired: bool
    keeps_unmapped: bool


class Line(NamedTuple):
    """Where the parts of a written line begin."""

    start: int
    place: int
    rest: int
    end: int


@inline
def _flags(page: Page, record: Record) -> int:
    flags = SECONDARY * record.secondary
    flags |= UNMAPPED if record.locus == NO_LOCUS else REVERSE * is_reverse(page.result, record.locus)
    if page.paired:
        flags |= (
            PAIRED | (LAST if record.read & 1 else FIRST) | PROPER * page.result.outcomes[record.read].proper
        )
        flags |= (
            MATE_UNMAPPED if record.mate == NO_LOCUS else MATE_REVERSE * is_reverse(page.result, record.mate)
        )
    return flags


@inline
def _template_length(result: Alignments, record: Record, flags: int) -> int:
    """A proper pair's insert. Otherwise the distance between the 5' ends, as `samtools fixmate` has it."""
    if flags & PROPER:
        return record.insert
    own, mate = result.loci[record.locus], result.loci[record.mate]
    own_end, mate_end = end_at(result, record.locus), end_at(result, record.mate)
    between = (mate_end if flags & MATE_REVERSE else mate.start) - (own_end if flags & REVERSE else own.start)
    if between == 0 and own.start == mate.start:  # mates that coincide must still differ in sign
        return (max(own_end, mate_end) - own.start) * (1 if flags & FIRST else -1)
    return between


@inline
def _put_cigar(out: Array, position: int, page: Page, locus: int) -> int:
    spelling = page.spellings.records[unsigned(page.result.loci[unsigned(locus)].match)]
    return put_bytes(out, position, page.spellings.text, spelling.cigar, spelling.tags - spelling.cigar)


@inline
def _put_mate_fields(out: Array, position: int, page: Page, record: Record, flags: int) -> int:
    """RNEXT, PNEXT and TLEN. An unmapped read lies where its mate's primary does."""
    if not page.paired or record.locus == record.mate == NO_LOCUS:
        return put_word(out, position, NO_MATE)
    loci = page.result.loci
    mate = loci[page.result.outcomes[record.read].primary if record.mate == NO_LOCUS else record.mate]
    together = record.locus == NO_LOCUS or loci[record.locus].sequence == mate.sequence
    if together:
        position = put_word(out, position, SAME_SEQUENCE)
    else:
        position = put_name(out, put_byte(out, position, TAB), page.sequences, mate.sequence)
    position = put_byte(out, put_field(out, position, mate.start + 1), TAB)
    length = (
        _template_length(page.result, record, flags)
        if together and not flags & (UNMAPPED | MATE_UNMAPPED)
        else 0
    )
    return put_number(out, put_byte(out, position, MINUS) if length < 0 else position, abs(length))


@inline
def _put_oriented(out: Array, position: int, text: Array, start: int, length: int, reverse: bool) -> int:
    position = put_byte(out, position, TAB)
    if not reverse:
        return put_bytes(out, position, text, start, length)
    for index in range(length):
        out[unsigned(position + index)] = text[unsigned(start + length - 1 - index)]
    return position + length


@inline
def _put_bases(out: Array, position: int, text: Array, read: Record, flags: int) -> int:
    """SEQ and QUAL."""
    if flags & SECONDARY or read.length == 0:
        return put_word(out, put_word(out, position, STAR), STAR)
    reverse = flags & REVERSE > 0
    position = _put_oriented(out, position, text, read.sequence, read.length, reverse)
    if reverse:
        for index in range(position - read.length, position):
            out[unsigned(index)] = COMPLEMENT[out[unsigned(index)]]
    if read.quality == NO_QUALITY:
        return put_word(out, position, STAR)
    return _put_oriented(out, position, text, read.quality, read.length, reverse)


@inline
def _put_tags(out: Array, position: int, page: Page, record: Record) -> int:
    result = page.result
    if record.locus != NO_LOCUS:
        spelling = page.spellings.records[unsigned(result.loci[unsigned(record.locus)].match)]
        outcome = result.outcomes[unsigned(record.read)]
        position = put_bytes(out, position, page.spellings.text, spelling.tags, spelling.end - spelling.tags)
        position = put_number(out, put_word(out, position, X0_TAG), min(outcome.ties, LARGEST_TAG))
        position = put_number(out, put_word(out, position, NH_TAG), outcome.written)
    if record.mate != NO_LOCUS:
        position = _put_cigar(out, put_word(out, position, MC_TAG), page, record.mate)
        quality = mapping_quality(result, record.read ^ 1, record.mate, record.locus)
        position = put_number(out, put_word(out, position, MQ_TAG), quality)
    start, end = page.extra_bounds[unsigned(record.read)], page.extra_bounds[unsigned(record.read + 1)]
    return put_bytes(out, position, page.extra_tags, start, end - start)


@inline
def _put_place(out: Array, position: int, page: Page, record: Record) -> int:
    """RNAME and POS."""
    place = record.mate if record.locus == NO_LOCUS else record.locus
    if place == NO_LOCUS:
        return put_word(out, position, NO_PLACE)
    locus = page.result.loci[unsigned(place)]
    position = put_name(out, put_byte(out, position, TAB), page.sequences, locus.sequence)
    return put_field(out, position, locus.start + 1)


@inline
def _put_line(out: Array, start: int, page: Page, record: Record) -> Line:
    read, flags = page.reads.records[unsigned(record.read)], _flags(page, record)
    place = put_field(out, put_bytes(out, start, page.reads.text, read.name, read.name_length), flags)
    rest = _put_place(out, place, page, record)
    position = put_field(out, rest, mapping_quality(page.result, record.read, record.locus, record.mate))
    if record.locus == NO_LOCUS:
        position = put_word(out, position, STAR)
    else:
        position = _put_cigar(out, put_byte(out, position, TAB), page, record.locus)
    position = _put_mate_fields(out, position, page, record, flags)
    position = _put_bases(out, position, page.reads.text, read, flags)
    return Line(start, place, rest, put_byte(out, _put_tags(out, position, page, record), NEWLINE))


@kernel
def _put_lines(page: Page, first: int, out: Array, room: int) -> tuple[int, int]:
    position = 0
    # The secondary records of one match of a single read differ only in their place.
    model, model_match = Line(0, 0, 0, 0), NO_MODEL
    while first < len(page.result.records) and position < room:
        record = page.result.records[unsigned(first)]
        first += 1
        copyable = record.secondary and not page.paired
        match = page.result.loci[unsigned(record.locus)].match if copyable else NO_MODEL
        if copyable and match == model_match:
            position = put_bytes(out, position, out, model.start, model.place - model.start)
            position = _put_place(out, position, page, record)
            position = put_bytes(out, position, out, model.rest, model.end - model.rest)
        elif page.keeps_unmapped or record.locus != NO_LOCUS:
            model, model_match = _put_line(out, position, page, record), match
            position = model.end
    return first, position


class SamWriter:
    """One thread's formatter."""

    def __init__(self, index: Index, options: SamOptions) -> None:
        self._index, self._options = index, options
        self._spellings = Spellings(np.empty(1, SPELLING), np.empty(1, np.uint8))
        self._longest_name = int(np.diff(index.sequences.name_offsets).max())

    def lines(self, reads: Reads, result: Alignments) -> Iterator[Array]:
        records, distances = reads.records, result.matches["distance"]
        self._spellings = Spellings(
            with_room(self._spellings.records, len(distances)),
            with_room(
                self._spellings.text, BYTES_AN_EDIT * (int(distances.sum()) + 2 * len(distances)) + 2 * SPILL
            ),
        )
        spell_matches(result.matches, result.edits, self._index.letters, self._options.eqx, self._spellings)
        tags, bounds = self._options.extra_tags.of(reads)
        options = self._options.paired, self._options.keeps_unmapped
        page = Page(reads, result, self._spellings, self._index.sequences, tags, bounds, *options)
        longest_line = (
            FIXED_BYTES
            + 2 * (self._longest_name + BYTES_AN_EDIT * (result.edits.shape[1] + 1))
            + int((records["name_length"] + 2 * records["length"] + np.diff(bounds)).max())
        )
        return chunks(_put_lines, page, len(result.records), longest_line)
