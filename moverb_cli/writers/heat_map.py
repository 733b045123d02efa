"""Assays against groups, coloured by the share of genomes that an assay detects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moverb_cli.analysis.pcr.pcr import Tally
from moverb_cli.jit import Array
from moverb_cli.streams.display import shown

MAX_GROUPS, MAX_ASSAYS = 50, 200  # a choice: as many as leave their names readable
CELL_INCHES, LETTER_INCHES = 0.24, 0.08
UNKNOWN_COLOUR = "lightgrey"


def _worst(failures: Array, sizes: Array, count: int) -> Array:
    """The entries with the most failures, and then the largest, in their own order."""
    return np.sort(np.lexsort((-sizes, -failures))[:count])


def _axis_label(noun: str, drawn: int, total: int) -> str:
    return noun if drawn == total else f"the {drawn} of {total:,} {noun} with the most failures"


def draw_heat_map(
    figure: Any, assays: Sequence[bytes], groups: Sequence[bytes], tallies: Sequence[Tally], errors: int
) -> None:
    from matplotlib import colormaps

    def table(field: str) -> Array:  # [assay, group]
        return np.array([getattr(tally, field) for tally in tallies])

    sizes = tallies[0].genomes
    rows = _worst(table("none").sum(axis=1), table("imperfect").sum(axis=1), MAX_ASSAYS)
    columns = _worst(table("none").sum(axis=0), sizes, MAX_GROUPS)
    drawn, sizes = np.ix_(rows, columns), sizes[columns]
    panels = {"perfect product": table("perfect")}
    if errors:
        panels = {f"product at k = {errors}": table("perfect") + table("imperfect")} | panels
    row_names = [shown(assays[row]) for row in rows]
    column_names = [
        shown(groups[column]) + (f" ({size:,})" if sizes.max() > 1 else "")
        for column, size in zip(columns, sizes, strict=True)
    ]
    width = len(panels) * max(CELL_INCHES * len(columns), 1.8) + LETTER_INCHES * max(map(len, row_names))
    height = max(CELL_INCHES * len(rows), 1.8) + LETTER_INCHES * max(map(len, column_names))
    figure.set_size_inches(width + 2, height + 1.2)
    known = np.ma.masked_equal(sizes - table("unknown")[drawn], 0)
    colours = colormaps["RdYlBu"].with_extremes(bad=UNKNOWN_COLOUR)
    all_axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, detected) in zip(all_axes, panels.items(), strict=True):
        shares = 100 * detected[drawn] / known
        mesh = axes.pcolormesh(shares, cmap=colours, vmin=0, vmax=100, edgecolors="white", lw=0.5)
        axes.set_title(title, fontsize="medium")
        axes.set_xticks(np.arange(len(columns)) + 0.5, column_names, rotation=90)
    all_axes[0].set_yticks(np.arange(len(rows)) + 0.5, row_names)
    all_axes[0].invert_yaxis()
    all_axes[0].set_ylabel(_axis_label("assays", len(rows), len(assays)))
    figure.supxlabel(_axis_label("groups", len(columns), len(groups)), fontsize="medium")
    label = "% of genomes that can tell\n(grey: none can)"
    figure.colorbar(mesh, ax=all_axes, label=label, aspect=4 * height)
