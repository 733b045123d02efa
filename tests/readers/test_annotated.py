"""What GenBank and GFF3 say of a sequence besides its letters: its name, its length and its topology."""

import gzip
from pathlib import Path

import pytest
from generators import genbank
from sample import ONE, TWO, folder_fixture  # noqa: F401

from moverb_cli.streams import source

GFF = f"""\
##gff-version 3
##sequence-region a%3Bb 1 1500
##sequence-region c 101 800
a%3Bb\t.\tregion\t1\t1500\t.\t+\t.\tID=a;Is_circular=true;Name=x
c\t.\tregion\t1\t900\t.\t+\t.\tID=c;Is_circular=false;Note=not Is_circular=true
##FASTA
>a;b first
{ONE[:700]}
{ONE[700:]}
>c
{TWO}
"""


def described(folder, text, size, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_SIZE", size)
    Path("in").write_text(text)
    folder.succeed("build in -o x")
    return [(row[0], int(row[1]), row[-1]) for row in folder.records("info x --sequences")[1:]]


@pytest.mark.parametrize("size", [50, 1 << 20])
def test_locus_lines(folder, size, monkeypatch):
    lines = {
        "NODE_1_length_1500_cov_31.4159261500 bp   DNA linear": (
            "NODE_1_length_1500_cov_31.415926",
            "linear",
        ),
        "a_long_name1500 bp DNA circular BCT": ("a_long_name", "circular"),
        "NODE_15001500 bp DNA": ("NODE_1500", "linear"),
        "contig_1500        1500 bp ds-DNA     CIRCULAR": ("contig_1500", "circular"),
        "circular 100 bp ladder 1500 bp DNA linear": ("circular", "linear"),
        "bare": ("bare", "linear"),
        "fused_too1500 bp DNA circular\nVERSION     AB1.2": ("AB1.2", "circular"),
    }
    found = described(folder, "".join(genbank(line, ONE) for line in lines), size, monkeypatch)
    assert found == [(name, 1500, topology) for name, topology in lines.values()]
    assert folder.succeed("extract x a_long_name").output.split() == [">a_long_name", *_lines(ONE)]
    folder.succeed("info x --against in")


def _lines(letters):
    return [letters[start : start + 60] for start in range(0, len(letters), 60)]


@pytest.mark.parametrize("size", [50, 1 << 20])
def test_gff(folder, size, monkeypatch):
    assert described(folder, GFF, size, monkeypatch) == [("a;b", 1500, "circular"), ("c", 900, "linear")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (genbank("chr 1500 bp", ONE[:720]), "'chr' has 720 letters, but its LOCUS line says 1,500"),
        (genbank("chr 720 bp", ONE), "'chr' has 1,500 letters, but its LOCUS line says 720"),
        (genbank("chr1500 bp\nVERSION A.1", ONE[:720]), "'chr1500' has 720 letters, but its LOCUS"),
        (genbank("a1500 bp", ONE) + genbank("b 900 bp", "A?"), "'b' has 2 letters"),
        (
            GFF[: GFF.index(ONE[700:]) + 20],
            "'a;b' has 720 letters, but its ##sequence-region line says 1,500",
        ),
        (GFF[: GFF.index(">c")], "'c' has 0 letters, but its ##sequence-region line says 700"),
        (GFF[: GFF.index(">a")], "'a;b' has 0 letters"),
    ],
    ids=range(7),
)
def test_a_wrong_length_is_refused_in_a_folder_too(folder, text, message):
    Path("d").mkdir()
    Path("d/in.gb.gz").write_bytes(gzip.compress(text.encode()))
    assert folder.refuse("build ref.fa d -o x").startswith(f"d/in.gb.gz: {message}")


def test_line_numbers_stay_true(folder):
    text = genbank("a120 bp", ONE[:120]) + genbank("b 2 bp", "A?")
    Path("in").write_text(text)
    assert f"line {text[: text.index('?')].count(chr(10)) + 1}: '?'" in folder.refuse("build in -o x")
