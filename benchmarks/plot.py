"""The README's picture: reads a second beside the heuristic aligners."""

from pathlib import Path

from matplotlib.figure import Figure

COLOURS = {
    "moverb, all genomes": "#1f5fa8",
    "minibwa, one genome": "#666666",
    "strobealign, one genome": "#999999",
    "minimap2, one genome": "#cccccc",
}


def plot(rates: dict[tuple[str, int], list[float]], path: Path) -> None:
    """`rates` has the reads a second of each tool in COLOURS, for each set and number of mates."""
    sets = list(dict.fromkeys(name for name, _ in rates))
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for mates, axes in enumerate(figure.subplots(1, 2, sharey=True), 1):
        for number, (tool, colour) in enumerate(COLOURS.items()):
            places = [index + 0.22 * (number - 1.5) for index in range(len(sets))]
            heights = [rates[name, mates][number] / 1000 for name in sets]
            axes.bar_label(axes.bar(places, heights, 0.22, color=colour, label=tool), fmt="%.0f", size=7)
        axes.set(title="pairs" if mates == 2 else "single reads", xticks=range(len(sets)), xticklabels=sets)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("thousand reads a second, one core")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(path, dpi=100)
    print(f"\nThe plot is {path}")
