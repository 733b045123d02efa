"""A site as it differs from its oligo."""

from typing import NamedTuple

from moverb_cli.analysis.pcr.inspection import SET_OF_CODE

_MATCH, _ABSENT = b".", b"-"
_ERROR = 1000
_INDEL = _ERROR + 1  # so that a tie goes to mismatches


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


def aligned(oligo: bytes, site: bytes) -> Drawing:
    """With the fewest errors, and its indels as near the 5' end as they can be."""
    costs = [[_INDEL * column for column in range(len(site) + 1)]]
    for row, code in enumerate(oligo, 1):
        above, here = costs[-1], [_INDEL * row]
        for column, letter in enumerate(site):
            diagonal = above[column] + _ERROR * (_cell(code, letter) != _MATCH)
            here.append(min(diagonal, above[column + 1] + _INDEL, here[column] + _INDEL))
        costs.append(here)
    cells, extras = [_ABSENT] * len(oligo), [b""] * (len(oligo) + 1)
    row, column = len(oligo), len(site)
    while column:
        cell = _cell(oligo[row - 1], site[column - 1])
        if row and costs[row][column] == costs[row - 1][column - 1] + _ERROR * (cell != _MATCH):
            row, column = row - 1, column - 1
            cells[row] = cell
        elif row and costs[row][column] == costs[row - 1][column] + _INDEL:
            row -= 1
        else:
            column -= 1
            extras[row] = site[column : column + 1] + extras[row]
    return Drawing(tuple(cells), tuple(extras))
