"""The table that gives each genome a lineage, a species or another label."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import (
    Row,
    as_bytes,
    cell_of,
    heading_words,
    read_lines,
    split_rows,
    trimmed,
)
from moverb_cli.readers.genome_names import as_genome_name, stem_of
from moverb_cli.streams.display import input_label, quoted

_GROUP_WORDS = {"group", "lineage", "species", "label", "clade", "cluster", "serotype", "serovar", "type"}
_GENOME_WORDS = {"genome", "name", "sample", "strain", "isolate", "id", "accession", "assembly", "file"}
_HEADINGS = {word + plural for word in _GROUP_WORDS | _GENOME_WORDS for plural in ("", "s")}
_BREAKS_A_LIST = re.compile(r"[\0-\x1f\x7f,]")


class GroupTable(NamedTuple):
    label: str  # the file, for messages
    rows: list[Row]


class Labelling(NamedTuple):
    groups: dict[int, bytes]  # by the genome's number
    strays: list[bytes]  # the names in rows that match no genome


def read_group_table(path: str) -> GroupTable:
    label = input_label(path)
    rows = split_rows(read_lines(path, "a table of groups"), label)
    if not any(len(row.cells) > 1 for row in rows):
        raise MoverbError(f"{label}: no row has two columns; give a genome and its group, with a tab between")
    return GroupTable(label, rows)


def label_genomes(table: GroupTable, names: Sequence[bytes]) -> Labelling:
    """A row names its genome as the index does, or by its file."""
    numbers = {
        as_bytes(trimmed(name.decode(encoding, "surrogateescape"))): number
        for encoding in ("cp1252", "utf-8")
        for number, name in enumerate(names)
    }

    def genome_in(cell: str) -> int | None:
        if (number := numbers.get(as_genome_name(typed := as_bytes(cell)))) is not None:
            return number
        return numbers.get(as_genome_name(stem_of(os.path.basename(typed))))

    def has_genomes(column: int) -> bool:
        return any(genome_in(cell_of(row, column)) is not None for row in table.rows)

    name_column = next(filter(has_genomes, range(max(len(row.cells) for row in table.rows))), 0)
    group_column = 0 if name_column == 1 else 1
    groups: dict[int, bytes] = {}
    strays: list[bytes] = []
    for row in table.rows:
        name = cell_of(row, name_column)
        genome = genome_in(name)
        if genome is None and not groups and _is_heading(row, name):
            group_column, strays = _headed_group(row, name_column, group_column), []  # the rest was a title
        elif genome is None:
            if len(row.cells) > 1 and not row.cells[0].startswith("#"):
                strays.append(as_bytes(name))
        elif group := as_bytes(_BREAKS_A_LIST.sub("_", cell_of(row, group_column))):
            if groups.get(genome, group) != group:
                raise MoverbError(
                    f"{table.label}, line {row.line}: {quoted(names[genome])} is in both "
                    f"{quoted(groups[genome])} and {quoted(group)}; keep one row"
                )
            groups[genome] = group
    return Labelling(groups, strays)


def _is_heading(row: Row, name: str) -> bool:
    is_numbered = any(character.isdigit() for character in name)  # as in `sample_7`
    return len(row.cells) > 1 and not is_numbered and any(heading_words(c) & _HEADINGS for c in row.cells)


def _headed_group(heading: Row, name_column: int, default: int) -> int:
    """The column headed `group`, or else the first with a like heading."""
    for words in ({"group"}, _GROUP_WORDS):
        for column, cell in enumerate(heading.cells):
            if column != name_column and heading_words(cell) & words:
                return column
    return default
