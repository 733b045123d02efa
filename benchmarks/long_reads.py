"""`align --long --lift` beside minimap2 and minibwa on the reference alone. It also needs Debian's sniffles.

Reads are simulated from the donor of `variants.py`'s first case, which is not among the genomes.
"""

import itertools
import random
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import real, samples
from benchmarks.calling import call, read_truth, score_snps, sequences_of, shell, without_overlaps
from benchmarks.data import Data
from benchmarks.measure import Command, header, measure, net_cpu_seconds, row, verdict
from benchmarks.rough_reads import reverse_complement
from benchmarks.tools import MOVERB_PROGRAM
from benchmarks.variants import HEADLINE, can_run, prepare, write_sequences

RATES, SEED = (0.02, 0.06, 0.12), 1
TIMED_DEPTH, CALLED_DEPTH, SV_DEPTH = 5, 30, 20
SV_DISTANCE, SV_SIZES, FLANK, SV_SLACK = 25_000, (50, 10_000), 40, 300
OURS, PILEUP_OPTIONS = "moverb", "-X ont -I"


class Subject(NamedTuple):
    index: Path
    reference: Path


class Variant(NamedTuple):
    kind: str
    position: int  # on the reference
    size: int


def commands_for(subject: Subject, preset: str) -> dict[str, Command]:
    """Each lacks only the reads. `preset` is minimap2's."""
    index, reference = subject
    commands: dict[str, Command] = {OURS: [MOVERB_PROGRAM, "align", "--long", "--lift", "-t", 1, index]}
    if not (minimizers := reference.with_suffix(f".{preset}.mmi")).exists():
        measure(["minimap2", "-x", preset, "-d", minimizers, reference])
    commands["minimap2"] = ["minimap2", "-ax", preset, "-t", 1, minimizers]
    if shutil.which("minibwa"):
        measure(["minibwa", "index", reference])
        commands["minibwa"] = ["minibwa", "map", "-x", "lr", "-t", 1, reference]
    return commands


def records_of(command: Command) -> Iterator[list[str]]:
    sam = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
    return (line.split("\t", 6) for line in sam.splitlines() if not line.startswith("@"))


def aligned_bases(command: Command) -> int:
    """Those that stand against a base of the reference. One that is in several parts counts once."""
    total = 0
    for _, records in itertools.groupby(records_of(command), lambda fields: fields[0]):
        masks = []
        for _, flag, _, _, _, cigar, _ in records:
            if not int(flag) & 0x104:
                sizes, kinds = zip(*re.findall(r"(\d+)([MIHS=X])", cigar), strict=True)
                mask = np.isin(kinds, [*"M=X"]).repeat(list(map(int, sizes)))
                masks.append(mask[::-1] if int(flag) & 0x10 else mask)
        total += int(np.any(masks, axis=0).sum())
    return total


def simulated(genome: Path, rate: float, depth: int) -> Path:
    if not (path := genome.with_suffix(f".{rate}.{depth}.{SEED}.fq")).exists():
        path.write_text("".join(samples.long_reads(genome, rate, depth, SEED)))
    return path


def sorted_bam(folder: Path, command: Command, name: str) -> str:
    (folder / f"{name}.calls").unlink(missing_ok=True)
    shell(f"{shlex.join(map(str, command))} | samtools sort -l 1 -o {name} && samtools index {name}", folder)
    return name


def bases_and_speed(data: Data, subject: Subject) -> None:
    donor = subject.index.with_name("donor.fa")
    runs = [(f"{rate:.0%} errors", subject, "map-ont", simulated(donor, rate, TIMED_DEPTH)) for rate in RATES]
    runs.append(("assembly", subject, "asm20", donor))
    if data.real:
        pango = Subject(*real.index_and_reference(data, "pango"))
        runs.append(("nanopore, real", pango, "map-ont", data.real / "nanopore.fq.gz"))
    header(
        "reads",
        "bases aligned",
        "of the best peer's",
        "CPU s: " + ", ".join(commands_for(subject, "asm20")),
        "",
    )
    (tiny := data.scratch / "tiny.fa").write_text(">tiny\n" + "ACGT" * 50 + "\n")
    for name, own, preset, reads in runs:
        commands = commands_for(own, preset).values()
        ours, *theirs = (aligned_bases([*command, reads]) for command in commands)
        seconds = net_cpu_seconds([([*command, reads], [*command, tiny]) for command in commands], 3)
        share, speed = ours / max(theirs), min(seconds[1:]) / seconds[0]
        times = ", ".join(f"{each:.2f}" for each in seconds)
        row(
            name,
            f"{ours:,}",
            f"{share:.2%}: {verdict(share >= 0.995)}",
            times,
            f"{speed:.1f} x: {verdict(speed >= 1.5)}",
        )


def mapping_qualities(folder: Path) -> None:
    shell(f"{MOVERB_PROGRAM} build donor.fa -o donor.moverb", folder)
    (length,) = map(len, sequences_of(folder / "donor.fa").values())
    header("errors", "reads", "with MAPQ 30 or more", "at a wrong place", "")
    for rate in RATES:
        reads = simulated(folder / "donor.fa", rate, CALLED_DEPTH)
        records = records_of([MOVERB_PROGRAM, "align", "--long", folder / "donor.moverb", reads])
        primaries = [fields for fields in records if not int(fields[1]) & 0x900]
        sure, wrong = [fields for fields in primaries if int(fields[4]) >= 30], 0
        for name, _, _, position, *_ in sure:
            start, size = map(int, name.split(":")[-3:-1])
            wrong += (int(position) - start + 100) % length > size + 100
        row(f"{rate:.0%}", len(primaries), len(sure), wrong, verdict(1000 * wrong < len(sure)))


def snps(subject: Subject) -> None:
    folder, commands = subject.index.parent, commands_for(subject, "map-ont")
    header("errors", "truth", *(f"{name}: missed, false" for name in commands), "of the best peer's")
    for rate in RATES:
        reads, calls = simulated(folder / "donor.fa", rate, CALLED_DEPTH), []
        for name, command in commands.items():
            if name == OURS or not (folder / f"{name}.{rate}.bam").exists():
                sorted_bam(folder, [*command, reads], f"{name}.{rate}.bam")
            calls.append(call(folder, f"{name}.{rate}.bam", PILEUP_OPTIONS))
        snp_rows(folder, rate, calls, 0.8)


def snp_rows(folder: Path, rate: float, calls: list, target: float) -> None:
    """Our calls come first. The target is for the whole truth."""
    whole = read_truth(folder, HEADLINE.sampled)
    for name, truth in (("whole", whole), ("without overlaps", without_overlaps(whole, folder))):
        tallies = [score_snps(truth, own) for own in calls]
        ratio = tallies[0].errors / min(tally.errors for tally in tallies[1:])
        counts = (f"{len(tally.missed)}, {len(tally.false)}" for tally in tallies)
        row(f"{rate:.0%}", name, *counts, f"{ratio:.2f}" + f": {verdict(ratio <= target)}" * (truth is whole))


def with_variants(donor: str, reference: str) -> tuple[str, list[Variant]]:
    """Each lies between two words that are unique in both genomes, and equally far apart."""
    rng, parts, planted, done = random.Random(SEED), [], [], 0
    for start in range(SV_DISTANCE, len(donor) - SV_DISTANCE, SV_DISTANCE):
        kind, size = rng.choice(["INS", "DEL", "INV"]), round(np.exp(rng.uniform(*np.log(SV_SIZES))))
        span = size * (kind != "INS")
        for at in range(start, start + 2000, FLANK):
            words = donor[at - FLANK : at], donor[at + span : at + span + FLANK]
            homes = [reference.find(word) for word in words]
            is_unique = all(text.count(word) == 1 for word in words for text in (donor, reference))
            if is_unique and abs(homes[1] - homes[0] - FLANK - span) <= span // 20:
                new = {
                    "INS": "".join(rng.choices("ACGT", k=size)),
                    "INV": reverse_complement(donor[at : at + span]),
                }
                parts += [donor[done:at], new.get(kind, "")]
                planted.append(Variant(kind, homes[0] + FLANK, size))
                done = at + span
                break
    return "".join([*parts, donor[done:]]), planted


def sniffles_calls(folder: Path, bam: str) -> list[Variant]:
    shell(f"sniffles --input {bam} --vcf sv.vcf --allow-overwrite --minsvlen 35 --threads 2", folder)
    lines = shell(
        "bcftools query -f '%SVTYPE %POS %SVLEN\\n' -e 'SVTYPE=\"BND\"' sv.vcf", folder
    ).splitlines()
    return [Variant(kind, int(position), abs(int(size))) for kind, position, size in map(str.split, lines)]


def is_found(variant: Variant, calls: list[Variant]) -> bool:
    return any(
        kind == variant.kind
        and abs(position - variant.position) <= SV_SLACK
        and 0.7 <= size / variant.size <= 1.4
        for kind, position, size in calls
    )


def structural_variants(subject: Subject) -> None:
    folder, commands = subject.index.parent, commands_for(subject, "map-ont")
    (donor,), (reference,) = (sequences_of(folder / name).values() for name in ("donor.fa", "ref.fa"))
    changed, planted = with_variants(donor, reference)
    write_sequences(genome := folder / f"rearranged{SEED}.fa", {"rearranged": changed})
    by_kind = [[each for each in planted if each.kind == kind] for kind in ("INS", "DEL", "INV")]
    header("errors", "planted: INS, DEL, INV", *commands, "")
    for rate in RATES:
        reads = simulated(genome, rate, SV_DEPTH)
        calls = (
            sniffles_calls(folder, sorted_bam(folder, [*each, reads], "sv.bam")) for each in commands.values()
        )
        found = [[sum(is_found(variant, own) for variant in kind) for kind in by_kind] for own in calls]
        counts = (", ".join(map(str, each)) for each in ([*map(len, by_kind)], *found))
        row(f"{rate:.0%}", *counts, verdict(sum(found[0]) >= max(map(sum, found))))


def lengths(data: Data, subject: Subject) -> None:
    """Each kind of read comes to 10 Mb, or is one contig."""
    rng, command = np.random.default_rng(SEED), commands_for(subject, "map-ont")[OURS]
    (donor,) = samples.parse_fasta(subject.index.with_name("donor.fa").read_bytes()).values()

    def reads_of(letters: np.ndarray, length: int, rate: float) -> str:
        starts = rng.integers(len(letters), size=max(10**7 // length, 1))
        pieces = (letters[np.arange(start, start + length) % len(letters)] for start in starts)
        return "".join(samples.noisy(rng, f"r{number}", piece, rate) for number, piece in enumerate(pieces))

    kinds = {f"{length:,} bases": (donor, length, 0.06) for length in (10**3, 10**4, 10**5, 10**6)}
    kinds["contigs of 5 Mb"] = donor, 5 * 10**6, 1e-4
    kinds["a unit of 60, repeated"] = donor[10**6 :][:60], 10**5, 0.06
    kinds["a unit of 2, repeated"] = np.frombuffer(b"AT", np.uint8), 10**5, 0.06
    kinds["one letter"] = np.frombuffer(b"A", np.uint8), 10**5, 1e-4
    (tiny := data.scratch / "tiny.fa").write_text(">tiny\n" + "ACGT" * 50 + "\n")
    header("reads", "CPU s for 10 Mb", "peak memory beyond the index's file, MB")
    for name, kind in kinds.items():
        (reads := data.scratch / "long.fq").write_text(reads_of(*kind))
        (seconds,) = net_cpu_seconds([([*command, reads], [*command, tiny])], 3)
        memory = measure([*command, reads]).peak_bytes - subject.index.stat().st_size
        row(name, f"{seconds:.2f}", f"{max(memory, 0) / 1e6:.0f}")


def prepared(data: Data) -> Subject:
    prepare(HEADLINE, folder := data.folder / "variants" / HEADLINE.name)
    shell(f"{MOVERB_PROGRAM} build genomes --reference ref.fa -o all.moverb", folder)
    return Subject(folder / "all.moverb", folder / "ref.fa")


def run(data: Data) -> None:
    if can_run("minimap2", "sniffles"):
        subject = prepared(data)
        bases_and_speed(data, subject)
        mapping_qualities(subject.index.parent)
        snps(subject)
        structural_variants(subject)
        lengths(data, subject)
