"""The form in which readers hand reads and patterns to kernels."""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array

TEXT_PADDING = 64  # readable bytes after the last field, so that kernels may load whole vectors
NO_QUALITY = -1
NO_GROUP = 0
# Where a read's tags come from: a header line's comment, a file of unaligned records, or an aligner's record.
COMMENT, UNALIGNED_FILE, UNMAPPED_RECORD, MAPPED_RECORD, HARD_CLIPPED_RECORD = range(5)
READ = np.dtype(
    [
        ("name", "i8"),  # this and the next three are offsets into the text
        ("comment", "i8"),
        ("sequence", "i8"),
        ("quality", "i8"),  # or NO_QUALITY
        ("name_length", "i4"),
        ("comment_length", "i4"),
        ("length", "i8"),
        ("rank", "i8"),  # of its read or pair in the whole input, from 0, whatever the shard
        ("group", "i4"),  # which of the input's read groups it has, from 1, or NO_GROUP
        ("absent", "?"),  # whether it is the empty stand-in for the second mate of a single read among pairs
        ("tag_source", "u1"),  # COMMENT, or one of the four after it
        ("flag", "u2"),  # of its record in SAM, BAM or CRAM input, or 0
    ],
    align=True,
)


class ReadBatch(NamedTuple):
    """A batch of reads or patterns. Mates are neighbours, and bear the name that they share."""

    text: Array  # uint8, writable; sequences are contiguous and normalised for their alphabet
    records: Array  # READ
