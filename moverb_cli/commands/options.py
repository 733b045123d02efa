"""Options that several commands share."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from moverb_cli.align.settings import Settings
from moverb_cli.errors import MAX_ERRORS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
MAX_THREADS = 1024


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


threads_option = click.option(
    "-t",
    "--threads",
    type=click.IntRange(1, MAX_THREADS),
    default=usable_cores,
    show_default="every usable core",
    metavar="N",
    help="Worker threads.",
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="No progress and no summary.")
output_option = click.option(
    "-o", "--output", metavar="FILE", show_default="standard output", help="Write the results here."
)
max_hits_option = click.option(
    "--max-hits",
    type=click.IntRange(1, 2**62),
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
            type=click.IntRange(0, MAX_ERRORS),
            default=default_errors,
            show_default=default_text,
            metavar="K",
            help="The most errors in a hit.",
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

    def settings(self, **more: Any) -> Settings:
        return Settings(
            self.errors, self.metric == "edit", 2 if self.strand == "both" else 1, self.scheme, **more
        )

    def inputs(self, *paths: str | None) -> list[str]:
        """The files that no output may replace."""
        return [path for path in (self.index, self.scheme, *paths) if path]


@dataclass(frozen=True)
class PatternOptions(SearchOptions):
    patterns: str | None
    literals: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.patterns is None and not self.literals:
            raise click.UsageError("Give a file of PATTERNS (- is standard input), or -p SEQ.")
