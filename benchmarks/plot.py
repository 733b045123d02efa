"""Throughput against index size."""

from pathlib import Path

from matplotlib.figure import Figure


def plot(points: dict[tuple[str, str], tuple[int, float]], path: Path) -> None:
    """`points` has the index bytes and the reads a second for each set and tool."""
    sets = list(dict.fromkeys(name for name, _ in points))
    tools = list(dict.fromkeys(tool for _, tool in points))
    figure = Figure(figsize=(3.4 * len(sets), 3.6), layout="constrained")
    for name, axes in zip(sets, figure.subplots(1, len(sets), squeeze=False)[0], strict=True):
        for tool, marker in zip(tools, "*osD^vP", strict=False):
            size, rate = points[name, tool]
            axes.scatter(size / 1e6, rate, marker=marker, s=160 if marker == "*" else 40, label=tool)
        axes.set(title=name, xscale="log", xlim=(10, 5000), xlabel="index size (MB)", ylim=(0, None))
        axes.set_ylim(top=1.1 * axes.get_ylim()[1])
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("reads a second, all hits within 4 edits")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(tools))
    figure.savefig(path, dpi=110)
    print(f"\nThe plot is {path}")
