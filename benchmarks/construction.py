"""Time, peak memory and size of `build` on two threads, beside Move-rb's."""

from benchmarks.data import Data
from benchmarks.measure import Usage, header, measure, row, verdict
from benchmarks.tools import MOVE_RB, MOVERB, Tool

PEAK_BYTES = {"staph": 0.9e9, "ecoli100": 1.5e9, "phage10k": 0.6e9}
TIME_RATIO = {"staph": 2, "ecoli100": 0.5, "phage10k": 0.25}
SIZE_RATIO = 1.25


def build(data: Data, tool: Tool, name: str) -> tuple[Usage, int]:
    """Build the set's index anew. Return what that took, and its size."""
    if tool is MOVERB:
        sample = data.scratch / "sample.fa"
        with data.fasta(name).open("rb") as file:
            sample.write_bytes(file.read(100_000))
        measure(tool.build_command(sample, data.scratch / "sample.moverb", 2))  # compiles
    index = data.folder / tool.index_name.format(name)
    return measure(tool.build_command(data.fasta(name), index, 2), cores=2), index.stat().st_size


def described(usage: Usage, size: int) -> str:
    return f"{usage.seconds:.1f} s, {usage.peak_bytes / 1e9:.2f} GB, {size / 1e6:,.0f} MB"


def run(data: Data) -> None:
    header("set", "moverb: time, peak, size", "peak target", "Move-rb", "time ratio", "size ratio")
    for name in data.sets:
        usage, size = build(data, MOVERB, name)
        comparison = ["absent", "", ""]
        if MOVE_RB.is_present:
            their_usage, their_size = build(data, MOVE_RB, name)
            ratios = (usage.seconds / their_usage.seconds, TIME_RATIO[name]), (size / their_size, SIZE_RATIO)
            cells = (f"{ratio:.2f}, target {target}: {verdict(ratio <= target)}" for ratio, target in ratios)
            comparison = [described(their_usage, their_size), *cells]
        peak = f"{PEAK_BYTES[name] / 1e9} GB: {verdict(usage.peak_bytes <= PEAK_BYTES[name])}"
        row(name, described(usage, size), peak, *comparison)
