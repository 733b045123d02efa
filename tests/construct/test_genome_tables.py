"""Tables whose rows name genomes or sequences as their headers do: `--groups` and `--genomes`."""

from pathlib import Path

import pytest
from cli import write_fasta
from sample import ONE, folder_fixture  # noqa: F401

STRAINS = ["virus/North Shore/1/2021", "virus/South Ridge/2/2021", "virus/Lakeside/3/2021"]
SEGMENTS = ["H1_0", "H3_0", "H1_1", "H3_1", "H1_2", "H3_2"]


def save(path, headers):
    write_fasta(Path(path), {header: ONE[100 * number :][:200] for number, header in enumerate(headers)})


def column(folder, arguments, number):
    return [row[number] for row in folder.records(f"info {arguments}")[1:]]


def genomes(folder, index="x"):
    return column(folder, f"{index} --sequences", 3)


@pytest.mark.parametrize("header", ["{}", "{}|ID_{}|2021-03-01", "ID_{1} |{0}| 2021", "gb|ID_{1}|{0}"])
@pytest.mark.parametrize("blank", ["", " "])
def test_a_row_may_have_the_header_or_a_field_of_it(folder, header, blank):
    strains = [strain.replace(" ", blank) for strain in STRAINS]
    save("g.fa", [header.format(strain, number) for number, strain in enumerate(strains)])
    rows = [*zip(strains, "AAB", strict=True), ("virus/North Point/9/2020", "C")]
    Path("t").write_text("date,strain,lineage\n" + "".join(f"2021-03-01,{a},{b}\n" for a, b in rows))
    notes = folder.succeed("build g.fa --groups t -o x").messages
    assert column(folder, "x --genomes", 1) == list("AAB")
    assert any("1 row matching no genome ('virus/North Point" in note for note in notes)


def test_an_index_knows_only_first_words(folder):
    save("g.fa", [*STRAINS, "virus/Hill|ID_4", "plain"])
    folder.succeed("build g.fa -o x")
    rows = zip([*STRAINS, "ID_4", "plain", "plain 2"], "AABCDE", strict=True)
    Path("t").write_text("".join(f"{name}\t{group}\n" for name, group in rows))
    assert column(folder, "x --genomes --groups t", 1) == list("AABCD")
    assert "is taken for 'virus/North'" in folder.succeed("info x --groups t").messages[0]


@pytest.mark.parametrize("option", ["--groups", "--genomes"])
def test_a_key_that_fits_two_is_refused(folder, option):
    save("g.fa", ["a|1", "a|2", "b|3"])
    for table in ["b,X\na,Y\n", "c,X\na,Y\n"]:
        Path("t").write_text(table)
        assert "t, line 2: 'a' fits both 'a|1' and 'a|2'" in folder.refuse(f"build g.fa {option} t -o x")


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("", "{0}\t{1}"),
        ("", "{1} {0}"),
        ("Segments of our strains\n\nStrain;Accession\n", "{1};>{0}"),
        ("sequence,segment,host,genome\n", "{0},4,duck,{1}"),
        ("segment,isolate,contig\n", "4,{1},{0}"),
    ],
)
def test_a_table_of_genomes(folder, heading, row):
    save("g.fa", SEGMENTS)
    Path("t").write_text(heading + "".join(row.format(name, name[:2]) + "\n" for name in SEGMENTS))
    assert "2 genomes, 6 sequences" in folder.succeed("build g.fa --genomes t -o x").messages[-1]
    assert genomes(folder) == ["H1", "H3"] * 3 and column(folder, "x --sequences", 0) == SEGMENTS


def test_a_table_lives_on_in_later_builds(folder):
    save("g.fa", SEGMENTS)
    Path("t").write_text("".join(f"{name},{name[:2]}\n" for name in [*SEGMENTS[:5], "H5_0"]))
    Path("groups").write_text("H1,one\n")
    unlisted, stray, *_ = folder.succeed(
        "build g.fa --genomes t --groups groups --reference H1 -o x"
    ).messages
    assert "no row, and keep their genomes: 'H3_2'" in unlisted and "match no sequence: 'H5_0'" in stray
    before = ["H1", "H3", "H1", "H3", "H1", "H3_2"]
    folder.succeed("build x -o same")
    assert genomes(folder) == before and Path("same").read_bytes() == Path("x").read_bytes()
    folder.succeed("build ref.fa x -o more")
    assert genomes(folder, "more") == ["ref", "ref", *before]
    assert column(folder, "more --genomes", 1) == ["ref", "one", "H3", "H3_2"]
    folder.succeed("build x --genomes sequence -o apart")
    assert genomes(folder, "apart") == SEGMENTS

    save("H1.fa", ["late"])
    assert "x: it already has a genome 'H1'" in folder.refuse("build x H1.fa -o y")
    Path("t").write_text("H3_2,H3\nlate,H1\n")
    folder.succeed("build x H1.fa --genomes t -o y")
    assert genomes(folder, "y") == [*["H1", "H3"] * 3, "H1"]


def test_a_table_across_files_whose_sequences_share_names(folder):
    save("a.fa", ["c1", "c2"])
    save("b.fa", ["c1", "c2"])
    Path("list").write_text("A a.fa\nB b.fa\n")
    Path("t").write_text("A#1#c1,my phage\nB#1#c2,A\n")
    folder.succeed("build --list list --genomes t -o x")
    folder.succeed("build x -o same")
    assert (
        genomes(folder) == ["my_phage", "A", "B", "A"] and Path("same").read_bytes() == Path("x").read_bytes()
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("one\ntwo\n", "t: no row has two columns; give a sequence and its genome"),
        ("uno,A\n", "t: no row has a sequence of this build"),
        ("one,A\none,B\n", "t, line 2: 'one' is in both 'A' and 'B'"),
    ],
)
def test_bad_tables_of_genomes(folder, table, message):
    Path("t").write_text(table)
    assert folder.refuse("build ref.fa --genomes t -o x").startswith(message)
