"""Primer files, as people write and save them."""

import pytest

from moverb_cli.errors import MoverbError
from moverb_cli.readers.patterns.assays import read_assays
from moverb_cli.readers.patterns.pattern_files import open_patterns

F, R, P = "GACCCCAAAATCAGCGAAAT", "TCTGGTTACTGCCAGTTGNR", "ACCCCGCATTACGTTTGGTG"
TABLES = {
    "plain": f"N1 é\t{F}\t{R}\t{P}\nN2\t{R}\t{F}\n".encode(),
    "title": f"Ours, 2024\n\n,,\nname,fwd,rev,probe\nN1 é,{F},{R},{P}\n,,,\nN2,{R},{F},\n".encode("cp1252"),
    "marks": f"\"N1 é\";5\u2032-{F[:3]} {F[3:]}-3\u2032;5'{R[:-2]}ir3';{P.lower()}\r\nN2;{R};{F};NA".encode(
        "utf-16"
    ),
    "order": f"\ufeffRev (5'-3'),Tm,Probe,ID,FwdPrimer\n{R},60,{P},N1 é,{F},x\n{F},61,,N2,{R}\n".encode(),
    "sizes": f"# ours\n\tN1 é\t{F}\t{R}\t{P}\t72\n# N3\t{F}\t{R}\n\tN2\t{R}\t{F}\t\t90\n".encode(),
    "probe first": f"Assay,Probe,Primer 1,Primer 2\nN1 é,{P},{F},{R}\nN2,,{R},{F}\n".encode(),
    "amplicon": f"name,a,b,amplicon,c\nN1 é,{F},{R},{F + P},{P}\nN2,{R},{F},{R + P}\n".encode(),
    "R": f'"id" "fwd" "rev" "probe"\n"1" "N1 é" "{F}" "{R}" "{P}"\n"4" "N2" "{R}" "{F}" NA\n'.encode(),
    "R, reordered": f"id\trev\tfwd\tprobe\n1\tN1 é\t{R}\t{F}\t{P}\n2\tN2\t{F}\t{R}\tNA\n".encode(),
    "pandas": f",gene,forward,reverse,probe\n0,N1 é,{F},{R},{P}\n1,N2,{R},{F},\n".encode(),
    "named primers": f"Gene,F name,F,R name,R,probe\nN1 é,aF,{F},aR,{R},{P}\nN2,aR,{R},aF,{F}\n".encode(),
}


@pytest.fixture
def save(tmp_path):
    def save(content):
        (tmp_path / "primers").write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / "primers")

    return save


def assays_in(path):
    return {
        name.decode(): [oligo.decode() for oligo in oligos] for name, oligos in read_assays(path, None, print)
    }


@pytest.mark.parametrize("table", TABLES)
def test_tables(save, table):
    assert assays_in(save(TABLES[table])) == {"N1 é": [F, R, P], "N2": [R, F]}
    with open_patterns(save(TABLES[table]), [], "dna", None, print) as reader:
        text, records = reader.cut(10).parse()
    names = [text[r["name"] :][: r["name_length"]].tobytes().decode() for r in records]
    assert names == ["N1 é_F", "N1 é_R", "N1 é_P", "N2_F", "N2_R"]
    assert [text[r["sequence"] :][: r["length"]].tobytes().decode() for r in records] == [F, R, P, R, F]


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "cp932"])
def test_names_in_another_script_keep_their_bytes(save, encoding):
    name = "Вирус".encode(encoding) if encoding == "cp1251" else "冠状病毒".encode(encoding)
    assert read_assays(save(name + f",{F},{R}".encode()), None, print) == [(name, (F.encode(), R.encode()))]


@pytest.mark.parametrize(
    ("names", "assays"),
    [
        ("x_F x_R x_P", {"x": [F, R, P]}),
        ("x-rev x-Fwd", {"x": [R, F]}),
        ("n_1_LEFT_0 n_1_RIGHT_1", {"n_1": [F, R]}),
        ("n_LEFT n_RIGHT n_LEFT_alt1", {"n_F": [F, R], "n_Falt1": [P, R]}),
        ("x_F1 x_R2 x_R1 x_F2", {"x_F1_R1": [F, P], "x_F2_R2": [F, R]}),
        ("mecAF mecAR", {"mecA": [F, R]}),
        ("mecAFwd mecARev mecAProbe", {"mecA": [F, R, P]}),
        ("x_antisense x_sense", {"x": [R, F]}),
        ("1492R 27F", {"27F-1492R": [R, F]}),
        ("forward reverse", {"assay": [F, R]}),
    ],
)
def test_names_pair_oligos(save, names, assays):
    oligos = list(zip(names.split(), [F, R, P, F], strict=False))
    assert assays_in(save("".join(f">{name} note\n{o[:9]}\n{o[9:]}\n" for name, o in oligos))) == assays
    assert assays_in(save("".join(f"{name},{oligo}\n" for name, oligo in oligos))) == assays


@pytest.mark.parametrize(
    "content",
    [
        f">mecR forward\n{F}\n>mecR reverse\n{R}\n",
        f"chr\t30\t50\tmecR_LEFT\t1\t+\t{F}\nchr\t385\t405\tmecR_RIGHT\t1\t-\t{R}\n",
        f"Gene,Primer,Sequence\nmecR,mecR-F,{F}\n,mecR-R,{R}\n",
    ],
)
def test_the_name_that_tells_the_role_is_found(save, content):
    assert assays_in(save(content)) == {"mecR": [F, R]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"a\t{F}X\t{R}Z\nb\t{F}\t{R}\n", "line 1: 'X' in"),
        (f"a\t{F}\t{R}\t5'-FAM-{P}-BHQ1-3'\n", "line 1: 'F' in .* without dyes"),
        (f"a\t{F}\t{R}\t{P}-TAMRA\n", "'-' in"),
        (f"a\t{F}\t{R}\nb\t{F}\n", "line 2: an oligo is missing"),
        (f"a\t{F}\t{R}\na\t{R}\t{F}\n", "2 assays are named 'a'"),
        (f"{F}\t{R}\n", "the columns are unclear"),
        (f">a_F\n{F}\n>a_R\n{R}\n>b_F\n{F}\n", "'b_F' has no reverse primer"),
        (f">one\n{F}\n", "'one' does not tell"),
        ("name\tforward\treverse\n", "no row has an oligo"),
        ("", "no row has an oligo"),
    ],
)
def test_refusals(save, content, message):
    with pytest.raises(MoverbError, match=message):
        read_assays(save(content), None, print)
