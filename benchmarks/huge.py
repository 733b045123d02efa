"""ecoli1000, whose positions pass 2^32: its build, and reads cut from its last genomes."""

import collections
import random
import subprocess

import pyfastx

from benchmarks.construction import build, described
from benchmarks.data import Data
from benchmarks.measure import header, row, verdict
from benchmarks.tools import MOVERB, MOVERB_PROGRAM

SET = "ecoli1000"
PEAK_BYTES, TIME_RATIO = 4e9, 10
LAST_GENOMES, READS_A_GENOME, READ_LENGTH = 10, 100, 150


def _check_positions(data: Data) -> None:
    rng, path = random.Random(1), data.scratch / "last.fa"
    genomes = collections.deque(pyfastx.Fastx(str(data.fasta(SET))), LAST_GENOMES)
    reads = {
        f"{name}:{start + 1}": letters[start : start + READ_LENGTH]
        for name, letters in genomes
        for start in rng.sample(range(len(letters) - READ_LENGTH), READS_A_GENOME)
    }
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in reads.items()))
    sam = subprocess.check_output(
        [MOVERB_PROGRAM, "align", MOVERB.index(data, SET), path, "--report", "best", "-q"], text=True
    )
    records = (line.split("\t") for line in sam.splitlines() if not line.startswith("@"))
    found = {fields[0] for fields in records if fields[0] == f"{fields[2]}:{fields[3]}"}
    print(f"\n{len(found):,} of {len(reads):,} reads from the last genomes are at their true positions")
    if len(found) < len(reads):
        raise SystemExit("reads were lost")


def run(data: Data) -> None:
    smaller, _ = build(data, MOVERB, "ecoli100")
    usage, size = build(data, MOVERB, SET)
    ratio = usage.seconds / smaller.seconds
    header("set", "time, peak, size", "peak target", "time over ecoli100's")
    peak = f"{PEAK_BYTES / 1e9} GB: {verdict(usage.peak_bytes <= PEAK_BYTES)}"
    row(
        SET, described(usage, size), peak, f"{ratio:.1f}, target {TIME_RATIO}: {verdict(ratio <= TIME_RATIO)}"
    )
    _check_positions(data)
