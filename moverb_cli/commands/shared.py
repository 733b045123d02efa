"""What makes a function a subcommand, and the help of the options that several subcommands share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click
from click import argument, option
from click.core import ParameterSource

from moverb_cli.api.options.base import Options, UsageError
from moverb_cli.api.options.values import BadValue, Choice
from moverb_cli.commands.console import say
from moverb_cli.dp.scoring import Scores
from moverb_cli.mapping.settings import DEFAULT_MIN_SCORE
from moverb_cli.search.limits import MAX_ERRORS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
READ_ERRORS = "5% of each read, at most 13"


def subcommand(options: type[Options]) -> Callable[[Callable[..., None]], click.Command]:
    """The function is called with its checked `options`, from which click takes the defaults and choices."""

    def make(function: Callable[..., None]) -> click.Command:
        command = click.command()(function)
        command.callback = partial(_run, function, options)
        for parameter in command.params:
            check, default = getattr(options, str(parameter.name))
            parameter.callback = partial(_check_early, check)
            if isinstance(check, Choice):
                parameter.type = click.Choice(check.choices)
            if isinstance(default, str | int | float):
                parameter.default = default
        return command

    return make


def _check_early(check: Callable[[Any], Any], context: click.Context, parameter: Any, value: Any) -> Any:
    """So that of several faults, the first on the command line is the one that is named."""
    try:
        if value is not None:
            check(value)
    except BadValue as error:
        raise click.BadParameter(str(error)) from None
    return value


def _run(function: Callable[..., None], options: type[Options], /, **values: Any) -> None:
    source = click.get_current_context().get_parameter_source
    typed = {name: value for name, value in values.items() if source(name) is ParameterSource.COMMANDLINE}
    try:
        checked = options(typed, are_typed=True)
        for warning in checked.warnings:
            say(f"warning: {warning}")
        function(checked)
    except UsageError as error:
        raise click.UsageError(str(error)) from None


def combined(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def errors_option(most: int, default_text: str | None) -> Decorator:
    help_text = f"The most errors in a hit, up to {most}."
    return option("-k", required=default_text is None, show_default=default_text, metavar="K", help=help_text)


def exact_end_option(end: int, letters: str) -> Decorator:
    return option(f"--exact-{end}", metavar="N", help=f"Allow no error in {letters}, on either strand.")


def plot_option(subject: str) -> Decorator:
    return option(
        "--plot", metavar="FILE", show_default="none", help=f"Also draw {subject}, as SVG, PNG or PDF."
    )


def search_options(default_errors: str) -> Decorator:
    return combined(
        errors_option(MAX_ERRORS, default_errors),
        metric_option,
        option(
            "--scheme",
            metavar="NAME|PATH",
            show_default="minu up to k = 13, then suffix-filter",
            help="Search scheme: minu, suffix-filter, pigeonhole, 01, or a file or folder.",
        ),
        option("--strand", help="Strands to search. Protein and bytes have only one."),
        threads_option,
        output_option,
        quiet_option,
    )


metric_option = option("--metric", help="Whether insertions and deletions are allowed.")
stats_option = option("--stats", metavar="FILE.json", help="Write the run's figures here.")
threads_option = option(
    "-t", "--threads", show_default="every usable core", metavar="N", help="Worker threads."
)
quiet_option = option("-q", "--quiet", is_flag=True, help="No progress and no summary.")
output_option = option(
    "-o", "--output", metavar="FILE", show_default="standard output", help="Write the results here."
)
max_hits_option = option(
    "--max-hits",
    metavar="N",
    show_default="no limit",
    help="Keep the best N hits of each query. The summary says how many were cut.",
)
groups_option = option(
    "--groups",
    metavar="TABLE",
    show_default="those of the index",
    help="A table with a genome and its lineage, species or other label in each row.",
)
pattern_arguments = combined(
    argument("index"),
    argument("patterns", required=False),
    option("-p", "--pattern", multiple=True, metavar="SEQ", help="A pattern. Repeatable."),
)
oligo_options = combined(
    option("--iupac", is_flag=True, help="Let a code in a pattern match each base that it stands for."),
    exact_end_option(3, "the pattern's last N letters"),
    exact_end_option(5, "the pattern's first N letters"),
)
read_options = combined(
    option("--interleaved", is_flag=True, help="READS holds pairs, mate after mate."),
    option("--phred", show_default="told by the first reads", help="The offset of FASTQ qualities."),
    option("--shard", metavar="I/N", help="Take every Nth read or pair, from the Ith."),
)
read_arguments = combined(
    argument("index"), argument("reads"), argument("mates", required=False), read_options
)
score_options = combined(
    option(
        "--scores",
        metavar="A,B,O,E,L",
        show_default=f"{','.join(map(str, Scores()[:-1]))}; --long has its own",
        help="The gain of a match, and the loss of a mismatch, a gap, each of its bases, and a clipped end.",
    ),
    option(
        "--min-score",
        metavar="N",
        show_default=f"{DEFAULT_MIN_SCORE} matches",
        help="The least score of a clipped alignment, for a read that has no hit within k.",
    ),
)
pair_options = combined(
    option("--min-insert", metavar="N", help="The shortest proper pair."),
    option("--max-insert", metavar="N", help="The longest proper pair."),
    option("--orientation", help="The strands of a proper pair's left and right mate."),
)
read_group_option = option(
    "-R", "--read-group", metavar="LINE", help=r"A read group, such as '@RG\tID:x\tSM:y'."
)
long_option = option("--long", is_flag=True, help="The reads are nanopore or PacBio reads.")
primers_option = option(
    "--primers", metavar="BED", help="Clip each amplicon's primers. Any file that `pcr` takes."
)
unit_options = combined(
    option("--by", help="What is named."),
    groups_option,
    option(
        "--level", metavar="NAME", help="Name the groups of this column of the table. Implies --by group."
    ),
)
