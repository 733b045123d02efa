"""The table that gives each genome a lineage, a species or another label."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import Row, heading_words, read_lines, split_rows, trimmed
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
    numbers = {trimmed(name.decode(errors="surrogateescape")): number for number, name in enumerate(names)}
    numbers |= {name.decode("cp1252", "replace"): n for n, name in enumerate(names) if not name.isascii()}

    def genome_of(row: Row) -> int | None:
        if (number := numbers.get(row.cells[0])) is not None:
            return number
        typed = row.cells[0].encode()
        spellings = as_genome_name(typed), as_genome_name(stem_of(os.path.basename(typed)))
        return next((numbers[name] for name in map(bytes.decode, spellings) if name in numbers), None)

    groups: dict[int, bytes] = {}
    strays: list[bytes] = []
    column, in_body = 1, False
    for row in table.rows:
        genome = genome_of(row)
        if genome is None and not in_body and _is_heading(row):
            column, strays = _group_column(row), []  # what came before it was a title
        elif genome is None:
            if len(row.cells) > 1 and not row.cells[0].startswith("#"):
                strays.append(row.cells[0].encode())
        elif group := _BREAKS_A_LIST.sub("_", "".join(row.cells[column : column + 1])).encode():
            in_body = True
            if groups.setdefault(genome, group) != group:
                raise MoverbError(
                    f"{table.label}, line {row.line}: {quoted(names[genome])} is in both "
                    f"{quoted(groups[genome])} and {quoted(group)}; keep one row"
                )
    return Labelling(groups, strays)


def _is_heading(row: Row) -> bool:
    is_numbered = any(character.isdigit() for character in row.cells[0])  # as in `sample_7`
    return len(row.cells) > 1 and not is_numbered and any(heading_words(c) & _HEADINGS for c in row.cells)


def _group_column(heading: Row) -> int:
    """The column headed `group`, or else the first with a like heading, or else the second."""
    for words in ({"group"}, _GROUP_WORDS):
        for column, cell in enumerate(heading.cells[1:], 1):
            if heading_words(cell) & words:
                return column
    return 1
