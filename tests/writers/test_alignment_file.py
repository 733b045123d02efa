"""Sorted output and CRAM."""

import hashlib
import os
import random
from pathlib import Path

import pysam
import pytest
from cli import write_fasta, write_fastq
from sample import ONE, TWO, contents, folder_fixture  # noqa: F401
from tools import records_in, run

from moverb_cli.index import extraction
from moverb_cli.writers.alignments import alignment_file

ALIGN = "align copies.moverb many.fq many.fq --report all -R @RG\\tID:a"


@pytest.fixture
def expected(folder):
    """The records of ALIGN, among them secondary and unmapped ones, and ones with gaps."""
    rng = random.Random(0)
    folder.succeed(
        "build -o copies.moverb", write_fasta(Path("copies.fa"), {"a": ONE, "b": ONE[:700] + TWO[:50]})
    )
    Path("copies.fa").unlink()
    starts = [(rng.choice([ONE, ONE, TWO]), rng.randrange(800)) for _ in range(1500)]
    write_fastq(
        Path("many.fq"),
        {f"r{n}": text[at:][:40] + text[at + 40 + n % 2 :][:40] for n, (text, at) in enumerate(starts)},
    )
    return folder.records(ALIGN)


def comparable(records):
    """CRAM has its own order of tags."""
    return [(record[:11], sorted(record[11:])) for record in records]


def viewed(*arguments):
    return comparable(line.split("\t") for line in records_in(run("samtools", "view", *arguments).stdout))


def place(record):
    return record[2] == "*", record[2], int(record[3]), int(record[1]) & 16


@pytest.mark.parametrize(
    ("name", "index"), [("x.bam", "x.bam.bai"), ("x.cram", "x.cram.crai"), ("x.sam", None)]
)
def test_sorted_files_are_indexed_and_the_same_for_any_threads(folder, expected, monkeypatch, name, index):
    before = set(contents())
    folder.succeed(ALIGN, "--sort", "-t", 1, "-o", name)
    assert set(os.listdir()) - before == {name, index} - {None}
    assert viewed(name) == comparable(sorted(expected, key=place))
    with pysam.AlignmentFile(name) as file:
        assert file.header.to_dict()["HD"] == {"VN": "1.6", "SO": "coordinate"}
    if index:
        assert viewed(name, "b") == comparable(sorted((r for r in expected if r[2] == "b"), key=place))
    first = contents()
    monkeypatch.setattr(alignment_file, "SORT_MEMORY", 3 << 20)
    folder.succeed(ALIGN, "--sort", "-t", 3, "-o", name)
    assert contents() == first


def test_unsorted_cram_and_sorted_standard_output(folder, expected):
    folder.succeed(ALIGN, "-o", "x.cram")
    assert viewed("x.cram") == comparable(expected) and not Path("x.cram.crai").exists()
    assert folder.records(ALIGN, "--sort") == sorted(expected, key=place)


@pytest.mark.parametrize("options", ["", "--sort", "--local", "--lift"])
def test_cram_has_checksums_and_needs_no_reference(folder, monkeypatch, options):
    """M5 is of the letters in upper case. RR, in a container's preservation map, is "reference required"."""
    monkeypatch.setenv("REF_PATH", os.devnull)
    monkeypatch.setattr(extraction, "PIECE", extraction.SPACING)
    sequences = {"one": f"{ONE.lower()}NNRY", "long": TWO * 40, "last": "A"}
    folder.succeed("build -o odd.moverb --reference", write_fasta(Path("odd.fa"), sequences), "odd.fa")
    Path("odd.fa").unlink()
    folder.succeed(f"align odd.moverb reads.fq -o x.cram {options}")
    with pysam.AlignmentFile("x.cram") as file:
        found = {line["SN"]: line["M5"] for line in file.header.to_dict()["SQ"]}
    assert found == {name: hashlib.md5(text.upper().encode()).hexdigest() for name, text in sequences.items()}
    assert b"RR\0" in Path("x.cram").read_bytes() and b"RR\1" not in Path("x.cram").read_bytes()
    assert viewed("x.cram") == comparable(folder.records(f"align odd.moverb reads.fq {options}"))


def test_a_sequence_too_long_for_bai_gets_csi_in_its_place(folder, monkeypatch):
    folder.succeed("align ref.moverb reads.fq --sort -o x.bam")
    monkeypatch.setattr(alignment_file, "LONGEST_IN_BAI", len(ONE) - 1)
    folder.succeed("align ref.moverb reads.fq mates.fq --sort -o x.bam")
    assert sorted(map(str, Path().glob("x.*"))) == ["x.bam", "x.bam.csi"]
    assert len(viewed("x.bam", "one")) == 10


def test_a_failed_run_keeps_the_old_file_and_its_index(folder, monkeypatch):
    folder.succeed("align ref.moverb reads.fq --sort -o x.bam")
    Path("bad.fq").write_text("@r\nACGT\n")
    before = set(os.listdir())
    assert "cut short" in folder.refuse("align ref.moverb mates.fq,bad.fq --sort -o x.bam")
    monkeypatch.setattr(alignment_file, "SORT_MEMORY", 1)  # which samtools refuses
    assert folder.refuse("align ref.moverb mates.fq --sort -o x.bam").startswith("x.bam: cannot write: ")
    assert set(os.listdir()) == before
