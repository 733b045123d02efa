"""Primer schemes as ARTIC's primer.bed: sequence, start, end, name, pool, strand and letters.

Older schemes end after the strand, the pool or the name. In a name such as `prefix_7_LEFT_1`, the 7 numbers
the amplicon on its sequence, and the prefix need not be the same for its primers.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import Row, as_bytes, cell_of
from moverb_cli.readers.letters import reverse_complement
from moverb_cli.readers.patterns.oligo_names import FORWARD, REVERSE, OligoName, parse_name
from moverb_cli.readers.patterns.oligos import as_oligo, resembles_oligo
from moverb_cli.streams.display import as_field, quoted

LettersAt = Callable[
    [bytes, int, int, str], bytes
]  # of a sequence, from start to end; then the file and line

_SEQUENCE, _START, _END, _NAME, _POOL, _STRAND, _LETTERS = range(7)
# Also as spreadsheets, pandas and R write a whole number: 1,030 and 30.0 and 1e+05.
_POSITION = re.compile(r"[0-9]{1,15}(\.0)?|[0-9]{1,3}(,[0-9]{3}){1,4}|[0-9]e\+[01][0-9]")
_AMPLICON_NUMBER = re.compile(rb"(?<=_)[0-9]+$")
_LABELS = re.compile(r"^(/5[^/]+/)+|(/3[^/]+/)+$|/i?(ZEN|TAO)/")  # dyes and quenchers, as in /56-FAM/


class Primer(NamedTuple):
    """Or a probe."""

    where: str  # its file and line
    sequence: bytes
    start: int  # from 0
    end: int  # excluded
    full_name: bytes
    name: OligoName
    is_reverse: bool
    letters: bytes | None  # from 5' to 3', if the file has them


class Amplicon(NamedTuple):
    name: bytes  # of its own within the scheme
    primers: list[Primer]  # at least one on each side, all on one sequence


def is_primer_bed(rows: Sequence[Row]) -> bool:
    """A table of assays may have positions too, but it has two oligos in a row."""
    first = next((row for row in rows if _has_positions(row) or _has_name_and_strand(row)), None)
    return first is not None and sum(map(resembles_oligo, first.cells)) <= 1


def primers_in(rows: Sequence[Row], label: str) -> list[Primer]:
    """Comments, and titles or headings ahead of the first primer, are passed over."""
    rows = [row for row in rows if not row.cells[0].startswith("#")]
    first = next((n for n, row in enumerate(rows) if _has_positions(row) or _name_in(row)), len(rows))
    headings = [row.cells for row in rows[:first]]
    return [_primer(row, f"{label}, line {row.line}") for row in rows[first:] if row.cells not in headings]


def amplicons_of(primers: Sequence[Primer]) -> list[Amplicon]:
    """Primers belong together by their sequence and name or, where that leaves one alone, by their number."""
    named: dict[tuple[bytes, bytes], list[Primer]] = {}
    for primer in primers:
        named.setdefault((primer.sequence, primer.name.assay), []).append(primer)
    numbers = {key: (key[0], int(found[0])) for key in named if (found := _AMPLICON_NUMBER.search(key[1]))}
    to_join = {number for key, number in numbers.items() if _missing_side(named[key])}
    groups: dict[object, list[Primer]] = {}
    for key, own in named.items():
        groups.setdefault(numbers[key] if numbers.get(key) in to_join else key, []).extend(own)
    amplicons = [_amplicon(group) for group in groups.values()]
    uses = Counter(amplicon.name for amplicon in amplicons)  # each segment of a virus may have its number 1
    return [
        Amplicon(own[0].sequence + b"_" + name if uses[name] > 1 else name, own) for name, own in amplicons
    ]


def letters_of(primer: Primer, letters_at: LettersAt) -> bytes:
    """The file's, or else those of the sequence that it names."""
    if primer.letters:
        return primer.letters
    letters = letters_at(primer.sequence, primer.start, primer.end, primer.where)
    if letters.translate(None, b"ACGT"):  # as an oligo's, an N would match anything
        raise MoverbError(
            f"{primer.where}: {quoted(primer.sequence)} has unknown letters where {quoted(primer.full_name)} "
            "lies; give the primer's letters in a seventh column"
        )
    return reverse_complement(letters) if primer.is_reverse else letters


def _has_positions(row: Row) -> bool:
    has_positions = all(_POSITION.fullmatch(cell_of(row, column)) for column in (_START, _END))
    return has_positions and not row.cells[0].startswith("#")


def _has_name_and_strand(row: Row) -> bool:
    return cell_of(row, _STRAND) in ("+", "-") and _name_in(row) is not None


def _name_in(row: Row) -> OligoName | None:
    return parse_name(as_field(as_bytes(cell_of(row, _NAME))))


def _primer(row: Row, where: str) -> Primer:
    start = end = 0
    if _has_positions(row):
        start, end = (int(float(row.cells[column].replace(",", ""))) for column in (_START, _END))
    if start >= end:
        raise MoverbError(
            f"{where}: not a line of primer.bed; give a sequence, a start from 0, a greater end and a name"
        )
    if not (full_name := as_field(as_bytes(cell_of(row, _NAME)))):
        raise MoverbError(
            f"{where}: the primer has no name; give a fourth column, with names like scheme_1_LEFT"
        )
    if not (name := _name_in(row)):
        raise MoverbError(
            f"{where}: the name {quoted(full_name)} does not tell a left primer from a right one; "
            "name primers like scheme_1_LEFT and scheme_1_RIGHT"
        )
    others = [_LABELS.sub("", cell) for cell in row.cells[_POOL:]]
    strand = next((cell for cell in others[: _STRAND - _POOL + 1] if cell in ("+", "-")), None)
    typed = next(filter(resembles_oligo, others), None)
    seventh = cell_of(row, _LETTERS)
    if not typed and re.search("[A-Za-z]", seventh) and seventh not in ("NA", "N/A"):
        typed = seventh
    return Primer(
        where=where,
        sequence=as_bytes(row.cells[_SEQUENCE]),
        start=start,
        end=end,
        full_name=full_name,
        name=name,
        is_reverse=strand == "-" if strand else name.role == REVERSE,
        letters=as_oligo(typed, where) if typed else None,
    )


def _missing_side(primers: Sequence[Primer]) -> str | None:
    roles = {primer.name.role for primer in primers}
    return "left" if FORWARD not in roles else "right" if REVERSE not in roles else None


def _amplicon(primers: list[Primer]) -> Amplicon:
    if side := _missing_side(primers):
        raise MoverbError(
            f"{primers[0].where}: {quoted(primers[0].full_name)} has no {side} primer on its sequence; "
            "give both the same number, as in scheme_1_LEFT and scheme_1_RIGHT"
        )
    left = next(primer for primer in primers if primer.name.role == FORWARD)
    for primer in primers:
        if primer.name.role == REVERSE and primer.is_reverse == left.is_reverse:
            raise MoverbError(
                f"{primer.where}: {quoted(primer.full_name)} lies on the strand of its left primer; "
                "give + for left primers and - for right ones"
            )
    return Amplicon(left.name.assay or b"assay", primers)
