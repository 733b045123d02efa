"""The options for primers, probes and guides."""

import click

from moverb_cli.commands.options import Decorator, WholeNumber, combined

_LONGEST_END = 1_000_000


def exact_end_option(end: int, letters: str) -> Decorator:
    return click.option(
        f"--exact-{end}",
        f"exact_{end}",
        type=WholeNumber(0, _LONGEST_END),
        default=0,
        metavar="N",
        help=f"Allow no error in {letters}, on either strand.",
    )


oligo_options = combined(
    click.option("--iupac", is_flag=True, help="Let a code in a pattern match each base that it stands for."),
    exact_end_option(3, "the pattern's last N letters"),
    exact_end_option(5, "the pattern's first N letters"),
)
