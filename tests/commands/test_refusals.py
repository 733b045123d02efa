"""Bad input ends a command with status 1 and one line, and leaves every file as it was."""

import gzip
import re
from pathlib import Path

import pytest
from cli import refusal, write_fasta, write_fastq
from retuning import tune
from sample import MATES, ONE, folder_fixture  # noqa: F401

from moverb_cli.index.storage.file import MAGIC
from moverb_cli.mapping import searching
from moverb_cli.readers.limits import MAX_READ_LENGTH
from moverb_cli.writers.alignments import sam_header

GOOD = b"@good\nACGT\n+\nIIII\n"
BAD_READS = {
    "truncated": (gzip.compress(GOOD)[:-5], "bad: the gzip data is truncated.*; copy"),
    "corrupt": (gzip.compress(GOOD)[:-8] + b"12345678", "bad: the gzip data is corrupt.*; copy"),
    "cut short": (GOOD + b"@r\nACGT\n", r"bad, record 2 \('r'\), line \d: the record is cut short; copy"),
    "unequal": (b"@r\nACGT\n+\nIIIII\n" + GOOD, r"bad, record 1 \('r'\): .* differ in length .*; check"),
    "gap": (GOOD + b"@r\nAC-T\n+\nIIII\n", r"bad, record 2 \('r'\), line 6: '-' .*; remove"),
    "long": (b">r\n" + b"A" * (MAX_READ_LENGTH + 1), "bad, record 1 .* limit of 1,000,000 letters; split"),
    "late": (GOOD * 70_000 + b"@r\n", "bad, record 70001 .* cut short"),
}
BAD_REFERENCES = {
    "truncated": (gzip.compress(b">a\nACGT\n")[:-5], "bad: the gzip data is truncated"),
    "protein": (b">p53\nMEEPQSDPSVEPPLSQETFSDLWKLL\n", "bad.*--alphabet protein"),
    "no bases": (b">a\n>b\n", "bad.* no "),
    "reads": (GOOD, "bad: this looks like FASTQ"),
}
BAD_INDEXES = {
    "truncated": (lambda index: index[:-100], "truncated"),
    "damaged": (lambda index: index[:-100] + bytes([index[-100] ^ 1]) + index[-99:], "damaged"),
    "foreign": (lambda index: b"BWT\0" + index, "not a moverb index"),
    "newer": (lambda index: MAGIC + b"\x63" + index[len(MAGIC) + 1 :], "format 99.*upgrade"),
}
BAD_SCHEMES = {
    "malformed": ("{0,1} {0,0}", "bad, line 1: not a search; write"),
    "disconnected": ("{0,2,1} {0,0,0} {1,1,1}", "bad, line 1: the search is disconnected at part 2"),
    "lossy": ("{0,1} {0,0} {0,1}", r"bad: the scheme is lossy .* distribution \{1,0\}"),
}


@pytest.mark.parametrize("command", ["align", "locate"])
@pytest.mark.parametrize("case", BAD_READS)
def test_bad_reads(folder, case, command):
    content, message = BAD_READS[case]
    Path("bad").write_bytes(content)
    Path("out").write_text("old")
    assert re.match(message, folder.refuse(f"{command} ref.moverb bad -o out"))


@pytest.mark.parametrize("case", BAD_REFERENCES)
def test_bad_references(folder, case):
    content, message = BAD_REFERENCES[case]
    Path("bad").write_bytes(content)
    assert re.match(message, folder.refuse("build bad -o ref.moverb"))


@pytest.mark.parametrize("case", BAD_INDEXES)
def test_bad_indexes(folder, case):
    damage, cause = BAD_INDEXES[case]
    Path("bad").write_bytes(damage(Path("ref.moverb").read_bytes()))
    for command in ["align bad reads.fq", "count bad -p A", "locate bad -p A", "info bad", "extract bad"]:
        assert re.match(f"bad: .*{cause}.*`moverb build`", folder.refuse(command, "-o", "out"))


@pytest.mark.parametrize("case", BAD_SCHEMES)
def test_bad_schemes(folder, case):
    content, message = BAD_SCHEMES[case]
    Path("bad").write_text(content)
    assert re.match(message, folder.refuse("align ref.moverb reads.fq -k 1 --scheme bad"))


def test_a_scheme_too_small_for_k(folder):
    folder.succeed("scheme show -k 2 -o two.txt")
    remedy = "two.txt: this search scheme allows at most 2 errors; give -k 2 or less"
    assert folder.refuse("align ref.moverb reads.fq --scheme two.txt -k 4").startswith(remedy)
    message = folder.refuse("align ref.moverb reads.fq --scheme two.txt")
    assert message.startswith(f"reads.fq: 'r0' has 100 letters, so its default k is 5; {remedy}")
    write_fastq(Path("short.fq"), {"short": ONE[:59]})
    assert folder.records("align ref.moverb short.fq --scheme two.txt")[0][5] == "59M"


def test_mates_that_disagree(folder):
    write_fastq(Path("fewer.fq"), dict(list(MATES.items())[:3]))
    write_fastq(Path("other.fq"), {name.replace("r2", "x"): read for name, read in MATES.items()})
    command = "align ref.moverb -o out.bam --stats stats.json reads.fq"
    assert folder.refuse(command, "fewer.fq").startswith("reads.fq and fewer.fq, pair 4: 'r3' has no mate")
    assert "pair 3: the mates' names differ, 'r2' and 'x'" in folder.refuse(command, "other.fq")


def test_the_longest_read_name(folder):
    write_fastq(Path("names.fq"), {"a" * 254: "ACGT", "b" * 255: "ACGT"})
    assert re.match("names.fq, record 2 .* 254 characters", folder.refuse("align ref.moverb names.fq"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("align ref.fa reads.fq", "ref.fa: not a moverb index .*`moverb build`"),
        ("align reads.fq ref.moverb", "reads.fq: not a moverb index .* the first argument"),
        ("align ref.moverb ref.moverb", "ref.moverb: this is a moverb index.* order of the arguments"),
        ("count ref.moverb ref.moverb", "ref.moverb: this is a moverb index.* order of the arguments"),
        ("align ref.moverb absent", "absent: cannot read: No such file"),
        ("align ref.moverb .", r"\.: cannot read: it is a folder"),
        ("align ref.moverb reads.fq -o absent/out", "absent/out: cannot write: .*create its folder"),
        ("align ref.moverb reads.fq -o out --stats absent/out", "absent/out: cannot write"),
        ("align ref.moverb reads.fq --stats=", "'': cannot write"),
        ("align ref.moverb reads.fq --scheme minU", "minU: no such search scheme; .* minu"),
        ("align ref.moverb reads.fq -R ID:x", "-R: the read group is malformed: .*; write it like"),
        ("align ref.moverb reads.fq -R @RG\\tID:x\n@CO", r"-R: .*'ID:x\\n@CO'"),
        ("align ref.moverb new\nline\x1b", r"new\\nline\\x1b: cannot read"),
        ("align new\nline\x1b reads.fq", r"new\\nline\\x1b: cannot open"),
        ("count ref.moverb -p AC\tGT", r"-p 'AC\\tGT': a tab"),
        ("count ref.moverb -p AC\nGT", r"-p 'AC\\nGT'"),
        ("count ref.moverb --pattern=", "-p: the pattern is empty"),
    ],
)
def test_bad_arguments(folder, arguments, message):
    assert re.match(message, folder.refuse("", *arguments.split(" ")))


def test_an_index_without_positions_only_counts(folder):
    folder.succeed("build ref.fa --locate none -o none.moverb")
    for command in ["align", "locate", "count -k 1"]:
        assert re.match(
            "none.moverb: .*--locate none.*--locate move", folder.refuse(f"{command} none.moverb reads.fq")
        )
    for command in ["count", "count -k 2 --metric hamming"]:
        assert folder.records(command, "none.moverb", "reads.fq") == folder.records(
            command, "ref.moverb", "reads.fq"
        )


def test_sam_is_only_for_dna(folder):
    folder.succeed("build ref.fa --alphabet protein -o protein.moverb")
    assert "use `moverb locate`" in folder.refuse("align protein.moverb reads.fq")


@pytest.mark.parametrize(
    "command",
    [
        "build ref.fa -o ref.fa",
        "extract ref.moverb -o ref.moverb",
        "count ref.moverb reads.fq -o ./reads.fq",
        "locate ref.moverb -p A -o ref.moverb",
        "align ref.moverb reads.fq mates.fq -o mates.fq",
        "align ref.moverb reads.fq --stats reads.fq",
        "align ref.moverb reads.fq --scheme schemes/5/searches.txt -o schemes/5/searches.txt",
        "align ref.moverb reads.fq --scheme schemes --stats schemes/5/searches.txt",
        "count ref.moverb reads.fq --scheme schemes -o schemes/5/searches.txt",
        "scheme show schemes -o schemes/5/searches.txt",
    ],
)
def test_an_output_that_is_an_input(folder, command):
    Path("schemes/5").mkdir(parents=True)
    folder.succeed("scheme show -k 5 -o schemes/5/searches.txt")
    assert "the output is also an input" in folder.refuse(command)


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("MAX_STRINGS", r"matches more than \d+ distinct strings"),
        ("MAX_OCCURRENCES", "has more than 64 hits to locate"),
    ],
)
def test_a_pattern_past_a_limit_is_named(folder, monkeypatch, limit, cause):
    tune(monkeypatch, batch_strings=16, batch_occurrences=16)
    monkeypatch.setattr(searching, limit, 64)
    write_fasta(Path("some.fa"), {"long": ONE[:50], "tiny": "ACGTA", "later": ONE[:60]})
    assert re.match(f"some.fa: 'tiny' {cause}; lower -k", folder.refuse("locate ref.moverb some.fa -k 2"))


def test_a_sequence_too_long_for_sam(folder, monkeypatch):
    monkeypatch.setattr(sam_header, "MAX_SAM_SEQUENCE_LENGTH", 1000)
    assert "'one' has 1,500 bases" in folder.refuse("align ref.moverb reads.fq")


def test_the_status_reaches_the_shell(folder):
    assert "standard input, record 2" in refusal("align", "ref.moverb", "-", stdin=GOOD + b"@r\n")


@pytest.mark.parametrize("name", ["first.fa", "first.FASTA.gz"])
def test_a_forgotten_index_name_costs_no_genome(tmp_path, name):
    first, second = (write_fasta(tmp_path / path, {path: "ACGT"}) for path in (name, "second.fa"))
    assert "would replace a sequence file" in refusal("build", "-o", first, second)
    assert first.read_text() == f">{name}\nACGT\n"
