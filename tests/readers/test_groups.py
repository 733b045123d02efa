"""Which columns of a table hold the genomes and their groups."""

import pytest

from moverb_cli.readers.groups import label_genomes, read_group_table


def labels(tmp_path, content, names=(b"one", b"two")):
    (tmp_path / "groups").write_text(content)
    return label_genomes(read_group_table(str(tmp_path / "groups"), pytest.fail), names)


@pytest.mark.parametrize(
    ("content", "guessed"),
    [
        ('"genome"\t"group"\n"1"\t"one"\t"A"\n"5"\t"two"\t"B"\n', None),
        ('"genome" "year" "group"\n"1" "one" 2020 "A"\n"2" "two" 2021 "B"\n', None),
        ('"one" "A"\n"two" "B"\n', None),
        (",genome,host\n0,one,A\n1,two,B\n", None),
        ("0,one,A\n1,two,B\n", None),
        ("genome,sample type,age group,lineage\none,pus,old,A\ntwo,pus,old,B\n", "lineage"),
        ("genome,country,ST\none,UK,A\ntwo,UK,B\n", "ST"),
        ("genome,host,country\none,A,UK\ntwo,B,UK\n", "host"),
        ("one A x\ntwo B y\n", "A"),
    ],
)
def test_the_column_of_the_groups(tmp_path, content, guessed):
    groups, strays, remark, _ = labels(tmp_path, content)
    assert (groups, strays) == ({0: b"A", 1: b"B"}, [])
    assert f"column with '{guessed}'" in remark if guessed else not remark


@pytest.mark.parametrize(
    "content", [",name,lineage\n1,2,7\n2,1,1\n", "lineage,name\n7,2\n1,1\n", "2,7\n1,1\n", "9,3\n2,7\n1,1\n"]
)
def test_genomes_whose_names_are_numbers(tmp_path, content):
    assert labels(tmp_path, content, [b"1", b"2"]).groups == {0: b"1", 1: b"7"}


def test_an_accession_names_the_one_genome_that_has_it(tmp_path):
    names = [b"GCF_000013425.1_ASM1342v1_genomic", b"GCA_000000001.2_a", b"GCA_000000001.2_b"]
    found = labels(tmp_path, "GCF_000013425.1,A\nGCA_000000001.2,B\n", names)
    assert (found.groups, found.strays) == ({0: b"A"}, [b"GCA_000000001.2"])


@pytest.mark.parametrize(
    ("heading", "strays"),
    [
        ("genome,host,group\n", ["StrainA", "StrainB"]),
        ("Strains, by lineage\ngenome,host,group\n", ["old strain", "new_isolate"]),
        ("", ["StrainA", "strainX", "Strain_Alpha"]),
    ],
)
def test_a_row_that_matches_nothing_is_not_taken_for_the_header(tmp_path, heading, strays):
    table, names = heading + "".join(f"{key},cow,A\n" for key in strays), [b"strainA", b"strain_alpha"]
    assert labels(tmp_path, table, names).strays == [key.encode() for key in strays]
    assert labels(tmp_path, table + "strainA,cow,B\n", names).groups == {0: b"B" if heading else b"cow"}


def test_a_header_may_end_in_a_number_if_it_has_the_word_group(tmp_path):
    table = "Genome_v2,city,group\nstrainA,Oslo,B\n"
    assert labels(tmp_path, table, [b"strainA"]).groups == {0: b"B"}
