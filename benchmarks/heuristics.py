"""One record a read: moverb on the whole set, beside the heuristic aligners on its first genome.

Each tool gets the set's 100,000 reads or pairs once, so that nothing gains from meeting a read again.
"""

import numpy as np

from benchmarks.data import Data
from benchmarks.measure import figure, header, measure, row, verdict
from benchmarks.plot import plot
from benchmarks.tools import BWA, HEURISTICS, MINIMAP2, MOVERB, MOVERB_LIFT, STROBEALIGN, Tool

TIMES_THE_FASTER = {"staph": 4, "ecoli100": 4, "gono": 2.5, "sars2": 1.2}
LIFT_SHARE, LOCAL_SHARE, PAIR_SHARE, LIFT_TIMES_BWA = 0.5, 0.7, 0.6, 5
ROUNDS = 5
OURS = [(MOVERB, "one"), (MOVERB, "local"), (MOVERB_LIFT, "lift")]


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

    header("set", "reads", "over the faster peer", "--lift, likewise", "--lift over bwa", "--local", "pairs")
    for (name, mates), rate in rates.items():
        fastest = max(rate.get(peer.name, 0) for peer in (STROBEALIGN, MINIMAP2))
        times = TIMES_THE_FASTER.get(name)
        row(
            name,
            "pairs" if mates == 2 else "single",
            _judged(rate["one"] / fastest, times) if fastest else "",
            _judged(rate["lift"] / fastest, times and LIFT_SHARE * times) if fastest else "",
            _judged(rate["lift"] / rate[BWA.name], LIFT_TIMES_BWA * ((name, mates) == ("gono", 2)))
            if BWA in peers
            else "",
            _judged(rate["local"] / rate["one"], LOCAL_SHARE * (name in ("staph", "ecoli100", "gono"))),
            _judged(rate["one"] / rates[name, 1]["one"], PAIR_SHARE * (name in ("gono", "phage10k", "sars2")))
            if mates == 2
            else "",
        )
    if STROBEALIGN in peers and MINIMAP2 in peers:
        plotted = "one", STROBEALIGN.name, MINIMAP2.name
        plot(
            {key: [rate[name] for name in plotted] for key, rate in rates.items()},
            data.folder / "throughput.png",
        )
