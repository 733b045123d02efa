"""Finished alignments. They are complete before any sink sees them, and sinks only read them."""

from typing import NamedTuple

from moverb_cli.dp.alignments import Alignment
from moverb_cli.jit import Array
from moverb_cli.jit.records import Bool, Int32, Int64, UInt8, UInt16, record_type
from moverb_cli.readers.read_batch import ReadBatch

# The flags and the CIGAR operations of SAM
PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, FIRST, LAST = (1 << bit for bit in range(8))
SECONDARY, FAILED_QC, SUPPLEMENTARY = 0x100, 0x200, 0x800
ALIGNED, INSERTED, DELETED, SKIPPED, CLIPPED, HARD_CLIPPED, EQUAL, DIFFERENT = 0, 1, 2, 3, 4, 5, 7, 8
NOWHERE = NO_CIGAR = -1
NO_SCORE = -(2**31)
WITHIN_K, BY_SEEDS, BESIDE_MATE = range(3)


class Cigar(NamedTuple):
    """How a read aligns. All its records with the same string share one."""

    alignment: Alignment  # its distance is NM, and its edits give MD
    first_operation: Int64
    operations: Int32
    score: Int32  # AS
    is_reverse: Bool


class Hit(NamedTuple):
    position: Int64  # POS, from 0, or NOWHERE
    sequence: Int32  # its number in the index, or NOWHERE
    cigar: Int32  # its number in the batch, or NO_CIGAR for an unmapped read, which lies where its mate does


class AlignmentRecord(NamedTuple):
    hit: Hit
    mate: Hit  # RNEXT, PNEXT and MC
    read: Int32  # its number in the batch
    template_length: Int32  # TLEN
    flag: UInt16
    quality: UInt8  # MAPQ
    mate_quality: UInt8  # MQ


class Outcome(NamedTuple):
    """What holds for all records of a read."""

    first_record: Int64  # its primary or unmapped one
    written: Int64  # NH: its mapped records, but the supplementary ones
    ties: Int64  # X0
    first_part: Int64  # its supplementary records are so many from this one on
    parts: Int32
    runner_up: Int32  # XS, or NO_SCORE
    quality: UInt8  # MAPQ of its best records
    found_by: UInt8  # WITHIN_K, BY_SEEDS or BESIDE_MATE, if it is mapped
    is_proper: Bool  # then its records and its mate's take turns
    is_cut: Bool  # by --max-hits
    fits_primers: Bool  # its fragment ends in a primer of its amplicon


CIGAR, HIT, RECORD, OUTCOME = map(record_type, (Cigar, Hit, AlignmentRecord, Outcome))


class AlignmentBatch(NamedTuple):
    """It is valid until its thread maps the next."""

    reads: ReadBatch
    outcomes: Array  # OUTCOME for each read
    records: Array  # RECORD, in output order
    cigars: Array  # CIGAR
    operations: Array  # uint32, as in BAM: length << 4 | kind
    edits: Array  # EDIT
    alternatives: Array  # HIT[read, N]: those of XA, and then NO_CIGAR
    origins: Array  # HIT for each record: that of OA, or NO_CIGAR. It is empty without lifting.
