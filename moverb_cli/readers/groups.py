"""The tables that give each genome its group, such as a lineage, or each sequence its genome."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import (
    Row,
    as_bytes,
    cell_of,
    has_row_numbers,
    heading_words,
    over_its_columns,
    read_lines,
    split_rows,
    warn_of_surplus,
)
from moverb_cli.readers.genomes.genome_names import as_genome_name
from moverb_cli.readers.genomes.name_finder import NameFinder, Way
from moverb_cli.readers.reads.batches import Say, once
from moverb_cli.streams.display import input_label, quoted

_TYPING_WORDS = {"serotype", "serovar", "type", "st"}
_GROUP_WORDS = {"group", "lineage", "species", "label", "clade", "cluster"} | _TYPING_WORDS
_GENOME_WORDS = {"genome", "sample", "strain", "isolate", "assembly"}
_SEQUENCE_WORDS = {"sequence", "seq", "contig", "header"}
_NAME_WORDS = {"name", "id", "accession", "file"}
_NUMBERED = re.compile(r"\d|[a-z][-_ ]?[A-Z]$")  # as `sample_7` and `strainA`
_BREAKS_A_LIST = re.compile(r"[\0-\x1f\x7f,]")


class Kind(NamedTuple):
    """A table gives a label to each key."""

    key: str
    label: str
    key_words: set[str]  # that may head the column of the keys
    label_words: set[str]


GROUPS = Kind("genome", "group", _GENOME_WORDS | _NAME_WORDS, _GROUP_WORDS)
GENOMES = Kind("sequence", "genome", _SEQUENCE_WORDS | _NAME_WORDS, _GENOME_WORDS)


class GroupTable(NamedTuple):
    label: str  # the file, for messages
    rows: list[Row]
    kind: Kind
    warn: Say  # only once, though a build applies the table several times


class Labelling(NamedTuple):
    groups: dict[int, bytes]  # the labels, by the number of the genome or sequence
    strays: list[bytes]  # the keys in rows that match none
    remark: str  # on what was guessed, if anything was
    levels: dict[int, dict[bytes, bytes]]  # likewise, the labels in every column that has a heading


def read_group_table(path: str, warn: Say, kind: Kind = GROUPS) -> GroupTable:
    label = input_label(path)
    rows = split_rows(read_lines(path, f"a table of {kind.label}s"), label)
    if not any(len(row.cells) > 1 for row in rows):
        raise MoverbError(
            f"{label}: no row has two columns; give a {kind.key} and its {kind.label}, with a tab between"
        )
    return GroupTable(label, rows, kind, once(warn))


def label_genomes(
    table: GroupTable, names: Sequence[bytes], headers: Mapping[int, bytes] | None = None
) -> Labelling:
    """`names` are those of the genomes, or of the sequences for a table of GENOMES."""
    finder, kind = NameFinder(names, headers or {}), table.kind
    rows = [row for row in table.rows if len(row.cells) > 1]
    key_column = _key_column(rows, finder, kind)
    heading, body = _heading_and_body(rows, key_column, finder, kind)
    label_column, remark = _label_column(heading, body, key_column, kind)
    fits = [finder.find(cell_of(row, key_column)) for row in body]
    surely_named = {fit.numbers[0] for fit in fits if fit.way <= Way.HEADER}
    labels: dict[int, bytes] = {}
    strays, guessed, levels = [], "", {}
    headed = {c: _label_of(cell) for c, cell in enumerate(heading.cells) if cell and c != key_column}
    for row, (numbers, way) in zip(body, fits, strict=True):
        key, where = as_bytes(cell_of(row, key_column)), f"{table.label}, line {row.line}"
        if not numbers or (way == Way.FIRST_WORD and numbers[0] in surely_named):
            strays.append(key)
            continue
        name = quoted(names[numbers[0]])
        if len(numbers) > 1:
            raise MoverbError(
                f"{where}: {quoted(key)} fits both {name} and {quoted(names[numbers[1]])}; give it whole"
            )
        if way == Way.FIRST_WORD:
            guessed = (
                guessed or f"{quoted(key)} is taken for {name}, since an index keeps a header's first word"
            )
        levels[numbers[0]] = {title: _label_of(cell_of(row, column)) for column, title in headed.items()}
        if label := _label_of(cell_of(row, label_column)):
            label = as_genome_name(label) if kind is GENOMES else label
            if (known := labels.setdefault(numbers[0], label)) != label:
                raise MoverbError(
                    f"{where}: {name} is in both {quoted(known)} and {quoted(label)}; keep one row"
                )
    warn_of_surplus(heading, body, table.label, table.warn)
    return Labelling(labels, strays, "; ".join(filter(None, [remark, guessed])) if labels else "", levels)


def _label_of(cell: str) -> bytes:
    return as_bytes(_BREAKS_A_LIST.sub("_", cell))


def _key_column(rows: Sequence[Row], finder: NameFinder, kind: Kind) -> int:
    """The first that has a name as it is, or else the one that fits most headers, each by itself.

    Where names are numbers, so may row numbers and labels be.
    """

    def is_unlikely(column: int) -> bool:
        top = cell_of(rows[0], column)
        return not top or (top.lower() in kind.label_words and finder.exactly(top) is None)

    def has_name(column: int) -> bool:
        return any(finder.exactly(cell_of(row, column)) is not None for row in rows)

    def likeness(column: int) -> tuple[int, int]:
        fits = [finder.find(cell_of(row, column)).numbers for row in rows]
        return len({numbers[0] for numbers in fits if len(numbers) == 1}), sum(map(bool, fits))

    columns = sorted(range(max(len(row.cells) for row in rows)), key=is_unlikely)
    if (column := next(filter(has_name, columns), None)) is not None:
        return column
    column = max(columns, key=likeness)
    return column if any(likeness(column)) else 0


def _heading_and_body(
    rows: Sequence[Row], key_column: int, finder: NameFinder, kind: Kind
) -> tuple[Row, list[Row]]:
    """What comes before the heading is a title. A table without one gets an empty heading.

    A row that matches nothing may have a heading's word too, as `StrainA` has.
    """
    words = {word + plural for word in kind.key_words | kind.label_words for plural in ("", "s")}
    names = {name.lower() for name in finder.names} - set(map(str.encode, words))
    heading, first, was_plain = Row(0, []), 0, False
    for number, row in enumerate(rows):
        if finder.find(key := cell_of(row, key_column)).numbers:
            break
        is_like_a_name = _NUMBERED.search(key) or as_bytes(key).lower() in names
        if is_like_a_name and kind.label not in map(str.lower, row.cells):
            continue
        is_plain = any(set(re.split(r"[ _]", cell.lower().lstrip("#"))) <= words for cell in row.cells)
        if is_plain >= was_plain and any(heading_words(cell) & words for cell in row.cells):
            heading, first, was_plain = row, number + 1, is_plain
    body = [
        row
        for row in rows[first:]
        if not row.cells[0].startswith("#") or finder.find(cell_of(row, key_column)).numbers
    ]
    return over_its_columns(heading, body) if key_column else heading, body


def _label_column(heading: Row, body: Sequence[Row], key_column: int, kind: Kind) -> tuple[int, str]:
    """The column with the likeliest heading, or else the first; and a remark if that was a guess."""
    width = max((len(row.cells) for row in body), default=0)
    columns = [c for c in range(max(width, len(heading.cells), 2)) if c != key_column]
    if len(columns) > 1 and key_column and has_row_numbers(body):
        columns.remove(0)

    def likeness(column: int) -> tuple[bool, ...]:
        words = heading_words(cell_of(heading, column))
        is_like = bool(words & kind.label_words)
        return words == {kind.label}, is_like and len(words) == 1, kind.label in words, is_like

    column = max(columns, key=likeness)
    if len(columns) == 1 or likeness(column)[0] or not body:
        return column, ""
    example = quoted(as_bytes(cell_of(heading, column) or cell_of(body[0], column)))
    return column, (
        f"the {kind.label}s are those of the column with {example}; to choose another, head it `{kind.label}`"
    )
