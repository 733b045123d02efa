"""The working tree's output and speed beside a commit's: `python -m benchmarks.compare COMMIT`."""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np

from benchmarks.data import SETS, Data
from benchmarks.measure import Command, figure, header, measure, row, side_by_side

ROOT = Path(__file__).parents[1]
READS = {"staph": 50_000, "ecoli100": 30_000, "phage10k": 500, "gono": 2000, "sars2": 500}  # with many hits
TIMED_MULTIPLE = 6  # of those reads, so that the sides' start-ups, which may differ by a second, hardly count
CASES = [
    ("align", 1, ""),
    ("align", 1, "--report best"),
    ("align", 1, "-k 4 --report all"),
    ("align", 1, "-k 4 --report all --metric hamming"),
    ("align", 2, ""),
    ("align", 2, "--report best"),
    ("count", 1, "-k 2 --by-distance"),
    ("locate", 1, "-k 2 --max-hits 5"),
]


def _moverb(tree: Path, *arguments: object) -> Command:
    return ["env", f"PYTHONPATH={tree}", sys.executable, "-P", "-m", "moverb_cli", *arguments]


def _digest(command: Command, ignored_tags: tuple[str, ...]) -> bytes:
    """Of the output, less the header lines that name the program and the order."""
    ignored = re.compile(rb"^@(PG|HD).*|\t(%b):.:[^\t\n]*" % "|".join(ignored_tags or ["^"]).encode())
    digest = hashlib.sha256()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
        for line in process.stdout or ():
            digest.update(ignored.sub(b"", line))
    if process.returncode:
        sys.exit(f"{command} failed")
    return digest.digest()


def _drop_from_cache(index: Path) -> None:
    """Read anew, it gets huge pages. As it was written it may lack some, which costs its side up to 8%."""
    with index.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _net_seconds(commands: list[list[Command]], rounds: int) -> list[float]:
    """Of each side's whole run, less its trivial one."""
    whole, trivial = zip(*commands, strict=True)
    idle = np.mean([side_by_side(trivial) for _ in range(rounds)], axis=0)
    return list(np.mean([side_by_side(whole) for _ in range(rounds)], axis=0) - idle)


@click.command()
@click.argument("commit")
@click.option("--data", "folder", type=Path, default="build/bench", help="Data sets, made if absent.")
@click.option("--sets", multiple=True, type=click.Choice(SETS), default=["staph", "phage10k"])
@click.option("--ignore-tag", "ignored_tags", multiple=True, help="A SAM tag that only one side writes.")
@click.option("--rounds", default=5, help="Timed runs of each case; 0 compares the output alone.")
def main(
    commit: str, folder: Path, sets: tuple[str, ...], ignored_tags: tuple[str, ...], rounds: int
) -> None:
    """Run both on the same reads, each with an index of its own. The status is 1 if any output differs."""
    data = Data(folder.resolve(), sets, 0)
    trees = data.scratch / "commit", ROOT
    trees[0].mkdir()
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", commit], check=True, stdout=subprocess.PIPE
    ).stdout
    subprocess.run(["tar", "-x", "-C", trees[0]], input=archive, check=True)
    differences = 0
    header("set", "command", "output", f"reads a second at {commit}", "now", "ratio")
    for name in data.sets:
        indexes = [data.scratch / f"{side}.moverb" for side in range(2)]
        for tree, index in zip(trees, indexes, strict=True):
            measure(_moverb(tree, "build", data.fasta(name), "-o", index), cores=2)
            _drop_from_cache(index)
        for verb, mates, options in CASES:
            count = READS[name] if options else 100_000 // mates
            reads = data.reads(name, count, mates)
            first_read = [path.with_name(f"first_{path.name}") for path in reads]
            for source, path in zip(reads, first_read, strict=True):
                path.write_bytes(b"".join(source.read_bytes().splitlines(keepends=True)[:4]))
            commands = [
                [
                    _moverb(tree, verb, index, *files, *options.split(), "-q", "-t", 1)
                    for files in (reads, first_read)
                ]
                for tree, index in zip(trees, indexes, strict=True)
            ]
            is_same = len({_digest(whole, ignored_tags) for whole, _ in commands}) == 1
            differences += not is_same
            data.reads(name, count := TIMED_MULTIPLE * count, mates)  # in place of the same files
            rates = [mates * count / seconds for seconds in _net_seconds(commands, rounds)] if rounds else []
            speeds = [*map(figure, rates), f"{rates[1] / rates[0]:.2f}"] if rates else [""] * 3
            row(name, f"{verb} {options} {'pairs' * (mates - 1)}", "same" if is_same else "DIFFERS", *speeds)
    sys.exit(differences > 0)


main()
