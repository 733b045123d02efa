"""`align --lift` on real samples, beside the other tools on the reference alone.

`--real FOLDER` holds these public files, which are not part of this repository:

    control_[12].fq.gz, hiv.fq.gz, hiv_strains.fa      test data of cbg-ethz/V-pipe, on GitHub
    artic_[12].fq.gz, nanopore.fq.gz                   connor-lab/ncov2019-artic-nf
    shigella_[12].fq.gz, and four genomes in coli/     bactopia/bactopia-tests
    pango.aligned.fa.zst                               corneliusroemer/pango-sequences
    wuhan.fa, artic_v3.bed                             NCBI's NC_045512.2, and the ARTIC network's primers
"""

import gzip
import itertools
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.data import Data
from benchmarks.measure import Command, header, measure, net_cpu_seconds, row, verdict
from benchmarks.tools import MOVERB_PROGRAM


class Sample(NamedTuple):
    collection: str
    target: float  # our speed over that of the fastest other tool


COLLECTIONS = {  # the genomes, and the reference
    "pango": ("pango.aligned.fa.zst", "{}/wuhan.fa"),
    "coli": ("coli", "GCF_002949675"),
    "hiv": ("hiv_strains.fa", "HXB2"),
}
SAMPLES = {
    "control": Sample("pango", 1.5),
    "shigella": Sample("coli", 1.5),
    "hiv": Sample("hiv", 1.2),
    "artic": Sample("pango", 1.2),
}
PEERS = {  # how each indexes the reference, and aligns
    "minibwa": ("minibwa index {0}", "minibwa map -t 1 {0}"),
    "minimap2": ("minimap2 -x sr -d {0}.mmi {0}", "minimap2 -ax sr -t 1 {0}.mmi"),
    "strobealign": ("strobealign --create-index -r {1} {0}", "strobealign --use-index -r {1} -t 1 {0}"),
    "bwa mem": ("bwa index {0}", "bwa mem -t 1 {0}"),
}


def index_and_reference(data: Data, collection: str) -> tuple[Path, Path]:
    index, reference = data.scratch / f"{collection}.moverb", data.scratch / f"{collection}.fa"
    if not index.exists():
        genomes, name = COLLECTIONS[collection]
        measure(
            [
                MOVERB_PROGRAM,
                "build",
                data.real / genomes,
                "--reference",
                name.format(data.real),
                "-o",
                index,
            ],
            2,
        )
        measure([MOVERB_PROGRAM, "extract", index, "--reference", "-o", reference])
    return index, reference


def reads_of(data: Data, sample: str) -> list[Path]:
    return sorted(data.real.glob(f"{sample}*.fq.gz"))


def first_reads(data: Data, paths: Sequence[Path]) -> list[Path]:
    """Files with one read each, on which a run is all start-up."""
    firsts = [data.scratch / f"first_{number}_{path.name}" for number, path in enumerate(paths)]
    for path, first in zip(paths, firsts, strict=True):
        opener = gzip.open if path.suffix == ".gz" else open
        with opener(path, "rb") as source, opener(first, "wb") as target:
            target.writelines(itertools.islice(source, 4))
    return firsts


def placed_and_aligned(command: Command) -> tuple[int, int]:
    """The reads with a place, and their bases that are not clipped."""
    sam = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
    records = [line.split("\t", 6) for line in sam.splitlines() if not line.startswith("@")]
    cigars = " ".join(fields[5] for fields in records if not int(fields[1]) & 0x100)
    placed = sum(not int(fields[1]) & 0x904 for fields in records)
    return placed, sum(map(int, re.findall(r"(\d+)[MI=X]", cigars)))


def run(data: Data) -> None:
    if not data.real:
        print("Needs --real")
        return
    peers = {name: peer for name, peer in PEERS.items() if shutil.which(name.split()[0])}
    header("sample", "--lift, CPU s", *peers, "fastest / ours", "reads placed", "bases aligned")
    for name, sample in SAMPLES.items():
        (index, reference), reads = index_and_reference(data, sample.collection), reads_of(data, name)
        firsts = first_reads(data, reads)
        length = len(gzip.decompress(firsts[0].read_bytes()).split(b"\n")[1])
        commands = [[MOVERB_PROGRAM, "align", "--lift", "-t", 1, index]]
        for build, align in peers.values():
            measure([word.format(reference, length) for word in build.split()])
            commands.append([word.format(reference, length) for word in align.split()])
        ours, *theirs = net_cpu_seconds([([*each, *reads], [*each, *firsts]) for each in commands])
        ratio = min(theirs, default=0) / ours
        counts = (f"{count:,}" for count in placed_and_aligned([*commands[0], *reads]))
        judged = f"{ratio:.2f}, target {sample.target}: {verdict(ratio >= sample.target)}"
        row(name, *(f"{seconds:.2f}" for seconds in (ours, *theirs)), judged, *counts)
