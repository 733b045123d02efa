"""The kernel that splits reference FASTA into letters and headers, a block at a time."""

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.byte_ranges import copy_masked
from moverb_cli.jit.intrinsics import VECTOR_BYTES, trailing_zeros, unsigned
from moverb_cli.readers.letters import (
    BLANK,
    FASTA_MARK,
    LINE_FEED,
    LOWER_CASE,
    REFUSED,
    UPPER_CASE,
    base_mask,
    end_of_blanks,
    end_of_line,
    end_of_word,
    is_blank,
)

# Letters that are neither IUPAC nucleotide codes nor X, which masks repeats.
_IS_AMINO_ACID = np.isin(np.arange(256), list(b"EFIJLOPQZ"))

COMMENT_MARK = ord(";")
GAP_CHARACTERS = b"-.~"
GAP = BLANK + 1  # in a letter table

PROGRESS = np.dtype(
    [
        ("line", "i8"),  # of the file, from 1; this and the next two carry over between blocks
        ("inside_line", "i8"),  # whether the current line has had a letter
        ("gaps", "i8"),
        ("position", "i8"),  # in the block; this and the rest start at 0 in each
        ("letters", "i8"),
        ("amino_acids", "i8"),  # letters that only a protein has
        ("headers", "i8"),
    ]
)
HEADER = np.dtype(
    [
        ("name", "i8"),  # this and the next two are offsets into the block
        ("name_end", "i8"),
        ("end", "i8"),
        ("line", "i8"),
        ("letters", "i8"),  # this and the next count what precedes the header in its block
        ("amino_acids", "i8"),
    ]
)


@inline
def _copy_line(text: Array, table: Array, letters: Array, progress: Record) -> None:
    """Copy letters up to a line feed or a refused byte."""
    position, count = progress.position, progress.letters
    run = VECTOR_BYTES
    while run == VECTOR_BYTES:
        run = trailing_zeros(~(base_mask(text, position, UPPER_CASE) | base_mask(text, position, LOWER_CASE)))
        copy_masked(letters, count, text, position, ~LOWER_CASE)
        position += run
        count += run
    amino_acids = gaps = 0
    while text[unsigned(position)] != LINE_FEED:
        letter = table[text[unsigned(position)]]
        if letter == REFUSED:
            break
        letters[unsigned(count)] = letter
        count += letter > GAP
        gaps += letter == GAP
        amino_acids += _IS_AMINO_ACID[letter]
        position += 1
    progress.inside_line |= count > progress.letters
    progress.position, progress.letters = position, count
    progress.amino_acids += amino_acids
    progress.gaps += gaps


@kernel
def parse_fasta(text: Array, end: int, table: Array, letters: Array, headers: Array, state: Array) -> bool:
    """Split text[:end] into `letters`, translated by `table`, and `headers`. Returns False at a refused byte.

    It stops early at an unfinished header or comment; `state`, one PROGRESS record, says where.
    The caller gives room for a block that is all letters or all headers.
    """
    progress = state[0]
    while progress.position < end:
        _copy_line(text, table, letters, progress)
        if text[progress.position] == COMMENT_MARK and not progress.inside_line:
            line_end = end_of_line(text, progress.position)
            if line_end == end:
                break
            progress.position = line_end
        elif text[progress.position] == FASTA_MARK and not progress.inside_line:
            name = end_of_blanks(text, progress.position + 1)
            name_end = end_of_word(text, name)
            line_end = end_of_line(text, name_end)
            if line_end == end:
                break
            if name_end < line_end and not is_blank(text[name_end]):
                progress.position = name_end
                return False
            header = headers[progress.headers]
            header.name, header.name_end, header.end, header.line = name, name_end, line_end, progress.line
            header.letters, header.amino_acids = progress.letters, progress.amino_acids
            progress.headers += 1
            progress.position = line_end
        if text[progress.position] != LINE_FEED:
            return False
        if progress.position < end:
            progress.position += 1
            progress.line += 1
            progress.inside_line = False
    return True
