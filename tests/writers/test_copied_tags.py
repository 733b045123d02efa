"""What `align -C` makes of the flags and tags of its input's records."""

import math
import random
import struct
from array import array
from pathlib import Path

import pysam
import pytest
from cli import write_fasta
from generators import letters
from sample import ONE, folder_fixture  # noqa: F401

HEADER = "@SQ\tM5:00000000000000000000000000000000\tSN:old\tLN:900\n"
QUALITIES = "".join(chr(40 + i) for i in range(60))
SECOND_CALLS = "AACGRN" * 10


def turned(text):
    return text[::-1].translate(str.maketrans("ACGTRY", "TGCAYR"))


def sam_line(name, flag, read, tags, cigar="60M"):
    """`read` is as it was sequenced."""
    where = ["*", "0", "0", "*"] if flag & 4 else ["old", "1", "60", cigar]
    fields = [turned(read), QUALITIES[::-1]] if flag & 16 else [read, QUALITIES]
    return "\t".join([name, str(flag), *where, "*", "0", "0", *fields, *tags]) + "\n"


def by_base(is_reverse):
    step = -1 if is_reverse else 1
    calls = turned(SECOND_CALLS) if is_reverse else SECOND_CALLS
    return {"OQ": QUALITIES[::step], "E2": calls, "U2": QUALITIES.swapcase()[::step]}


def aligned(folder, command, kind="sam"):
    folder.succeed(f"align {command} -o out.{kind}")
    with pysam.AlignmentFile(f"out.{kind}") as file:
        return list(file)


def copied(record):
    return {name: value for name, value in record.get_tags() if name not in ("NM", "MD", "X0", "NH", "AS")}


@pytest.mark.parametrize("kind", ["sam", "bam"])
@pytest.mark.parametrize("option", ["", "--secondary-seq"])
def test_tags_follow_the_sequence_of_each_record(folder, kind, option):
    unit = ONE[:60]
    folder.succeed("build -o x", write_fasta(Path("x.fa"), {"x": "TT".join([unit, turned(unit)] * 3)}))
    lines = [sam_line("bare", 4, unit, [])]
    for flag in (4, 20, 0, 16):
        tags = [f"{name}:Z:{value}" for name, value in by_base(flag & 16).items()]
        tags += [
            "MM:Z:C+m,1;",
            "ML:B:C,7",
            "MN:i:60",
            "BC:Z:AC",
            "BQ:Z:" + "@" * 60,
            "PT:Z:1;9;+;x",
            "CT:Z:+;x",
        ]
        reads = [unit, turned(unit), letters(random.Random(flag), 60)]
        lines += [sam_line(f"r{flag}_{n}", flag, read, tags) for n, read in enumerate(reads)]
    Path("in.sam").write_text(HEADER + "".join(lines))
    records = aligned(folder, f"x in.sam -C --report all {option}", kind)
    assert len(records) == 6 + 4 * 13
    for record in records:
        expected = {"BC": "AC"}
        if record.query_sequence:
            expected |= by_base(record.is_reverse) | {"MM": "C+m,1;", "ML": array("B", [7]), "MN": 60}
            assert expected["OQ"] == record.qual
        assert copied(record) == ({} if record.query_name == "bare" else expected)


def test_tags_of_a_comment_run_as_the_read_does(folder):
    Path("in.fq").write_text(f"@r OQ:Z:{QUALITIES} XM:Z:AC\n{turned(ONE[:60])}\n+\n{QUALITIES}\n")
    assert copied(*aligned(folder, "ref.moverb in.fq -C")) == {"OQ": QUALITIES[::-1], "XM": "AC"}


@pytest.mark.parametrize(
    ("header", "flag", "cigar", "length", "kept"),
    [
        ("@HD\tVN:1.6\n", 4, "*", 60, "XM XT YT XC MM MN"),
        (HEADER, 4, "*", 60, "XM XT XC MM MN"),
        (HEADER, 0, "60M", 60, "XC MM MN"),
        (HEADER, 0, "5H60M", 60, "XC MM MN"),
        (HEADER, 0, "5H60M", 65, "XC"),
    ],
)
def test_which_tags_are_stale_depends_on_the_record(folder, header, flag, cigar, length, kept):
    tags = ["XM:Z:ACGT", "XT:i:9", "YT:Z:UU", "XS:Z:x", "XC:Z:ab:i:1 cd:i:2", "MM:Z:C+m;", f"MN:i:{length}"]
    lines = sam_line("r", flag, ONE[:60], tags, cigar) + sam_line("s", 4, ONE[:60], tags[4:5])
    Path("in.sam").write_text(header + lines)
    first, second = aligned(folder, "ref.moverb in.sam -C")
    assert list(copied(first)) == kept.split()
    assert copied(second) == {"XC": "ab:i:1 cd:i:2"}


@pytest.mark.parametrize("kind", ["sam", "bam"])
@pytest.mark.parametrize("options", ["--report all", "--local", "--report all --shard 1/2"])
def test_a_read_that_failed_quality_control_stays_marked(folder, kind, options):
    folder.succeed("build -o x", write_fasta(Path("x.fa"), dict.fromkeys("abcd", ONE)))
    reads = {"both": (ONE[:60], turned(ONE[200:260])), "one": (ONE[:60], "AC" * 30), "none": ("AC" * 30,) * 2}
    lines = []
    for name, pair in reads.items():
        for marks in ("00", "01", "10", "11", "11"):
            flags = [flag + 512 * int(mark) for flag, mark in zip((77, 141), marks, strict=True)]
            lines += [
                sam_line(f"{name}{len(lines)}_{marks}", *mate, []) for mate in zip(flags, pair, strict=True)
            ]
        lines += [
            sam_line(f"{name}{n}_{mark}", 4 + 512 * mark, pair[1], []) for n, mark in enumerate([0, 1, 1])
        ]
    Path("in.sam").write_text("".join(lines))
    records = aligned(folder, f"x in.sam {options}", kind)
    assert {(record.is_qcfail, record.is_unmapped) for record in records} == {(0, 0), (0, 1), (1, 0), (1, 1)}
    for record in records:
        assert record.is_qcfail == int(record.query_name.split("_")[1][record.is_read2])


@pytest.mark.parametrize("kind", ["sam", "bam"])
def test_floats_are_kept_exactly(folder, seed, kind):
    rng = random.Random(seed)
    values = array("f", [0.1, -0.0, 1e-45, 3.4028234e38, 7.038531e-26, math.inf, -math.inf, math.nan])
    values += array("f", [x for x in struct.unpack("3000f", rng.randbytes(12_000)) if not math.isnan(x)])
    with pysam.AlignmentFile("in.bam", "wb", header={"HD": {"VN": "1.6"}}) as file:
        for value in values[:30]:
            record = pysam.AlignedSegment.fromstring(sam_line("r", 4, ONE[:60], []).rstrip(), file.header)
            record.set_tags([("rq", value, "f"), ("sn", values), ("CO", "rq:f:1")])
            file.write(record)
    tags = [copied(record) for record in aligned(folder, "ref.moverb in.bam -C", kind)]
    assert array("f", [own["rq"] for own in tags]).tobytes() == values[:30].tobytes()
    assert {(own["sn"].tobytes(), own["CO"]) for own in tags} == {(values.tobytes(), "rq:f:1")}
    assert kind == "bam" or "\trq:f:0.1\t" in Path("out.sam").read_text()
