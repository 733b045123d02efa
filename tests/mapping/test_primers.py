"""`--primers`"""

import json
import random
from pathlib import Path

import pytest
from amplicons import PRIMER, SIZE, STARTS, products, write_pairs, write_scheme
from brute_force import LOCAL_SCORES, check_line, check_mate_fields, parse_sam, reverse_complement
from cli import write_fasta, write_fastq
from generators import letters, mutate
from sample import folder_fixture  # noqa: F401
from split_records import noisy
from strains import Strain

GENOME = letters(random.Random(5), 6000)
HIDDEN = 340, 940, 1540, 2140  # each under one amplicon's primer, and inside its neighbour
MUTANT = Strain.novel(GENOME).substituted(random.Random(1), HIDDEN).text


@pytest.fixture(autouse=True)
def _scheme(folder):
    write_fasta(Path("genome.fa"), {"chr": GENOME})
    folder.succeed("build genome.fa --reference chr -o all.moverb")
    write_scheme()


def pairs_of(line):
    """The position of each aligned column."""
    pairs, column, position = {}, 0, line.start
    for count, kind in line.operations:
        pairs |= {column + step: position + step for step in range(count) if kind == "M"}
        column, position = column + count * (kind != "D"), position + count * (kind in "MD")
    return pairs


@pytest.mark.parametrize("options", ["--local", "--lift --interleaved", "--local --interleaved --report all"])
def test_a_read_loses_its_own_primers_and_nothing_else(folder, seed, options):
    rng, reads = random.Random(seed), {}
    for number, (start, product) in enumerate(zip([*STARTS] * 5, products(GENOME, MUTANT) * 5, strict=True)):
        product = (
            mutate(rng, product[:40], 1) + mutate(rng, product[40:-40], 3) + mutate(rng, product[-40:], 1)
        )
        for mate, end in enumerate(rng.sample([product, reverse_complement(product)], 2), 1):
            reads[f"{start}_{number}/{mate}"] = end[: rng.choice([60, 110, 250, 390, 420])]
    is_paired = "--interleaved" in options
    write_fastq(
        Path("r.fq"), reads if is_paired else {name.replace("/", "x"): read for name, read in reads.items()}
    )
    plain, trimmed = (
        parse_sam(folder.succeed(f"align all.moverb r.fq {options} {more}").output)
        for more in ("", "--primers scheme.bed")
    )
    for name, lines in trimmed.items():
        insert = range(int(name.split("_")[0]) + PRIMER, int(name.split("_")[0]) + SIZE - PRIMER)
        for mate, (line, before) in enumerate(zip(lines[: 1 + is_paired], plain[name], strict=False)):
            assert pairs_of(line) == {column: at for column, at in pairs_of(before).items() if at in insert}
            read = reads[f"{name}/{mate + 1}" if is_paired else name.replace("x", "/")]
            check_line(line, read, {"chr": GENOME}, LOCAL_SCORES)
            if is_paired:
                check_mate_fields(line, lines[1 - mate])


def test_a_secondary_pair_is_trimmed_as_a_pair(folder):
    """By itself, mate 2 would pass for a read of the neighbouring amplicon."""
    write_fasta(Path("two.fa"), {"chr": GENOME, "copy": GENOME})
    folder.succeed("build two.fa -o two.moverb")
    scheme = Path("scheme.bed").read_text()
    Path("two.bed").write_text(scheme + scheme.replace("chr", "copy").replace("tiles", "copied"))
    write_pairs([product[:-15] for product in products(GENOME, GENOME)], length=85)
    records = folder.records("align two.moverb r_1.fq r_2.fq --local --report best --primers two.bed")
    on_chr, on_copy = ([(f[0], f[3], f[5]) for f in records if f[2] == name] for name in ("chr", "copy"))
    assert on_chr == on_copy and [cigar for *_, cigar in on_chr] == ["24S61M", "76M9S"] * len(STARTS)


@pytest.mark.parametrize("options", ["--lift", "--local --report all"])
def test_a_mate_that_is_all_primer_is_unmapped(folder, options):
    product = products(GENOME, GENOME)[2]
    reads = {
        "a/1": product[:PRIMER],
        "a/2": reverse_complement(product)[:99],
        "b/1": product[:99],
        "b/2": product[:0],
    }
    write_fastq(Path("r.fq"), reads)
    lines = parse_sam(
        folder.succeed(f"align all.moverb r.fq --interleaved --primers scheme.bed {options}").output
    )
    assert [line.cigar for own in lines.values() for line in own] == ["*", "75M24S", "24S75M", "*"]
    check_mate_fields(*lines["a"])
    assert not any(line.flag & 2 for line in lines["a"])


def called(folder, options):
    result = folder.succeed(f"consensus all.moverb {options} --vcf v.vcf --stats s.json")
    lines = [line.split("\t") for line in Path("v.vcf").read_text().splitlines() if "\tPASS\t" in line]
    return {int(fields[1]) - 1: float(fields[7].split("AF=")[1]) for fields in lines}, result.messages[:-1]


def test_variants_under_a_neighbours_primer_are_called(folder):
    write_pairs([product for number, product in enumerate(products(GENOME, MUTANT), 1) if number != 12] * 30)
    assert called(folder, "r_1.fq r_2.fq --primers scheme.bed") == (dict.fromkeys(HIDDEN, 1), [])
    assert json.loads(Path("s.json").read_text())["failed_amplicons"] == ["tiles_12"]
    variants, warnings = called(folder, "r_1.fq r_2.fq")
    assert not variants and "give --primers" in warnings[0]

    rows = (
        (GENOME[at : at + PRIMER], reverse_complement(GENOME[at + SIZE - PRIMER : at + SIZE]))
        for at in STARTS
    )
    Path("table.tsv").write_text("".join(f"a{n}\t{one}\t{other}\n" for n, (one, other) in enumerate(rows)))
    assert called(folder, "r_1.fq r_2.fq --primers table.tsv") == (dict.fromkeys(HIDDEN, 1), [])


def test_long_amplicons_with_adapters_and_chimeras(folder, seed):
    rng, own = random.Random(seed), products(GENOME, MUTANT)
    molecules = own * 30 + [own[0] + own[4]] * 30
    write_fastq(
        Path("r.fq"),
        {
            f"r{n}": noisy(rng, letters(rng, 40) + text + letters(rng, 30), 0.04)
            for n, text in enumerate(molecules)
        },
    )
    variants, warnings = called(folder, "r.fq --long --primers scheme.bed")
    assert (
        list(variants) == list(HIDDEN)
        and not warnings
        and "mixed" not in Path("v.vcf").read_text().split("#CHROM")[1]
    )


def test_a_scheme_that_may_be_wrong_brings_a_warning_with_the_share_that_fits(folder):
    write_pairs(products(GENOME, MUTANT) * 12)
    write_scheme("other.bed", shift=150)
    assert "only 0.0% of the mapped reads" in called(folder, "r_1.fq r_2.fq --primers other.bed")[1][0]
    write_scheme("named.bed", sequence="MN908947.3")
    variants, (warning,) = called(folder, "r_1.fq r_2.fq --primers named.bed")
    assert len(variants) == 4 and "'MN908947.3', which is taken for 'chr'; 100.0%" in warning
    assert (
        "is left out; only 0.0%"
        in folder.succeed("align ref.moverb reads.fq --local --primers named.bed").messages[0]
    )
    assert folder.run("align all.moverb r_1.fq --primers scheme.bed").status == 2
    Path("empty.bed").write_text("")
    assert "empty.bed" in folder.refuse("consensus all.moverb r_1.fq --primers empty.bed -o a.fa")
