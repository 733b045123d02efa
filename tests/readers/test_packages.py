"""What NCBI's `datasets download` unpacks to."""

from pathlib import Path

from generators import genbank
from sample import ONE, TWO, folder_fixture  # noqa: F401

PROTEIN = ">WP_1.1\nMKVLAAGIVGLPNVGKSTLF\n>WP_2.1\nMEEPQ\n"
GENES = f">AB1.1:1-90 coat\n{ONE[:90]}\n"
A, B = "GCF_000000001.1", "GCA_000000002.1"


def unpack(root, files):
    for name, text in {"../../README.md": "# NCBI Datasets\n", "dataset_catalog.json": "{}", **files}.items():
        path = Path(root, "ncbi_dataset/data", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def built(folder, inputs):
    """The notes, and each sequence's genome and topology."""
    notes = " ".join(folder.succeed(f"build {inputs} -o x").messages)
    return notes, {row[0]: tuple(row[3:]) for row in folder.records("info x --sequences")[1:]}


def test_a_virus_package_has_a_genome_a_record(folder):
    flat_file = genbank("AB1 1500 bp DNA circular\nVERSION AB1.1", ONE) + genbank("AB2.1 900 bp", TWO)
    genomes = {"genomic.fna": f">AB1.1 a virus\n{ONE}\n>AB2.1 another\n{TWO}\n", "genomic.gbff": flat_file}
    unpack("p", {**genomes, "cds.fna": GENES, "protein.faa": PROTEIN, "data_report.jsonl": "{}\n"})
    expected = {"AB1.1": ("AB1.1", "circular"), "AB2.1": ("AB2.1", "linear")}
    notes, sequences = built(folder, "p")
    assert sequences == expected and "left out p/ncbi_dataset/data/cds.fna and 2 more" in notes
    assert built(folder, "p ref.fa")[1] == expected | dict.fromkeys(["one", "two"], ("ref", "linear"))
    assert {genome for genome, _ in built(folder, "p --genomes file")[1].values()} == {"genomic"}
    assert list(built(folder, "p --alphabet protein")[1]) == ["WP_1.1", "WP_2.1"]
    Path("p/ncbi_dataset/data").rename("moved")
    Path("moved/genomic.fna").unlink()
    assert built(folder, "moved")[1] == expected


def test_a_gene_package_gives_its_longest_kind(folder):
    unpack(
        "p", {"gene.fna": f">g\n{ONE}\n", "rna.fna": f">r\n{TWO}\n", "cds.fna": GENES, "3p_utr.fna": GENES}
    )
    assert list(built(folder, "p")[1]) == ["g"]


def test_a_genome_package_has_a_genome_a_folder(folder):
    derived = {"cds_from_genomic.fna": GENES, "rna.fna": GENES, "protein.faa": PROTEIN}
    feature = "p1\t.\tregion\t1\t900\t.\t+\t.\t"
    files = {
        f"{A}/{A}_ASM1v1_genomic.fna": f">c1\n{ONE}\n>p1\n{TWO}\n",
        f"{A}/genomic.gbff": genbank("c1 1500 bp", ONE) + genbank("p1 900 bp DNA circular", TWO),
        f"{A}/genomic.gff": f"##gff-version 3\n##sequence-region p1 1 900\n{feature}Is_circular=true\n",
        f"{A}/genomic.gtf": f'{feature}gene_id "a";\n',
        f"{B}/genomic.gbff": genbank("c2 1500 bp", ONE),
        "GCA_000000001.1/chr1.fna": f">c3\n{ONE}\n",
        "GCA_000000001.1/unplaced.scaf.fna": f">s3\n{TWO}\n",
    }
    unpack("p", files | {f"{assembly}/{name}": text for assembly in (A, B) for name, text in derived.items()})
    notes, sequences = built(folder, "p")
    assert sequences == {
        "c3": ("GCA_000000001.1", "linear"),
        "s3": ("GCA_000000001.1", "linear"),
        "c2": (B, "linear"),
        "c1": (f"{A}_ASM1v1_genomic", "linear"),
        "p1": (f"{A}_ASM1v1_genomic", "circular"),
    }
    assert "and 8 more: an NCBI package" in notes and f"both {A} and its GCA_ original" in notes
    folder.succeed("info x --against p")
    assert built(folder, "p --genomes sequence --no-circular")[1]["p1"] == ("p1", "linear")
    assert {genome for genome, _ in built(folder, "p --alphabet protein")[1].values()} == {A, B}
    Path(f"p/ncbi_dataset/data/{B}/genomic.gbff").unlink()
    assert "no genome among NCBI's files" in folder.refuse(f"build p/ncbi_dataset/data/{B} -o y")


def test_other_folders_keep_such_names(folder):
    Path("d").mkdir()
    Path("d/genomic.fna").write_text(f">a\n{ONE}\n")
    Path("d/rna.fna").write_text(f">b\n{TWO}\n")
    assert built(folder, "d")[1] == {"a": ("genomic", "linear"), "b": ("rna", "linear")}
