"""The option `--groups`, for every command that uses groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from moverb_cli.commands.console import Console, counted
from moverb_cli.streams.display import quoted

if TYPE_CHECKING:
    from moverb_cli.index.catalogue import Genomes
    from moverb_cli.index.contents import Index
    from moverb_cli.readers.groups import GroupTable

groups_option = click.option(
    "--groups",
    metavar="TABLE",
    show_default="those of the index",
    help="A table with a genome and its lineage, species or other label in each row.",
)


def labelled(genomes: "Genomes", table: "GroupTable", console: Console) -> "Genomes":
    """The genomes with the table's groups. One without a row keeps what it had."""
    from moverb_cli.readers.groups import label_genomes

    found, strays, remark = label_genomes(table, genomes.names)
    if remark:
        console.note(f"{table.label}: {remark}")
    groups = [found.get(number, group) for number, group in enumerate(genomes.groups)]
    own = [name for name, group in zip(genomes.names, groups, strict=True) if not group]
    if own or strays or not found:
        (console.note if found else console.warn)(
            f"{table.label}: {counted(len(own), 'genome')} without a row{_example(own)}, each its own group; "
            f"{counted(len(strays), 'row')} matching no genome{_example(strays)}"
        )
    return replace(genomes, groups=groups)


def _example(names: Sequence[bytes]) -> str:
    return f" ({quoted(names[0])}{', ...' if len(names) > 1 else ''})" if names else ""


def with_groups(index: "Index", path: str | None, console: Console) -> "Index":
    """The index with the groups of the table at `path` in place of its own, if there is a path."""
    from moverb_cli.index.catalogue import NO_GROUP
    from moverb_cli.readers.groups import read_group_table

    if path is None:
        return index
    unlabelled = replace(index.genomes, groups=[NO_GROUP] * len(index.genomes.names))
    return replace(index, genomes=labelled(unlabelled, read_group_table(path), console))
