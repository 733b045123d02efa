"""Odd but valid input gives the result of a clean file, or is handled and counted."""

import bz2
import gzip
import json
import lzma
import os
import re
import threading
import tracemalloc
from pathlib import Path

import pysam
import pytest
import zstandard
from cli import moverb, write_fasta, write_fastq
from sample import MATES, ONE, READS, SEQUENCES, TWO, contents, folder_fixture  # noqa: F401


def on_letters(change):
    return lambda data: re.sub(rb"(?m)^[ACGT]+$", lambda line: change(line[0]), data)


def bgzip(data):
    with pysam.BGZFile("bgzip", "wb") as file:
        file.write(data)
    return Path("bgzip").read_bytes()


SPELLINGS = {
    "gzip": gzip.compress,
    "gzip members": lambda data: gzip.compress(data[:77]) + gzip.compress(data[77:]),
    "bgzip": bgzip,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.compress,
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "byte-order mark": lambda data: data.decode().encode("utf-8-sig"),
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "no final newline": bytes.rstrip,
    "blank lines": lambda data: re.sub(rb"\n(>|@r)", rb"\n\n\1", data) + b"\n\n",
    "lower case": on_letters(bytes.lower),
    "RNA": on_letters(lambda line: line.replace(b"T", b"U")),
    "spaces": on_letters(lambda line: line[:9] + b" " + line[9:] + b" "),
    "wrapped": lambda data: re.sub(rb"(.{30})(?=.)", rb"\1\n", data),
    "comments": lambda data: re.sub(rb"(?m)^([>@])(r\d|one|two)$", b"\\1 \\2\tcaf\xe9 au lait", data),
    "repeated name": lambda data: re.sub(rb"@(r\d)\n(.*)\n\+", rb"@\1\n\2\n+\1", data),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_reference_reads_and_patterns(folder, spelling):
    clean = folder.records("align ref.moverb reads.fq mates.fq"), folder.records("locate ref.moverb reads.fq")
    assert [record[1:4] for record in clean[0][:2]] == [["99", "one", "1"], ["147", "one", "201"]]
    for path in map(Path, ["ref.fa", "reads.fq", "mates.fq"]):
        path.write_bytes(SPELLINGS[spelling](path.read_bytes()))
    folder.succeed("build ref.fa -o odd.moverb")
    assert folder.records("align odd.moverb reads.fq mates.fq") == clean[0]
    assert folder.records("locate odd.moverb reads.fq") == clean[1]


def test_qualities_may_start_with_an_at_sign_or_be_absent(folder):
    Path("at.fq").write_text(f"@r\n{ONE[:50]}\n+\n{'@' * 50}\n" * 2)
    assert [record[10] for record in folder.records("align ref.moverb at.fq")] == ["@" * 50] * 2
    write_fasta(Path("reads.fa"), READS)
    expected = [[*record[:10], "*", *record[11:]] for record in folder.records("align ref.moverb reads.fq")]
    assert folder.records("align ref.moverb reads.fa") == expected


@pytest.mark.parametrize("ending", ["/{}", " {}:N:0", ".{}"])
def test_names_of_mates(folder, ending):
    clean = folder.records("align ref.moverb reads.fq mates.fq")
    for number, reads in enumerate([READS, MATES], 1):
        write_fastq(
            Path(f"{number}.fq"), {name + ending.format(number): read for name, read in reads.items()}
        )
    assert folder.records("align ref.moverb 1.fq 2.fq") == clean


def test_references_in_several_files(folder):
    Path("1.fa").write_text(f">one\n{ONE}")
    Path("2.fa").write_text(f">two\n{TWO}\n")
    folder.succeed("build 1.fa 2.fa -o both.moverb")
    assert folder.succeed("extract both.moverb").output == folder.succeed("extract ref.moverb").output


def test_one_producer_fills_one_fifo_before_the_other(folder):
    copies = 2000  # more than a pipe holds
    clean = folder.records("align ref.moverb reads.fq mates.fq")

    def produce():
        for name in ["mates", "reads"]:
            Path(name).write_bytes(Path(f"{name}.fq").read_bytes() * copies)

    os.mkfifo("reads")
    os.mkfifo("mates")
    threading.Thread(target=produce, daemon=True).start()
    assert folder.records("align ref.moverb reads mates") == clean * copies


def test_reads_and_scheme_from_pipes(folder):
    scheme = folder.succeed("scheme show pigeonhole -k 5").output
    reading, writing = os.pipe()
    with open(reading), open(writing, "w") as pipe:
        pipe.write(scheme)
        pipe.close()
        arguments = "align", "ref.moverb", "-", "--scheme", f"/dev/fd/{reading}"
        result = moverb(*arguments, stdin=gzip.compress(Path("reads.fq").read_bytes()), pass_fds=[reading])
    records = [line.split("\t") for line in result.stdout.decode().splitlines() if line[0] != "@"]
    assert records == folder.records("align ref.moverb reads.fq")


def test_odd_arguments_in_an_ascii_locale(folder):
    index, reads, output = "gé nome\t1", os.fsdecode(b"r\xe9ads\n@CO"), "ça sort.sam"
    folder.succeed("build -o", index, Path("ref.fa").rename("réf érence.fa"))
    Path("reads.fq").rename(reads)
    before = set(contents())
    ascii_only = os.environ | {"LANG": "C", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    moverb("align", index, reads, "-o", output, "-R", "@RG\tID:x\\tSM:é", env=ascii_only)
    assert set(contents()) == before | {output}
    lines = [line.split("\t") for line in Path(output).read_text("utf-8").splitlines()]
    assert [line[0] for line in lines] == ["@HD", "@SQ", "@SQ", "@RG", "@PG", *READS]
    assert lines[3] == ["@RG", "ID:x", "SM:é"]
    assert [field[:3] for field in lines[4][1:]] == ["ID:", "PN:", "VN:", "CL:"]


def test_comments_add_only_valid_tags(folder):
    write_fastq(Path("tagged.fq"), {"r0 BC:Z:AC GT\tfree text\t\tNM:i:9\tXX:i:x\tXY:i:1": READS["r0"]})
    [plain] = folder.records("align ref.moverb tagged.fq")
    assert folder.records("align ref.moverb tagged.fq -C") == [
        [*plain[:-1], "BC:Z:AC GT", "XY:i:1", "AS:i:100"]
    ]


def test_tabs_and_newlines_in_patterns_add_no_column(folder):
    Path("notes.txt").write_bytes(b"a\tb\nc")
    folder.succeed("build notes.txt --alphabet bytes -o notes.moverb")
    assert folder.records("count notes.moverb -p", "\tb\n") == [[r"\tb\n", "1"]]
    assert folder.records("locate notes.moverb -p", "\tb\n") == [["notes.txt", "1", "4", r"\tb\n", "0", "+"]]


@pytest.mark.parametrize("content", [b"", b"\n\n", gzip.compress(b"")], ids=["empty", "blank", "gzip"])
def test_no_reads(folder, content):
    Path("empty").write_bytes(content)
    for reads in ["empty", "empty empty"]:
        run = folder.succeed(f"align ref.moverb {reads}")
        assert [line[:3] for line in run.output.splitlines()] == ["@HD", "@SQ", "@SQ", "@PG"]
        assert len(run.messages) == 1 and run.messages[0].startswith("moverb: 0 reads, 0 mapped")
    folder.succeed("align ref.moverb empty -o empty.bam")
    with pysam.AlignmentFile("empty.bam") as bam:
        assert bam.references == tuple(SEQUENCES) and not list(bam)
    assert folder.succeed("count ref.moverb empty").output == ""


def test_reads_that_cannot_be_searched_are_unmapped_and_counted(folder):
    reads = {"empty": "", "n": "N" * 50, "short": "AC", "dot": f"{ONE[:20]}.{ONE[21:50]}", "good": TWO[:50]}
    write_fastq(Path("odd.fq"), reads)
    command = "align ref.moverb odd.fq -k 2 --stats stats.json"
    assert [(record[1], record[9]) for record in folder.records(command)] == [
        ("4", "*"),
        ("4", "N" * 50),
        ("4", "AC"),
        ("0", f"{ONE[:20]}N{ONE[21:50]}"),
        ("0", TWO[:50]),
    ]
    summary, advice = folder.succeed(command).messages
    assert "5 reads, 2 mapped (40.0%), 2 unique, 2 records, 3 empty, too short or only N; " in summary
    assert "try a larger -k" in advice
    stats = json.loads(Path("stats.json").read_text())
    assert (stats["reads"], stats["unsearchable"], stats["distances"]) == (5, 3, {"0": 1, "1": 1})
    assert not folder.succeed(command, "-q").messages


def test_odd_reference_sequences(folder):
    write_fasta(
        Path("odd.fa"), {"first": ONE[:98], "void": "", "a(b)": "G", "c,d": TWO, "last": ONE[202:300]}
    )
    *warnings, summary = folder.succeed("build odd.fa -o odd.moverb").messages
    assert len(warnings) == 2 and all("warning" in line for line in warnings)
    assert "void" in "".join(warnings) and "a(b)" in "".join(warnings) and "4 sequences" in summary
    mapped = [(record[0], record[2], record[5]) for record in folder.records("align odd.moverb reads.fq")]
    assert [(name, sequence) for name, sequence, _ in mapped if sequence != "*"] == [
        ("r0", "first"),
        ("r2", "last"),
    ]
    assert ["a(b)", "0", "1", "G", "0", "+"] in folder.records("locate odd.moverb -p G")


def test_megabase_repeats_and_batches_of_reads_with_a_million_hits(folder):
    length = 10**6
    write_fasta(Path("low.fa"), {"gap": "N" * length + ONE, "polyA": "A" * length, "tandem": "CAG" * 100_000})
    folder.succeed("build low.fa -o low.moverb")
    write_fasta(Path("some.fa"), {"a": "A" * 100, "cag": "CAG" * 30, "n": "N" * 100, "one": ONE[:100]})
    records = folder.records("align low.moverb some.fa")
    assert [record[2] for record in records] == ["polyA", "tandem", "*", "gap"]
    assert records[3][3] == str(length + 1)
    assert [int(count) for _, count in folder.records("count low.moverb some.fa")] == [
        length - 99,
        99_971,
        0,
        1,
    ]

    def peak_memory(reads):
        write_fasta(Path("many.fa"), {f"a{number}": "A" * 100 for number in range(reads)})
        tracemalloc.start()
        try:
            summary = folder.succeed("locate low.moverb many.fa -t 1 -o", os.devnull).messages[0]
            assert f"{reads} found, {reads * (length - 99):,} hits" in summary
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    folder.succeed("locate low.moverb reads.fq")  # so that no compiling is traced
    assert peak_memory(12) < 2 * peak_memory(1)
    summary = folder.succeed("align low.moverb some.fa --report best --max-hits 3").messages[0]
    assert "7 records, 1 empty, too short or only N, 2 cut by --max-hits" in summary


def test_a_large_k_is_warned_of_once_even_under_quiet(folder):
    write_fasta(Path("short.fa"), {f"p{start}": ONE[start:][:12] for start in range(100)})
    [warning] = folder.succeed("count ref.moverb short.fa -k 3 -q").messages
    assert "warning: k = 3" in warning and "lower -k" in warning
    assert not folder.succeed("count ref.moverb short.fa -k 2 -q").messages


def test_commas_may_stand_between_the_lists_of_a_search(folder):
    Path("commas.txt").write_text("{0,1}, {0,0}, {0,1}  \n{1,0},{0,1} , {0,1}")
    assert (
        folder.succeed("scheme show commas.txt").output == "p=2 k=1\n{0,1} {0,0} {0,1}\n{1,0} {0,1} {0,1}\n"
    )


def test_a_built_in_scheme_is_no_file(folder):
    Path("01").write_text("old")
    folder.succeed("count ref.moverb reads.fq -k 1 --scheme 01 -o 01")
    assert Path("01").read_text() == "".join(f"{name}\t1\n" for name in READS)
