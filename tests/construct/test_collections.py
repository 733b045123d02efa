"""Collections as people have them: what becomes a genome, and what everything is named."""

import bz2
import gzip
import json
import os
import random
import shutil
import threading
from pathlib import Path

import pytest
from cli import ROOT, write_fasta
from generators import letters
from sample import ONE, TWO, folder_fixture  # noqa: F401

from moverb_cli.index import extraction
from moverb_cli.index.catalogue import SourceFile, genomes_of_sources, own_names
from moverb_cli.index.storage.file import open_index
from moverb_cli.readers.genomes.genome_names import names_of_paths


def save(path, sequences):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return write_fasta(Path(path), sequences)


def drafts(*names):
    for number, name in enumerate(names):
        save(name, {"contig_1": ONE[number:][:300], "contig_2": TWO[number:][:200]})


def table(folder, option, index="x"):
    return folder.records(f"info {index} {option}")[1:]


def layout(folder, index="x"):
    """The genome of each sequence."""
    return {name: genome for name, _, _, genome, _ in table(folder, "--sequences", index)}


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("a.fa d/GCF_1.2.FNA.gz c.gbff.zst e.1 -", "a GCF_1.2 c e.1 stdin"),
        ("/r/a/asm/contigs.fa /r/b/asm/contigs.fa.gz /r/c.fa", "a b c"),
        ("contigs.fa ./b/contigs.fa", "contigs b"),
        ("1/a/c.fa 2/a/c.fa 2/b/c.fa", "1/a 2/a 2/b"),
        ("a/x.fa b/x.fa a/y.fa b/y.fa", "a/x b/x a/y b/y"),
        ("a/x.fa b/x.fa a.fa", "a/x b/x a"),
        ("d/x.fa d/x.gbk", "x.fa x.gbk"),
        ("a,b.fa *.fa", "a_b _"),
    ],
)
def test_names_of_files(paths, names):
    assert names_of_paths(paths.split()) == names.encode().split()


def test_a_folder_of_drafts(folder):
    drafts("d/b.fa", "d/a/deep/A.fasta", "d/c")
    Path("d/b.fa.gz").write_bytes(gzip.compress(Path("d/b.fa").read_bytes()))
    Path("d/b.fa").rename("d/.hidden.fa")
    others = {
        "README": "notes",
        "b.faa": ">p\nMEEPQ\n",
        "b.fa.fai": "c\t1\t2\n",
        "b.gff": "##gff-version 3\n",
    }
    for name, content in others.items():
        Path("d", name).write_text(content)
    shutil.copy("reads.fq", "d")
    shutil.copy("ref.moverb", "d/old")
    os.symlink("..", "d/a/up")
    passed, annotations, prefixed, summary = folder.succeed("build d -o d/old").messages
    assert "d/.hidden.fa and 5 more" in passed and "d/b.gff" in annotations
    assert "'A#1#contig_1'" in prefixed and "3 genomes, 6 sequences" in summary
    assert layout(folder, "d/old") == {f"{g}#1#contig_{n}": g for g in "Abc" for n in (1, 2)}
    assert table(folder, "--genomes", "d/old")[1] == ["b", "b", "2", "500", "d/b.fa.gz"]
    index = open_index("d/old")
    assert own_names(index.sequences, index.genomes) == [b"contig_1", b"contig_2"] * 3


def test_what_a_genome_is(folder):
    assert layout(folder, "ref.moverb") == {"one": "one", "two": "two"}
    folder.succeed("build ref.fa --genomes file -o x")
    assert layout(folder) == {"one": "ref", "two": "ref"}
    haplotypes = {"s#1#a": "s#1", "s#2#a": "s#2", "s#1#b": "s#1", "t#1#a#x": "t#1"}
    save("pan.fa", dict.fromkeys(haplotypes, "ACGT"))
    folder.succeed("build pan.fa -o x")
    assert layout(folder) == haplotypes
    assert folder.succeed("extract x --genome s#1").output == ">s#1#a\nACGT\n>s#1#b\nACGT\n"
    assert "'one' is not SAMPLE#" in folder.refuse("build pan.fa ref.fa --genomes pansn -o x")
    save("more.fa", {"two": "A", "c,d": "C", "c_d": "G"})
    folder.succeed("build ref.fa more.fa --genomes sequence -o x")
    assert list(layout(folder).values()) == ["one", "ref#1#two", "more#1#two", "c_d", "c_d_2"]


def test_odd_file_names_give_names_that_sam_allows(folder):
    drafts("a b,c.fa", "é(1)#2.fa")
    folder.succeed("build -o x", "a b,c.fa", "é(1)#2.fa")
    assert list(layout(folder))[::2] == ["a_b_c#1#contig_1", "%C3%A9%281%29%232#1#contig_1"]
    assert folder.succeed("extract x contig_2:1-3 --genome", "a b,c").output == f">contig_2:1-3\n{TWO[:3]}\n"
    assert "no genome 'z'" in folder.refuse("extract x --genome z")


def test_lists_and_pipes(folder):
    drafts("in/a, 1.fa", "in/b.fa", "in/parts/1.fa")
    save("in/parts/2.fa", {"plasmid": "ACGT"})
    Path("in/list").write_bytes("name\tpath\r\n\r\nin/a, 1.fa\r\nB\tb.fa\r\nC,in/parts\r\n".encode("utf-16"))
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_text, args=[">p\nAC\n"], daemon=True).start()
    folder.succeed("build pipe --list in/list -o x")
    assert [row[0] + row[2] for row in table(folder, "--genomes")] == ["pipe1", "a__12", "B2", "C3"]
    for content, message in [("in/b.fa\nnone.fa", "no such file"), ("A ref.fa\nA in/b.fa", "the name")]:
        Path("list").write_text(content)
        assert f"line 2: {message}" in folder.refuse("build --list list -o x")


def test_the_same_file_twice(folder):
    os.symlink("ref.fa", "link.fa")
    for inputs in ["ref.fa ref.fa", "ref.fa link.fa", "ref.moverb ./ref.fa", "ref.moverb ref.moverb"]:
        assert "the same file is given twice" in folder.refuse(f"build {inputs} -o x")


def test_an_index_as_input_equals_a_build_from_scratch(folder, seed, monkeypatch):
    monkeypatch.setattr(extraction, "PIECE", 1 << 14)
    rng = random.Random(seed)
    for locate in ["move", "rlzsa", "none"]:
        paths = rng.sample(["a/contigs.fa", "b/contigs.fa", "a.fa", "c.fa", "d/c.fa", "e.fa"], 4)
        for path in paths:
            names = rng.sample(range(rng.choice([3, 1000])), rng.randint(1, 3))
            save(path, {f"s{n}": letters(rng, rng.choice([1, 50, 16_383]), "ACGTN") for n in names})
        folder.succeed(f"build -o old --locate {locate}", *paths[1:3])
        folder.succeed("build -o added", paths[0], "old", paths[3])
        folder.succeed("build -o scratch", *paths)
        assert Path("added").read_bytes() == Path("scratch").read_bytes()


def test_an_index_keeps_its_genomes_groups_and_kind(folder):
    Path("old.csv").write_text("one,X\ntwo,Y\n")
    Path("new.csv").write_text("two,Z\nnew,Z\n")
    save("new.fa", {"a": "AC", "b": "GT"})
    folder.succeed("build ref.fa --groups old.csv --alphabet protein --locate none -o old")
    folder.succeed("build old -o same")
    assert Path("same").read_bytes() == Path("old").read_bytes()
    folder.succeed("build old new.fa --groups new.csv -o x")
    assert [row[:2] for row in table(folder, "--genomes")] == [["one", "X"], ["two", "Z"], ["new", "Z"]]
    assert "one alphabet" in folder.refuse("build old ref.moverb -o x")
    assert "one alphabet" in folder.refuse("build old --alphabet dna -o x")


def test_format_1(folder):
    sources = [SourceFile("a/contigs.fa.gz", 2), SourceFile("b/contigs.fa", 1)]
    genomes = genomes_of_sources([b"x", b"y", b"z"], sources)
    assert (genomes.names, genomes.of_sequence.tolist()) == ([b"a", b"b"], [0, 0, 1])
    assert genomes_of_sources([b"s#1#a", b"s#1#b"], sources[:1]).names == [b"s#1"]
    old = ROOT / "tests/format1/rlzsa.moverb"
    folder.succeed("build -o x", old)
    assert folder.succeed("extract x").output == folder.succeed("extract", old).output
    assert layout(folder) == {name: name for name in ["one", "two", "x:1-2"]}


@pytest.mark.parametrize(
    "content",
    [
        b"one\tL\xc3\xa9 1\nnone\tM\n",
        b"Our strains\n\n,,\n,Sample ID,Lineage,\n,one,L\xe9 1,\n,none,M,\n,two,,\n",
        'sep=;\r\n"one.fa.gz";"Lé 1"\r\nnone;M\r\none;Lé 1'.encode("utf-16"),
        "Species,Strain\nLé\u00a01,one\nM,none\n".encode(),
        "\ufeff#genome,year,group\none ,2020, Lé 1\nnone,2021,M\n".encode(),
    ],
)
def test_group_tables(folder, content):
    Path("groups").write_bytes(content)
    note, _ = folder.succeed("build ref.fa --groups groups -o x").messages
    assert "1 genome without a row ('two')" in note and "1 row matching no genome ('none')" in note
    for arguments in ["x", "ref.moverb --groups groups"]:
        facts = json.loads(folder.succeed(f"info --json {arguments}").output)
        assert facts["groups"] == [{"name": "Lé 1", "genomes": 1}, {"name": "two", "genomes": 1}]


def test_relabelling_replaces_all_groups_and_bad_tables_are_refused(folder):
    Path("a").write_text("one A\ntwo A\n")
    Path("b").write_text('two,"B,1"\n')
    folder.succeed("build ref.fa --groups a -o x")
    assert [row[1] for row in table(folder, "--genomes --groups b")] == ["one", "B_1"]
    for content, message in [("one\tA\none\tB\n", "line 2: 'one' is in both"), ("one\ntwo\n", "two columns")]:
        Path("b").write_text(content)
        assert message in folder.refuse("build ref.fa --groups b -o x")


def test_many_files_and_a_screenful_about_them(folder):
    for number in range(300):
        save(f"many/{number}/contigs.fa", {"c": ONE[number:][:30]})
    Path("groups").write_text("".join(f"{number}\tL{number % 40}\n" for number in range(300)))
    folder.succeed("build many --groups groups -o x")
    lines = [" ".join(line.split()) for line in folder.succeed("info x").output.splitlines()]
    assert len(lines) < 55 and {"genomes 300", "groups 40", "in L0 8"} <= set(lines)
    assert len(layout(folder)) == 300


def test_against(folder):
    drafts("d/a.fa", "d/b.fa")
    save("d/c.fa", {"contig_1": ONE[:300], "v x": "ac-gu", "v y": "N"})
    folder.succeed("build d -o x")
    Path("moved.bz2").write_bytes(bz2.compress(b";note\n" + Path("d/c.fa").read_bytes()))
    folder.succeed("extract x -o all.fa")
    for files in ["d", "moved.bz2 d/b.fa d/a.fa", "all.fa"]:
        assert "7 sequences" in folder.succeed(f"info x --verify --against {files}").messages[0]
    assert "not compared: the sequences from 2 files" in folder.succeed("info x --against d/a.fa").messages[0]
    for sequences, message in [
        ({"contig_1": ONE[1:301], "contig_2": TWO[:200]}, "'contig_1' has other letters"),
        ({"contig_9": "A"}, "'contig_9' is not in the index"),
        ({"contig_1": ONE[:300]}, "'a#1#contig_2', which the files lack"),
    ]:
        save("d/a.fa", sequences)
        assert message in folder.refuse("info x --verify --against d")
