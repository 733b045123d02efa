"""The depth along a genome, with its variants, masks and failed amplicons."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moverb_cli.analysis.consensus.calling import CALLED
from moverb_cli.analysis.consensus.genome import Failure, Genome
from moverb_cli.jit import Array
from moverb_cli.writers.figures import label_of

MOST_BINS, MOST_LABELS = 1500, 24  # about the figure's width in dots, and the names that fit along it
DEPTH, MASKED, CHANGED, MINOR, FAILED = "#3b6ea5", "#888888", "#222222", "#e69f00", "#c0392b"


def _tracks(genome: Genome, failures: Sequence[Failure], firsts: Array) -> dict[str, tuple[Array, str]]:
    """How dark each bin is in each."""

    def counts(sites: Sequence[int] | Array) -> Array:
        own = np.bincount(np.searchsorted(firsts, sites, "right") - 1, minlength=len(firsts))
        return (own > 0) * (0.25 + 0.75 * own / max(own.max(), 1))

    is_masked = (genome.causes != CALLED) & (genome.frame.letters > 0)
    masked = np.add.reduceat(is_masked, firsts, dtype=np.int64) / np.diff(firsts, append=len(is_masked))
    tracks = {
        "changes": (counts([*genome.substituted, *(change.site for change in genome.indels)]), CHANGED),
        "minor alleles": (counts(genome.minor_sites), MINOR),
        "masked": ((masked > 0) * (0.25 + 0.75 * masked), MASKED),
    }
    if failures:
        is_failed = np.zeros(len(is_masked), np.bool_)
        for _, start, end in failures:
            is_failed[start:end] = True
        tracks["failed amplicons"] = np.logical_or.reduceat(is_failed, firsts) * 1.0, FAILED
    return tracks


def draw_genome(figure: Any, genome: Genome, failures: Sequence[Failure], title: str) -> None:
    from matplotlib.colors import to_rgb

    sites, spans = len(genome.depth), genome.frame.spans()
    edges = np.unique(np.linspace(0, sites, MOST_BINS + 1).astype(np.int64))
    depths = np.add.reduceat(genome.depth, edges[:-1], dtype=np.int64) / np.diff(edges)
    tracks = _tracks(genome, failures, edges[:-1])
    figure.set_size_inches(12, 4.5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    top.stairs(depths, edges, fill=True, color=DEPTH)
    top.axhline(genome.thresholds.depth, color=FAILED, linestyle="--", linewidth=0.8, label="--min-depth")
    top.set_yscale("symlog", linthresh=1, linscale=0.3)
    top.set(
        ylabel="depth", title=title, xlim=(0, sites), ylim=(0, 3 * max(depths.max(), genome.thresholds.depth))
    )
    top.yaxis.set_major_formatter("{x:,.0f}")
    top.legend(loc="upper right", frameon=False, fontsize="small")
    shades = [1 - values[:, None] * (1 - np.array(to_rgb(colour))) for values, colour in tracks.values()]
    bottom.imshow(shades, aspect="auto", interpolation="none", extent=(0, sites, len(tracks) - 0.5, -0.5))
    bottom.set_yticks(range(len(tracks)), tracks)
    for name, start, end in failures if len(failures) <= MOST_LABELS else ():
        top.text(
            (start + end) / 2,
            0.02,
            label_of(name),
            bbox={"color": "white", "pad": 1},
            rotation=90,
            ha="center",
            va="bottom",
            fontsize="x-small",
            color=FAILED,
            transform=top.get_xaxis_transform(),
        )
    if len(spans) == 1:
        bottom.set_xlabel(f"position on {label_of(spans[0][0])}")
        bottom.xaxis.set_major_formatter("{x:,.0f}")
        return
    named = [span for span in spans if span[2] - span[1] >= sites / MOST_LABELS / 2]
    middles = [(first + end) / 2 for _, first, end in named]
    bottom.set_xticks(middles, [label_of(name) for name, _, _ in named], rotation=30, ha="right")
    firsts = [first for _, first, _ in named]
    top.vlines(firsts, 0, 1, color=MASKED, linewidth=0.5, transform=top.get_xaxis_transform())
