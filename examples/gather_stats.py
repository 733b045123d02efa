"""Joins the `--stats` files of a sample's shards: `python gather_stats.py SHARD.json... > SAMPLE.json`."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any


def gathered(name: str, values: list[Any]) -> Any:
    """Shards are separate processes, so their times add up but their peaks of memory do not."""
    if name == "peak_memory_bytes":
        return max(values)
    if isinstance(values[0], dict):
        histogram = sum(map(Counter, values), Counter())
        return {key: histogram[key] for key in sorted(histogram, key=int)}
    return round(sum(values), 3)


def main(paths: list[str]) -> None:
    shards = [json.loads(Path(path).read_text()) for path in paths]
    print(
        json.dumps({name: gathered(name, [shard[name] for shard in shards]) for name in shards[0]}, indent=2)
    )


if __name__ == "__main__":
    main(sys.argv[1:])
