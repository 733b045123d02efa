"""Primer schemes as primer.bed, through `pcr` and `locate`."""

from pathlib import Path

import pytest
from cli import write_fasta
from sample import ONE, SEQUENCES, TWO, folder_fixture  # noqa: F401


def line(sequence, start, name, columns=7):
    is_right, site = "RIGHT" in name, SEQUENCES[sequence][start : start + 20]
    letters = site[::-1].translate(str.maketrans("ACGT", "TGCA")) if is_right else site
    cells = [sequence, start, start + 20, name, 1, "+-"[is_right], letters, "pw=1.0;gc=0.4"]
    return "\t".join(map(str, cells[:columns])) + "\n"


def products(folder, scheme, index="ref.moverb"):
    Path("scheme.bed").write_text(scheme)
    return [" ".join(record[:5]) for record in folder.records(f"pcr {index} scheme.bed")]


@pytest.mark.parametrize("columns", range(4, 9))
def test_primers_are_paired_by_sequence_and_number(folder, columns):
    primers = [
        ("one", 0, "s_1_LEFT"),
        ("one", 30, "s_1_LEFT_alt2"),
        ("one", 300, "s_1_RIGHT"),
        ("one", 250, "4f2l_2_LEFT_1"),
        ("one", 600, "4f2r_2_RIGHT_1"),
        ("one", 620, "spike_2_RIGHT_1"),
        ("one", 700, "a_3_LEFT_1"),
        ("one", 800, "a_3_RIGHT_1"),
        ("one", 1000, "b_3_LEFT_1"),
        ("one", 1480, "b_3_RIGHT_1"),
        ("two", 400, "s_1_RIGHT"),
        ("two", 100, "s_1_LEFT"),
    ]
    scheme = "track name=primers\n# gc=fraction\n" + "".join(line(*primer, columns) for primer in primers)
    assert products(folder, scheme) == [
        "one 0 320 one_s_1_F 0",
        "one 30 320 one_s_1_Falt2 0",
        "one 250 620 4f2l_2_4f2r_2_RIGHT_1 0",
        "one 250 640 4f2l_2_spike_2_RIGHT_1 0",
        "one 700 820 a_3 0",
        "one 1000 1500 b_3 0",
        "two 100 420 two_s_1 0",
    ]
    assert [record[:4] + record[5:6] for record in folder.records("locate ref.moverb scheme.bed")] == [
        [sequence, str(start), str(start + 20), name, "+-"["RIGHT" in name]]
        for sequence, start, name in primers
    ]


def test_positions_as_other_programs_write_them(folder):
    scheme = "one\t1e+02\t120.0\ts_1_LEFT\t1\t+\none\t1,000\t1,020\ts_1_RIGHT\t1\t-\n"
    assert products(folder, scheme) == ["one 100 1020 s_1 0"]


def test_a_probe_may_have_dyes(folder):
    probe = f"one\t100\t120\tq_1_PROBE_1\t1\t+\t/56-FAM/{ONE[100:109]}/ZEN/{ONE[109:120]}/3IABkFQ/\n"
    Path("scheme.bed").write_text(line("one", 0, "q_1_LEFT_1") + probe + line("one", 200, "q_1_RIGHT_1"))
    assert folder.records("pcr ref.moverb scheme.bed") == [
        ["one", "0", "220", "q_1", "0", "+", "one", "0", "0", "0"]
    ]


def test_a_sequence_keeps_the_name_that_it_had_in_its_file(folder):
    write_fasta(Path("a.fa"), {"one": ONE, "shared": TWO})
    write_fasta(Path("b.fa"), {"shared": TWO})
    folder.succeed("build a.fa b.fa -o x")
    scheme = line("one", 0, "s_1_LEFT", 6) + line("one", 200, "s_1_RIGHT", 6)
    assert [product.split()[1:3] for product in products(folder, scheme, "x")] == [["0", "220"]]
    assert len(products(folder, scheme.replace("one", "b#1#shared"), "x")) == 2
    Path("scheme.bed").write_text(scheme.replace("one", "shared"))
    assert "has 2 sequences named 'shared'" in folder.refuse("pcr x scheme.bed")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("one", "MN1.3", "line 1: the index has no sequence named 'MN1.3'"),
        ("200\t220", "1490\t1510", "line 2: 'one' has only 1,500 letters"),
        ("200\t220", "1390\t1410", "line 2: 'one' has unknown letters where 's_1_RIGHT' lies"),
        ("200\t220", "220\t200", "line 2: not a line of primer.bed"),
        ("\t0\t", "\t-1\t", "line 1: not a line of primer.bed"),
        ("0\t", "0E+00\t", "line 1: not a line of primer.bed"),
        ("1_RIGHT", "2_RIGHT", "line 1: 's_1_LEFT' has no right primer"),
        ("RIGHT", "END", "line 2: the name 's_1_END' does not tell"),
        ("\t-", "\t+", "line 2: 's_1_RIGHT' lies on the strand of its left primer"),
        ("\t-", "\t-\tACGTACGTACGTXACGT", "line 2: 'X' in"),
    ],
)
def test_refusals(folder, old, new, message):
    folder.succeed("build -o x", write_fasta(Path("n.fa"), {"one": ONE[:1400] + "N" + ONE[1401:]}))
    scheme = line("one", 0, "s_1_LEFT", 6) + line("one", 200, "s_1_RIGHT", 6)
    Path("scheme.bed").write_text(scheme.replace(old, new))
    assert folder.refuse("pcr x scheme.bed").startswith(f"scheme.bed, {message}")


@pytest.mark.parametrize(
    "command", ["pcr ref.moverb", "count ref.moverb", "align ref.moverb reads.fq --local --primers"]
)
def test_a_scheme_without_names(folder, command):
    Path("scheme.bed").write_text(line("one", 0, "LEFT", 3) + line("one", 200, "RIGHT", 3))
    assert folder.refuse(command, "scheme.bed").startswith("scheme.bed, line 1: the primer has no name")
