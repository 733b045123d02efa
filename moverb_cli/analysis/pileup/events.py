"""The sink that reduces alignments to *events*: where their counts begin and end, and their alleles.

Overlapping mates are one *fragment*, which counts once. Where they disagree, it shows no letter, and no
indel.

    mate 1      A C G T a C G T                   a has a low quality
    mate 2              A C C T - - G A
    letters     A C G T A C   T     G A
    junctions         [-------------]             it can vote on an indel whose anchor and reach lie in here
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pileup.alleles import (
    BASE_OF,
    DELETED,
    HASHED,
    NO_BASE,
    SUBSTITUTED,
    allele_of,
    deletion_of,
    glimpse_of,
    insertion_of,
    kind_of,
    payload_of,
    reach_of,
    site_of,
)
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.dp.alignments import DELETION, INSERTION, MISMATCH, edits_of, opens_gap
from moverb_cli.index.frame import Frame
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.buffers import with_room
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.mapping.alignment_batch import (
    FAILED_QC,
    REVERSE,
    SECONDARY,
    SUPPLEMENTARY,
    UNMAPPED,
    AlignmentBatch,
)
from moverb_cli.readers.read_batch import NO_QUALITY
from moverb_cli.search.patterns import COMPLEMENT

# A *step* adds 1 to a track from a site on, or takes 1 away. The first three tracks have one for each strand.
LETTERS, STARTS, ENDS, AMBIGUOUS, TRACKS = 0, 2, 4, 6, 7
STEP_SHIFT = 4  # of the site, above the track and a bit for taking away
_SAME = 1  # in `shown`, above the strand: the reference's letter. The bases follow it, and 0 is nothing.
_STEPS, _ALLELES, _HASHED, _LETTERS = range(4)


class Events(NamedTuple):
    steps: Array  # int64
    alleles: Array  # int64
    hashed: dict[int, bytes]  # the letters of its HASHED alleles


class Task(NamedTuple):
    reference: Array  # uint8: the frame's letters
    first_sites: Array
    least_quality: int  # as a letter of FASTQ
    shown: Array  # uint8[mate, site - the fragment's first]
    indels: Array  # int64[mate, indel]
    steps: Array
    alleles: Array
    hashed: Array  # int64[allele, 3]: it, and the bounds of its letters
    letters: Array  # uint8
    used: Array  # int64: of the last four


@inline
def _add_step(task: Task, site: int, track: int, is_down: bool) -> None:
    task.steps[unsigned(task.used[_STEPS])] = site << STEP_SHIFT | track << 1 | is_down
    task.used[_STEPS] += 1


@inline
def _add_allele(task: Task, allele: int) -> None:
    task.alleles[unsigned(task.used[_ALLELES])] = allele
    task.used[_ALLELES] += 1


@inline
def _span(task: Task, batch: AlignmentBatch, record: Record) -> tuple[int, int]:
    start = task.first_sites[record.hit.sequence] + record.hit.position
    return start, start + batch.cigars[record.hit.cigar].alignment.span


@inline
def _letter(text: Array, read: Record, strand: int, column: int) -> int:
    letter = text[read.sequence + (read.length - 1 - column if strand else column)]
    return COMPLEMENT[letter] if strand else letter


@inline
def _show_run(
    task: Task, text: Array, read: Record, strand: int, column: int, run: int, value: int, row: Array
) -> None:
    """Write the value for so many columns, where their quality is good."""
    if read.quality == NO_QUALITY:
        for index in range(run):
            row[unsigned(index)] = value
    elif strand:
        last = read.quality + read.length - 1 - column
        for index in range(run):
            row[unsigned(index)] = value * (text[unsigned(last - index)] >= task.least_quality)
    else:
        for index in range(run):
            is_good = text[unsigned(read.quality + column + index)] >= task.least_quality
            row[unsigned(index)] = value * is_good


@inline
def _insertion(
    task: Task, text: Array, read: Record, strand: int, column: int, length: int, anchor: int
) -> int:
    first = task.used[_LETTERS]
    for index in range(length):
        task.letters[first + index] = _letter(text, read, strand, column + index)
    allele = insertion_of(task.reference, anchor, task.letters[first : first + length])
    if kind_of(allele) == HASHED:
        entry = task.hashed[task.used[_HASHED]]
        entry[0], entry[1], entry[2] = allele, first, first + length
        task.used[_HASHED], task.used[_LETTERS] = task.used[_HASHED] + 1, first + length
    return allele


@routine
def _show(task: Task, batch: AlignmentBatch, record: Record, mate: int, origin: int) -> int:
    """Write a record's row of `shown`, which begins at `origin`, and its indels. Return their number."""
    text = batch.reads.text
    read = batch.reads.records[record.read]
    shape = batch.cigars[record.hit.cigar].alignment
    strand, edits, row = signed(record.flag & REVERSE > 0), edits_of(shape, batch.edits), task.shown[mate]
    site, column, count, index = _span(task, batch, record)[0], signed(shape.clipped_before), 0, 0
    while True:
        run = (edits[index].column if index < len(edits) else shape.length - shape.clipped_after) - column
        _show_run(task, text, read, strand, column, run, _SAME << 1 | strand, row[site - origin :])
        if index == len(edits):
            return count
        site, column, kind, length = site + run, column + run, edits[index].kind, 1
        if kind == MISMATCH:
            base = signed(BASE_OF[_letter(text, read, strand, column)])
            value = (_SAME + 1 + base << 1 | strand) * (base != NO_BASE)
            _show_run(task, text, read, strand, column, 1, value, row[site - origin :])
        else:
            while (
                index + length < len(edits)
                and edits[index + length].kind == kind
                and not opens_gap(edits, index + length)
            ):
                length += 1
            if kind == DELETION:
                task.indels[mate, count] = deletion_of(task.reference, site - 1, length)
            else:
                task.indels[mate, count] = _insertion(task, text, read, strand, column, length, site - 1)
            count += 1
        site, column = site + length * (kind != INSERTION), column + length * (kind != DELETION)
        index += length


@inline
def _can_vote(span: tuple[int, int], indel: int) -> bool:
    start, end = site_of(indel), site_of(indel) + reach_of(indel)
    return span[0] + PILEUP.margin <= start and end < span[1] - PILEUP.margin


@inline
def _has(indels: Array, indel: int) -> bool:
    for other in indels:
        if other == indel:
            return True
    return False


@inline
def _add_letters(task: Task, origin: int, row: Array) -> None:
    before = 0
    for index in range(len(row)):
        value = signed(row[unsigned(index)])
        if value != before:
            if before and (not value or (value ^ before) & 1):
                _add_step(task, origin + index, LETTERS + (before & 1), True)
            if value and (not before or (value ^ before) & 1):
                _add_step(task, origin + index, LETTERS + (value & 1), False)
            before = value
        if value >> 1 > _SAME:
            _add_allele(task, allele_of(origin + index, SUBSTITUTED, (value >> 1) - _SAME - 1, 0) | value & 1)


@routine
def _add_fragment(task: Task, batch: AlignmentBatch, first: int, last: int) -> None:
    """Of one record, or of two that overlap. Its junctions and indels have the strand of the first."""
    one, other = batch.records[first], batch.records[last]
    spans, strand = (_span(task, batch, one), _span(task, batch, other)), signed(one.flag & REVERSE > 0)
    whole = min(spans[0][0], spans[1][0]), max(spans[0][1], spans[1][1])
    row, mate_row = task.shown[0][: whole[1] - whole[0] + 1], task.shown[1]
    for index in range(len(row)):
        row[unsigned(index)] = mate_row[unsigned(index)] = 0
    shown = _show(task, batch, one, 0, whole[0])
    counts = shown, _show(task, batch, other, 1, whole[0]) if last != first else 0
    for index in range(len(row) * (last != first)):
        own, mates = row[unsigned(index)], mate_row[unsigned(index)]
        row[unsigned(index)] = mates if own == 0 else own if mates == 0 or own >> 1 == mates >> 1 else 0
    for mate in range(2):
        for indel in task.indels[mate][: counts[mate]]:
            is_shared = _has(task.indels[1 - mate][: counts[1 - mate]], indel)
            is_denied = last != first and not is_shared and _can_vote(spans[1 - mate], indel)
            if is_denied or (is_shared and mate):
                continue
            if not _can_vote(whole, indel):
                _add_allele(task, glimpse_of(indel))
                continue
            _add_allele(task, indel | strand)
            for index in range(payload_of(indel) * (kind_of(indel) == DELETED)):
                row[site_of(indel) + 1 + index - whole[0]] = 0
    _add_letters(task, whole[0], row)
    if whole[1] - whole[0] > 2 * PILEUP.margin:
        _add_step(task, whole[0] + PILEUP.margin, STARTS + strand, False)
        _add_step(task, whole[1] - PILEUP.margin, ENDS + strand, False)


@inline
def _is_counted(record: Record) -> bool:
    return record.quality >= PILEUP.least_mapq and not record.flag & (UNMAPPED | SECONDARY | FAILED_QC)


@inline
def _are_one_fragment(task: Task, batch: AlignmentBatch, one: Record, other: Record) -> bool:
    """Mates that overlap are, unless one is clipped where they barely meet: an insertion may lie between."""
    spans = _span(task, batch, one), _span(task, batch, other)
    overlap = min(spans[0][1], spans[1][1]) - max(spans[0][0], spans[1][0])
    left, right = (one, other) if spans[0][0] < spans[1][0] else (other, one)
    shapes = batch.cigars[left.hit.cigar].alignment, batch.cigars[right.hit.cigar].alignment
    barely_meet = overlap <= 2 * (PILEUP.margin + PILEUP.crossing) < min(shapes[0].span, shapes[1].span)
    return overlap > 0 and not (barely_meet and shapes[0].clipped_after + shapes[1].clipped_before > 0)


@kernel
def _list_events(task: Task, batch: AlignmentBatch) -> None:
    """Of a batch in which each read has one primary record. All arrays have room."""
    number, records = 0, batch.records
    while number < len(records):
        record, last = records[number], number
        if _is_counted(record):
            mate = records[min(number + 1, len(records) - 1)]
            is_pair = mate.read == record.read + 1 and record.mate.cigar == mate.hit.cigar
            if is_pair and _is_counted(mate) and not (record.flag | mate.flag) & SUPPLEMENTARY:
                last += _are_one_fragment(task, batch, record, mate)
            _add_fragment(task, batch, number, last)
        elif not record.flag & (UNMAPPED | SECONDARY | FAILED_QC):
            start, end = _span(task, batch, record)
            _add_step(task, start, AMBIGUOUS, False)
            _add_step(task, end, AMBIGUOUS, True)
        number = last + 1


class EventSink:
    def __init__(self, frame: Frame, is_long: bool) -> None:
        self._frame, self._steps = frame, np.empty(1, np.int64)
        self._least_quality = ord("!") + (0 if is_long else PILEUP.least_quality)

    def consume(self, batch: AlignmentBatch) -> Iterator[Events]:
        is_mapped = batch.records["flag"] & UNMAPPED == 0
        shapes = batch.cigars["alignment"][batch.records["hit"]["cigar"][is_mapped]]
        edits = int(shapes["distance"].sum())
        indels = int(shapes["indels"].sum())
        longest = int(shapes["span"].max(initial=0))
        self._steps = with_room(self._steps, 2 * int(shapes["span"].sum()) + 4 * len(shapes))
        task = Task(
            reference=self._frame.letters,
            first_sites=self._frame.first_sites,
            least_quality=self._least_quality,
            shown=np.empty((2, 2 * longest + 1), np.uint8),
            indels=np.empty((2, int(shapes["indels"].max(initial=0))), np.int64),
            steps=self._steps,
            alleles=np.empty(edits, np.int64),
            hashed=np.empty((indels, 3), np.int64),
            letters=np.empty(indels, np.uint8),
            used=np.zeros(4, np.int64),
        )
        _list_events(task, batch)
        spans = task.hashed[: task.used[_HASHED]].tolist()[::-1]
        hashed = {allele: task.letters[start:end].tobytes() for allele, start, end in spans}
        yield Events(self._steps[: task.used[_STEPS]].copy(), task.alleles[: task.used[_ALLELES]], hashed)
