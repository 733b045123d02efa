"""`moverb scheme`"""

import click

from moverb_cli.commands.options import Decorator, WholeNumber, output_option
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.design import LAYOUTS, MAX_DESIGN_ERRORS, design_scheme
from moverb_cli.search.schemes.files import format_scheme, require_lossless
from moverb_cli.search.schemes.source import MAX_MINU_ERRORS, open_family, scheme_files, scheme_for
from moverb_cli.streams.output import open_output

scheme_argument = click.argument("spec", metavar="[SCHEME]", required=False)


def errors_option(most: int, default_text: str | None) -> Decorator:
    return click.option(
        "-k",
        "errors",
        type=WholeNumber(0, most),
        required=default_text is None,
        show_default=default_text,
        metavar="K",
        help=f"The most errors in a hit, up to {most}.",
    )


@click.group()
def scheme() -> None:
    """Print, prove and generate search schemes.

    SCHEME is minu, suffix-filter, pigeonhole, 01, a scheme file, or a folder of K/searches.txt.
    The default is minu up to k = 13, then suffix-filter.

    \b
    Example:
      moverb scheme show minu -k 4 -o mine.txt
      moverb scheme check mine.txt
    """


@scheme.command()
@scheme_argument
@errors_option(MAX_ERRORS, "the largest k of a file or folder")
@output_option
def show(spec: str | None, errors: int | None, output: str | None) -> None:
    """Print the searches that a run with K errors uses.

    Each line is {order of the parts} {lower bounds} {upper bounds}. SCHEME is a name, a file or a
    folder, as for --scheme. The default is minu up to k = 13, then suffix-filter.

    \b
    Example:
      moverb scheme show suffix-filter -k 3
    """
    family, files = open_family(spec), scheme_files(spec)
    if errors is None and not files:
        raise click.UsageError("Give -k: a built-in scheme differs for each number of errors.")
    with open_output(output, files) as destination:
        shown = scheme_for(family, family.errors[-1] if errors is None else errors)
        destination.write(format_scheme(shown).encode())


@scheme.command()
@scheme_argument
@errors_option(MAX_ERRORS, f"each k of a file or folder; 0 to {MAX_MINU_ERRORS} for a name")
def check(spec: str | None, errors: int | None) -> None:
    """Prove a scheme connected and lossless.

    If it is lossy, print an error distribution that it misses and exit with status 1. SCHEME is a
    name, a file or a folder, as for --scheme. The default is minu up to k = 13, then suffix-filter.

    \b
    Example:
      moverb scheme check suffix-filter -k 50
    """
    family, files = open_family(spec), scheme_files(spec)
    every_k = family.errors if files else range(MAX_MINU_ERRORS + 1)
    candidates = map(family.scheme, every_k) if errors is None else [scheme_for(family, errors)]
    with open_output(None, files) as destination:
        for candidate in candidates:
            require_lossless(candidate, family.name)
            destination.write(
                f"k={candidate.errors} lossless: parts={candidate.parts} searches={len(candidate.searches)} "
                f"upper={sum(sum(search.upper) for search in candidate.searches)} "
                f"lower={sum(sum(search.lower) for search in candidate.searches)}\n".encode()
            )


@scheme.command()
@errors_option(MAX_DESIGN_ERRORS, None)
@click.option(
    "--layout",
    type=click.Choice(list(LAYOUTS)),
    show_default="pairs for k = 5, tree up to k = 7, then sweep",
    help="The order in which the searches take the parts.",
)
@output_option
def design(errors: int, layout: str | None, output: str | None) -> None:
    """Generate a minU scheme of K + 1 searches over K + 1 parts.

    The default layout gives the shipped scheme. k = 13 takes about half a minute.

    \b
    Example:
      moverb scheme design -k 9 --layout pairs -o pairs9.txt
    """
    with open_output(output, []) as destination:
        destination.write(format_scheme(design_scheme(errors, layout)).encode())
