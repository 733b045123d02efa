"""`consensus` beside bcftools on the donor of `variants.py`, and beside iVar on real amplicons."""

import shutil
from pathlib import Path

import numpy as np

from benchmarks import long_reads, real
from benchmarks.calling import call, read_truth, score_indels, score_snps, sequences_of, shell
from benchmarks.data import Data
from benchmarks.measure import header, measure, row, verdict
from benchmarks.tools import MOVERB_PROGRAM
from benchmarks.variants import DEPTH, HEADLINE, SEED, can_run, lift, peer_bams

CONSENSUS = f"{MOVERB_PROGRAM} consensus"
CONTROL = {(19065, "T", "C"), (22303, "T", "G"), (26144, "G", "T")}
WHOLE_WAY = (
    "bwa mem ref.fa r1.fq r2.fq | samtools sort -l 1 -o timed.bam && "
    "bcftools mpileup -B -q 20 -Ou -f ref.fa timed.bam | bcftools call --ploidy 1 -mv -o timed.vcf"
)


def changes(folder: Path, arguments: str) -> list[tuple[str, int, str, str]]:
    shell(f"{CONSENSUS} {arguments} -o consensus.fa --vcf consensus.vcf", folder)
    lines = shell("bcftools query -i 'FILTER=\"PASS\"' -f '%CHROM %POS %REF %ALT\\n' consensus.vcf", folder)
    return [(name, int(at), old, new) for name, at, old, new in map(str.split, lines.splitlines())]


def aligned(folder: Path, arguments: str) -> np.ndarray:
    return np.array([*"".join(shell(f"{CONSENSUS} {arguments} --aligned", folder).split("\n")[1:])])


def short_reads(folder: Path) -> None:
    truth, reference = read_truth(folder, HEADLINE.sampled), sequences_of(folder / "ref.fa")
    lift(folder)
    calls = {
        "consensus --min-depth 4": changes(folder, "all.moverb r1.fq r2.fq --min-depth 4"),
        "--lift, bcftools": call(folder, "lift.bam"),
        **{f"{bam.removesuffix('.bam')}, bcftools": call(folder, bam) for bam in peer_bams(folder)},
    }
    header("", "SNPs missed", "false", "indels: recall", "precision")
    for name, own in calls.items():
        snps, indels = score_snps(truth, own), score_indels(truth, own, reference, [])
        row(name, len(snps.missed), len(snps.false), f"{indels.recall:.1%}", f"{indels.precision:.1%}")


def two_samples(folder: Path) -> None:
    shell(
        f"art_illumina -ss HS25 -l 150 -p -m 400 -s 50 -na -q -f {DEPTH} -rs {SEED + 1} -i sample.fa -o s",
        folder,
    )
    one, other = (aligned(folder, f"all.moverb {stem}1.fq {stem}2.fq") for stem in "rs")
    is_shared = (one != "N") & (other != "N")
    differences = np.count_nonzero((one != other) & is_shared)
    header("positions that two samples both call", "at which they differ")
    row(f"{is_shared.sum():,}", f"{differences}: {verdict(not differences)}")


def noisy_reads(subject: long_reads.Subject) -> None:
    folder, peer = subject.index.parent, long_reads.commands_for(subject, "map-ont")["minimap2"]
    header("errors", "truth", "consensus --long: missed, false", "minimap2, bcftools", "ratio")
    for rate in long_reads.RATES[:2]:
        reads = long_reads.simulated(folder / "donor.fa", rate, long_reads.CALLED_DEPTH)
        if not (folder / (bam := f"minimap2.{rate}.bam")).exists():
            long_reads.sorted_bam(folder, [*peer, reads], bam)
        both = [changes(folder, f"all.moverb {reads} --long"), call(folder, bam, long_reads.PILEUP_OPTIONS)]
        long_reads.snp_rows(folder, rate, both, 0.6)


def speed(folder: Path) -> None:
    inputs = [folder / name for name in ("all.moverb", "r1.fq", "r2.fq")]
    commands = (
        [MOVERB_PROGRAM, "align", *inputs, "--lift"],
        [MOVERB_PROGRAM, "consensus", *inputs],
        [MOVERB_PROGRAM, "consensus", *inputs, "--vcf", folder / "timed.vcf"],
    )
    alone, *ours = np.min([[measure(command).cpu_seconds for command in commands] for _ in range(3)], axis=0)
    theirs = measure(["env", "-C", folder, "bash", "-c", WHOLE_WAY]).cpu_seconds
    header(
        "",
        "CPU s",
        f"over align --lift's {alone:.1f}",
        f"{theirs:.1f} from bwa mem to bcftools call, over it",
    )
    for name, own in zip(("consensus", "with --vcf"), ours, strict=True):
        slower, faster = own / alone, theirs / own
        row(
            name,
            f"{own:.1f}",
            f"{slower:.2f}: {verdict(slower <= 1.25)}",
            f"{faster:.1f}: {verdict(faster >= 5)}",
        )


def amplicons(data: Data) -> None:
    """iVar's consensus is put into the reference's columns by minimap2, if it has another length."""
    (index, reference), scheme, folder = (
        real.index_and_reference(data, "pango"),
        data.real / "artic_v3.bed",
        data.scratch,
    )
    shell(f"bwa index {reference}", folder)
    header(
        "sample",
        "changes",
        "positions called",
        "by iVar",
        "outside primers",
        "by iVar",
        "called by both, and different",
    )
    for name in ("control", "artic", "nanopore"):
        reads, is_long = " ".join(map(str, real.reads_of(data, name))), name == "nanopore"
        arguments = f"{index} {reads} --primers {scheme}" + " --long" * is_long
        found, ours = {change[1:] for change in changes(folder, arguments)}, aligned(folder, arguments)
        shell(
            f"{'minimap2 -ax map-ont' if is_long else 'bwa mem'} {reference} {reads}"
            " | samtools sort -o ivar.bam"
            f" && samtools index ivar.bam"
            f" && ivar trim -e -i ivar.bam -b {scheme} -p trimmed{' -q 0' * is_long}"
            " && samtools sort trimmed.bam | samtools mpileup -aa -A -B -d 0 -Q 0 - "
            f"| ivar consensus -p ivar -m 10 -t 0.75 -n N{' -q 5' * is_long}",
            folder,
        )
        (letters,) = sequences_of(folder / "ivar.fa").values()
        theirs = (
            np.array([*letters])
            if len(letters) == len(ours)
            else in_columns(folder, reference, letters, len(ours))
        )
        is_ours, is_theirs = (np.isin(each, [*"ACGT-"]) for each in (ours, theirs))
        is_primer = np.zeros(len(ours), np.bool_)
        for _, start, end, *_ in map(str.split, scheme.read_text().splitlines()):
            is_primer[int(start) : int(end)] = True
        different = np.flatnonzero(is_ours & is_theirs & (ours != theirs))
        listed = " ".join(f"{at + 1}{ours[at]}/{theirs[at]}" for at in different) or "none"
        judged = f": {verdict(found == CONTROL)}" * (name == "control")
        row(
            name,
            f"{len(found)}{judged}",
            f"{is_ours.sum():,}",
            f"{is_theirs.sum():,}",
            *(f"{np.count_nonzero(each & ~is_primer):,}" for each in (is_ours, is_theirs)),
            listed,
        )


def in_columns(folder: Path, reference: Path, letters: str, length: int) -> np.ndarray:
    (folder / "query.fa").write_text(f">query\n{letters}\n")
    options = "-a --score-N 0 -z 100000 -g 100000 -r 100000,100000"
    lines = shell(
        f"minimap2 {options} {reference} query.fa | samtools sort"
        " | samtools mpileup -aa --no-output-ins --no-output-del --no-output-ends -",
        folder,
    )
    shown = (line.split("\t") for line in lines.splitlines())
    return np.array(
        [fields[4][0].upper().replace("*", "-") if fields[3] != "0" else "N" for fields in shown]
    )[:length]


def run(data: Data) -> None:
    if data.real and shutil.which("ivar"):
        amplicons(data)
    else:
        print("The real amplicons need --real and ivar")
    if can_run("minimap2"):
        subject = long_reads.prepared(data)
        short_reads(subject.index.parent)
        two_samples(subject.index.parent)
        noisy_reads(subject)
        speed(subject.index.parent)
