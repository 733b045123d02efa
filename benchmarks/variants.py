"""Variant calling after `--lift`, beside `bwa mem` on the reference, on real strains.

    apt-get install mummer bcftools samtools bwa art-nextgen-simulation-tools ragout-examples sibelia-examples

Reads are simulated from a *donor*, which is left out of the collection. `calling.py` scores the calls.
"""

import random
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from benchmarks.calling import (
    LONGEST_INDEL,
    Indel,
    Tally,
    call,
    read_truth,
    score_indels,
    score_snps,
    sequences_of,
    shell,
)
from benchmarks.data import Data
from benchmarks.datasets import write_fasta
from benchmarks.measure import figure, header, measure, net_seconds, row, verdict
from benchmarks.rough_reads import reverse_complement

RAGOUT, SIBELIA = Path("/usr/share/doc/ragout/examples"), Path("/usr/share/doc/sibelia/examples")
NCTC8325 = SIBELIA / "C-Sibelia/Staphylococcus_aureus/NCTC8325.fasta.gz"
PROGRAMS = "bwa", "samtools", "bcftools", "dnadiff", "art_illumina"
MOVERB = [sys.executable, "-m", "moverb_cli"]
DEPTH, SEED, WHOLE, PART = 20, 7, 10**9, 10**6
PLANTING_DISTANCE, FLANK = 1500, 40


class Case(NamedTuple):
    species: str
    donor: str
    reference: str
    kind: str = (
        ""  # "alone" for a collection of only the reference, or "planted" for a donor with more indels
    )
    sampled: int = PART  # bases at the start of each of the donor's sequences that reads come from

    @property
    def name(self) -> str:
        return "-".join(filter(None, self[:4]))


HEADLINE = Case("S.Aureus", "NCTC8325", "RF122", sampled=WHOLE)
CASES = [
    HEADLINE,
    *(Case("S.Aureus", donor, "RF122") for donor in ("COL", "JKD6008", "N315", "USA300_FPR3757")),
    Case("S.Aureus", "RF122", "N315"),
    Case("S.Aureus", "JKD6008", "N315"),
    Case("S.Aureus", "NCTC8325", "COL", sampled=WHOLE),
    Case("S.Aureus", "N315", "RF122", "alone"),
    Case("S.Aureus", "USA300_FPR3757", "COL", "alone", WHOLE),
    Case("S.Aureus", "COL", "N315", "planted"),
    Case("H.Pylori", "SJM180", "G27"),
    Case("H.Pylori", "ELS37", "Puno120"),
    Case("H.Pylori", "G27", "Gambia94_24", "alone"),
    Case("H.Pylori", "Puno120", "SJM180", "planted"),
    Case("V.Cholerae", "H1", "O395"),
    Case("V.Cholerae", "O395", "O1_biovar"),
    Case("E.Coli", "DH1", "MG1655-K12", "planted"),
]


def _strains(species: str) -> dict[str, Path]:
    files = [*sorted((RAGOUT / species / "references").glob("*.gz")), *[NCTC8325] * (species == "S.Aureus")]
    return {file.name.split(".")[0]: file for file in files}


def write_sequences(path: Path, sequences: dict[str, str]) -> None:
    write_fasta(path, [(name, letters.encode()) for name, letters in sequences.items()])


def _plant(donor: dict[str, str], reference: dict[str, str]) -> tuple[dict[str, str], list[Indel]]:
    """Indels of every length, where the donor and the reference share a stretch that is unique in both."""
    rng, planted, changed = random.Random(SEED), [], {}
    strands = [
        (name, turned, reverse_complement(text) if turned else text)
        for name, text in reference.items()
        for turned in (False, True)
    ]
    for title, text in donor.items():
        parts, done = [], 0
        for at in range(PLANTING_DISTANCE, len(text) - PLANTING_DISTANCE, PLANTING_DISTANCE):
            word = text[at : at + FLANK]
            homes = [strand for strand in strands for _ in range(strand[2].count(word))]
            if len(homes) == 1 == text.count(word):
                (name, turned, letters), change = (
                    homes[0],
                    rng.choice((-1, 1)) * rng.randint(1, LONGEST_INDEL),
                )
                before = letters.index(word) + 5
                planted.append(
                    Indel(name, len(letters) - before + min(change, 0) if turned else before, change)
                )
                parts += [text[done : at + 5], *rng.choices("ACGT", k=max(change, 0))]
                done = at + 5 - min(change, 0)
        changed[title] = "".join([*parts, text[done:]])
    return changed, planted


def prepare(case: Case, folder: Path) -> None:
    """The genomes, reads and truth, and the alignments of `bwa mem`, unless they are there."""
    if (folder / "bwa.bam").exists():
        return
    (folder / "genomes").mkdir(parents=True, exist_ok=True)
    for strain, file in _strains(case.species).items():
        sequences = {f"{strain}_{number}": text for number, text in enumerate(sequences_of(file).values(), 1)}
        if strain == case.donor:
            write_sequences(folder / "donor.fa", sequences)
        elif strain == case.reference or case.kind != "alone":
            write_sequences(folder / "genomes" / f"{strain}.fa", sequences)
    shutil.copy(folder / "genomes" / f"{case.reference}.fa", folder / "ref.fa")
    write_sequences(folder / "sample.fa", _sample(case, folder)[0])
    shell(
        "samtools faidx ref.fa && bwa index ref.fa && dnadiff -p truth ref.fa donor.fa"
        f" && art_illumina -ss HS25 -l 150 -p -m 400 -s 50 -na -q -f {DEPTH} -rs {SEED} -i sample.fa -o r"
        " && bwa mem ref.fa r1.fq r2.fq | samtools sort -l 1 -o sorted.bam && mv sorted.bam bwa.bam",
        folder,
    )


def _sample(case: Case, folder: Path) -> tuple[dict[str, str], list[Indel]]:
    donor = {name: text[: case.sampled] for name, text in sequences_of(folder / "donor.fa").items()}
    return _plant(donor, sequences_of(folder / "ref.fa")) if case.kind == "planted" else (donor, [])


def lift(folder: Path) -> None:
    (folder / "lift.bam.calls").unlink(missing_ok=True)
    moverb = shlex.join(MOVERB)
    shell(f"{moverb} build genomes --reference ref.fa -o all.moverb", folder)
    shell(f"{moverb} align all.moverb r1.fq r2.fq --lift --sort -o lift.bam", folder)


def peer_bams(folder: Path) -> list[str]:
    """Those of `bwa mem`, and of minibwa if it is there."""
    if shutil.which("minibwa") and not (folder / "minibwa.bam").exists():
        align = "minibwa index ref.fa && minibwa map ref.fa r1.fq r2.fq"
        shell(f"{align} | samtools sort -l 1 -o sorted.bam && mv sorted.bam minibwa.bam", folder)
    return [bam for bam in ("bwa.bam", "minibwa.bam") if (folder / bam).exists()]


def score(case: Case, folder: Path) -> tuple[list[Tally], list[Tally]]:
    """For SNPs and for indels, the tallies of moverb and of its peers."""
    truth, reference = read_truth(folder, case.sampled), sequences_of(folder / "ref.fa")
    each, planted = [call(folder, bam) for bam in ("lift.bam", *peer_bams(folder))], _sample(case, folder)[1]
    indels = [score_indels(truth, calls, reference, planted) for calls in each]
    # A planted deletion may take a SNP with it.
    return [score_snps(truth._replace(indels=truth.indels + planted), calls) for calls in each], indels


def _accuracy(data: Data) -> None:
    print("\nmoverb / bwa mem / minibwa")
    snp_columns = "SNPs", "missed", "false", "errors / bwa's", ""
    header("species", "donor", "reference", "", *snp_columns, "indels", "recall, %", "precision, %", "")
    for case in CASES:
        folder = data.folder / "variants" / case.name
        prepare(case, folder)
        lift(folder)
        snps, indels = score(case, folder)
        ours, theirs = snps[:2]
        is_met = ours.errors <= (0.6 if case == HEADLINE else 1.03) * theirs.errors
        is_met &= case != HEADLINE or len(ours.false) <= len(theirs.false)
        counts = (
            " / ".join(f"{len(getattr(each, kind)):,}" for each in snps) for kind in ("missed", "false")
        )
        cells = f"{ours.true:,}", *counts, f"{ours.errors / max(theirs.errors, 1):.2f}", verdict(is_met)
        shares = [[100 * getattr(each, kind) for each in indels] for kind in ("recall", "precision")]
        figures = (" / ".join(f"{share:.1f}" for share in own) for own in shares)
        row(
            *case[:4],
            *cells,
            f"{indels[0].true:,}",
            *figures,
            verdict(all(own[0] >= own[1] for own in shares)),
        )


def _resources(data: Data, name: str) -> None:
    reference, plain, mapped = (
        data.first_genome(name),
        data.scratch / "plain.moverb",
        data.scratch / "lift.moverb",
    )
    measure([*MOVERB, "build", data.genomes(name), "-o", plain], cores=2)
    usage = measure([*MOVERB, "build", data.genomes(name), "--reference", reference, "-o", mapped], cores=2)
    growth = mapped.stat().st_size / plain.stat().st_size - 1
    measure(["bwa", "index", "-p", data.scratch / "bwa", reference])
    reads, rates = data.own_reads(name, 2), []
    for command in ([*MOVERB, "align", "--lift", mapped], ["bwa", "mem", data.scratch / "bwa"]):
        seconds = net_seconds([*command, *reads], [*command, *data.reads(name, 1, 2)], 2)
        rates.append(reads[0].read_bytes().count(b"\n") // 2 / seconds)
    is_met = rates[0] >= 5 * rates[1] and usage.seconds <= 180 and usage.peak_bytes <= 3e9 and growth <= 0.25
    built = figure(usage.seconds), figure(usage.peak_bytes / 1e9), f"{growth:.1%}"
    row(
        name,
        *built,
        *map(figure, rates),
        f"{rates[0] / rates[1]:.1f} x",
        verdict(is_met) if name == "gono" else "",
    )


def can_run(*more_programs: str) -> bool:
    programs = *PROGRAMS, *more_programs
    if not (is_ready := NCTC8325.exists() and RAGOUT.exists() and all(map(shutil.which, programs))):
        print(f"Needs {', '.join(programs)}, and Debian's ragout-examples and sibelia-examples")
    return is_ready


def run(data: Data) -> None:
    if not can_run():
        return
    _accuracy(data)
    header("set", "build, s", "peak, GB", "index grows", "reads a second", "bwa mem", "", "")
    for name in data.sets:
        _resources(data, name)
