"""The option `--plot`."""

import click

from moverb_cli.commands.options import Decorator


def _figure_path(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    if path is not None and not path.lower().endswith((".svg", ".png", ".pdf")):
        raise click.BadParameter("the name must end in .svg, .png or .pdf.")
    return path


def plot_option(subject: str) -> Decorator:
    return click.option(
        "--plot",
        callback=_figure_path,
        metavar="FILE",
        show_default="none",
        help=f"Also draw {subject}, as SVG, PNG or PDF.",
    )
