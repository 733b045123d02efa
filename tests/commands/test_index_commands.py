"""`build`, `info` and `extract`, as a user runs them."""

import dataclasses
import json
import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest
from cli import COMMAND, moverb
from reference_index import family, letters

from moverb_cli.api.opening import load_index
from moverb_cli.errors import MoverbError
from moverb_cli.index.storage.file import write_index
from moverb_cli.readers.genomes.regions import Region, parse_region

FORMAT_1 = Path(__file__).parents[1] / "format1"


def fasta(records):
    return b"".join(
        b">%s\n" % name + b"".join(sequence[i : i + 60] + b"\n" for i in range(0, len(sequence), 60))
        for name, sequence in records
    )


@pytest.mark.parametrize(("alphabet", "locate"), [("dna", "rlzsa"), ("protein", "none")])
def test_extract_returns_what_was_built(alphabet, locate, tmp_path):
    sequences = family(random.Random(1), 30_000, 4, 9, b"ACGTACGTN" if alphabet == "dna" else b"MEQLIFP*")
    records = [(b"s%d" % number, sequence) for number, sequence in enumerate([*sequences, b"A"])]
    (tmp_path / "a.fa").write_bytes(fasta(records[:2]))
    options = "--alphabet", alphabet, "--locate", locate, "--tmp-dir", tmp_path
    moverb("build", "a.fa", "-", "-o", "x", *options, stdin=fasta(records[2:]), cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.fa", "x"]
    assert moverb("extract", tmp_path / "x").stdout == fasta(records)
    facts = json.loads(moverb("info", "--json", "--verify", tmp_path / "x").stdout)
    assert (facts["alphabet"], facts["locate"]) == (alphabet, locate)
    assert facts["letters"] == sum(map(len, sequences)) + 1
    assert facts["sequences"] == [
        {"name": name.decode(), "length": len(sequence), "source": source, "topology": "linear"}
        for (name, sequence), source in zip(records, ["a.fa"] * 2 + ["-"] * 3, strict=True)
    ]


def test_bytes_come_back_as_they_were(tmp_path):
    contents = [bytes(range(256)) * 3, b"\x1f\x8b no gzip\r\n"]
    for name, content in zip("ab", contents, strict=True):
        (tmp_path / name).write_bytes(content)
    piped = moverb("build", "a", "b", "--alphabet", "bytes", "-o", "-", cwd=tmp_path).stdout
    moverb("extract", "-", "b", "a", "a:36-37", "-o", tmp_path / "out", stdin=piped)
    assert (tmp_path / "out").read_bytes() == contents[1] + contents[0] + b"#$"


def test_regions_are_cut_to_their_sequence():
    result = moverb("extract", FORMAT_1 / "none.moverb", "one:15-17", "two:20-99", "two:50", "x:1-2")
    assert result.stdout == b">one:15-17\nNNR\n>two:20-99\nACA\n>two:50\n>x:1-2\nT\n"
    assert result.stderr.count(b"cut short") == 2


def test_a_bad_region_gives_no_output():
    result = moverb("extract", FORMAT_1 / "none.moverb", "one", "three", check=False)
    assert (result.returncode, result.stdout) == (1, b"")


NAMES = {b"chr1", b"HLA-A*01:01", b"a", b"a:5", b"{b}"}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (b"chr1", Region(b"chr1", 0, None)),
        (b"chr1:1,001-2,000", Region(b"chr1", 1000, 2000)),
        (b"chr1:7", Region(b"chr1", 6, None)),
        (b"chr1:7-", Region(b"chr1", 6, None)),
        (b"chr1:-7", Region(b"chr1", 0, 7)),
        (b"HLA-A*01:01", Region(b"HLA-A*01:01", 0, None)),
        (b"HLA-A*01:01:3-3", Region(b"HLA-A*01:01", 2, 3)),
        (b"{a:5}", Region(b"a:5", 0, None)),
        (b"{a}:5", Region(b"a", 4, None)),
        (b"{b}:2", Region(b"{b}", 1, None)),
        (b"a:5", "braces"),
        (b"chr2:1-2", "names no sequence"),
        (b"chr1:0-5", "malformed"),
        (b"chr1:6-5", "malformed"),
        (b"chr1:x", "malformed"),
    ],
)
def test_region_notation(written, meant):
    if isinstance(meant, Region):
        assert parse_region(written, NAMES) == meant
    else:
        with pytest.raises(MoverbError, match=meant):
            parse_region(written, NAMES)


def test_info_as_text():
    figures, parts, table = moverb("info", FORMAT_1 / "move.moverb").stdout.decode().split("\n\n")
    shown = dict(line.strip().rsplit(maxsplit=1) for line in figures.splitlines())
    assert (shown["n (text length)"], shown["letters"], shown["locate"]) == ("52", "47", "move")
    assert f"{sum(map(int, parts.split()[3::2])):,}" == shown["bytes"]
    assert table == "name\tlength\tsource\none\t24\ttiny.fa\ntwo\t22\ttiny.fa\nx:1-2\t1\ttiny.fa\n"


def test_verify_fails_on_an_index_that_opens(tmp_path):
    index = dataclasses.replace(load_index(str(FORMAT_1 / "move.moverb"), None), runs=(1, 1))
    with open(tmp_path / "x", "wb") as file:
        write_index(index, file.write)
    moverb("info", tmp_path / "x")
    result = moverb("info", "--verify", tmp_path / "x", check=False)
    assert result.returncode == 1 and b"the number of runs is wrong" in result.stderr


def test_full_scratch_disk_keeps_the_old_index(tmp_path):
    (tmp_path / "x").write_bytes(b"old")
    result = moverb(
        *("build", "-", "-o", tmp_path / "x", "--tmp-dir", tmp_path),
        stdin=fasta([(b"s", letters(random.Random(2), 200_000))]),
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )
    assert result.returncode == 1 and b"--tmp-dir" in result.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_interrupted_build_leaves_nothing(tmp_path):
    command = [*COMMAND, "build", "-", "-o", tmp_path / "x", "--tmp-dir", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as build:
        build.stdin.write(fasta([(b"s", letters(random.Random(3), 3_000_000))]))
        build.stdin.close()
        time.sleep(0.2)
        build.send_signal(signal.SIGTERM)
        assert build.wait(timeout=2) == 130
    assert not list(tmp_path.iterdir())
