"""The table that gives each genome a lineage, a species or another label."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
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
    trimmed,
)
from moverb_cli.readers.genomes.genome_names import as_genome_name, stem_of
from moverb_cli.streams.display import input_label, quoted

_TYPING_WORDS = {"serotype", "serovar", "type", "st"}
_GROUP_WORDS = {"group", "lineage", "species", "label", "clade", "cluster"} | _TYPING_WORDS
_GENOME_WORDS = {"genome", "name", "sample", "strain", "isolate", "id", "accession", "assembly", "file"}
_HEADINGS = {word + plural for word in _GROUP_WORDS | _GENOME_WORDS for plural in ("", "s")}
_BREAKS_A_LIST = re.compile(r"[\0-\x1f\x7f,]")
_ACCESSION = re.compile(rb"GC[AF]_\d{9}\.\d+(?=_)")

_Finder = Callable[[str], int | None]  # from a cell to the number of its genome


class GroupTable(NamedTuple):
    label: str  # the file, for messages
    rows: list[Row]


class Labelling(NamedTuple):
    groups: dict[int, bytes]  # by the genome's number
    strays: list[bytes]  # the names in rows that match no genome
    remark: str  # on the choice among several columns, if it needs one


def read_group_table(path: str) -> GroupTable:
    label = input_label(path)
    rows = split_rows(read_lines(path, "a table of groups"), label)
    if not any(len(row.cells) > 1 for row in rows):
        raise MoverbError(f"{label}: no row has two columns; give a genome and its group, with a tab between")
    return GroupTable(label, rows)


def label_genomes(table: GroupTable, names: Sequence[bytes]) -> Labelling:
    genome_in = _genome_finder(names)
    rows = [row for row in table.rows if len(row.cells) > 1]
    name_column = _name_column(rows, genome_in)
    heading, body = _heading_and_body(rows, name_column, genome_in)
    group_column, remark = _group_column(heading, body, name_column)
    groups: dict[int, bytes] = {}
    strays: list[bytes] = []
    for row in body:
        name = cell_of(row, name_column)
        if (genome := genome_in(name)) is None:
            strays.append(as_bytes(name))
        elif group := as_bytes(_BREAKS_A_LIST.sub("_", cell_of(row, group_column))):
            if groups.get(genome, group) != group:
                raise MoverbError(
                    f"{table.label}, line {row.line}: {quoted(names[genome])} is in both "
                    f"{quoted(groups[genome])} and {quoted(group)}; keep one row"
                )
            groups[genome] = group
    return Labelling(groups, strays, remark if groups else "")


def _genome_finder(names: Sequence[bytes]) -> _Finder:
    """A row names its genome as the index does, by its file, or by the accession that starts NCBI's name."""
    accessions = [
        (found[0], number) for number, name in enumerate(names) if (found := _ACCESSION.match(name))
    ]
    uses = Counter(accession for accession, _ in accessions)
    numbers = {accession: number for accession, number in accessions if uses[accession] == 1} | {
        as_bytes(trimmed(name.decode(encoding, "surrogateescape"))): number
        for encoding in ("cp1252", "utf-8")
        for number, name in enumerate(names)
    }

    def genome_in(cell: str) -> int | None:
        if (number := numbers.get(as_genome_name(typed := as_bytes(cell)))) is not None:
            return number
        return numbers.get(as_genome_name(stem_of(os.path.basename(typed))))

    return genome_in


def _name_column(rows: Sequence[Row], genome_in: _Finder) -> int:
    """The first that names a genome. Where names are numbers, so may row numbers and groups be."""

    def is_unlikely(column: int) -> bool:
        top = cell_of(rows[0], column)
        return not top or (top.lower() in _GROUP_WORDS and genome_in(top) is None)

    columns = sorted(range(max(len(row.cells) for row in rows)), key=is_unlikely)
    return next((c for c in columns if any(genome_in(cell_of(row, c)) is not None for row in rows)), 0)


def _heading_and_body(rows: Sequence[Row], name_column: int, genome_in: _Finder) -> tuple[Row, list[Row]]:
    """What comes before the heading is a title. A table without one gets an empty heading."""
    heading, first = Row(0, []), 0
    for number, row in enumerate(rows):
        if genome_in(name := cell_of(row, name_column)) is not None:
            break
        is_numbered = any(character.isdigit() for character in name)  # as in `sample_7`
        if not is_numbered and any(heading_words(cell) & _HEADINGS for cell in row.cells):
            heading, first = row, number + 1
    body = [
        row
        for row in rows[first:]
        if not row.cells[0].startswith("#") or genome_in(cell_of(row, name_column)) is not None
    ]
    return over_its_columns(heading, body) if name_column else heading, body


def _group_column(heading: Row, body: Sequence[Row], name_column: int) -> tuple[int, str]:
    """The column with the likeliest heading, or else the first; and a remark if that was a guess."""
    width = max((len(row.cells) for row in body), default=0)
    columns = [c for c in range(max(width, len(heading.cells), 2)) if c != name_column]
    if len(columns) > 1 and name_column and has_row_numbers(body):
        columns.remove(0)

    def likeness(column: int) -> tuple[bool, ...]:
        words = heading_words(cell_of(heading, column))
        is_like = bool(words & _GROUP_WORDS)
        return words == {"group"}, is_like and len(words) == 1, "group" in words, is_like

    column = max(columns, key=likeness)
    if len(columns) == 1 or likeness(column)[0] or not body:
        return column, ""
    example = quoted(as_bytes(cell_of(heading, column) or cell_of(body[0], column)))
    return column, f"the groups are those of the column with {example}; to choose another, head it `group`"
