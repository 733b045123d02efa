"""`align --split`"""

import random
from pathlib import Path

import pytest
from brute_force import LOCAL_SCORES, check_mate_fields, parse_sam, reverse_complement
from cli import write_fasta, write_fastq
from generators import letters, mutate
from sample import folder_fixture  # noqa: F401
from split_records import check_parts, span_in_read

GENOME = letters(random.Random(2), 6000)


def aligned(folder, reads, *options, genomes=None, build=()):
    write_fasta(Path("genomes.fa"), genomes or {"chr": GENOME})
    folder.succeed("build genomes.fa --reference chr -o all.moverb", *build)
    write_fastq(Path("reads.fq"), reads)
    return parse_sam(folder.succeed("align all.moverb reads.fq", *options).output)


def places(lines, read):
    """In the order of the read: the strand, and where the read's first letter would lie."""
    found = []
    for line in sorted(lines, key=lambda line: span_in_read(line, read)):
        start = span_in_read(line, read)[0]
        found.append(("-", line.hit.end + start) if line.flag & 16 else ("+", line.start - start))
    return found


@pytest.mark.parametrize("options", [[], ["--lift"], ["--soft-clip"], ["--eqx", "--report", "all"]])
def test_each_part_of_a_chimera_has_a_record(folder, seed, options):
    rng, reads, truths = random.Random(seed), {}, {}
    for number in range(60):
        read, truths[f"r{number}"] = "", []
        for start in rng.sample(range(0, 5600, 400), rng.randint(1, 4)):
            piece, is_reverse = GENOME[start : start + rng.randint(50, 120)], rng.random() < 0.5
            truths[f"r{number}"].append(
                ("-", start + len(piece) + len(read)) if is_reverse else ("+", start - len(read))
            )
            read += reverse_complement(piece) if is_reverse else piece
        reads[f"r{number}"] = read
    for name, lines in aligned(folder, reads, "--split", *options).items():
        parts = check_parts(
            lines, reads[name], {"chr": GENOME}, LOCAL_SCORES, is_soft="--soft-clip" in options
        )
        assert places(parts, reads[name]) == truths[name]
        assert all(line.mapq == 60 for line in parts)


@pytest.mark.parametrize("mode", ["--local", "--lift"])
def test_primary_records_stay_as_they_are(folder, seed, mode):
    rng, reads = random.Random(seed), {}
    for number in range(80):
        fragment = GENOME[rng.randrange(5000) :][:400]
        for mate, end in enumerate((fragment, reverse_complement(fragment)), 1):
            tail = GENOME[rng.randrange(5000) :][: rng.choice([0, 0, 60])]
            reads[f"p{number}/{mate}"] = mutate(rng, end[:100] + tail, rng.choice([0, 1, 3, 60]))
    plain = aligned(folder, reads, mode, "--interleaved")
    split = aligned(folder, reads, mode, "--interleaved", "--split")
    for name, lines in split.items():
        for mate, primary in enumerate(lines[:2]):
            own = [line for line in lines if line.flag & 64 << mate]
            for part in check_parts(own, reads[f"{name}/{mate + 1}"], {"chr": GENOME}, LOCAL_SCORES):
                if lines[1 - mate].mapped:
                    check_mate_fields(part, lines[1 - mate])
                assert part.flag & 2 == primary.flag & 2
            primary.tags.pop("SA", None)
        assert [vars(line) for line in lines[:2]] == [vars(line) for line in plain[name]]
    assert sum(map(len, split.values())) > 180


@pytest.mark.parametrize("options", [["--split"], ["--split", "--lift"], ["--long"], ["--long", "--lift"]])
def test_a_read_over_the_origin_becomes_two_parts_that_meet(folder, options):
    reads = {str(before): GENOME[-before:] + GENOME[: 150 - before] for before in (10, 25, 80, 125, 140)}
    reads |= {f"-{name}": reverse_complement(read) for name, read in reads.items()}
    for name, lines in aligned(folder, reads, *options, build=["--circular"]).items():
        before = abs(int(name))
        assert sorted((line.start, line.hit.end) for line in lines) == [
            (0, 150 - before),
            (6000 - before, 6000),
        ]


def test_tags_of_the_whole_read_stay_off_a_hard_clipped_part(folder):
    read = {"r MM:Z:C+m,0;\tML:B:C,200\tBC:Z:ACGT": GENOME[920:1000] + GENOME[3000:3070]}
    for options, has_them in ([], False), (["--soft-clip"], True):
        primary, part = aligned(folder, read, "--split", "-C", *options)["r"]
        assert "MM" in primary.tags and "BC" in part.tags and ("ML" in part.tags) == has_them


def test_paf_tells_what_sam_does(folder, seed):
    rng = random.Random(seed)
    reads = {
        f"r{n}": mutate(rng, GENOME[100 * n :][:100] + reverse_complement(GENOME[4000:4090]), 3)
        for n in range(20)
    }
    lines = aligned(folder, reads | {"none": letters(random.Random("none"), 100)}, "--split")
    expected = []
    for line in (line for own in lines.values() for line in own if line.mapped):
        operations = [(count, kind) for count, kind in line.operations if kind != "S"]
        columns, read = sum(count for count, _ in operations), reads[line.name]
        fields = (
            line.name,
            len(read),
            *span_in_read(line, read),
            line.hit.strand,
            "chr",
            6000,
            line.start,
            line.hit.end,
        )
        cigar = "".join(f"{count}{kind}" for count, kind in operations)
        tags = f"NM:i:{line.tags['NM']}", f"AS:i:{line.tags['AS']}", "tp:A:P", f"cg:Z:{cigar}"
        expected.append([*map(str, (*fields, columns - line.tags["NM"], columns, line.mapq, *tags))])
    assert folder.records("align all.moverb reads.fq --split --paf") == expected and len(expected) == 40
    folder.succeed("align all.moverb reads.fq --split -o a.paf")
    assert [line.split("\t") for line in Path("a.paf").read_text().splitlines()] == expected
    for refused in ("--paf -o a.bam", "--paf --sort", "-o a.paf --sort"):
        assert folder.run(f"align all.moverb reads.fq {refused}").status == 2
