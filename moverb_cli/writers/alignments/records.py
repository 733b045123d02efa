"""One thread's writer of alignment records, as SAM or as BAM."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moverb_cli.dp.scoring import Scores
from moverb_cli.index.catalogue import packed
from moverb_cli.index.contents import Index
from moverb_cli.index.reference import reference_names
from moverb_cli.mapping.outcomes import Alignments
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.writers.alignments.bam import bgzf_blocks
from moverb_cli.writers.alignments.bam_records import put_records
from moverb_cli.writers.alignments.bam_tags import encode_tags
from moverb_cli.writers.alignments.cigar import BYTES_AN_EDIT, SPARE_EDITS, Notation, Speller
from moverb_cli.writers.alignments.fields import NOWHERE, Page, Targets
from moverb_cli.writers.alignments.sam import put_lines
from moverb_cli.writers.alignments.tags import ExtraTags
from moverb_cli.writers.text import chunks

FIXED_BYTES = 256  # bounds the numbers, tag names and tabs of a record
NAMED_HITS = 3  # its own, its mate's and OA


class RecordStyle(NamedTuple):
    binary: bool
    paired: bool
    keeps_unmapped: bool
    eqx: bool
    secondary_letters: bool
    scores: Scores
    extra_tags: ExtraTags


def all_sequences(index: Index) -> Targets:
    return Targets(np.arange(len(index.sequences.starts) - 1, dtype=np.int32), index.sequences)


def reference_sequences(index: Index) -> Targets:
    assert index.reference is not None
    numbers = np.full(len(index.sequences.starts) - 1, NOWHERE, np.int32)
    numbers[index.reference.sequences] = range(len(index.reference.sequences))
    return Targets(numbers, packed(reference_names(index.reference)))


class RecordWriter:
    def __init__(self, index: Index, targets: Targets, style: RecordStyle) -> None:
        self._index, self._targets, self._style = index, targets, style
        self._speller = Speller(Notation(index.letters, style.scores, style.eqx))
        self._longest_name = max(
            int(np.diff(each.name_offsets).max()) for each in (index.sequences, targets.sequences)
        )

    def lines(self, reads: ReadBatch, result: Alignments) -> Iterator[Any]:
        """SAM lines, or whole BGZF blocks."""
        style = self._style
        tags, bounds = style.extra_tags.of(reads)
        if style.binary:
            tags, bounds = encode_tags(tags, bounds)
        sources = (
            reads,
            result,
            self._speller.spell(result),
            self._targets,
            self._index.sequences,
            tags,
            bounds,
        )
        page = Page(*sources, style.paired, style.keeps_unmapped, style.secondary_letters)
        own_bytes = reads.records["name_length"] + 2 * reads.records["length"] + np.diff(bounds)
        edits = int(result.matches["distance"].max(initial=0)) + SPARE_EDITS
        hit_bytes = self._longest_name + BYTES_AN_EDIT * edits
        longest = FIXED_BYTES + int(own_bytes.max()) + hit_bytes * (NAMED_HITS + result.alternatives.shape[1])
        if style.binary:
            return map(bgzf_blocks, chunks(put_records, page, len(result.records), longest))
        return chunks(put_lines, page, len(result.records), longest)
