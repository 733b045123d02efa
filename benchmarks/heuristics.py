"""One record a read: moverb on the whole set, beside the heuristic aligners on its first genome.

Each tool gets the set's 100,000 reads or pairs once, so that nothing gains from meeting a read again.
"""

import numpy as np

from benchmarks.data import Data
from benchmarks.measure import figure, header, measure, row, verdict
from benchmarks.plot import plot
from benchmarks.tools import BWA, HEURISTICS, MINIBWA, MINIMAP2, MOVERB, MOVERB_LIFT, STROBEALIGN, Tool

TIMES_THE_FASTER = {"staph": 4, "ecoli100": 4, "gono": 2.5, "sars2": 1.2}
LOCAL_SHARE = 0.8  # of the speed end to end, for pairs on staph and ecoli100
ROUNDS = 5
OURS = [(MOVERB, "one"), (MOVERB, "local"), (MOVERB_LIFT, "lift")]
PLOTTED = MINIBWA, STROBEALIGN, MINIMAP2


def _rates(data: Data, name: str, mates: int, runs: dict[str, tuple[Tool, str]]) -> dict[str, float]:
    """The tools take turns, since a machine's speed drifts. Each one's least times count."""
    inputs = data.own_reads(name, mates), data.reads(name, 1, mates)
    times: dict[str, list[list[float]]] = {label: [] for label in runs}
    for turn in range(ROUNDS):
        for label, (tool, task) in runs.items():
            if tool is not BWA or turn == 0:  # it is slow, and far behind
                commands = [
                    tool.command(data, name, "paired " * (mates - 1) + task, reads) for reads in inputs
                ]
                times[label].append([measure(command).seconds for command in commands])
    count = mates * (inputs[0][0].read_bytes().count(b"\n") // 4)
    least = {label: np.min(pairs, axis=0) for label, pairs in times.items()}
    return {label: count / (whole - start_up) for label, (whole, start_up) in least.items()}


def _judged(ratio: float, target: float | None) -> str:
    return f"{ratio:.2f}" + (f", target {target:g}: {verdict(ratio >= target)}" if target else "")


def run(data: Data) -> None:
    peers = [peer for peer in HEURISTICS if peer.is_present]
    runs = {task: (tool, task) for tool, task in OURS} | {peer.name: (peer, "one") for peer in peers}
    rates: dict[tuple[str, int], dict[str, float]] = {}
    header("set", "reads", "moverb", "--local", "--lift", *(peer.name for peer in peers))
    for name in data.sets:
        for mates in (1, 2):
            rates[name, mates] = _rates(data, name, mates, runs)
            row(name, "pairs" if mates == 2 else "single", *map(figure, rates[name, mates].values()))

    header("set", "reads", "over strobealign and minimap2", "over minibwa", "--local over moverb", "--lift")
    for (name, mates), rate in rates.items():
        fastest = max(rate.get(peer.name, 0) for peer in (STROBEALIGN, MINIMAP2))
        share = LOCAL_SHARE * (mates == 2 and name in ("staph", "ecoli100"))
        row(
            name,
            "pairs" if mates == 2 else "single",
            _judged(rate["one"] / fastest, TIMES_THE_FASTER.get(name)) if fastest else "",
            _judged(rate["one"] / rate[MINIBWA.name], None) if MINIBWA in peers else "",
            *(_judged(rate[mode] / rate["one"], share) for mode in ("local", "lift")),
        )
    if all(peer in peers for peer in PLOTTED):
        names = ["one", *(peer.name for peer in PLOTTED)]
        heights = {key: [rate[name] for name in names] for key, rate in rates.items()}
        plot(heights, data.folder / "throughput.png")
