"""The tables of an index and the meaning of their fields.

The text is `# s1 # s2 # ... sn # $`, of length n. Its reverse keeps `$` at the end. Symbols are dense
codes: TERMINATOR, SEPARATOR, the letters that can match, then those that cannot (N, R, ... in DNA).
"""

from typing import NamedTuple

from moverb_cli.jit import Array
from moverb_cli.jit.octets import OCTET

TERMINATOR = 0
SEPARATOR = 1
FIRST_LETTER = 2

# A row of the LF table is one uint64. From the lowest bit up: the length of its sub-run, the offset
# of its LF image in the target row, its symbol, the target row in the bits that remain, and a tag.
LENGTH_BITS = 14
OFFSET_SHIFT = LENGTH_BITS
SYMBOL_SHIFT = 2 * LENGTH_BITS
MAX_RUN_LENGTH = 2**LENGTH_BITS - 1
START_SHIFT = 4  # every 16th row has its position stored
PADDING_ROWS = 16  # of length MAX_RUN_LENGTH and symbol TERMINATOR, so that scans need no end test
SUPERBLOCK_SHIFT = 32 - LENGTH_BITS  # so many rows hold fewer than 2**32 symbols

# A row of the Φ⁻¹ table is one uint64. From the lowest bit up: the low bits of its first text position,
# the offset of that position's image in the target row, and the target row.
PHI_START_BITS = 18
PHI_OFFSET_BITS = 14  # no row is longer than 2**14
PHI_TARGET_SHIFT = PHI_START_BITS + PHI_OFFSET_BITS
PHI_BASE_SHIFT = PHI_START_BITS - PHI_OFFSET_BITS  # every 16th row has the high bits of its position stored
PHI_PASSED_ROWS = OCTET  # the most rows that start inside the image of one
NO_SAMPLE = 0


class MoveTable(NamedTuple):
    """One balanced move structure for both LF mappings.

    Positions 0..n-1 are the BWT of the text and n..2n-1 that of its reverse, so a row's number says
    which direction it extends, and the search loop needs only one array.
    """

    rows: Array  # uint64: forward rows, reverse rows, PADDING_ROWS
    symbol_bits: int  # of a row's symbol
    tag_bits: int  # see skips.py
    text_length: int  # n
    forward_rows: int  # the number of the first reverse row
    starts: Array  # int64: the position of row i << START_SHIFT, padding rows included, and one entry more
    directory: Array  # uint32: the last i with starts[i] <= j << directory_shift, for j to (2n >> shift) + 1
    directory_shift: int  # of `directory`
    # The paper's block tables, as counts: uint32[block, symbol], its occurrences before row
    # block << block_shift in that row's superblock, for every block up to that of the first padding row.
    ranks: Array
    super_ranks: Array  # int64[superblock, symbol]: its occurrences before row superblock << SUPERBLOCK_SHIFT
    block_shift: int  # a block has 1 << block_shift rows
    bases: Array  # int64[half, symbol]: LF(p) = bases[p >= n, c] + occurrences of c before p in both halves


class SkipTable(NamedTuple):
    """Steps of several letters: see skips.py."""

    entries: Array  # SKIP, in the order of their rows
    firsts: Array  # uint32: for each group of 2 << tag_bits rows, the entries of the groups before it


class SnapshotTable(NamedTuple):
    """The suffix-array values of some skips' blocks: see snapshots.py."""

    firsts: Array  # uint32: for each forward skip and one more, the values of those before it; or a single 0
    values: Array  # packed
    value_bits: int  # 0 if there are none


class SeedTable(NamedTuple):
    """The intervals of all strings of `length` matching letters, of `length` - 2, and so on, and of none."""

    # Packed, shorter strings first: forward address, reverse address, width. Absent strings have width 0.
    # An address is row << offset_bits | offset, with rows counted from the first of their half.
    entries: Array
    level_starts: Array  # int64: for each length up to `length`, the entries that shorter strings have
    length: int  # of the longest strings
    radix: int  # the number of letters that can match
    offset_bits: int  # of an address's offset
    address_bits: int  # of a whole address
    width_bits: int  # for the longest strings. If all are set, the width did not fit
    extra_bits: int  # that shorter strings have more, so that any width fits


class PhiTable(NamedTuple):
    """A balanced move structure for Φ⁻¹(SA[i]) = SA[i + 1], cyclically."""

    rows: Array  # uint64, then PHI_PASSED_ROWS that start at n
    bases: Array  # uint32: the first position of row i << PHI_BASE_SHIFT, shifted right by PHI_OFFSET_BITS
    # Packed, for each forward LF row: 1 + the row that starts at the suffix-array value just above it.
    # Only an LF row that balancing cut from the one before it has NO_SAMPLE.
    samples: Array
    sample_bits: int  # of each sample
