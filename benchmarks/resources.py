"""Threads, start-up, memory and BAM output."""

import shlex
import shutil
from statistics import median

from isal import igzip

from benchmarks.data import Data
from benchmarks.measure import Command, header, measure, row, start_up, verdict
from benchmarks.tools import MOVERB, MOVERB_PROGRAM

MANY_READS = 2_000_000
MEMORY_ALLOWANCE = 400e6
ROUNDS = 3


def _align(data: Data, name: str, *options: object) -> Command:
    return [MOVERB_PROGRAM, "align", MOVERB.index(data, name), *options, "-k", 7]


def _interleaved_medians(*runs: tuple[Command, int]) -> list[float]:
    times = [[measure(*each).seconds for each in runs] for _ in range(ROUNDS)]
    return [median(column) for column in zip(*times, strict=True)]


def _start_up(data: Data) -> None:
    seconds = min(start_up([MOVERB_PROGRAM, "--help"]) for _ in range(ROUNDS))
    row("`--help`", f"{seconds:.2f} s", "0.15 s", verdict(seconds <= 0.15))
    one_read = _align(data, "staph", *data.reads("staph", 1))
    seconds = min(start_up(one_read) for _ in range(ROUNDS))
    row("first record, compiled", f"{seconds:.2f} s", "1 s", verdict(seconds <= 1))
    seconds = measure(["env", f"MOVERB_CACHE_DIR={data.scratch / 'cache'}", *one_read]).seconds
    row("first run, compiling", f"{seconds:.0f} s", "60 s", verdict(seconds <= 60))


def _threads(data: Data, name: str) -> None:
    idle = start_up(_align(data, name, *data.reads(name, 1)))
    packed = data.scratch / "reads.fq.gz"
    with data.reads(name, MANY_READS)[0].open("rb") as plain, igzip.open(packed, "wb") as out:
        shutil.copyfileobj(plain, out)
    one, two = _interleaved_medians(*((_align(data, name, packed, "-t", cores), cores) for cores in (1, 2)))
    ratio = (one - idle) / (two - idle)
    row(f"two threads, gzipped reads, {name}", f"{ratio:.2f} x one", "1.8 x", verdict(ratio >= 1.8))


def _memory(data: Data, name: str, count: int, *options: object) -> None:
    peak = measure(_align(data, name, *data.reads(name, count), "-t", 2, *options), cores=2).peak_bytes
    extra = peak - MOVERB.index(data, name).stat().st_size
    case = " ".join([f"memory, {name}, {count:,} reads", *map(str, options)])
    row(case, f"index + {extra / 1e6:.0f} MB", "index + 400 MB", verdict(extra <= MEMORY_ALLOWANCE))


def _bam(data: Data) -> None:
    command, bam = (
        _align(data, "staph", *data.reads("staph", MANY_READS // 4, 2), "-t", 2),
        data.scratch / "out.bam",
    )
    pipe = f"{shlex.join(map(str, command))} | samtools view -1 -o {shlex.quote(str(bam))}"
    direct, piped = _interleaved_medians(
        ([*command, "-o", bam], 2), (["bash", "-o", "pipefail", "-c", pipe], 2)
    )
    row(
        "`-o x.bam`, two threads",
        f"{direct:.1f} s",
        f"{piped:.1f} s through `samtools view -1`",
        verdict(direct <= piped),
    )


def run(data: Data) -> None:
    header("case", "measured", "target", "")
    _start_up(data)
    _threads(data, "staph")
    for count in (100_000, 10_000_000):
        _memory(data, "staph", count)
    if "phage10k" in data.sets:
        _memory(data, "phage10k", 5000, "--report", "all")
    if shutil.which("samtools"):
        _bam(data)
    else:
        print("samtools is absent")
