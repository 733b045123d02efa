"""Opening an index, and giving its genomes the groups of `--groups`."""

import os
from collections.abc import Sequence
from dataclasses import replace

from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import NO_GROUP, Genomes, labels_at
from moverb_cli.index.contents import Index
from moverb_cli.index.storage.file import open_index
from moverb_cli.index.storage.schema import Stored
from moverb_cli.readers.groups import GroupTable, label_genomes, read_group_table
from moverb_cli.streams.display import input_label, quoted


def load_index(path: str, reporter: Reporter | None) -> Index:
    """An index of any format. The reporter, if there is one, is told of a conversion."""

    def convert(stored: Stored) -> Index:
        from moverb_cli.construct.convert import from_format_1  # few runs need it

        index = from_format_1(stored)
        if reporter:
            reporter.note(
                f"{path} has format 1, and is converted each time that it is opened; "
                f"`moverb build {path} -o NEW` makes that permanent"
            )
        return index

    return open_index(path, convert)


def labelled(genomes: Genomes, table: GroupTable, reporter: Reporter, fewest_levels: int = 2) -> Genomes:
    """The genomes with the table's groups. One without a row keeps what it had."""
    found, strays, remark, levels = label_genomes(table, genomes.names, genomes.headers)
    if remark:
        reporter.note(f"{table.label}: {remark}")
    groups = [found.get(number, group) for number, group in enumerate(genomes.groups)]
    own = [name for name, group in zip(genomes.names, groups, strict=True) if not group]
    if own or strays or not found:
        (reporter.note if found else reporter.warn)(
            f"{table.label}: {counted(len(own), 'genome')} without a row{_example(own)}, each its own group; "
            f"{counted(len(strays), 'row')} matching no genome{_example(strays)}"
        )
    if max(map(len, levels.values()), default=0) < fewest_levels:
        return replace(genomes, groups=groups)
    lines = list(genomes.levels) or [b""] * len(groups)
    for number, labels in levels.items():
        lines[number] = b"\t".join(map(b"\t".join, labels.items()))
    return replace(genomes, groups=groups, levels=lines)


def _example(names: Sequence[bytes]) -> str:
    return f" ({quoted(names[0])}{', ...' if len(names) > 1 else ''})" if names else ""


def with_groups(index: Index, path: str | None, reporter: Reporter) -> Index:
    """The index with the groups of the table at `path` in place of its own, if there is a path."""
    if path is None:
        return index
    unlabelled = replace(index.genomes, groups=[NO_GROUP] * len(index.genomes.names), levels=())
    return replace(index, genomes=labelled(unlabelled, read_group_table(path, reporter.warn), reporter, 1))


def at_level(genomes: Genomes, level: str | None, source: str) -> Genomes:
    """With the labels of that column as their groups. `source` is the table or index that has it."""
    if level is None:
        return genomes
    if not (labels := labels_at(genomes, os.fsencode(level))):
        known = ", ".join(map(quoted, labels_at(genomes, b"")))
        remedy = f"its levels are {known}" if known else "give --groups a table whose columns have headings"
        raise MoverbError(f"{input_label(source)}: it has no level {level!r}; {remedy}")
    groups = labels.get(os.fsencode(level)) or next(iter(labels.values()))
    if not any(groups):
        raise MoverbError(f"{input_label(source)}: no genome has a label at the level {level!r}")
    return replace(genomes, groups=groups)
