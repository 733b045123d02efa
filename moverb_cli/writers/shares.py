"""The table and the bar charts of `abundance`."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from moverb_cli.analysis.abundance.rows import Row
from moverb_cli.writers.figures import label_of

HEADER = b"name\tshare\treads\tdepth\tmean_distance\tunique_reads\tindistinguishable_from"
HEADER += b"\tbreadth\tshare_low\tshare_high\tnovel_sites"
MOST_BARS, MOST_COLOURS = 30, 18  # choices that keep the charts readable
PLAIN, TIED, REST = "#3b6ea5", "#9dbbdc", "#999999"


def _twins(row: Row) -> bytes:
    more = [b"+%d" % row.unnamed_twins] if row.unnamed_twins else []
    return b",".join([*row.twins, *more]) or b"*"


def share_header(has_samples: bool) -> bytes:
    return HEADER + b"\tsample" * has_samples + b"\n"


def share_lines(rows: Sequence[Row], sample: bytes = b"") -> bytes:
    return b"".join(
        b"%s\t%.7g\t%.1f\t%.5g\t%.2f\t%d\t%s" % (*row[:6], _twins(row))
        + b"\t%.4f\t%.7g\t%.7g\t%d" % (row.breadth, row.share_low, row.share_high, row.novel_sites)
        + b"%s\n" % (sample and b"\t" + sample)
        for row in rows
    )


def draw_shares(figure: Any, rows: Sequence[Row], unit: str) -> None:
    bars = [(label_of(row.name), row.share, TIED if row.twins else PLAIN) for row in rows[:MOST_BARS]]
    if rest := rows[MOST_BARS:]:
        bars.append((f"{len(rest):,} more", sum(row.share for row in rest), REST))
    figure.set_size_inches(6 + 0.08 * max((len(bar[0]) for bar in bars), default=0), 1.4 + 0.28 * len(bars))
    axes = figure.subplots()
    labels, shares, colours = zip(*bars, strict=True) if bars else ((), (), ())
    axes.barh(range(len(bars)), [100 * share for share in shares], color=colours)
    ends = [100 * row.share_high for row in rows[:MOST_BARS]] + [100 * share for share in shares[MOST_BARS:]]
    for number, row in enumerate(rows[:MOST_BARS]):
        interval = [100 * row.share_low, ends[number]]
        axes.plot(interval, [number, number], color="black", linewidth=1, marker="|")
    for number, (share, end) in enumerate(zip(shares, ends, strict=True)):
        axes.annotate(f"{100 * share:.3g}%", (end, number), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(bars)), labels)
    axes.set(
        xlabel="share of genome copies, %, with its 95% interval",
        ylabel=unit,
        xlim=(0, 1.12 * max(ends, default=100)),
    )
    axes.set_ylim(max(len(bars), 1) - 0.4, -0.6)
    axes.spines[["top", "right"]].set_visible(False)
    if not bars or TIED in colours:
        remark = "pale: the reads cannot tell it from another" if bars else "no read fits"
        axes.set_title(remark, fontsize="medium")


def draw_samples(figure: Any, tables: Mapping[str, Sequence[Row] | None], unit: str) -> None:
    """A stacked bar for each sample. One without a table has failed."""
    from matplotlib import colormaps

    shares = [{row.name: 100 * row.share for row in rows or ()} for rows in tables.values()]
    totals = Counter[bytes]()
    for own in shares:
        totals.update(own)
    not_grey = [number for number in (*range(0, 20, 2), *range(1, 20, 2)) if number // 2 != 7]
    palette = [colormaps["tab20"](number) for number in not_grey]
    named, bottoms = [name for name, _ in totals.most_common(MOST_COLOURS)], [0.0] * len(shares)
    layers = [
        (label_of(name), [own.get(name, 0) for own in shares], palette[n]) for n, name in enumerate(named)
    ]
    if len(totals) > len(named):
        rests = [sum(share for name, share in own.items() if name not in named) for own in shares]
        layers.append((f"{len(totals) - len(named):,} more", rests, REST))
    figure.set_size_inches(min(4 + 0.3 * len(shares), 60), 5.5)
    axes, bars = figure.subplots(), []
    doubts = [{row.name for row in rows or () if row.share_low == 0} for rows in tables.values()]
    for name, (_, heights, colour) in zip([*named, None], layers, strict=False):
        bars.append(axes.bar(range(len(shares)), heights, bottom=bottoms, color=colour))
        for bar, doubtful in zip(bars[-1], doubts, strict=True):
            bar.set(hatch="///" * (name in doubtful), edgecolor="white", linewidth=0)
        bottoms = [bottom + height for bottom, height in zip(bottoms, heights, strict=True)]
    if any(doubts):
        axes.set_title("hatched: its interval starts at 0, so it may be absent", fontsize="medium")
    for number, rows in enumerate(tables.values()):
        if not rows:
            remark = "failed" if rows is None else "nothing found"
            axes.text(number, 2, remark, rotation=90, ha="center", va="bottom")
    labels = [label_of(os.fsencode(sample)) for sample in tables]
    axes.set_xticks(range(len(shares)), labels, rotation=60, ha="right", rotation_mode="anchor")
    axes.set(ylabel="share of genome copies, %", ylim=(0, 100), xlim=(-0.6, len(shares) - 0.4))
    axes.spines[["top", "right"]].set_visible(False)
    if layers:
        labels = [label for label, _, _ in layers]
        figure.legend(bars[::-1], labels[::-1], title=unit, loc="outside right upper", frameon=False)
