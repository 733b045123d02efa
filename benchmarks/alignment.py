"""Reads a second on one core, for each set and task, beside the lossless peers."""

import json

from benchmarks.data import Data
from benchmarks.measure import figure, header, measure, row, start_up, throughput, verdict
from benchmarks.tools import MOVERB, PEERS, Tool

TASKS = ["best", "one", "all4", "ham4", "all10", "paired best"]
TIMES_THE_FASTEST = 15
FIRST_TRIAL = {"staph": 3000, "ecoli100": 1000, "phage10k": 50}

Rates = dict[tuple[str, str, str], float]  # by set, task and tool


def _mates(task: str) -> int:
    return 2 if task.startswith("paired") else 1


def _rate(data: Data, tool: Tool, name: str, task: str, idle: float) -> float:
    def command_for(count: int) -> list[object]:
        return [*tool.command(data, name, task, data.reads(name, count, _mates(task)))]

    if tool is MOVERB:
        measure(command_for(1))  # compiles what the task needs
    first = FIRST_TRIAL[name] * (10 if tool is MOVERB else 1)
    return _mates(task) * throughput(command_for, first, data.seconds, idle)


def _comparison(rates: Rates, name: str, task: str) -> str:
    rivals = [(rates[key], peer.name) for peer in PEERS if (key := (name, task, peer.name)) in rates]
    if not rivals:
        return "no peer"
    rate, rival = max(rivals)
    ratio = rates[name, task, MOVERB.name] / rate
    return f"{ratio:.1f} x {rival}, target {TIMES_THE_FASTEST}: {verdict(ratio >= TIMES_THE_FASTEST)}"


def _stats(data: Data, name: str, task: str, count: int) -> dict[str, float]:
    path = data.scratch / "stats.json"
    measure([*MOVERB.command(data, name, task, data.reads(name, count, _mates(task))), "--stats", path])
    return json.loads(path.read_text())


def _print_extensions(data: Data, cases: list[tuple[str, str]]) -> None:
    header("set", "task", "extensions a read", "ns an extension", "records a read")
    for name, task in cases:
        reads = 100_000 if task == "one" else 40 * FIRST_TRIAL[name]
        idle, stats = _stats(data, name, task, 1), _stats(data, name, task, reads)
        nanoseconds = 1e9 * (stats["search_seconds"] - idle["search_seconds"]) / stats["extensions"]
        per_read = [stats[key] / stats["reads"] for key in ("extensions", "records")]
        row(name, task, figure(per_read[0]), figure(nanoseconds), figure(per_read[1]))


def run(data: Data) -> None:
    tools = [MOVERB, *(peer for peer in PEERS if peer.is_present)]
    cases = [(name, task) for name in data.older_sets for task in TASKS]
    rates: Rates = {}
    idle: dict[tuple[str, str, int], float] = {}
    header("set", "task", *(tool.name for tool in tools), "moverb is")
    for name, task in cases:
        for tool in tools:
            if task in tool.tasks and name in tool.sets:
                key = name, tool.name, _mates(task)
                if key not in idle:
                    idle[key] = start_up(tool.command(data, name, task, data.reads(name, 1, _mates(task))))
                rates[name, task, tool.name] = _rate(data, tool, name, task, idle[key])
        row(
            name,
            task,
            *(figure(rates.get((name, task, tool.name))) for tool in tools),
            _comparison(rates, name, task),
        )
    _print_extensions(data, cases)
