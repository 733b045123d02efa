"""Joins the tables of `moverb abundance`, with a column of shares for each sample.

python gather_abundance.py SAMPLE.abundance.tsv... > abundance.tsv
"""

import sys
from pathlib import Path


def shares_in(path: Path) -> dict[bytes, bytes]:
    rows = (line.split(b"\t") for line in path.read_bytes().splitlines()[1:])
    return {row[0]: row[1] for row in rows}


def main(paths: list[Path]) -> None:
    samples = {path.name.removesuffix(".abundance.tsv").encode(): shares_in(path) for path in paths}
    names = sorted({name for shares in samples.values() for name in shares})
    rows = [[name, *(shares.get(name, b"0") for shares in samples.values())] for name in names]
    rows.sort(key=lambda row: -sum(map(float, row[1:])))
    sys.stdout.buffer.writelines(b"\t".join(row) + b"\n" for row in [[b"name", *samples], *rows])


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
