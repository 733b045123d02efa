"""A site as it differs from its oligo."""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr.inspection import SET_OF_CODE
from moverb_cli.dp.alignments import DELETION, EDIT, INSERTION
from moverb_cli.dp.edit import BAND_SLACK, CELL, Bound, Problem, align_with_gaps
from moverb_cli.jit import Array, kernel
from moverb_cli.search.patterns import code_table

_MATCH, _ABSENT = b".", b"-"
_LETTERS = np.frombuffer(b"$#ACGT", np.uint8)
_CODES, _SYMBOLS = code_table(_LETTERS, 4, iupac=True), code_table(_LETTERS, 4) & 0xFF


class Drawing(NamedTuple):
    cells: tuple[bytes, ...]  # under each letter of the oligo: a dot, the site's other letter, or a dash
    extras: tuple[bytes, ...]  # the site's further letters, ahead of each cell and after the last

    @property
    def errors(self) -> int:
        return len(self.cells) - self.cells.count(_MATCH) + sum(map(len, self.extras))


def _cell(code: int, letter: int) -> bytes:
    return _MATCH if letter in b"ACGT" and SET_OF_CODE[code] & SET_OF_CODE[letter] else bytes([letter])


def letter_by_letter(oligo: bytes, site: bytes) -> Drawing:
    return Drawing(tuple(map(_cell, oligo, site)), (b"",) * (len(oligo) + 1))


@kernel
def _list_edits(problem: Problem, cells: Array, edits: Array) -> int:
    """Write those of the best alignment, and return their number."""
    return align_with_gaps(problem, cells, edits).distance


def aligned(oligo: bytes, site: bytes, errors: int) -> Drawing:
    """With the fewest errors, at most `errors`, and its indels as near the 5' end as they can be."""
    text = _SYMBOLS[[*site, 0]]  # an insertion at the end looks at one letter more
    start, end = Bound(0, ties=1, is_inner=True), Bound(len(site), ties=1, is_inner=True)
    problem = Problem(_CODES[list(oligo)], text, start, end, errors, gap_cost=0)
    edits, cells = np.empty(errors + 1, EDIT), np.empty((len(oligo) + 1) * (errors + BAND_SLACK), CELL)
    drawn, extras, shift = [_MATCH] * len(oligo), [b""] * (len(oligo) + 1), 0
    for column, kind, _ in edits[: _list_edits(problem, cells, edits)].tolist():
        letter = site[column + shift : column + shift + 1]
        if kind == DELETION:
            extras[column], shift = extras[column] + letter, shift + 1
        else:
            drawn[column], shift = (_ABSENT, shift - 1) if kind == INSERTION else (letter, shift)
    return Drawing(tuple(drawn), tuple(extras))
