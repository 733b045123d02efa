"""Warnings of options without effect, and of what other tools may not take."""

from pathlib import Path

import pytest
from cli import moverb, write_fasta, write_fastq
from sample import MATES, ONE, READS, folder_fixture  # noqa: F401


def warnings(folder, command):
    return [line.removeprefix("moverb: warning: ") for line in folder.succeed(command, "-q").messages]


@pytest.mark.parametrize(
    ("command", "options", "remedy"),
    [
        ("align ref.moverb reads.fq --max-hits 2", "--max-hits has", "--strata 1"),
        ("align ref.moverb reads.fq --max-insert 1000", "--max-insert has", "mates.fq"),
        (
            "align ref.moverb reads.fq --min-insert 9 --orientation rf",
            "--min-insert and --orientation have",
            "mates.fq",
        ),
        ("align ref.moverb reads.fq -k 0 --scheme 01", "--scheme has", "-k 1"),
        ("align ref.moverb reads.fq --eqx -o x.cram", "--eqx has", "-o x.bam"),
        ("align ref.moverb reads.fa --phred 64", "--phred has", None),
        ("count ref.moverb reads.fq --scheme 01", "--scheme has", "-k 1"),
        ("locate ref.moverb reads.fq --metric hamming", "--metric has", "-k 1"),
        ("count protein.moverb reads.fq --strand both", "--strand has", None),
    ],
)
def test_an_option_without_effect(folder, command, options, remedy):
    folder.succeed("build ref.fa --alphabet protein -o protein.moverb")
    write_fasta(Path("reads.fa"), {"read": ONE[:100]})
    [warning] = warnings(folder, command)
    assert warning.startswith(f"{options} no effect ")
    assert not warnings(folder, f"{command} {remedy}" if remedy else command.rpartition(" --")[0])


@pytest.mark.parametrize(
    ("name", "cause"), [("#1", "starts with #"), ("n" * 256, "limit of 255")], ids=["#", "long"]
)
def test_names_that_bed_does_not_allow(folder, name, cause):
    write_fasta(Path("odd.fa"), {"n" * 254 + "#": ONE[:50], name: ONE[50:100]})
    folder.succeed("build odd.fa -o odd.moverb")
    for kind, files in [("pattern", "ref.moverb odd.fa"), ("sequence", "odd.moverb reads.fq")]:
        [warning] = warnings(folder, f"locate {files}")
        assert warning.startswith(f"the {kind} name '{name[:9]}") and cause in warning
        assert not warnings(folder, f"count {files} -k 1")


def test_a_comments_read_group_is_not_copied_without_its_header_line(folder):
    write_fastq(Path("grouped.fq"), {"r RG:Z:a\tBC:Z:AC": ONE[:50]})
    [record] = folder.records("align ref.moverb grouped.fq -C")
    assert record[-2:] == ["BC:Z:AC", "AS:i:50"] and "RG:Z:a" not in record
    assert ["with -R" in line for line in warnings(folder, "align ref.moverb grouped.fq -C")] == [True]


@pytest.mark.parametrize("command", ["align", "assign"])
def test_a_file_of_reads_that_is_given_twice(folder, command):
    for files in ["reads.fq ./reads.fq", "reads.fq,./reads.fq,reads.fq"]:
        [warning] = warnings(folder, f"{command} ref.moverb {files}")
        assert warning.startswith("./reads.fq: the same file is given twice")
    assert not warnings(folder, f"{command} ref.moverb reads.fq mates.fq")


def test_numba_cannot_be_switched_off(folder, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    result = moverb("count", "ref.moverb", "-p", ONE[:30], "-q")
    assert result.stdout.decode() == f"{ONE[:30]}\t1\n"
    assert b"NUMBA_DISABLE_JIT is ignored" in result.stderr


@pytest.mark.parametrize(
    ("read", "options", "warns"),
    [
        ("A", "--report all", True),
        ("ACG", "--report best", True),
        ("A", "--report all --local", True),
        ("ACGTA", "--report all -k 2", True),
        ("ACGTA", "--report all", False),
        ("A", "--report all --max-hits 5", False),
        ("A", "--report all -k 1", False),
        ("A", "", False),
        ("N", "--report all", False),
    ],
)
def test_reads_so_short_that_they_flood_the_output(folder, read, options, warns):
    write_fastq(Path("short.fq"), {"long": ONE[:50], "empty": "", "short": read, "again": read})
    run = folder.succeed(f"align ref.moverb short.fq -q {options}")
    assert [f"short.fq: 'short' has only {len(read)} letter" in line for line in run.messages] == [
        True
    ] * warns
    assert (run.output.count("\nshort\t") > 20) == warns


PAIR = f"{ONE[:20]} {MATES['r0'][:20]}"


@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("build ref.fa -o x --groups t", "genome group\none {}\ntwo B\n"),
        ("info ref.moverb --groups t", "genome,group\none,{}\ntwo,B\n"),
        ("build ref.fa -o x --reference B --genomes t", "sequence genome\none {}\ntwo B\n"),
        ("abundance ref.moverb --samples t", "fastq_1,sample\nreads.fq,{}\n"),
        ("pcr ref.moverb t", "name forward reverse\n{} " + PAIR),
        ("count ref.moverb t", "name forward reverse\n{} " + PAIR),
        ("align ref.moverb reads.fq --local --primers t", "name forward reverse\n{} " + PAIR),
    ],
)
def test_a_row_with_more_cells_than_the_header(folder, command, table):
    cell = "Paris, Texas" if "," in table else "clade 1"
    for typed, count in [(cell, 1), (f'"{cell}"', 0)]:
        Path("t").write_text(table.format(typed))
        assert (
            sum(line.startswith("t, line 2: the row has more") for line in warnings(folder, command)) == count
        )


@pytest.mark.parametrize("table", [f"Our primers\nx1 {PAIR}", f"name forward reverse\n1 x1 {PAIR}"])
def test_a_title_or_row_numbers_make_no_row_too_long(folder, table):
    Path("t").write_text(table)
    assert not warnings(folder, "pcr ref.moverb t")


def test_a_listed_path_that_fits_two_files(folder):
    Path("run").mkdir()
    Path("run/list").write_text("ref.fa\n")
    assert not warnings(folder, "build --list run/list -o x")
    write_fasta(Path("run/ref.fa"), {"other": ONE})
    [warning] = warnings(folder, "build --list run/list -o x")
    assert warning.startswith("run/list: ref.fa is taken from the current folder")


@pytest.mark.parametrize("endings", [("", ""), ("/1", "/2"), (".1", ".2")])
def test_mates_that_are_pooled(folder, endings):
    for path, reads, ending in zip(["a.fq", "b.fq"], [READS, MATES], endings, strict=True):
        write_fastq(Path(path), {name + ending: letters for name, letters in reads.items()})
    write_fastq(Path("lane.fq"), {f"other{name}": letters for name, letters in MATES.items()})
    [warning] = warnings(folder, "align ref.moverb a.fq,lane.fq,b.fq")
    assert warning.startswith("a.fq and b.fq look like mates")
    assert not warnings(folder, "align ref.moverb a.fq,lane.fq")
