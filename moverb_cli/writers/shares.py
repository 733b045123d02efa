"""The table and the bar chart of `abundance`."""

from collections.abc import Sequence
from typing import Any

from moverb_cli.analysis.abundance.shares import Row
from moverb_cli.writers.figures import label_of

HEADER = b"name\tshare\treads\tdepth\tmean_distance\tunique_reads\tindistinguishable_from\n"
MOST_BARS = 30  # a choice that keeps the chart readable
PLAIN, TIED, REST = "#3b6ea5", "#9dbbdc", "#999999"


def _twins(row: Row) -> bytes:
    more = [b"+%d" % row.unnamed_twins] if row.unnamed_twins else []
    return b",".join([*row.twins, *more]) or b"*"


def share_table(rows: Sequence[Row]) -> bytes:
    return HEADER + b"".join(
        b"%s\t%.7g\t%.1f\t%.5g\t%.2f\t%d\t%s\n"
        % (row.name, row.share, row.reads, row.depth, row.mean_distance, row.unique_reads, _twins(row))
        for row in rows
    )


def draw_shares(figure: Any, rows: Sequence[Row], unit: str) -> None:
    bars = [(label_of(row.name), row.share, TIED if row.twins else PLAIN) for row in rows[:MOST_BARS]]
    if rest := rows[MOST_BARS:]:
        bars.append((f"{len(rest):,} more", sum(row.share for row in rest), REST))
    figure.set_size_inches(6 + 0.08 * max((len(bar[0]) for bar in bars), default=0), 1.4 + 0.28 * len(bars))
    axes = figure.subplots()
    labels, shares, colours = zip(*bars, strict=True) if bars else ((), (), ())
    drawn = axes.barh(range(len(bars)), [100 * share for share in shares], color=colours)
    axes.bar_label(drawn, [f"{100 * share:.3g}%" for share in shares], padding=3)
    axes.set_yticks(range(len(bars)), labels)
    axes.set(xlabel="share of genome copies, %", ylabel=unit, xlim=(0, 112 * max(shares, default=1)))
    axes.set_ylim(max(len(bars), 1) - 0.4, -0.6)
    axes.spines[["top", "right"]].set_visible(False)
    if not bars or TIED in colours:
        axes.set_title(
            "pale: the reads cannot tell it from another" if bars else "no read fits", fontsize="medium"
        )
