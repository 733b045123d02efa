"""BAM records with more CIGAR operations than their 16-bit count holds."""

import gzip
import random
import struct
from pathlib import Path

import numpy as np
import pysam
import pytest
from generators import letters
from sample import folder_fixture  # noqa: F401

from moverb_cli.dp.alignments import EDIT, INSERTION
from moverb_cli.index.storage.file import open_index
from moverb_cli.mapping.alignment_batch import CIGAR, HIT, NO_SCORE, OUTCOME, RECORD, AlignmentBatch
from moverb_cli.readers.reads.batches import batch_of
from moverb_cli.writers.alignments.bam import BAM_END, bam_header
from moverb_cli.writers.alignments.records import RecordStyle, RecordWriter, all_sequences
from moverb_cli.writers.alignments.tags import ExtraTags


def finished(read, operations):
    """A primary and a secondary record, in which every other base is inserted."""
    inserted = operations // 2
    cigars, outcomes, records = np.zeros(1, CIGAR), np.zeros(1, OUTCOME), np.zeros(2, RECORD)
    cigars["operations"] = cigars["alignment"]["length"] = operations
    cigars["alignment"]["distance"], cigars["alignment"]["span"] = inserted, operations - inserted
    edits = np.zeros(inserted, EDIT)
    edits["column"], edits["kind"] = range(1, operations, 2), INSERTION
    outcomes["written"], outcomes["ties"], outcomes["runner_up"] = 2, 2, NO_SCORE
    records["hit"]["position"], records["mate"], records["flag"] = [7, 900], (-1, -1, -1), [0, 256]
    return AlignmentBatch(
        reads=batch_of([b"r"], [read.encode()], comments=[b"BC:Z:AC"]),
        outcomes=outcomes,
        records=records,
        cigars=cigars,
        operations=(1 << 4 | np.arange(operations) % 2).astype(np.uint32),
        edits=edits,
        alternatives=np.zeros((1, 0), HIT),
        origins=np.zeros(0, HIT),
    )


@pytest.mark.parametrize("operations", [65_535, 65_536, 300_001])
def test_a_long_cigar_is_read_back(folder, operations):
    read, index = letters(random.Random(1), operations), open_index("ref.moverb")
    style = RecordStyle(
        format="bam", keeps_unmapped=True, secondary_letters=False, extra_tags=ExtraTags(None, [], True)
    )
    blocks = b"".join(RecordWriter(index, all_sequences(index), style).consume(finished(read, operations)))
    header = bam_header(b"@SQ\tSN:one\tLN:1000000\n", [b"one"], [10**6])
    Path("long.bam").write_bytes(header + blocks + BAM_END)
    with pysam.AlignmentFile("long.bam") as file:
        records = list(file)
    assert [(own.reference_start, own.query_sequence) for own in records] == [(7, read), (900, None)]
    for record in records:
        assert record.cigartuples == [(number % 2, 1) for number in range(operations)]
        assert record.get_tag("BC") == "AC" and not record.has_tag("CG")
    if (
        operations > 65_535
    ):  # what a reader that knows nothing of CG sees: the read clipped, and its span skipped
        stand_in = struct.unpack_from("<2I", gzip.decompress(blocks), 36 + len(b"r\0"))
        assert stand_in == (operations << 4 | 4, (operations + 1) // 2 << 4 | 3)
