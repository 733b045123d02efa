"""Writes the example data: `python simulate.py [FOLDER]`.

Five strains descend from one random genome. Each has its own point mutations and an island that no
other has, and all carry two copies of a repeat. Each sample is one strain with planted variants.
"""

import gzip
import random
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

CORE, ISLAND, ISLAND_START, REPEAT, PLASMID = 18_000, 2_000, 9_000, 700, 2_500
DIVERGENCE = 0.003
READ_LENGTH, DEPTH, MEAN_INSERT, INSERT_DEVIATION = 100, 20, 320, 40
ERROR_RATE, GOOD_QUALITY, POOR_QUALITY = 0.004, "F", "-"
PRIMER_LENGTH = 20
DRAFTS = ("strainD", "strainE")
GROUPS = {"strainA": "farm", "strainB": "farm", "strainC": "clinic", "strainD": "clinic", "strainE": "clinic"}
SAMPLES = {"sample1": ("strainA", "ACGTTGCA"), "sample2": ("strainC", "TGCAACGT")}  # source and barcode
# Where a variant goes, and its lengths as REF and ALT. The middle three lie in the island.
VARIANT_PLAN = [
    (1_500, 1, 1),
    (5_500, 1, 3),
    (9_500, 1, 1),
    (10_000, 3, 1),
    (10_500, 1, 2),
    (13_000, 2, 1),
    (18_500, 1, 1),
]


class Variant(NamedTuple):
    start: int
    ref: str
    alt: str


def random_bases(rng: random.Random, length: int) -> str:
    return "".join(rng.choices("ACGT", k=length))


def other_base(rng: random.Random, bases: str) -> str:
    return rng.choice([base for base in "ACGT" if base not in bases])


def reverse_complement(bases: str) -> str:
    return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def make_strains(rng: random.Random) -> dict[str, str]:
    core, repeat = random_bases(rng, CORE), random_bases(rng, REPEAT)
    strains = {}
    for letter in "ABCDE":
        genome = "".join(other_base(rng, base) if rng.random() < DIVERGENCE else base for base in core)
        for start in (3_000, 14_000):
            genome = genome[:start] + repeat + genome[start + REPEAT :]
        strains[f"strain{letter}"] = genome[:ISLAND_START] + random_bases(rng, ISLAND) + genome[ISLAND_START:]
    return strains


def as_draft(name: str, genome: str) -> dict[str, str]:
    """Three contigs, with a gap of unknown bases in the first and an ambiguous base in the second."""
    genome = genome[:2_000] + "N" * 30 + genome[2_030:8_000] + "R" + genome[8_001:]
    contigs = genome[:6_500], reverse_complement(genome[6_500:15_000]), genome[15_000:]
    return {f"{name}_contig{number}": contig for number, contig in enumerate(contigs, 1)}


def make_variant(rng: random.Random, genome: str, start: int, ref_length: int, alt_length: int) -> Variant:
    """An indel cannot slide along the genome, so that a caller has only one way to write it."""
    if ref_length == alt_length:
        return Variant(start, genome[start], other_base(rng, genome[start]))
    while len(set(genome[start : start + 4])) < 4:
        start += 1
    inserted = "".join(other_base(rng, genome[start : start + 2]) for _ in range(alt_length - 1))
    return Variant(start, genome[start : start + ref_length], genome[start] + inserted)


def with_variants(genome: str, variants: list[Variant]) -> str:
    for start, ref, alt in reversed(variants):
        genome = genome[:start] + alt + genome[start + len(ref) :]
    return genome


def fragment_ends(rng: random.Random, molecule: str) -> tuple[str, str]:
    length = max(round(rng.gauss(MEAN_INSERT, INSERT_DEVIATION)), READ_LENGTH)
    start = rng.randrange(len(molecule) - length + 1)
    fragment = molecule[start : start + length]
    ends = fragment[:READ_LENGTH], reverse_complement(fragment)[:READ_LENGTH]
    return ends if rng.random() < 0.5 else (ends[1], ends[0])


def make_library(rng: random.Random, molecules: list[str]) -> list[tuple[str, str]]:
    """Pairs, with the faults of a real library: duplicates, chimeras and foreign DNA."""
    pairs = [
        fragment_ends(rng, molecule)
        for molecule in molecules
        for _ in range(DEPTH * len(molecule) // (2 * READ_LENGTH))
    ]
    duplicates = rng.sample(pairs, 40)
    chimeras = [(rng.choice(pairs)[0], rng.choice(pairs)[1]) for _ in range(20)]
    half_foreign = [(rng.choice(pairs)[0], random_bases(rng, READ_LENGTH)) for _ in range(10)]
    foreign = [(random_bases(rng, READ_LENGTH), random_bases(rng, READ_LENGTH)) for _ in range(20)]
    pairs += duplicates + chimeras + half_foreign + foreign
    rng.shuffle(pairs)
    return pairs


def sequenced(rng: random.Random, bases: str) -> Iterator[tuple[str, str]]:
    """Each base as it is called, with its quality."""
    for base in bases:
        if rng.random() >= ERROR_RATE:
            yield base, GOOD_QUALITY
        else:
            yield ("N", "#") if rng.random() < 0.1 else (other_base(rng, base), POOR_QUALITY)


def make_primers(strains: dict[str, str]) -> dict[str, str]:
    """A pair for the genome that all strains share, one for strain A's island, and one in the repeat."""
    genome, primers = strains["strainA"], {}
    for name, start, end in (("core", 6_000, 6_400), ("islandA", 9_700, 9_950), ("repeat", 3_100, 3_400)):
        primers[f"{name}_F"] = genome[start : start + PRIMER_LENGTH]
        primers[f"{name}_R"] = reverse_complement(genome[end - PRIMER_LENGTH : end])
    return primers


def make_assays(strains: dict[str, str]) -> Iterator[str]:
    """Rows for an assay that fits all, one over a mutation, one at the drafts' gap and one in an island."""
    genome = strains["strainA"]
    mutation = next(at for at in range(4_000, ISLAND_START) if genome[at] != strains["strainC"][at])
    yield "name\tforward\treverse\tprobe\n"
    for name, start in (("core", 6_000), ("drifting", mutation - 8), ("gap", 2_005), ("islandA", 9_700)):
        forward, reverse, probe = (genome[start + at :][:PRIMER_LENGTH] for at in (0, 130, 60))
        yield f"{name}\t{forward}\t{reverse_complement(reverse)}\t{probe}\n"


def write_fasta(path: Path, sequences: dict[str, str]) -> None:
    path.write_text("".join(f">{name}\n{textwrap.fill(bases, 80)}\n" for name, bases in sequences.items()))


def write_reads(rng: random.Random, folder: Path, sample: str, barcode: str, molecules: list[str]) -> None:
    library = make_library(rng, molecules)
    for mate in (0, 1):
        records = []
        for number, pair in enumerate(library, 1):
            bases, qualities = map("".join, zip(*sequenced(rng, pair[mate]), strict=True))
            records.append(f"@{sample}.{number} BC:Z:{barcode}\n{bases}\n+\n{qualities}\n")
        (folder / f"{sample}_R{mate + 1}.fq.gz").write_bytes(
            gzip.compress("".join(records).encode(), mtime=0)
        )


def main(folder: Path) -> None:
    rng = random.Random(1)
    for name in ("genomes", "reads"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    strains, plasmid = make_strains(rng), random_bases(rng, PLASMID)
    genomes = {name: {name: genome} for name, genome in strains.items()}
    genomes["strainA"]["strainA_plasmid"] = plasmid
    for name, sequences in genomes.items():
        write_fasta(
            folder / f"genomes/{name}.fa", as_draft(name, strains[name]) if name in DRAFTS else sequences
        )
    (folder / "groups.tsv").write_text(
        "".join(f"{row[0]}\t{row[1]}\n" for row in [("genome", "group"), *GROUPS.items()])
    )
    write_fasta(folder / "primers.fa", make_primers(strains))
    (folder / "assays.tsv").write_text("".join(make_assays(strains)))
    lines = ["sample\tsequence\tposition\tref\talt\n"]
    for sample, (strain, barcode) in SAMPLES.items():
        variants = [make_variant(rng, strains[strain], *planned) for planned in VARIANT_PLAN]
        lines += [f"{sample}\t{strain}\t{start + 1}\t{ref}\t{alt}\n" for start, ref, alt in variants]
        molecules = [with_variants(strains[strain], variants), *([plasmid] if strain == "strainA" else [])]
        write_reads(rng, folder / "reads", sample, barcode, molecules)
    (folder / "variants.tsv").write_text("".join(lines))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
