"""Reads from SAM, BAM and CRAM."""

import os
from pathlib import Path

import pysam
import pytest
from cli import moverb
from plain_parsers import SPELLINGS
from sample import MATES, READS, folder_fixture  # noqa: F401

from moverb_cli.readers.reads import read_alignments
from moverb_cli.readers.reads.read_files import ReadSettings, open_reads
from moverb_cli.streams.htslib import _htslib_settings

QUALITIES = "".join(chr(40 + i % 40) for i in range(100))  # as in reads.fq
GROUPS = ["@RG\tID:a\tSM:x", "@RG\tID:b\tSM:y"]


def unaligned(name, flag, *tags):
    letters = (MATES if flag & 128 else READS)[name]
    return "\t".join([name, str(flag | 4), "*", "0", "0", "*", "*", "0", "0", letters, QUALITIES, *tags])


def save(name, lines):
    Path("text.sam").write_text("".join(f"{line}\n" for line in lines))
    kind = name.rpartition(".")[2]
    pysam.view(
        "-h",
        "--no-PG",
        "-O",
        kind,
        *["-T", "ref.fa"] * (kind == "cram"),
        "-o",
        name,
        "text.sam",
        catch_stdout=False,
    )


@pytest.mark.parametrize("kind", ["sam", "bam", "cram"])
@pytest.mark.parametrize("files", ["reads.fq", "mates.fq", "reads.fq mates.fq"])
def test_aligned_reads_are_aligned_as_their_fastq_is(folder, monkeypatch, kind, files):
    monkeypatch.setattr(read_alignments, "BLOCK_SIZE", 500)
    lines = folder.succeed(f"align ref.moverb {files}").output.splitlines()
    extras = [f"r0\t{flag}\ttwo\t5\t0\t4M\t*\t0\t0\tACGT\t*" for flag in (256, 2048)]
    save(f"in.{kind}", [*lines[:-1], *extras, lines[-1]])
    assert folder.records(f"align ref.moverb in.{kind} -C") == folder.records(f"align ref.moverb {files}")


def test_standard_input_and_sam_without_a_header(folder):
    expected = folder.records("align ref.moverb reads.fq mates.fq")
    Path("bare").write_text("".join("\t".join(record) + "\r\n" for record in expected))
    assert folder.records("align ref.moverb bare") == expected
    save("in.bam", ["@HD\tVN:1.6", *(unaligned(name, flag) for name in READS for flag in (129, 65))])
    output = moverb("align", "ref.moverb", "-", stdin=Path("in.bam").read_bytes()).stdout.decode()
    assert [line.split("\t") for line in output.splitlines() if line[0] != "@"] == expected


def test_spellings_of_sam(folder):
    sam = folder.succeed("align ref.moverb reads.fq").output.encode()
    expected = folder.records("align ref.moverb reads.fq")
    for name, spell in SPELLINGS.items():
        Path("in.sam").write_bytes(spell(sam))
        assert folder.records("align ref.moverb in.sam") == expected, name
    Path("in.sam").write_bytes(b"@RG\tID:a\tDS:caf\xe9\n" + unaligned("r0", 0, "CO:Z:").encode() + b"\xe9\n")
    assert "@RG\tID:a\tDS:caf\xe9\n" in folder.succeed("align ref.moverb in.sam").output


def test_read_groups_and_tags(folder):
    save("a.sam", [GROUPS[0], unaligned("r0", 0, "BC:Z:AC", "RG:Z:a"), unaligned("r1", 0)])
    save("b.bam", [GROUPS[1], unaligned("r2", 0, "RG:Z:b"), unaligned("r3", 0, "RG:Z:c")])

    def groups_and_tags(*options):
        run = folder.succeed("align ref.moverb a.sam,b.bam -q", *options)
        lines = run.output.splitlines()
        tags = [[tag for tag in line.split("\t")[11:] if tag[:2] in ("RG", "BC")] for line in lines[-4:]]
        assert ["'c' is left out" in line for line in run.messages] == [True]
        return [line for line in lines if line.startswith("@RG")], tags

    assert groups_and_tags() == (GROUPS, [["RG:Z:a"], [], ["RG:Z:b"], []])
    assert groups_and_tags("-C")[1][0] == ["RG:Z:a", "BC:Z:AC"]
    assert groups_and_tags("-R", "@RG\tID:z") == (["@RG\tID:z"], [["RG:Z:z"]] * 4)


def test_reads_without_a_mate_among_pairs(folder):
    flags = [("r0", 0), ("r1", 129), ("r2", 65), ("r2", 129), ("r3", 65), ("r4", 0)]
    save("in.bam", ["@HD\tVN:1.6", *(unaligned(*read) for read in flags)])
    with open_reads([["in.bam"]], ReadSettings(), print, print) as opened:
        records = opened.reader.cut(100).parse().records
    assert records["absent"].tolist() == [0, 1, 0, 1, 0, 0, 0, 1, 0, 1]
    assert records["length"].tolist() == [100, 0, 100, 0, 100, 100, 100, 0, 100, 0]


def test_pairs_after_a_start_of_single_reads_need_the_option(folder, monkeypatch):
    monkeypatch.setattr(read_alignments, "BLOCK_SIZE", 1)
    save("in.bam", ["@HD\tVN:1.6", unaligned("r0", 0), unaligned("r1", 65), unaligned("r1", 129)])
    assert "give --interleaved" in folder.refuse("align ref.moverb in.bam")
    assert [record[1] for record in folder.records("align ref.moverb in.bam --interleaved")[-2:]] == [
        "99",
        "147",
    ]


def test_pairs_that_lie_apart_are_refused_with_the_remedy(folder):
    folder.succeed("align ref.moverb reads.fq mates.fq --sort -o sorted.bam")
    assert "`samtools collate -Ou sorted.bam`" in folder.refuse("align ref.moverb sorted.bam")
    save("unmarked.sam", pysam.view("-h", "sorted.bam").splitlines()[1:])
    assert "samtools collate" in folder.refuse("align ref.moverb unmarked.sam")
    folder.succeed("align ref.moverb reads.fq --sort -o single.bam")
    assert folder.records("align ref.moverb single.bam") == folder.records("align ref.moverb reads.fq")


@pytest.mark.parametrize(("kind", "losses"), [("bam", [1, 28, 60]), ("cram", [1, 38, 60]), ("sam", [150])])
def test_a_truncated_file_is_refused(folder, kind, losses):
    folder.succeed(f"align ref.moverb reads.fq -o in.{kind}")
    for loss in losses:
        Path("cut").write_bytes(Path(f"in.{kind}").read_bytes()[:-loss])
        message = folder.refuse("align ref.moverb cut -o out")
        assert message.startswith("cut: ") and ("truncated" in message or "damaged" in message)


def test_other_refusals(folder):
    save("in.cram", folder.succeed("align ref.moverb reads.fq").output.splitlines())
    assert "give it alone" in folder.refuse("align ref.moverb in.cram in.cram")
    assert "cannot mix" in folder.refuse("align ref.moverb reads.fq,in.cram")
    Path("ref.fa").unlink()
    assert "samtools view -u -T" in folder.refuse("align ref.moverb in.cram")


@pytest.mark.parametrize(
    ("given", "kept"),
    [("", os.devnull), ("/a/%s:http://host.invalid:80/%s:/b:URL=ftp://host.invalid/%s", "/a/%s:/b")],
)
def test_no_server_is_left_in_the_path_for_references(monkeypatch, given, kept):
    monkeypatch.setenv("REF_PATH", given)
    with _htslib_settings():
        assert os.environ["REF_PATH"] == kept
