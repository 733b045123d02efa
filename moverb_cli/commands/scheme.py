"""`moverb scheme`"""

import click

from moverb_cli.api.options.indexes import DesignOptions, SchemeOptions
from moverb_cli.api.scheme import write_design, write_proofs, write_scheme
from moverb_cli.commands import shared
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.design import MAX_DESIGN_ERRORS
from moverb_cli.search.schemes.source import MAX_MINU_ERRORS

scheme_argument = click.argument("scheme", required=False)


@shared.subcommand(SchemeOptions)
@scheme_argument
@shared.errors_option(MAX_ERRORS, "the largest k of a file or folder")
@shared.output_option
def show(options: SchemeOptions) -> None:
    """Print the searches that a run with K errors uses.

    Each line is {order of the parts} {lower bounds} {upper bounds}. SCHEME is a name, a file or a
    folder, as for --scheme. The default is minu up to k = 13, then suffix-filter.

    \b
    Example:
      moverb scheme show suffix-filter -k 3
    """
    write_scheme(options)


@shared.subcommand(SchemeOptions)
@scheme_argument
@shared.errors_option(MAX_ERRORS, f"each k of a file or folder; 0 to {MAX_MINU_ERRORS} for a name")
def check(options: SchemeOptions) -> None:
    """Prove a scheme connected and lossless.

    If it is lossy, print an error distribution that it misses and exit with status 1. SCHEME is a
    name, a file or a folder, as for --scheme. The default is minu up to k = 13, then suffix-filter.

    \b
    Example:
      moverb scheme check suffix-filter -k 50
    """
    write_proofs(options)


@shared.subcommand(DesignOptions)
@shared.errors_option(MAX_DESIGN_ERRORS, None)
@click.option(
    "--layout",
    show_default="pairs for k = 5, tree up to k = 7, then sweep",
    help="The order in which the searches take the parts.",
)
@shared.output_option
def design(options: DesignOptions) -> None:
    """Generate a minU scheme of K + 1 searches over K + 1 parts.

    The default layout gives the shipped scheme. k = 13 takes about half a minute.

    \b
    Example:
      moverb scheme design -k 9 --layout pairs -o pairs9.txt
    """
    write_design(options)


@click.group(commands=[show, check, design])
def scheme() -> None:
    """Print, prove and generate search schemes.

    SCHEME is minu, suffix-filter, pigeonhole, 01, a scheme file, or a folder of K/searches.txt.
    The default is minu up to k = 13, then suffix-filter.

    \b
    Example:
      moverb scheme show minu -k 4 -o mine.txt
      moverb scheme check mine.txt
    """
