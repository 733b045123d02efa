"""Ten times the reads, the sequences or the hits should cost about ten times the time."""

import random
from collections.abc import Callable

from benchmarks.data import Data
from benchmarks.measure import Command, header, measure, row, start_up, verdict
from benchmarks.tools import MOVERB, MOVERB_PROGRAM

ABOUT_TENFOLD = 15
READ = "".join(random.Random(1).choices("ACGT", k=40))


def _compare(what: str, command_for: Callable[[int], Command], count: int) -> None:
    idle = start_up(command_for(1))
    small, large = (measure(command_for(size)) for size in (count, 10 * count))
    ratio = (large.seconds - idle) / (small.seconds - idle)
    cells = (f"{usage.seconds - idle:.2f} s, {usage.peak_bytes / 1e6:,.0f} MB" for usage in (small, large))
    row(f"{count:,} {what}", *cells, f"{ratio:.1f}", verdict(ratio <= ABOUT_TENFOLD))


def run(data: Data) -> None:
    fasta, index, reads = (data.scratch / name for name in ("copies.fa", "copies.moverb", "copies.fq"))

    def align_reads(count: int) -> Command:
        return MOVERB.command(data, "staph", "one", data.reads("staph", count))

    def build_sequences(count: int) -> Command:
        rng = random.Random(count)
        fasta.write_text("".join(f">s{n}\n{''.join(rng.choices('ACGT', k=8))}{READ}\n" for n in range(count)))
        return MOVERB.build_command(fasta, index, 1)

    def report_hits(count: int) -> Command:
        measure(build_sequences(count))
        reads.write_text(f">read\n{READ}\n" * 100)
        return [MOVERB_PROGRAM, "align", index, reads, "--report", "all", "-t", 1]

    header("size", "net time, peak", "tenfold", "ratio of times", "")
    _compare("reads", align_reads, 200_000)
    _compare("sequences to build", build_sequences, 200_000)
    _compare("sequences and hits a read, 100 reads", report_hits, 100_000)
