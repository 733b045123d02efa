"""Time, peak memory and size of `build` on two threads, beside Move-rb's."""

from benchmarks.data import Data
from benchmarks.measure import Usage, header, measure, row, verdict
from benchmarks.tools import MOVE_RB, MOVERB, Tool

SIZE_RATIO = 0.7


def build(data: Data, tool: Tool, name: str) -> tuple[Usage, int]:
    """Build the set's index anew. Return what that took, and its size."""
    if tool is MOVERB:
        measure(tool.build_command(data.first_genome(name), data.scratch / "sample.moverb", 2))  # compiles
    index = data.folder / tool.index_name.format(name)
    return measure(tool.build_command(tool.input_of(data, name), index, 2), cores=2), index.stat().st_size


def described(usage: Usage, size: int) -> str:
    return f"{usage.seconds:.1f} s, {usage.peak_bytes / 1e9:.2f} GB, {size / 1e6:,.0f} MB"


def run(data: Data) -> None:
    header("set", "moverb: time, peak, size", "Move-rb", "time ratio", "size ratio")
    for name in data.sets:
        usage, size = build(data, MOVERB, name)
        comparison = ["", "", ""]
        if MOVE_RB.is_present and name in MOVE_RB.sets:
            their_usage, their_size = build(data, MOVE_RB, name)
            ratio = size / their_size
            comparison = [described(their_usage, their_size), f"{usage.seconds / their_usage.seconds:.2f}"]
            comparison.append(f"{ratio:.2f}, target {SIZE_RATIO}: {verdict(ratio <= SIZE_RATIO)}")
        row(name, described(usage, size), *comparison)
