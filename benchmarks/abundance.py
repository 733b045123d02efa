"""`abundance` beside kallisto on mixtures with known shares, and the speed of `assign`."""

import csv
import shutil
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

from benchmarks.data import Data
from benchmarks.datasets import (
    PAIRS,
    Record,
    pick_donors,
    read_fasta,
    simulate_reads,
    write_fasta,
    write_mixture,
)
from benchmarks.measure import Command, figure, header, measure, row, start_up, verdict
from benchmarks.tools import MOVERB_PROGRAM

SEEDS, PURE_DONORS = range(1, 11), 2
MANY_PAIRS = 10_000_000
PURE_SHARE, ABSENT_SHARE, ASSIGNED_PAIRS, SPARE_BYTES = 0.95, 0.01, 10_000, 10**9

Shares = dict[str, float]


class Target(NamedTuple):
    error: float
    time: float  # as a multiple of kallisto's
    kept: int  # the genomes of each group that kallisto gets


TARGETS = {"sars2": Target(0.10, 0.1, 1), "gono": Target(0.03, 2, 5)}


class Result(NamedTuple):
    error: float
    absent: float  # the largest share of an absent group
    seconds: float


class Sample:
    """A mixture, and the index of a set without its donors. Seed 1 is the set's own mixture."""

    def __init__(self, data: Data, name: str, seed: int) -> None:
        self.name, self.scratch, self._seed = name, data.scratch, seed
        self._source, prefix = data.genomes(name), data.folder / name
        self.groups, self._donors = _two_columns(data.groups(name)), []
        if seed != 1:
            self._donors = pick_donors(self.groups, 10, np.random.default_rng(seed))
            prefix = self.scratch / name
            write_mixture(self._records(self._donors), self.groups, prefix, seed)
        self.reads = [Path(f"{prefix}_{mate}.fq") for mate in (1, 2)]
        truth, groups = (prefix.with_suffix(f".{table}.tsv") for table in ("truth", "groups"))
        self.groups = _two_columns(groups)
        self.truth = {group: float(share) for group, share in _two_columns(truth).items()}
        self.index = self.scratch / "mixture.moverb"
        measure([MOVERB_PROGRAM, "build", *self._inputs(), "--groups", groups, "-o", self.index], cores=2)

    def _records(self, genomes: Collection[str]) -> dict[str, list[Record]]:
        if self._source.is_dir():
            return {genome: list(read_fasta(self._source / f"{genome}.fa")) for genome in genomes}
        letters = dict(read_fasta(self._source))
        return {genome: [(genome, letters[genome])] for genome in genomes}

    def _inputs(self) -> list[Path]:
        if self._source.is_dir():
            return [self._source / f"{genome}.fa" for genome in self.groups]
        write_fasta(
            self.scratch / "rest.fa", (one for one in read_fasta(self._source) if one[0] in self.groups)
        )
        return [self.scratch / "rest.fa"]

    def command(self, name: str, reads: list[Path]) -> Command:
        return [MOVERB_PROGRAM, name, self.index, *reads, "--by", "group", "-t", 1]

    def result(self, shares: Shares, seconds: float) -> Result:
        error = sum(abs(shares.get(name, 0) - self.truth.get(name, 0)) for name in {*shares, *self.truth}) / 2
        return Result(error, max([0, *(shares[name] for name in shares if name not in self.truth)]), seconds)

    def moverb(self, reads: list[Path]) -> tuple[Shares, float]:
        table = self.scratch / "shares.tsv"
        seconds = measure([*self.command("abundance", reads), "-o", table]).seconds
        return {line["name"]: float(line["share"]) for line in _rows(table)}, seconds

    def kallisto(self) -> tuple[Shares, float]:
        fasta, index, out = (self.scratch / part for part in ("thinned.fa", "kallisto.idx", "kallisto"))
        write_fasta(fasta, self._thinned())
        measure(["kallisto", "index", "-i", index, fasta])
        usage = measure(["kallisto", "quant", "-i", index, "-o", out, "-l", 400, "-s", 50, *self.reads])
        shares: Shares = defaultdict(float)
        for line in _rows(out / "abundance.tsv"):
            shares[self.groups[line["target_id"]]] += float(line["tpm"]) / 1e6
        return shares, usage.seconds

    def _thinned(self) -> list[Record]:
        """The first genomes of each group, a record each."""
        members = defaultdict(list)
        for genome, group in self.groups.items():
            members[group].append(genome)
        kept = [genome for genomes in members.values() for genome in genomes[: TARGETS[self.name].kept]]
        return [(name, b"".join(text for _, text in parts)) for name, parts in self._records(kept).items()]

    def pure_shares(self) -> list[float]:
        """What its group gets from the reads of a donor alone, for the first few."""
        shares, prefix = [], self.scratch / "pure"
        for donor, group in zip(self._records(self._donors[:PURE_DONORS]).values(), self.truth, strict=False):
            simulate_reads(donor, prefix, self._seed)
            shares.append(self.moverb([Path(f"{prefix}_{mate}.fq") for mate in (1, 2)])[0].get(group, 0))
        return shares


def _two_columns(path: Path) -> dict[str, str]:
    return dict(line.split("\t") for line in path.read_text().splitlines())


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def accuracy(data: Data, name: str) -> None:
    header("set", "seed", "error", "kallisto's", "largest absent", "seconds", "kallisto's")
    ours, theirs, pure = [], [], []
    for seed in SEEDS:
        sample = Sample(data, name, seed)
        pure += sample.pure_shares()
        sample.moverb(sample.reads)  # to compile
        ours.append(sample.result(*sample.moverb(sample.reads)))
        theirs.append(
            sample.result(*sample.kallisto()) if shutil.which("kallisto") else Result(*[float("nan")] * 3)
        )
        shares = ours[-1].error, theirs[-1].error, ours[-1].absent
        row(
            name,
            seed,
            *(f"{share:.1%}" for share in shares),
            figure(ours[-1].seconds),
            figure(theirs[-1].seconds),
        )
    target, error = TARGETS[name], mean(result.error for result in ours)
    error_ratio = error / mean(result.error for result in theirs)
    time_ratio = sum(result.seconds for result in ours) / sum(result.seconds for result in theirs)
    absent = max(result.absent for result in ours)
    header("measure", name, "target", "")
    row("mean error", f"{error:.1%}", f"{target.error:.0%}", verdict(error <= target.error))
    row("over kallisto's", figure(error_ratio), "1/3", verdict(error_ratio < 1 / 3))
    row("least pure share", f"{min(pure):.1%}", f"{PURE_SHARE:.0%}", verdict(min(pure) >= PURE_SHARE))
    row("largest absent share", f"{absent:.1%}", f"{ABSENT_SHARE:.0%}", verdict(absent < ABSENT_SHARE))
    row("time over kallisto's", figure(time_ratio), target.time, verdict(time_ratio <= target.time))


def resources(data: Data, name: str) -> None:
    sample = Sample(data, name, SEEDS[0])
    if name == "sars2":
        speed = PAIRS / start_up(sample.command("assign", sample.reads))
        row("assign, pairs a second", figure(speed), f"{ASSIGNED_PAIRS:,}", verdict(speed >= ASSIGNED_PAIRS))
    peak = measure(sample.command("abundance", data.reads(name, MANY_PAIRS, 2))).peak_bytes
    spare = peak - sample.index.stat().st_size
    row("MB beyond the index, ten million pairs", figure(spare / 1e6), "1,000", verdict(spare <= SPARE_BYTES))


def run(data: Data) -> None:
    for name in data.sets:
        if name in TARGETS:
            accuracy(data, name)
            resources(data, name)
