"""Oligos as people write them: in the cells of a table, or as FASTA. See docs/assays.md."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import (
    Row,
    as_bytes,
    cell_of,
    heading_words,
    over_its_columns,
    trimmed,
    warn_of_surplus,
)
from moverb_cli.readers.reads.batches import Say
from moverb_cli.streams.display import as_field, quoted

CODES = "RYSWKMBDHVN"  # IUPAC letters that stand for several bases
_PRIME = r"['`\u00b4\u2018\u2019\u2032\u02b9]"
_DASH = r"[-\u2010-\u2015\u2212]?"
_ENDS = re.compile(rf"^5{_PRIME}?{_DASH}|{_DASH}3{_PRIME}?$")
_NOT_A_BASE = re.compile(f"[^ACGT{CODES}]")
_SHORTEST_LIKENESS = 8  # letters; a choice, since shorter cells are as likely to be names
_HEADINGS = (
    {"forward", "fwd", "fw", "f", "left", "sense", "fp"},
    {"reverse", "rev", "rv", "r", "right", "antisense", "rp"},
    {"probe", "p", "internal", "taqman"},
)
_NAME_HEADINGS = {"name", "assay", "id"}
_PRODUCT_HEADINGS = {"amplicon", "product"}
_ANY_HEADINGS = _NAME_HEADINGS.union(*_HEADINGS, {"sequence"})  # a row without any may be a title


class Oligo(NamedTuple):
    name: bytes
    letters: bytes


class Assay(NamedTuple):
    name: bytes
    oligos: tuple[bytes, ...]  # forward, reverse and, if there is one, probe


def _normalised(typed: str) -> str:
    return _ENDS.sub("", "".join(trimmed(typed).split())).upper().replace("U", "T").replace("I", "N")


def as_oligo(typed: str, where: str) -> bytes:
    """Without blanks and the marks of its ends, and with N for inosine."""
    letters = _normalised(typed)
    if not letters:
        raise MoverbError(f"{where}: an oligo is missing; give its bases")
    if wrong := _NOT_A_BASE.search(letters):
        raise MoverbError(
            f"{where}: {quoted(as_bytes(wrong[0]))} in {quoted(as_bytes(typed))} is no base or IUPAC code; "
            "give the bases from 5' to 3', without dyes or other modifications"
        )
    return letters.encode()


def resembles_oligo(cell: str) -> bool:
    """Even with a slip or a dye in it, so that such a row is refused and not taken for a title."""
    letters = re.sub(r"[^A-Z]", "", _normalised(cell))
    bases, others = sum(map(letters.count, "ACGT")), len(_NOT_A_BASE.findall(letters))
    is_word = cell[1:].islower() and cell[0].isupper()
    return len(letters) >= _SHORTEST_LIKENESS and 2 * bases > len(letters) > 4 * others and not is_word


def _has_oligos(row: Row) -> bool:
    are_oligos = [len(cell) > 1 and not _NOT_A_BASE.search(_normalised(cell)) for cell in row.cells[1:3]]
    return are_oligos == [True, True] or any(map(resembles_oligo, row.cells))


def _name_column(words: Sequence[set[str]], filled: Sequence[int], body: Sequence[Row]) -> int:
    """The one headed so, or else the first ahead of the oligos with a word of its own in each row."""
    others = [c for c in range(len(words)) if c not in filled and not words[c] & set().union(*_HEADINGS)]
    ahead = [column for column in others if column < min(filled, default=0)]

    def tells_rows_apart(column: int) -> bool:
        cells = {cell_of(row, column) for row in body}
        are_words = all(len(cell) > 1 and re.search(r"[^\W\d]", cell) for cell in cells)
        return len(cells) == len(body) and are_words

    headed = (column for column in others if words[column] & _NAME_HEADINGS)
    return next(chain(headed, filter(tells_rows_apart, ahead)), 0)


def _columns(heading: Row | None, body: Sequence[Row]) -> tuple[int, list[int]]:
    """The column of the names, and those of the oligos: by their headings, or else from left to right."""
    width = max(len(row.cells) for row in body)
    filled = [c for c in range(width) if any(resembles_oligo(cell_of(row, c)) for row in body)]
    if heading and min(filled, default=0) > 1:
        heading = over_its_columns(heading, body)
    words = [heading_words(cell_of(heading, column)) if heading else set() for column in range(width)]
    name = _name_column(words, filled, body)
    forward, reverse, probe = ([c for c in filled if words[c] & headings][:1] for headings in _HEADINGS)
    if forward and reverse and forward != reverse:
        return name, forward + reverse + [column for column in probe if [column] not in (forward, reverse)]
    # An oligo too short to be told by its looks still counts if it stands in its usual column.
    for column in range(1, min(width, 4)):
        cells = [_normalised(cell_of(row, column)) for row in body]
        if (
            min(filled, default=1) <= 1
            and max(map(len, cells)) > 1
            and not _NOT_A_BASE.search("".join(cells))
        ):
            filled.append(column)
    oligos = sorted(set(filled))
    if len(oligos) > 2:
        oligos = [column for column in oligos if not words[column] & _PRODUCT_HEADINGS]
    return name, sorted(oligos, key=lambda column: [column] == probe)


def read_table(rows: Sequence[Row], label: str, warn: Say) -> list[Assay]:
    """A row has a name and either one oligo, or two primers and perhaps a probe."""
    first = next((n for n, row in enumerate(rows) if _has_oligos(row) and row.cells[0][:1] != "#"), None)
    if first is None:
        raise MoverbError(
            f"{label}: no row has an oligo; give a name, a forward and a reverse primer in each"
        )
    heading = next((row for row in reversed(rows[:first]) if len(row.cells) > 1), None)
    body = [row for row in rows[first:] if row.cells[0][:1] != "#"]
    body = [row for row in body if not (heading and row.cells == heading.cells)]
    name, columns = _columns(heading, body)
    are_letters = (re.fullmatch("(?i)[ACGTURYN.]+", cell_of(row, name)) for row in body)
    is_unnamed = len(columns) == 1 and all(are_letters)
    if name in columns or is_unnamed or not 1 <= len(columns) <= 3:
        raise MoverbError(
            f"{label}, line {body[0].line}: the columns are unclear; "
            "give name, forward, reverse and an optional probe, in that order or under those headings"
        )
    assays = []
    for row in body:
        where, cells = f"{label}, line {row.line}", [cell_of(row, column) for column in columns]
        if not cell_of(row, name):
            raise MoverbError(f"{where}: the row has no name; give it one")
        if cells[2:] and cells[2].lower() in ("", "-", ".", "na", "n/a", "none"):
            cells.pop()
        assays.append(Assay(as_field(as_bytes(row.cells[name])), tuple(as_oligo(c, where) for c in cells)))
    if heading and any(heading_words(cell) & _ANY_HEADINGS for cell in heading.cells):
        warn_of_surplus(over_its_columns(heading, body), body, label, warn)
    return assays


def oligos_of(assays: Sequence[Assay]) -> list[Oligo]:
    """Each oligo by itself. Those of a pair get the endings _F, _R and _P."""
    return [
        Oligo(assay.name + (ending if len(assay.oligos) > 1 else b""), letters)
        for assay in assays
        for ending, letters in zip((b"_F", b"_R", b"_P"), assay.oligos, strict=False)
    ]


def read_fasta_oligos(lines: Sequence[str], label: str) -> list[Oligo]:
    """An oligo's name is its whole header."""
    records: list[tuple[int, str, list[str]]] = []
    for number, line in enumerate(map(trimmed, lines), 1):
        if line.startswith(">"):
            records.append((number, " ".join(line[1:].split()), []))
        elif line and not line.startswith(";"):
            records[-1][2].append(line)
    return [
        Oligo(as_bytes(header), as_oligo("".join(typed), f"{label}, line {number}"))
        for number, header, typed in records
    ]
