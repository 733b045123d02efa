"""The `moverb` command, and the one place where errors become messages and exit codes."""

import click

from moverb_cli import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="moverb")
def moverb() -> None:
    """Lossless read alignment against collections of similar genomes."""


def run() -> None:
    moverb()
