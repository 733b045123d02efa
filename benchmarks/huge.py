"""ecoli1000, whose positions pass 2^32: its build, and reads cut from its last genomes."""

import collections
import random
import subprocess
from collections.abc import Iterable
from pathlib import Path

from benchmarks.construction import build, described
from benchmarks.data import Data, fasta_records
from benchmarks.measure import header, row
from benchmarks.tools import MOVERB, MOVERB_PROGRAM

SET = "ecoli1000"
LAST_GENOMES, READS_A_GENOME, READ_LENGTH = 10, 100, 150


def check_positions(index: Path, genomes: Iterable[tuple[str, str]], scratch: Path) -> None:
    """That reads cut from these genomes, given as names and letters, are found where they were cut."""
    rng, path = random.Random(1), scratch / "last.fa"
    reads = {
        f"{name}:{start + 1}": letters[start : start + READ_LENGTH]
        for name, letters in genomes
        for start in rng.sample(range(len(letters) - READ_LENGTH), READS_A_GENOME)
    }
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in reads.items()))
    command: list[str | Path] = [MOVERB_PROGRAM, "align", index, path, "--report", "best", "-q"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        records = (line.split("\t", 4) for line in process.stdout or () if not line.startswith("@"))
        found = {fields[0] for fields in records if fields[0] == f"{fields[2]}:{fields[3]}"}
    print(f"\n{len(found):,} of {len(reads):,} reads from the last genomes are at their true positions")
    if len(found) < len(reads):
        raise SystemExit("reads were lost")


def run(data: Data) -> None:
    smaller, _ = build(data, MOVERB, "ecoli100")
    usage, size = build(data, MOVERB, SET)
    header("set", "time, peak, size", "time over ecoli100's")
    row(SET, described(usage, size), f"{usage.seconds / smaller.seconds:.1f}")
    last_genomes = collections.deque(fasta_records(data.fasta(SET)), LAST_GENOMES)
    check_positions(MOVERB.index(data, SET), last_genomes, data.scratch)
