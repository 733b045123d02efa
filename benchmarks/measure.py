"""Timing commands, and printing the results."""

import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

Command = Sequence[object]
MOST_GROWTH = 30  # of the input between two trials, since a short run says little


class Usage(NamedTuple):
    seconds: float  # wall clock
    peak_bytes: int
    cpu_seconds: float


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(command: Command, cores: int = 1) -> Usage:
    """Run a command pinned to some cores, with its output to the null device."""
    pinned = ",".join(map(str, sorted(os.sched_getaffinity(0))[-cores:]))
    with tempfile.NamedTemporaryFile() as peak, tempfile.TemporaryFile() as errors:
        # A child of this process would inherit its peak memory, so `time` is the parent.
        wrapped = ["taskset", "-c", pinned, "time", "-f", "%M", "-o", peak.name, *map(str, command)]
        began, cpu_began = time.perf_counter(), _children_cpu_seconds()
        status = subprocess.call(wrapped, stdout=subprocess.DEVNULL, stderr=errors)
        seconds = time.perf_counter() - began
        if status:
            errors.seek(0)
            raise RuntimeError(f"{wrapped[8:]} failed: {errors.read()[-2000:].decode(errors='replace')}")
        return Usage(seconds, int(peak.read()) * 1024, _children_cpu_seconds() - cpu_began)


def start_up(command: Command, cores: int = 1) -> float:
    """The time of a trivial run, once its files are cached."""
    return min(measure(command, cores).seconds for _ in range(2))


def net_seconds(command: Command, trivial: Command, rounds: int = 3) -> float:
    """The least time of a command, less that of its trivial twin."""
    idle = start_up(trivial)
    return min(measure(command).seconds for _ in range(rounds)) - idle


def net_cpu_seconds(commands: Sequence[tuple[Command, Command]], rounds: int = 5) -> list[float]:
    """Likewise for several, in processor time. They take turns, since a machine's speed drifts."""
    times = [[[measure(each).cpu_seconds for each in pair] for pair in commands] for _ in range(rounds)]
    return [whole - trivial for whole, trivial in np.min(times, axis=0)]


def side_by_side(commands: Sequence[Command]) -> list[float]:
    """The processor time of each, all at once on one core, so that the machine's drift meets them alike."""
    core = str(max(os.sched_getaffinity(0)))
    pinned = (["taskset", "-c", core, *map(str, command)] for command in commands)
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in pinned]
    seconds = []
    for process in processes:
        began = _children_cpu_seconds()
        if process.wait():
            raise RuntimeError(f"{process.args} failed")
        seconds.append(_children_cpu_seconds() - began)
    return seconds


def throughput(
    command_for: Callable[[int], Command], count: int, seconds: float, idle: float, cores: int = 1
) -> float:
    """Queries a second, less the `idle` start-up time. `count` grows until a run takes `seconds`."""
    while True:
        net = measure(command_for(count), cores).seconds - idle
        if net >= seconds:
            return count / net
        count = int(count * min(1.4 * seconds / max(net, 0.01), MOST_GROWTH)) + 1


def header(*names: object) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
