"""Speed is not bought with hits: moverb and Columba must find the same least distance for each read."""

import re
from pathlib import Path

from benchmarks.data import Data
from benchmarks.measure import header, measure, row
from benchmarks.tools import COLUMBA, MOVERB

READS = {"staph": 99_000, "ecoli100": 30_000, "phage10k": 400}
UNMAPPED = 1000


def _least_distances(sam: Path) -> dict[bytes, int]:
    least: dict[bytes, int] = {}
    with sam.open("rb") as lines:
        for line in lines:
            if not line.startswith(b"@"):
                name, distance = line[: line.index(b"\t")], re.search(rb"\tNM:i:(\d+)", line)
                least[name] = min(least.get(name, UNMAPPED), int(distance[1]) if distance else UNMAPPED)
    return least


def run(data: Data) -> None:
    if not COLUMBA.is_present:
        return
    header("set", "reads", "same", "moverb's is lower", "Columba's is lower")
    lost = 0
    for name in data.older_sets:
        reads, sam, results = data.reads(name, READS[name]), data.scratch / "hits.sam", []
        for tool in (MOVERB, COLUMBA):
            measure(tool.command(data, name, "best", reads, sam))
            results.append(_least_distances(sam))
        differences = [distance - results[1][read] for read, distance in results[0].items()]
        higher = sum(difference > 0 for difference in differences)
        row(
            name,
            f"{len(differences):,}",
            f"{differences.count(0):,}",
            sum(d < 0 for d in differences),
            higher,
        )
        lost += higher
    if lost:
        raise SystemExit(f"Columba found a better hit for {lost} reads")
