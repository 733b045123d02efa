"""One thread's writer of alignment records, as SAM, BAM or PAF."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moverb_cli.index.catalogue import packed
from moverb_cli.index.contents import Index
from moverb_cli.index.frame import Frame
from moverb_cli.mapping.alignment_batch import NOWHERE, SECONDARY, SUPPLEMENTARY, UNMAPPED, AlignmentBatch
from moverb_cli.writers.alignments.bam import bgzf_blocks
from moverb_cli.writers.alignments.bam_records import put_records
from moverb_cli.writers.alignments.bam_tags import encode_tags
from moverb_cli.writers.alignments.paf import put_paf_lines
from moverb_cli.writers.alignments.record_tags import MOST_SA_OPERATIONS, RecordSource, Targets
from moverb_cli.writers.alignments.sam import put_lines
from moverb_cli.writers.alignments.spelling import BYTES_AN_EDIT, SPARE_EDITS, spell
from moverb_cli.writers.alignments.tags import ExtraTags
from moverb_cli.writers.text import chunks

FIXED_BYTES = 256  # bounds the numbers, tag names and tabs of a record
NAMED_HITS = 3  # its own, its mate's and OA
SA_BYTES = 11 * (MOST_SA_OPERATIONS + 4)  # of an entry, but for its name: numbers, each with a sign or letter


class RecordStyle(NamedTuple):
    format: str  # sam, bam or paf
    keeps_unmapped: bool
    secondary_letters: bool  # whether a secondary record has SEQ and QUAL
    extra_tags: ExtraTags
    soft_clip: bool = False  # whether a supplementary record has all of them


def all_sequences(index: Index) -> Targets:
    numbers = np.append(np.arange(len(index.sequences.starts) - 1), NOWHERE)
    return Targets(numbers.astype(np.int32), index.sequences)


def targets_of(frame: Frame) -> Targets:
    numbers = np.full(len(frame.index.sequences.starts), NOWHERE, np.int32)
    numbers[frame.numbers] = range(len(frame.numbers))
    names = dict(zip(frame.numbers.tolist(), frame.names, strict=True))
    return Targets(numbers, packed([names.get(number, b"") for number in range(max(names) + 1)]))


class RecordWriter:
    def __init__(self, index: Index, targets: Targets, style: RecordStyle) -> None:
        self._index, self._targets, self._style = index, targets, style
        self._text = np.empty(1, np.uint8)
        name_lists = index.sequences, targets.names
        self._longest_name = max(int(np.diff(names.name_offsets).max()) for names in name_lists)

    def consume(self, batch: AlignmentBatch) -> Iterator[Any]:
        """Lines, or whole BGZF blocks."""
        style = self._style
        reads = batch.reads.records
        spellings = spell(batch, self._index.letters, self._text)
        self._text, tags = spellings.text, style.extra_tags.of(batch.reads)
        if style.format == "bam":
            tags = encode_tags(tags)
        source = RecordSource(
            batch=batch,
            spellings=spellings,
            targets=self._targets,
            collection=self._index.sequences,
            read_tags=tags,
            omitted_flags=0 if style.keeps_unmapped else UNMAPPED,
            bare_flags=0 if style.secondary_letters else SECONDARY,
            hard_clipped_flags=0 if style.soft_clip else SUPPLEMENTARY,
        )
        tag_bytes = np.diff(tags.bounds[: len(reads) + 1])  # no later version is longer
        own_bytes = reads["name_length"] + 2 * reads["length"] + tag_bytes
        edits = int(batch.cigars["alignment"]["distance"].max(initial=0)) + SPARE_EDITS
        hit_bytes = self._longest_name + BYTES_AN_EDIT * edits
        longest = FIXED_BYTES + int(own_bytes.max()) + hit_bytes * (NAMED_HITS + batch.alternatives.shape[1])
        longest += int(batch.outcomes["parts"].max()) * (self._longest_name + SA_BYTES)
        if style.format == "bam":
            return map(bgzf_blocks, chunks(put_records, source, len(batch.records), longest))
        put_text = put_paf_lines if style.format == "paf" else put_lines
        return chunks(put_text, source, len(batch.records), longest)
