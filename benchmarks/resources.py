"""Start-up, hard reads, threads, memory and BAM output."""

import json
import random
import shlex
import shutil
import time
from collections.abc import Iterable
from pathlib import Path
from statistics import median

from isal import igzip

from benchmarks.data import Data
from benchmarks.measure import Command, header, measure, row, start_up, verdict
from benchmarks.rough_reads import reverse_complement
from benchmarks.tools import MOVERB, MOVERB_LIFT, MOVERB_PROGRAM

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
    one_read = MOVERB_LIFT.command(data, "staph", "paired lift", data.reads("staph", 1, 2))
    seconds = min(start_up(one_read) for _ in range(ROUNDS))
    row("first pair under `--lift`, compiled", f"{seconds:.2f} s", "0.35 s", verdict(seconds <= 0.35))
    empty_caches = [f"{name}={data.scratch / 'cache'}" for name in ("MOVERB_CACHE_DIR", "XDG_CACHE_HOME")]
    pairs = MOVERB_LIFT.command(data, "staph", "paired lift", data.reads("staph", 10_000, 2))
    seconds = measure(["env", *empty_caches, *pairs], cores=2).seconds
    row("10,000 pairs under `--lift`, compiling", f"{seconds:.0f} s", "20 s", verdict(seconds <= 20))


def _hard_reads(data: Data) -> None:
    """Whole runs, with start-up."""
    rng, genome = random.Random(1), data.sequences("staph")[0]

    def spoilt(letters: str, places: Iterable[int]) -> str:
        changed = [*letters]
        for place in places:
            changed[place] = rng.choice("ACGT".replace(letters[place], ""))
        return "".join(changed)

    def saved(name: str, reads: Iterable[str]) -> Path:
        (path := data.scratch / name).write_text("".join(f">r{n}\n{read}\n" for n, read in enumerate(reads)))
        return path

    pieces = [genome[at : at + 300] for at in rng.sample(range(len(genome) - 300), 1000)]
    clean = saved("clean.fa", pieces)
    poor = saved("poor.fa", (spoilt(piece, rng.sample(range(250, 300), 10)) for piece in pieces))
    firsts = saved("firsts.fa", (piece[:150] for piece in pieces[:300]))
    mates = saved("mates.fa", (reverse_complement(spoilt(p[150:], range(5, 150, 12))) for p in pieces[:300]))
    align = [MOVERB_PROGRAM, "align", MOVERB_LIFT.index(data, "staph"), "--lift", "-t", 1]
    cases = {
        "1,000 reads with ten mismatches in their last 50 bases": ([poor], [clean]),
        "300 pairs that need rescue, `--max-insert 2000000000`": (
            [firsts, mates, "--max-insert", 2 * 10**9],
            [firsts, mates],
        ),
    }
    for name, inputs in cases.items():
        hard, usual = (min(start_up([*align, *each]) for _ in range(ROUNDS)) for each in inputs)
        row(name, f"{hard:.2f} s against {usual:.2f} s", "2 x", verdict(hard <= 2 * usual))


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
    row("two threads, gzipped pairs in and BAM out", f"{ratio:.2f} x one", "1.85 x", verdict(ratio >= 1.85))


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
    _hard_reads(data)
    _threads(data, "staph")
    for count in (100_000, 10_000_000):
        _memory(data, "staph", count)
    if "phage10k" in data.sets:
        _memory(data, "phage10k", 5000, "--report", "all")
    if shutil.which("samtools"):
        _bam(data)
    else:
        print("samtools is absent")
