"""Which sequences a build takes for circles, and how an index keeps that."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from cli import write_fasta
from sample import ONE, TWO, folder_fixture  # noqa: F401

from moverb_cli.construct.verify import Inconsistent, verify
from moverb_cli.index.storage.file import open_index

HEADERS = [
    "a length=200 depth=1.00x circular=true",
    "b [organism=x] [Topology=Circular]",
    "c circular=false",
    "d suggestCircular=true [topology=linear]",
    "e|ID_5 a circular plasmid",
]


def circles(folder, arguments):
    folder.succeed(f"build {arguments} -o x")
    heading, *rows = folder.records("info x --sequences")
    assert heading[-1] == "topology" and {row[-1] for row in rows} <= {"circular", "linear"}
    return " ".join(row[0] for row in rows if row[-1] == "circular")


@pytest.fixture(autouse=True)
def marked(folder):
    write_fasta(Path("g.fa"), {header: ONE[250 * number :][:200] for number, header in enumerate(HEADERS)})


def test_marks_and_options(folder):
    Path("names").write_bytes('Name\r\n\r\n>c\r\n"ID_5",\r\n'.encode("utf-16"))
    assert circles(folder, "g.fa") == "a b"
    assert circles(folder, "g.fa --circular") == "a b c d e|ID_5"
    assert circles(folder, "g.fa --circular-names names") == "a b c e|ID_5"
    assert circles(folder, "g.fa --circular-names names --no-circular") == "c e|ID_5"
    facts = json.loads(folder.succeed("info x --json").output)
    assert facts["format"] == 3 and [row["topology"][0] for row in facts["sequences"]] == list("llclc")
    assert circles(folder, "g.fa --no-circular") == "" and open_index("x").file.version == 2


def test_lists_of_names(folder):
    write_fasta(Path("other.fa"), {"one": TWO, "three": ONE})
    Path("names").write_text("one\nother#1#three\nfour\n")
    assert circles(folder, "ref.fa other.fa --circular-names names") == "ref#1#one other#1#one other#1#three"
    assert (
        "warning: names: no sequence has the name 'other#1#three', nor 1 more"
        in (folder.succeed("build ref.fa --circular-names names -o x").messages[0])
    )
    for content, message in [
        ("", "the list is empty"),
        ("one\tlinear\n", "no sequence has any of its names"),
    ]:
        Path("names").write_text(content)
        assert folder.refuse("build ref.moverb --circular-names names -o x").startswith(f"names: {message}")


@pytest.mark.parametrize("options", ["", "--locate none", "--locate rlzsa", "--alphabet protein"])
def test_a_build_from_an_index_keeps_them(folder, options):
    folder.succeed(f"build g.fa -o old {options}")
    folder.succeed("info old --verify --against g.fa")
    assert circles(folder, "old") == "a b" and Path("x").read_bytes() == Path("old").read_bytes()
    assert circles(folder, "ref.fa old") == "a b"
    assert circles(folder, "old --no-circular") == ""


@pytest.mark.parametrize(
    "options", ["--circular --no-circular", "--circular --circular-names g.fa", "--genomes files"]
)
def test_bad_usage(folder, options):
    assert folder.run(f"build g.fa -o x {options}").status == 2


def test_a_reference_brings_its_marks(folder):
    write_fasta(Path("same.fa"), {"r1": ONE, "r2 circular=true": TWO})
    write_fasta(Path("new.fa"), {"r circular=true": ONE[5:]})
    assert circles(folder, "ref.fa --reference same.fa") == "two"
    assert circles(folder, "ref.fa --reference new.fa") == "r"


def test_verify_sees_junctions_that_do_not_belong(folder):
    folder.succeed("build g.fa -o x")
    index = open_index("x")
    for change, part in [
        ({"sequences": index.circles.sequences + 1}, "junction"),
        ({"sequences": index.circles.sequences + 4}, "list of circles"),
        ({"reach": 500}, "list of circles"),
    ]:
        with pytest.raises(Inconsistent, match=part):
            verify(replace(index, circles=index.circles._replace(**change)))
