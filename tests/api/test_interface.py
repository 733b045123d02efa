"""The Python interface, against the commands and against brute force."""

import array
import inspect
import logging
import random
import re
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import click
import pysam
import pytest
from brute_force import Hit, SamLine, check_hits, check_line, least_distance
from cli import ROOT, write_fasta
from generators import awkward_collection, reads_from
from sample import MATES, ONE, READS, TWO, folder_fixture  # noqa: F401
from tools import copy_examples

import moverb_cli
from moverb_cli import Index, MoverbError, build
from moverb_cli.commands.main import moverb
from moverb_cli.pipeline.workers import AlignWorker

WITHOUT_KEYWORD = {"index", "output", "quiet", "sort", "stats", "paf", "patterns", "regions"}
OF_MANY_PATTERNS = {"by", "by_distance", "groups", "threads"}


@pytest.fixture
def index(folder):
    build(Path("ref.fa"), Path("ref.moverb"), reference="one")
    with Index(Path("ref.moverb")) as opened:
        yield opened


def lines(records):
    return [record.to_string().split("\t") for record in records]


def tuples_in(path):
    text = Path(path).read_text().split("\n")
    return list(zip((name[1:] for name in text[:-1:4]), text[1::4], text[3::4], strict=True))


@pytest.mark.parametrize("name", ["build", "count", "locate", "extract", "align", "consensus"])
def test_keywords_are_the_long_options_with_their_defaults(name):
    parameters = inspect.signature(getattr(Index, name, build)).parameters
    left_out = WITHOUT_KEYWORD | (OF_MANY_PATTERNS if name in ("count", "locate") else set())
    options = {each.name: each for each in moverb.commands[name].params}
    assert set(options) - left_out <= set(parameters)
    for keyword in (each for each in parameters.values() if each.kind is each.KEYWORD_ONLY):
        option = options[keyword.name]
        assert isinstance(option, click.Option) and option.opts[-1].lstrip("-") == keyword.name.replace(
            "_", "-"
        )
        has_default = isinstance(option.default, str | int | float)
        assert keyword.default == option.default if has_default else keyword.default in (None, ())


def test_the_usual_scores_can_be_asked_for_under_long(index):
    def score(**keywords):
        [record] = index.align([("r", ONE[:1000])], long=True, **keywords)
        return record.get_tag("AS")

    assert (score(scores="1,4,6,1,5"), score(scores=(1, 4, 6, 1, 5)), score()) == (1000, 1000, 2000)


def test_a_consensus_gives_the_seconds_of_its_own_call(index):
    began = time.monotonic()
    assert 0 < index.consensus("reads.fq").stats["seconds"] <= time.monotonic() - began + 0.001


@pytest.mark.parametrize(("metric", "k"), [("edit", 0), ("hamming", 2), ("edit", 2)])
def test_against_brute_force(tmp_path, seed, metric, k):
    rng = random.Random(seed)
    sequences = awkward_collection(rng)
    build(write_fasta(tmp_path / "a.fa", sequences), tmp_path / "a.moverb")
    reads = reads_from(rng, sequences, 12, [15, 40], k + 1)
    with Index(tmp_path / "a.moverb") as index:
        for read, record in zip(reads.values(), index.align(reads.items(), k=k, metric=metric), strict=True):
            hits = index.locate(read.lower(), k=k, metric=metric)
            check_hits([Hit(**hit._asdict()) for hit in hits], read, sequences, k, metric)
            assert index.count(read.encode(), k=k, metric=metric) == len(hits)
            if len(read) > k and (distance := least_distance(read, sequences, metric)) <= k:
                check_line(SamLine(record.to_string()), read, sequences)
                assert record.get_tag("NM") == distance
            else:
                assert record.is_unmapped
        for name, letters in sequences.items():
            start, end = sorted(rng.randint(0, len(letters) + 2) for _ in range(2))
            assert index.extract(name, start, end) == letters[start:end]
            assert (index.extract(name), index.extract(name, 0, 0)) == (letters, "")


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("", {}),
        ("--lift --scores 2,5,4,2,3 -t 3", {"lift": True, "scores": (2, 5, 4, 2, 3), "threads": 3}),
        ("--local --eqx --scores 1,3,5,2", {"local": True, "eqx": True, "scores": "1,3,5,2", "k": None}),
        ("--report all --shard 2/2 --max-insert 99", {"report": "all", "shard": (2, 2), "max_insert": 99}),
        (r"-R @RG\tID:x\tSM:y", {"read_group": "@RG\tID:x\tSM:y"}),
    ],
)
def test_records_and_header_are_the_commands(folder, index, options, keywords):
    command = f"align ref.moverb reads.fq mates.fq {options}"
    expected, header = (
        folder.records(command),
        re.findall(r"(?m)^@.*?(?=\tCL:|$)", folder.succeed(command).output),
    )
    reads, mates = tuples_in("reads.fq"), tuples_in("mates.fq")
    for given in [
        (Path("reads.fq"), "mates.fq"),
        (["reads.fq"], Path().glob("mates.fq")),
        (reads, iter(mates)),
    ]:
        records = index.align(*given, **keywords)
        assert str(records.header).splitlines() == header and lines(records) == expected
    both = (read for pair in zip(reads, mates, strict=True) for read in pair)
    assert lines(index.align(both, interleaved=True, **keywords)) == expected


def test_any_spelling_of_reads(folder, index):
    reads, expected = tuples_in("reads.fq"), folder.records("align ref.moverb reads.fq")
    database = sqlite3.connect(":memory:")  # only this thread may use it
    database.execute("create table reads (name, letters, qualities)")
    database.executemany("insert into reads values (?, ?, ?)", reads * 2500)
    assert sum(1 for _ in index.align(database.execute("select * from reads"))) == 2500 * len(reads)
    for spell in [
        lambda name, letters, qualities: [name.encode(), letters.lower().encode(), qualities.encode()],
        lambda name, letters, qualities: (f"{name} comment\n", f"{letters}\n", f"{qualities}\r\n"),
        lambda name, letters, qualities: (name, letters, array.array("B", [ord(q) - 33 for q in qualities])),
    ]:
        assert lines(index.align(spell(*read) for read in reads)) == expected
    odd = {"empty": "", "dots": f"..{ONE[:70]}", "é": TWO[:50].replace("T", "U")}
    found = index.align((name, letters, None) for name, letters in odd.items())
    folder.succeed("align ref.moverb -o odd.sam", write_fasta(Path("odd.fa"), odd))
    assert lines(found) == lines(pysam.AlignmentFile("odd.sam"))
    assert lines(index.align([])) == lines(index.align(iter([]), ())) == []
    assert index.align([]).header.references == ("one", "two")


@pytest.mark.parametrize(
    "read",
    [
        ("r", "AC-T", "IIII"),
        ("", "ACGT", "IIII"),
        ("@r", "A", "I"),
        ("n" * 255, "A", "I"),
        ("r", "AC", "I\1"),
    ],
)
def test_a_bad_tuple_gets_the_message_of_a_bad_file(folder, index, read):
    reads = [("good", "ACGT", "IIII"), read]
    Path("reads").write_text("".join("@{}\n{}\n+\n{}\n".format(*each) for each in reads))
    with pytest.raises(MoverbError) as caught:
        list(index.align(reads))
    assert str(caught.value) == folder.refuse("align ref.moverb reads")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[("r", "ACGT\n>s\nACGT")]], "record 1: give .* one line"),
        ([[("r", "A"), "AC"]], "record 2: give"),
        ([[("r", None)]], "record 1: give"),
        ([[("r", 5)]], "record 1: give"),
        ([[("r",)]], "record 1: give"),
        ([[("r", ">ACGT")]], "'>' in the sequence"),
        ([[("r", ";ACGT")]], "';' in the sequence"),
        ([[("r", "", "@s")]], r"differ in length \(0 and 2\)"),
        ([[("r", "A", "I"), ("s", "A")]], "record 2 .* for all, or for none"),
        ([[("r", "A")], [("s", "A")]], "reads and mates, pair 1: the mates' names differ"),
        ([[("r", "A")], []], "'r' has no mate"),
        (["reads.fq", [("r", "A")]], "both as files"),
        ([None], "not a path"),
        (["absent.fq"], "absent.fq: cannot read"),
    ],
)
def test_reads_that_are_refused(index, given, message):
    with pytest.raises(MoverbError, match=message):
        list(index.align(*given))


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("count ref.moverb -p A -k 64", lambda index: index.count("A", k=64)),
        ("count ref.moverb -p A -k 1.5", lambda index: index.count("A", k=1.5)),
        ("count ref.moverb -p A -k True", lambda index: index.count("A", k=True)),
        ("count ref.moverb -p A --metric x", lambda index: index.count("A", metric="x")),
        ("count ref.moverb -p A --scheme x", lambda index: index.count("A", scheme="x")),
        ("count ref.moverb --pattern=", lambda index: index.count("")),
        ("locate ref.moverb -p A-C", lambda index: index.locate("A-C")),
        ("locate ref.moverb -p A --max-hits 0", lambda index: index.locate("A", max_hits=0)),
        ("align ref.moverb reads.fq -t 0", lambda index: index.align("reads.fq", threads=0)),
        ("align ref.moverb reads.fq --scores 1,2", lambda index: index.align("reads.fq", scores=(1, 2))),
        ("align ref.moverb reads.fq --shard 3/2", lambda index: index.align("reads.fq", shard=(3, 2))),
        ("align ref.moverb reads.fq --phred 1", lambda index: index.align("reads.fq", phred=1)),
        (
            "align ref.moverb x --report all --strata 0",
            lambda index: index.align("x", report="all", strata=0),
        ),
        ("align ref.moverb ref.moverb", lambda index: index.align("ref.moverb")),
        ("extract ref.moverb three", lambda index: index.extract("three")),
        ("extract ref.moverb two --reference", lambda index: index.extract("two", reference=True)),
        ("extract ref.moverb two --genome x", lambda index: index.extract("two", genome="x")),
        ("info ref.fa", lambda index: Index("ref.fa")),
        ("build -o x", lambda index: build([], "x")),
        ("build ref.fa -o ref.fa", lambda index: build(["ref.fa"], "ref.fa")),
        ("build ref.fa -o x --tmp-dir absent", lambda index: build("ref.fa", "x", tmp_dir=Path("absent"))),
    ],
)
def test_refusals_have_the_commands_message(folder, index, command, call):
    with pytest.raises(MoverbError) as caught:
        call(index)
    assert re.sub("^(moverb: e|E)rror: ", "", folder.run(command).messages[-1]) == str(caught.value)


def test_values_that_only_python_can_give(index):
    for start, end in [(-1, 5), (5, 4), (0, -1), (1.0, 5), (0, "5"), (None, 5)]:
        with pytest.raises(MoverbError, match="not a region"):
            index.extract("one", start, end)
    for pattern in [None, 7, ["ACGT"]]:
        with pytest.raises(MoverbError, match="not text"):
            index.count(pattern)
    with pytest.raises(MoverbError, match="neither True nor False"):
        index.align("reads.fq", local="no")
    with pytest.raises(TypeError, match="lifted"):
        index.align("reads.fq", lifted=True)


def test_failures_of_the_system_are_explained_and_the_callers_own_are_not(folder, index, monkeypatch):
    own = FileNotFoundError(2, "mine")

    def reads(count):
        yield from [("r", ONE[:1000])] * count
        raise own

    for count in (0, 3, 3000):
        with pytest.raises(FileNotFoundError) as caught:
            list(index.align(reads(count), k=0))
        assert caught.value is own
    monkeypatch.setattr(AlignWorker, "process", lambda *_: bytes(1 << 62))
    with pytest.raises(MoverbError) as caught:
        list(index.align(MATES.items()))
    assert str(caught.value) == folder.refuse("align ref.moverb reads.fq -o out")


def test_build_writes_what_the_command_does(folder):
    Path("groups.tsv").write_text("one\tA\ntwo\tB\n")
    folder.succeed("build ref.fa -o theirs --genomes sequence --groups groups.tsv --locate rlzsa")
    build(Path().glob("*.fa"), "ours", genomes="sequence", groups=Path("groups.tsv"), locate="rlzsa")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_an_index_of_bytes(folder):
    Path("text").write_bytes("a\tb\ncafé ".encode() * 2)
    build("text", "text.moverb", alphabet="bytes")
    with Index("text.moverb") as index:
        assert sorted(hit.start for hit in index.locate(b"\tb\n")) == [1, 11] and index.count("é") == 2
        assert index.extract("text", 4, 9) == "café"


def test_warnings_go_to_the_log(index, caplog):
    with caplog.at_level(logging.WARNING, "moverb_cli"):
        list(index.align(READS.items(), max_insert=1000, k=None))
        assert not caplog.messages
        list(index.align(READS.items(), max_insert=500))
        index.count(f"{ONE[:20]}R")
        index.extract("two", 0, 901)
    for message, part in zip(caplog.messages, ["--max-insert has no", "IUPAC", "cut short"], strict=True):
        assert part in message


def test_a_script_keeps_its_streams_signals_and_environment(folder):
    folder.succeed("align ref.moverb reads.fq -o reads.cram")
    script = """
import os, signal, sys
import moverb_cli
assert not {"numba", "numpy", "click"} & set(sys.modules)
import pysam
state = lambda: ([*map(signal.getsignal, signal.valid_signals())], dict(os.environ), pysam.get_verbosity())
before = state()
from moverb_cli import *
build("ref.fa", "new.moverb")
index = Index("new.moverb")
assert index.count("ACGTRACGTACGT") == 0 and len(list(index.align("reads.cram", min_score=5))) == 5
assert state() == before and "click" not in sys.modules
unfinished = index.align(iter(lambda: ("r", "ACGT" * 50), None))
next(unfinished)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=600)
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")


def test_the_public_names():
    assert sorted(moverb_cli.__all__) == ["Consensus", "Hit", "Index", "MoverbError", "build"]
    assert (ROOT / "moverb_cli/py.typed").exists() and not hasattr(moverb_cli, "Records")


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_examples(tmp_path).parent)
    monkeypatch.setattr(logging.root, "handlers", [])
    pages = (ROOT / "docs/python.md").read_text() + (ROOT / "README.md").read_text()
    exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```$", pages)), {})
    qualities = [record.mapping_quality for record in pysam.AlignmentFile("confident.bam")]
    assert len(qualities) > 100 and min(qualities) >= 30


@pytest.mark.parametrize("score", [0, 45, 70, 93])
def test_scores_have_no_offset_to_guess(index, caplog, score):
    reads = [("r", ONE[:80], [score] * 80)]
    assert [set(record.query_qualities) for record in index.align(reads, reads)] == [{score}] * 2
    assert "Phred" not in caplog.text


def test_only_letters_are_guessed_to_be_phred_64(index, caplog):
    letters = ("r", ONE[:80], "g" * 80)
    assert next(index.align([letters])).query_qualities[0] == 39
    assert [r.query_qualities[0] for r in index.align([letters, ("s", ONE[:80], [70] * 80)])] == [70, 70]
    assert caplog.text.count("both as letters and as numbers") == 1


def test_reads_that_pass_for_paths_get_a_hint(index):
    with open("reads.fq") as text, open("reads.fq", "rb") as binary:
        listed = Path("reads.fq").read_text().splitlines(keepends=True)
        for reads in [[ONE[:80], TWO[:80]], ONE, ("r", ONE[:80]), READS, text, binary, listed]:
            with pytest.raises(MoverbError, match=r"is no file; give paths or.*\(name, sequence\) tuples"):
                index.align(reads)
    Path("ACGTACGT").write_text(Path("reads.fq").read_text())
    assert len(list(index.align(["ACGTACGT"]))) == len(READS)
