"""Options that several commands share."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from moverb_cli.commands.console import Console
from moverb_cli.commands.cores import usable_cores
from moverb_cli.mapping.settings import UNLIMITED, SearchSettings
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.source import scheme_files

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
MAX_THREADS = 1024
COMPRESSED = (".gz", ".bgz", ".bz2", ".xz", ".zst")


class WholeNumber(click.ParamType):
    """Unlike `click.IntRange`, it keeps bounds that nobody meets out of the help."""

    name = "number"

    def __init__(self, least: int, most: int = UNLIMITED) -> None:
        self._least, self._most = least, most

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        with suppress(ValueError):
            if self._least <= (number := int(value)) <= self._most:
                return number
        self.fail(f"{value!r} is not a whole number from {self._least} to {self._most:,}.", param, ctx)


def plain_output(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    """A name must not promise a format that the file will not have."""
    name = (path or "").lower()
    if name.endswith(COMPRESSED):
        raise click.BadParameter("moverb does not compress text; pipe it into gzip or the like.")
    if name.endswith((".bam", ".cram")) and (context.command.name, parameter.name) != ("align", "output"):
        raise click.BadParameter("only `moverb align` writes BAM and CRAM, with -o.")
    return path


def refuse_conflicts(conflicts: dict[str, Any]) -> None:
    """Each message comes with whether it applies."""
    for message, applies in conflicts.items():
        if applies:
            raise click.UsageError(message)


class NoEffect(NamedTuple):
    """A row in a table of the cases in which options change nothing."""

    options: Sequence[str]
    case: str  # it ends the sentence "... has no effect"
    applies: bool


def warn_of_no_effect(console: Console, *table: NoEffect) -> None:
    """One warning for each row that applies, and of whose options the user gave any."""
    context = click.get_current_context()
    is_given = {
        spelling: context.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE
        for parameter in context.command.params
        for spelling in parameter.opts
    }
    for options, case, applies in table:
        if applies and (idle := [option for option in options if is_given.get(option)]):
            console.warn(f"{' and '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect {case}")


threads_option = click.option(
    "-t",
    "--threads",
    type=WholeNumber(1, MAX_THREADS),
    default=lambda: min(usable_cores(), MAX_THREADS),
    show_default="every usable core",
    metavar="N",
    help="Worker threads.",
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="No progress and no summary.")
output_option = click.option(
    "-o",
    "--output",
    callback=plain_output,
    metavar="FILE",
    show_default="standard output",
    help="Write the results here.",
)
max_hits_option = click.option(
    "--max-hits",
    type=WholeNumber(1),
    metavar="N",
    show_default="no limit",
    help="Keep the best N hits of each query. The summary says how many were cut.",
)


def combined(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def search_options(default_errors: int | None, default_text: str) -> Decorator:
    return combined(
        click.option(
            "-k",
            "errors",
            type=WholeNumber(0, MAX_ERRORS),
            default=default_errors,
            show_default=default_text,
            metavar="K",
            help=f"The most errors in a hit, up to {MAX_ERRORS}.",
        ),
        click.option(
            "--metric",
            type=click.Choice(["edit", "hamming"]),
            default="edit",
            help="Whether insertions and deletions are allowed.",
        ),
        click.option(
            "--scheme",
            metavar="NAME|PATH",
            show_default="minu up to k = 13, then suffix-filter",
            help="Search scheme: minu, suffix-filter, pigeonhole, 01, or a file or folder.",
        ),
        click.option(
            "--strand",
            type=click.Choice(["both", "forward"]),
            default="both",
            help="Strands to search. Protein and bytes have only one.",
        ),
        threads_option,
        output_option,
        quiet_option,
    )


pattern_arguments = combined(
    click.argument("index"),
    click.argument("patterns", required=False),
    click.option("-p", "--pattern", "literals", multiple=True, metavar="SEQ", help="A pattern. Repeatable."),
)


@dataclass(frozen=True)
class SearchOptions:
    """The values of the index argument and of `search_options`."""

    index: str
    errors: int | None
    metric: str
    scheme: str | None
    strand: str
    threads: int
    output: str | None
    quiet: bool

    def settings(self, **more: Any) -> SearchSettings:
        return SearchSettings(
            self.errors, self.metric == "edit", 2 if self.strand == "both" else 1, self.scheme, **more
        )

    def inputs(self, *paths: str | None) -> list[str]:
        """The files that no output may replace."""
        return [path for path in (self.index, *scheme_files(self.scheme), *paths) if path]


@dataclass(frozen=True)
class PatternOptions(SearchOptions):
    patterns: str | None
    literals: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.patterns is None and not self.literals:
            raise click.UsageError("Give a file of PATTERNS (- is standard input), or -p SEQ.")
        if re.fullmatch("[ACGTUN]{4,}", path := self.patterns or "", re.IGNORECASE) and not os.path.exists(
            path
        ):
            raise click.UsageError(f"PATTERNS is a file. To search for these letters, write -p {path}.")
