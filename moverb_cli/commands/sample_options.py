"""The arguments and options that `assign` and `abundance` share."""

from dataclasses import dataclass

import click

from moverb_cli.commands.groups import groups_option
from moverb_cli.commands.options import SearchOptions, combined
from moverb_cli.commands.reading import ReadOptions, read_arguments

sample_arguments = combined(
    click.argument("index"),
    read_arguments,
    click.option("--by", type=click.Choice(["genome", "group"]), default="genome", help="What is named."),
    groups_option,
)


@dataclass(frozen=True)
class SampleOptions(SearchOptions, ReadOptions):
    """The values of `sample_arguments` and `search_options`."""

    by: str
    groups: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.groups == "-" and "-" in self.read_paths():
            raise click.UsageError("Only one input can be standard input.")

    def input_paths(self) -> list[str]:
        return self.inputs(self.groups, *self.read_paths())
