"""Counts the positions at which two samples have different bases, in the files of `consensus --aligned`.

python snp_distances.py SAMPLE.fa... > distances.tsv
"""

import sys
from pathlib import Path

import numpy as np


def columns_of(path: Path) -> np.ndarray:
    """Of all its sequences, with 0 for whatever is no base."""
    lines = (line for line in path.read_bytes().splitlines() if not line.startswith(b">"))
    letters = np.frombuffer(b"".join(lines), np.uint8)
    return letters * np.isin(letters, list(b"ACGT"))


def main(paths: list[Path]) -> None:
    samples = {path.stem: columns_of(path) for path in paths}
    print("sample", "called", *samples, sep="\t")
    for name, own in samples.items():
        distances = (np.count_nonzero((own != other) & (own > 0) & (other > 0)) for other in samples.values())
        print(name, np.count_nonzero(own), *distances, sep="\t")


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
