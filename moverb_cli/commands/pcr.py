"""`moverb pcr`"""

from dataclasses import dataclass
from typing import Any

import click

from moverb_cli.commands.groups import groups_option
from moverb_cli.commands.oligo_options import exact_end_option
from moverb_cli.commands.options import (
    WholeNumber,
    output_option,
    quiet_option,
    refuse_conflicts,
    threads_option,
)
from moverb_cli.commands.plotting import plot_option
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.streams.output import is_same_output

_LONGEST_PRODUCT = 2**40


@dataclass(frozen=True)
class PcrOptions:
    index: str
    primers: str | None
    forward: str | None
    reverse: str | None
    probe: str | None
    errors: int
    metric: str
    exact_3: int
    min_size: int
    max_size: int
    fasta: bool
    summary: bool
    variants: bool
    plot: str | None
    by: str
    groups: str | None
    threads: int
    output: str | None
    quiet: bool

    def __post_init__(self) -> None:
        typed = [oligo is not None for oligo in (self.forward, self.reverse, self.probe)]
        refuse_conflicts(
            {
                "Give both --forward and --reverse.": any(typed) and not all(typed[:2]),
                "Give a file of PRIMERS, or --forward and --reverse.": self.primers is None
                and not any(typed),
                "Give one of --fasta, --summary and --variants.": self.fasta + self.summary + self.variants
                > 1,
                "--min-size is larger than --max-size.": self.min_size > self.max_size,
                "--plot needs a file of its own.": self.plot
                and is_same_output(self.plot, self.output or "-"),
            }
        )


def _oligo_option(name: str, help_text: str) -> Any:
    return click.option(f"--{name}", metavar="SEQ", show_default="none", help=help_text)


@click.command()
@click.argument("index")
@click.argument("primers", required=False)
@_oligo_option("forward", "The forward primer of one pair, from 5' to 3'.")
@_oligo_option("reverse", "Its reverse primer, from 5' to 3'.")
@_oligo_option("probe", "Its probe.")
@click.option(
    "-k",
    "errors",
    type=WholeNumber(0, MAX_ERRORS),
    default=0,
    metavar="K",
    help="The most errors in the site of each oligo.",
)
@click.option(
    "--metric",
    type=click.Choice(["hamming", "edit"]),
    default="hamming",
    help="Whether insertions and deletions are allowed.",
)
@exact_end_option(3, "a primer's last N letters")
@click.option(
    "--min-size", type=WholeNumber(0, _LONGEST_PRODUCT), default=0, metavar="N", help="The shortest product."
)
@click.option(
    "--max-size",
    type=WholeNumber(1, _LONGEST_PRODUCT),
    default=5000,
    metavar="N",
    help="The longest product.",
)
@click.option("--fasta", is_flag=True, help="Write the products' sequences.")
@click.option("--summary", is_flag=True, help="Count the genomes that each assay detects, in each group.")
@click.option("--variants", is_flag=True, help="Draw each version of each binding site under its oligo.")
@plot_option("assays against groups")
@click.option(
    "--by", type=click.Choice(["group", "genome"]), default="group", help="What --summary and --plot list."
)
@groups_option
@threads_option
@output_option
@quiet_option
def pcr(**values: Any) -> None:
    """Find the products of primer pairs in every genome.

    PRIMERS is a table of name, forward, reverse and an optional probe, or FASTA with names that end in
    _F and _R. IUPAC codes count. The output is BED: sequence, start, end, assay, errors, strand, genome,
    and each oligo's errors.

    \b
    Example:
      moverb pcr strains.moverb assays.tsv -k 2 --exact-3 3 --summary
    """
    options = PcrOptions(**values)
    from moverb_cli.commands.amplifying import run_pcr

    run_pcr(options)
