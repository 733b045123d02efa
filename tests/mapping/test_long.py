"""`align --long` and `assign --long`"""

import json
import os
import random
import re
from pathlib import Path

import pysam
import pytest
from brute_force import best_local_score, parse_sam, reverse_complement, score_of
from cli import write_fasta, write_fastq
from generators import awkward_collection, letters, mutate
from sample import folder_fixture  # noqa: F401
from split_records import check_parts, noisy, softened, span_in_read
from strains import Strain
from tools import PATH, records_in, run

import moverb_cli
from moverb_cli.api import long_reads
from moverb_cli.mapping.long import seeding

GENOME = letters(random.Random(3), 40_000)


def build(folder, genomes, *options):
    write_fasta(Path("genomes.fa"), genomes)
    folder.succeed("build genomes.fa -o all.moverb --reference", next(iter(genomes)), *options)


def checked(folder, reads, genomes, *options):
    """The parts of each read."""
    write_fastq(Path("reads.fq"), reads)
    result = folder.succeed("align all.moverb reads.fq --long", *options)
    scores = (*map(int, re.search(r"scores ([\d,]+)", result.messages[-1])[1].split(",")), 1)
    lines = parse_sam(result.output)
    assert list(lines) == list(reads)
    return {name: check_parts(lines[name], reads[name], genomes, scores, 50) for name in reads}


@pytest.mark.parametrize("rate", [0.01, 0.06, 0.12])
def test_noisy_reads_align_whole_and_about_as_well_as_they_can(folder, seed, rate):
    rng, reads = random.Random(seed), {}
    for start in range(0, 36_000, 3000):
        read = noisy(rng, GENOME[start : start + rng.randint(600, 2500)], rate)
        reads[str(start)] = reverse_complement(read) if rng.random() < 0.5 else read
    build(folder, {"chr": GENOME})
    scores = 2, 4, 4, 2, 10
    for name, (line,) in checked(folder, reads, {"chr": GENOME}, "--scores", "2,4,4,2,10").items():
        best = best_local_score(line.letters, GENOME[max(int(name) - 50, 0) :][:2600], scores)
        assert 0.99 * best <= score_of(line, scores, with_clips=True) <= best and line.mapq == 60
    summary = folder.succeed("align all.moverb reads.fq --long").messages[-1]
    assert float(re.search(r"differ by ([\d.]+)%", summary)[1]) / 100 == pytest.approx(rate, rel=0.25)


@pytest.mark.parametrize("options", [[], ["--lift"]])
@pytest.mark.parametrize("rate", [0, 0.06])
def test_a_long_gap_is_one_operation_and_an_inversion_a_part(folder, seed, rate, options):
    rng, reads = random.Random(seed), {}
    for size in (50, 300, 2000, 10_000):
        left, right = GENOME[200:1700], GENOME[1700 + size :][:1500]
        reads[f"D{size}"], reads[f"I{size}"] = left + right, left + letters(rng, size) + GENOME[1700:3200]
        reads[f"V{size + 60}"] = left + reverse_complement(GENOME[1700 : 1760 + size]) + right[60:]
    reads = {name: noisy(rng, read, rate) for name, read in reads.items()}
    build(folder, {"chr": GENOME})
    for name, parts in checked(folder, reads, {"chr": GENOME}, *options).items():
        gaps = [
            (kind, count) for line in parts for count, kind in line.operations if kind in "ID" and count > 20
        ]
        if name[0] == "V":
            assert sorted(line.hit.strand for line in parts) == ["+", "+", "-"] and not gaps, name
        else:
            assert len(parts) == 1 and gaps == [
                (name[0], pytest.approx(int(name[1:]), abs=200 * rate, rel=rate / 2))
            ]


@pytest.mark.parametrize("kind", "ID")
def test_a_gap_in_a_diverged_repeat_lies_where_it_leaves_no_mismatch(folder, seed, kind):
    rng, unit = random.Random(seed), GENOME[3000:4000]
    other = Strain.novel(unit).diverged(rng, 0.05).text
    one, two = (
        GENOME[:3000] + middle + GENOME[4000:7000] for middle in (unit[:400] + other[400:], unit + other)
    )
    genome, read = (one, two) if kind == "I" else (two, one)
    build(folder, {"chr": genome})
    for (line,) in checked(
        folder, {"one": read, "other": reverse_complement(read)}, {"chr": genome}
    ).values():
        assert (1000, kind) in line.operations and line.tags["NM"] == 1000


def test_a_gap_that_costs_as_much_as_a_clip_may_open_a_tile(folder):
    """Three letters do, at these scores. One of the reads has them just where a tile begins."""
    reads = {str(at): GENOME[:at] + GENOME[at - 3 : at] + GENOME[at:700] for at in range(40, 660)}
    build(folder, {"chr": GENOME})
    for (line,) in checked(folder, reads, {"chr": GENOME}, "--scores", "2,4,4,2,10").values():
        assert (line.start, line.tags["NM"]) == (0, 3)


@pytest.mark.parametrize("rate", [0.02, 0.08])
def test_records_tell_the_truth_round_the_origin_of_a_turned_relative(folder, seed, rate):
    rng, ring = random.Random(seed), GENOME[:3000]
    relative = Strain.novel(ring[1000:] + ring[:1000]).diverged(rng, 0.02, indels=5).text
    build(folder, {"ring": ring, "relative": relative}, "--circular")
    reads = {str(at): noisy(rng, (relative * 3)[at : at + 4800], rate) for at in range(0, 3000, 50)}
    assert all(len(parts) >= 2 for parts in checked(folder, reads, {"ring": ring}, "--lift").values())


def test_a_read_is_lifted_through_its_nearest_relative(folder, seed):
    rng = random.Random(seed)
    reference = Strain.of("chr", GENOME)
    far = reference.cut(10_000, 12_000).diverged(rng, 0.15)
    strain = reference.cut(0, 10_000).then(far, Strain.novel(letters(rng, 3000)), reference.cut(12_000))
    strain = strain.diverged(rng, 0.01, indels=20).reversed()
    build(folder, {"chr": GENOME, "strain": strain.text})
    pieces = {str(start): strain.cut(start, start + 6000) for start in range(0, 37_000, 1500)}
    reads = {name: piece.text for name, piece in pieces.items()}
    for name, parts in checked(folder, reads, {"chr": GENOME}, "--lift").items():
        right = 0
        for line in parts:
            origins, column, position = pieces[name].origins[::-1], 0, line.start
            for count, kind in softened(line).operations:
                if kind == "M":
                    right += sum(
                        origins[column + step] == ("chr", position + step, -1) for step in range(count)
                    )
                column, position = column + count * (kind != "D"), position + count * (kind in "MD")
            assert line.mapq == 60
        assert right >= 0.99 * sum(origin is not None for origin in pieces[name].origins)
        assert parts[0].tags["OA"].startswith("strain,")


@pytest.mark.parametrize("options", [[], ["--lift"]])
def test_mapq_tells_a_repeat_from_what_reaches_out_of_it(folder, seed, options):
    rng, unit = random.Random(seed), GENOME[5000:8000]
    genomes = {"chr": GENOME[:20_000] + unit + GENOME[20_000:]}
    build(folder, genomes)
    reads = {"inside": unit[200:2800], "outside": GENOME[5500:8600]}
    parts = checked(folder, {name: noisy(rng, read, 0.05) for name, read in reads.items()}, genomes, *options)
    assert parts["inside"][0].mapq <= 3 and parts["inside"][0].tags["X0"] == 2
    assert parts["outside"][0].mapq == 60 and abs(parts["outside"][0].start - 5500) < 20


@pytest.mark.parametrize("options", [[], ["--lift"], ["--eqx", "--scores", "15,15,15,15,1"]])
def test_awkward_reads_get_true_records_whatever_the_threads(folder, seed, options):
    rng = random.Random(seed)
    genomes = {"chr": "".join(awkward_collection(rng, 8).values())} | awkward_collection(rng, 8)
    genomes["strain"] = reverse_complement(mutate(rng, genomes["chr"], 200))
    build(folder, genomes, "--circular")
    reads = {"empty": "", "one": "A", "unknown": "N" * 900, "run": "A" * 3000, "unit": "AC" * 2000}
    for number in range(80):
        pieces = (rng.choice(list(genomes.values())) * 2 for _ in range(rng.randint(1, 4)))
        read = "".join(piece[rng.randrange(len(piece)) :][: rng.randrange(2000)] for piece in pieces)
        reads[f"r{number}"] = noisy(rng, read, rng.choice([0, 0.03, 0.15]))
    assert sum(map(bool, checked(folder, reads, genomes, *options).values())) > 25
    command = "align all.moverb reads.fq --long", *options
    whole = folder.records(*command, "-t", 1)
    assert whole == folder.records(*command, "-t", 3)
    assert sorted(whole) == sorted(
        line for n in (1, 2) for line in folder.records(*command, "--shard", f"{n}/2")
    )


def test_a_contig_passes_the_limit_of_other_modes_and_a_longer_one_is_kept(folder, monkeypatch):
    genomes = {"chr": letters(random.Random(1), 1_200_000)}
    build(folder, genomes)
    reads = {"contig": genomes["chr"][:1_100_000], "longer": genomes["chr"]}
    for module in (seeding, long_reads):
        monkeypatch.setattr(module, "LONG", module.LONG._replace(longest_read=1_150_000))
    write_fasta(Path("contigs.fa"), reads)
    result = folder.succeed("align all.moverb contigs.fa --long --stats stats.json")
    lines = parse_sam(result.output)
    assert lines["contig"][0].cigar == "1100000M" and not lines["longer"][0].mapped
    assert lines["longer"][0].letters == reads["longer"]
    assert "'longer' is longer than the limit" in result.messages[0] and len(result.messages) == 2
    assert json.loads(Path("stats.json").read_text())["too_long"] == 1
    assert "--long" in folder.refuse("align all.moverb contigs.fa")


def test_long_reads_without_the_option_bring_one_warning_and_pairs_are_refused(folder):
    build(folder, {"chr": GENOME})
    write_fastq(Path("long.fq"), {f"r{number}": GENOME[number:][:1500] for number in range(100)})
    for command in ("align", "align --local", "assign"):
        messages = folder.succeed(f"{command} all.moverb long.fq").messages
        assert sum("give --long" in message for message in messages) == 1
        assert "--long" not in " ".join(folder.succeed(f"{command} ref.moverb reads.fq").messages)
    assert "single reads" in folder.run("align ref.moverb reads.fq mates.fq --long").messages[-1]
    assert "-k has no effect" in folder.succeed("align ref.moverb reads.fq --long -k 3").messages[0]


def test_assign_names_the_genomes_that_a_read_fits_best(folder, seed):
    rng, ancestor = random.Random(seed), Strain.novel(GENOME[:10_000])
    genomes = {"chr": ancestor.text, "near": ancestor.substituted(rng, range(5000, 10_000, 200)).text}
    genomes["far"] = ancestor.diverged(rng, 0.02).reversed().text
    build(folder, genomes)
    reads = {name: noisy(rng, text[5000:9000], 0.04) for name, text in genomes.items()}
    write_fastq(
        Path("reads.fq"),
        reads | {"chr,near": noisy(rng, ancestor.text[:4000], 0.04), "none": letters(rng, 2000)},
    )
    *fits, none = folder.records("assign all.moverb reads.fq --long")[-5:]
    assert [fields[0] for fields in fits] == [fields[3] for fields in fits] and none[2] == "0"


def test_python_takes_the_keywords(folder):
    build(folder, {"chr": GENOME})
    reads = [("r", GENOME[200:1200] + GENOME[1500:2500])]
    with moverb_cli.Index("all.moverb") as index:
        assert [len(record.cigartuples) for record in index.align(reads, long=True)] == [3]
        assert [record.flag for record in index.align(reads, split=True, soft_clip=True)] == [0, 2048]


@pytest.mark.parametrize("ending", ["sam", "bam", "cram"])
def test_picard_and_calmd_accept_the_records(folder, ending):
    rng = random.Random(1)
    build(folder, {"chr": GENOME, "strain": mutate(rng, GENOME, 400)})
    pysam.faidx(str(write_fasta(Path("chr.fa"), {"chr": GENOME})))
    pysam.dict("chr.fa", "-o", "chr.dict")
    reads = {"none": letters(rng, 500)}
    for start in range(0, 30_000, 3000):
        read = GENOME[start:][:2000] + GENOME[start + 2500 :][:2000] + reverse_complement(GENOME[38_000:])
        reads[f"r{start}"] = noisy(rng, read, 0.05)
    parts = checked(folder, reads, {"chr": GENOME}, "--lift")
    assert span_in_read(parts["r0"][1], reads["r0"])[0] == pytest.approx(4000, abs=100)
    name, group = f"a.{ending}", r"@RG\tID:a\tSM:a\tPL:ONT"
    folder.succeed(f"align all.moverb reads.fq --long --lift --sort -o {name} -R", group)
    mended = run("samtools", "calmd", "--reference", "chr.fa", name, "chr.fa")
    plain = records_in(folder.succeed("align all.moverb reads.fq --long --lift -R", group).output)
    fields = [
        sorted(sorted(line.split("\t")) for line in lines) for lines in (records_in(mended.stdout), plain)
    ]
    assert "different" not in mended.stderr and fields[0] == fields[1]
    quick_start = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC", "PATH": PATH}
    result = run(
        "PicardCommandLine", "ValidateSamFile", "-I", name, "-R", "chr.fa", env=os.environ | quick_start
    )
    assert "No errors found" in result.stdout
