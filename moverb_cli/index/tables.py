"""The tables of an index and the meaning of their fields.

The text is `# s1 # s2 # ... sn # $`, of length n. Its reverse keeps `$` at the end. Symbols are dense
codes: TERMINATOR, SEPARATOR, the letters that can match, then those that cannot (N, R, ... in DNA).
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.jit import Array

TERMINATOR = 0
SEPARATOR = 1
FIRST_LETTER = 2

# A row of the LF table is one uint64. From the lowest bit up: the length of its sub-run, the offset
# of its LF image in the target row, its symbol, and the target row in the bits that remain.
LENGTH_BITS = 14
OFFSET_SHIFT = LENGTH_BITS
SYMBOL_SHIFT = 2 * LENGTH_BITS
MAX_RUN_LENGTH = 2**LENGTH_BITS - 1
START_SHIFT = 4  # every 16th row has its position stored
PADDING_ROWS = 16  # of length MAX_RUN_LENGTH and symbol TERMINATOR, so that scans need no end test

PHI_OFFSET_BITS = 24
PHI_ROW = np.dtype(
    [
        (
            "start_and_offset",
            "<u8",
        ),  # first text position << PHI_OFFSET_BITS | offset of its image in `target`
        ("target", "<u4"),  # the row that holds the image of the first position
    ]
)
NO_SAMPLE = 2**32 - 1
SAMPLE = np.dtype(
    [
        ("above", "<u4"),  # the Φ row that starts at SA[first position of the LF row], or NO_SAMPLE
        ("below", "<u4"),  # the Φ⁻¹ row that starts at SA[last position of the LF row], or NO_SAMPLE
    ]
)

SEED_WIDTH_BITS = 64 - 2 * LENGTH_BITS
SEED = np.dtype(
    [
        ("forward_row", "<u4"),
        ("reverse_row", "<u4"),
        ("offsets_and_width", "<u8"),  # from bit 0: forward offset, reverse offset, width (saturating)
    ]
)


class MoveTable(NamedTuple):
    """One balanced move structure for both LF mappings.

    Positions 0..n-1 are the BWT of the text and n..2n-1 that of its reverse, so a row's number says
    which direction it extends, and the search loop needs only one array.
    """

    rows: Array  # uint64: forward rows, reverse rows, PADDING_ROWS
    symbol_bits: int
    text_length: int  # n
    forward_rows: int  # the number of the first reverse row
    starts: Array  # int64: the position of row i << START_SHIFT, padding rows included, and one entry more
    directory: Array  # uint32: the last i with starts[i] <= j << directory_shift, for j to (2n >> shift) + 1
    directory_shift: int
    # The paper's block tables, as counts: int64[block, symbol], its occurrences before row
    # block << block_shift, for every block up to the one that holds the first padding row.
    ranks: Array
    block_shift: int
    bases: Array  # int64[half, symbol]: LF(p) = bases[p >= n, c] + occurrences of c before p in both halves


class SeedTable(NamedTuple):
    """The intervals of all strings of up to `length` matching letters."""

    # SEED, a complete tree in level order: entry 0 is the empty string, and appending letter code c to
    # the string of entry i gives entry i * radix + 1 + (c - FIRST_LETTER). Absent strings have width 0.
    entries: Array
    length: int
    radix: int  # the number of letters that can match


class PhiTable(NamedTuple):
    """One balanced move structure for Φ (text positions 0..n-1) and Φ⁻¹ (the same, in later rows).

    Φ(SA[i]) = SA[i - 1] and Φ⁻¹(SA[i]) = SA[i + 1], cyclically.
    """

    rows: Array  # PHI_ROW: the Φ rows, an end row that starts at n, the Φ⁻¹ rows, another end row
    samples: Array  # SAMPLE for each forward LF row. Only a cut made by balancing lacks samples.
