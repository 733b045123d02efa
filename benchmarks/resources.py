"""Threads, start-up, memory and BAM output."""

import json
import shlex
import shutil
import time
from pathlib import Path
from statistics import median

from isal import igzip

from benchmarks.data import Data
from benchmarks.measure import Command, header, measure, row, start_up, verdict
from benchmarks.tools import MOVERB, MOVERB_PROGRAM

MANY_PAIRS = 1_000_000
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
    empty_caches = [f"{name}={data.scratch / 'cache'}" for name in ("MOVERB_CACHE_DIR", "XDG_CACHE_HOME")]
    seconds = measure(["env", *empty_caches, *one_read]).seconds
    row("first record, compiling", f"{seconds:.0f} s", "30 s", verdict(seconds <= 30))


def _gzipped(path: Path) -> Path:
    with path.open("rb") as plain, igzip.open(f"{path}.gz", "wb") as out:
        shutil.copyfileobj(plain, out)
    return Path(f"{path}.gz")


def _inflating_seconds(path: Path) -> float:
    began = time.process_time()
    with igzip.open(path) as file:
        while file.read(1 << 20):
            pass
    return time.process_time() - began


def _serial_and_all_seconds(data: Data, name: str, pairs: int) -> tuple[float, float]:
    path = data.scratch / "stats.json"
    usage = measure(_align(data, name, *data.reads(name, pairs, 2), "-t", 1, "--stats", path))
    return json.loads(path.read_text())["serial_seconds"], usage.seconds


def _threads(data: Data, name: str) -> None:
    """With pairs. Start-up is taken off each time."""
    idle_serial, idle = min(_serial_and_all_seconds(data, name, 20_000) for _ in range(2))
    serial, seconds = _serial_and_all_seconds(data, name, 20_000 + MANY_PAIRS)
    share = (serial - idle_serial) / (seconds - idle)
    row(f"work for one thread only, plain FASTQ, {name}", f"{share:.1%}", "2%", verdict(share < 0.02))
    packed = [_gzipped(path) for path in data.reads(name, MANY_PAIRS, 2)]
    row(
        "threads that gzipped pairs can feed",
        f"{(seconds - idle) / _inflating_seconds(packed[0]):.0f}",
        "",
        "",
    )
    bam = "-o", data.scratch / "out.bam"
    idle = start_up(_align(data, name, *data.reads(name, 1, 2), *bam))
    one, two = _interleaved_medians(
        *((_align(data, name, *packed, *bam, "-t", cores), cores) for cores in (1, 2))
    )
    ratio = (one - idle) / (two - idle)
    row("two threads, gzipped pairs in and BAM out", f"{ratio:.2f} x one", "1.9 x", verdict(ratio >= 1.9))


def _memory(data: Data, name: str, count: int, *options: object) -> None:
    peak = measure(_align(data, name, *data.reads(name, count), "-t", 2, *options), cores=2).peak_bytes
    extra = peak - MOVERB.index(data, name).stat().st_size
    case = " ".join([f"memory, {name}, {count:,} reads", *map(str, options)])
    row(case, f"index + {extra / 1e6:.0f} MB", "index + 400 MB", verdict(extra <= MEMORY_ALLOWANCE))


def _bam(data: Data) -> None:
    command, bam = (
        _align(data, "staph", *data.reads("staph", MANY_PAIRS // 2, 2), "-t", 2),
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
