"""`abundance` where it is hard: amplicons, holes, long reads, real samples, and new lineages.

The peer is Freyja's published method (Karthikeyan et al., 2022), written anew: the shares that minimise the
absolute deviation from iVar's allele frequencies, weighted by the logarithm of the depth.
"""

import csv
import json
import random
import shutil
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import real, samples
from benchmarks.calling import sequences_of, shell
from benchmarks.data import Data
from benchmarks.datasets import read_fasta, simulate_reads
from benchmarks.measure import header, measure, net_cpu_seconds, row, verdict
from benchmarks.tools import MOVERB_PROGRAM

SEEDS, PEER_SEEDS, LEFT_OUT = range(1, 11), range(1, 4), 10
TARGETS = {
    "shotgun": (2, 4),
    "holes": (3, 7),
    "amplicons": (3, 7),
    "uneven": (5, 12),
    "nanopore": (5, 12),
}  # %


class Outcome(NamedTuple):
    misplaced: float
    inside: list[bool]  # for each true lineage, whose twins' rows count as one
    widths: list[float]
    is_new: bool


def estimate(folder: Path, arguments: str) -> tuple[dict[str, dict[str, str]], dict]:
    table = shell(f"{MOVERB_PROGRAM} abundance {arguments} --stats stats.json 2> messages.txt", folder)
    rows = {line["name"]: line for line in csv.DictReader(table.splitlines(), delimiter="\t")}
    return rows, json.loads((folder / "stats.json").read_text())


def mixture(data: Data, kind: str, seed: int) -> Path:
    if not (folder := data.folder / "mixtures" / f"{kind}{seed}").joinpath("truth.tsv").exists():
        samples.mixture(folder, data.real, kind, seed)
    return folder


def reads_in(kind: str) -> str:
    return "r.fq" if kind == "nanopore" else "r_1.fq r_2.fq"


def ours(data: Data, kind: str, seed: int) -> Outcome:
    folder, index = mixture(data, kind, seed), real.index_and_reference(data, "pango")[0]
    if kind == "holes" and not (index := folder / "holes.moverb").exists():
        shell(f"{MOVERB_PROGRAM} build pango.fa --reference {data.real}/wuhan.fa -o {index}", folder)
    primers = f" --primers {data.real}/artic_v3.bed" * (kind not in ("shotgun", "holes"))
    rows, stats = estimate(folder, f"{index} {reads_in(kind)}{primers}" + " --long" * (kind == "nanopore"))
    inside, widths = [], []
    for _, share, twins in map(str.split, (folder / "truth.tsv").read_text().splitlines()):
        own = [rows[twin] for twin in twins.split(",") if twin in rows]
        low, high = (
            max((float(each[end]) for each in own), default=0) for end in ("share_low", "share_high")
        )
        inside.append(low <= float(share) <= high)
        widths.append(high - low)
    misplaced = samples.misplaced(folder, {name: float(line["share"]) for name, line in rows.items()})
    return Outcome(misplaced, inside, widths, bool(stats["new_strain_near"]))


def least_deviation(data: Data, kind: str, seed: int) -> float:
    """The share that it misplaces. Its barcodes are the genomes' substitutions, without any holes."""
    from scipy import optimize, sparse

    folder, reference = mixture(data, kind, seed), real.index_and_reference(data, "pango")[1]
    trim = f"ivar trim -e -q 0 -i a.bam -b {data.real}/artic_v3.bed -p t && samtools sort t.bam -o a.bam && "
    shell(
        f"minimap2 -ax {'map-ont' if kind == 'nanopore' else 'sr'} {reference} {reads_in(kind)}"
        f" | samtools sort -o a.bam && samtools index a.bam && {trim * (kind not in ('shotgun', 'holes'))}"
        f"samtools mpileup -aa -A -B -d 0 -Q 0 -f {reference} a.bam | tee >(cut -f 4 > depths.txt)"
        f" | ivar variants -p variants -t 0 -q {0 if kind == 'nanopore' else 20} && rm -f a.bam* t.bam",
        folder,
    )
    (wuhan,), genomes = sequences_of(reference).values(), samples.lineages(data.real)
    letters = np.array([*genomes.values()])
    owners, sites = np.nonzero(
        (letters != np.frombuffer(wuhan.encode(), np.uint8)) & np.isin(letters, samples.BASES)
    )
    alleles, columns = np.unique(sites * 256 + letters[owners, sites], return_inverse=True)
    lines = csv.DictReader((folder / "variants.tsv").read_text().splitlines(), delimiter="\t")
    seen = {
        (int(v["POS"]) - 1) * 256 + ord(v["ALT"]): float(v["ALT_FREQ"]) for v in lines if len(v["ALT"]) == 1
    }
    weights, slack = np.log2(np.loadtxt(folder / "depths.txt")[alleles >> 8] + 1), sparse.eye(len(alleles))
    barcodes = sparse.coo_array((np.ones(len(owners)), (columns, owners)))
    shares = optimize.linprog(
        np.concatenate([np.zeros(len(genomes)), weights, weights]),
        A_eq=sparse.block_array([[barcodes, slack, -slack], [np.ones((1, len(genomes))), None, None]]),
        b_eq=[*(seen.get(allele, 0) for allele in alleles.tolist()), 1],
    ).x
    return samples.misplaced(folder, dict(zip(genomes, shares, strict=False)))


def mixtures(data: Data) -> None:
    header(
        "kind", "misplaced: mean, worst", "", "inside", "median width", "warned of as new", "Freyja's method"
    )
    for kind, targets in TARGETS.items():
        outcomes = [ours(data, kind, seed) for seed in SEEDS]
        errors, inside, widths, is_new = (np.array(each) for each in zip(*outcomes, strict=True))
        theirs = (
            [least_deviation(data, kind, seed) for seed in PEER_SEEDS] if shutil.which("ivar") else [np.nan]
        )
        is_met = 100 * errors.mean() <= targets[0] and 100 * errors.max() <= targets[1]
        own, other = (f"{np.mean(each):.1%}, {np.max(each):.1%}" for each in (errors, theirs))
        row(
            kind,
            own,
            verdict(is_met),
            f"{inside.mean():.0%}",
            f"{np.median(widths):.3f}",
            is_new.sum(),
            other,
        )


def real_samples(data: Data) -> None:
    index, reference = real.index_and_reference(data, "pango")
    measure(["minimap2", "-x", "sr", "-d", minimizers := reference.with_suffix(".mmi"), reference])
    header("sample", "rows", "the first", "its interval", "warnings", "CPU s", "minimap2's", "")
    for name in ("control", "artic"):
        reads, options = real.reads_of(data, name), [index, "--primers", data.real / "artic_v3.bed"]
        rows, _ = estimate(data.scratch, " ".join(map(str, [*options, *reads])))
        first, warnings = (
            next(iter(rows.values())),
            (data.scratch / "messages.txt").read_text().count("warning"),
        )
        commands = (
            [MOVERB_PROGRAM, "abundance", "-t", 1, *options],
            ["minimap2", "-ax", "sr", "-t", 1, minimizers],
        )
        seconds = net_cpu_seconds(
            [([*each, *reads], [*each, *real.first_reads(data, reads)]) for each in commands]
        )
        share, low, high = (f"{float(first[key]):.1%}" for key in ("share", "share_low", "share_high"))
        times = (f"{each:.2f}" for each in seconds)
        row(
            name,
            len(rows),
            f"{first['name']} {share}",
            f"{low} to {high}",
            warnings,
            *times,
            verdict(seconds[0] <= seconds[1]),
        )


def new_strains(data: Data) -> None:
    """A strain of each large lineage, on an index without those strains, and on one without its lineage."""
    genomes, folder = data.genomes("gono"), data.folder / "left_out"
    folder.mkdir(exist_ok=True)
    groups = dict(map(str.split, data.groups("gono").read_text().splitlines()))
    lineages, rng = (
        [lineage for lineage, _ in Counter(groups.values()).most_common(LEFT_OUT)],
        random.Random(1),
    )
    strains = [rng.choice([name for name in groups if groups[name] == lineage]) for lineage in lineages]

    def index_of(name: str, kept: list[str]) -> Path:
        if not (index := folder / f"{name}.moverb").exists():
            files = (genomes / f"{genome}.fa" for genome in kept)
            measure([MOVERB_PROGRAM, "build", *files, "--groups", data.groups("gono"), "-o", index], cores=2)
        return index

    header("lineage", "strain left out: novel sites", "warned", "lineage left out: novel sites", "warned")
    for lineage, strain in zip(lineages, strains, strict=True):
        if not (folder / f"{strain}_2.fq").exists():
            simulate_reads(list(read_fasta(genomes / f"{strain}.fa")), folder / strain, 1)
        cells = []
        for name, is_kept in (
            ("strains", lambda each: each not in strains),
            (lineage, lambda each, own=lineage: groups[each] != own),
        ):
            index = index_of(name, list(filter(is_kept, groups)))
            rows, stats = estimate(folder, f"{index} {strain}_1.fq {strain}_2.fq --by group")
            cells += [
                max(int(line["novel_sites"]) for line in rows.values()),
                "yes" if stats["new_strain_near"] else "no",
            ]
        row(lineage, *cells)


def run(data: Data) -> None:
    if data.real:
        mixtures(data)
        real_samples(data)
    else:
        print("The mixtures and the real samples need --real")
    if "gono" in data.sets:
        new_strains(data)
