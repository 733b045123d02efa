"""`abundance` where genomes have holes, reads have primers or errors, and strains are new."""

import json
import random
from pathlib import Path

import pytest
from amplicons import products, write_pairs, write_scheme
from brute_force import reverse_complement
from cli import write_fasta
from generators import letters
from sample import folder_fixture  # noqa: F401
from split_records import noisy
from strains import Strain

GENOME = letters(random.Random(6), 6000)


def changed(rng, text, places):
    return (
        Strain.novel(text)
        .substituted(
            rng, rng.sample(range(200, len(text) - 200), places) if isinstance(places, int) else places
        )
        .text
    )


def shotgun(rng, text, count, errors=0.002):
    reads = (text[(start := rng.randint(0, len(text) - 150)) : start + 150] for _ in range(count))
    reads = (changed(rng, read, [rng.randrange(150)] * (rng.random() < 150 * errors)) for read in reads)
    return [reverse_complement(read) if rng.random() < 0.5 else read for read in reads]


def write_reads(reads, path="r.fq"):
    records = (read if isinstance(read, tuple) else (read, "I" * len(read)) for read in reads)
    Path(path).write_text("".join(f"@r{n}\n{read}\n+\n{marks}\n" for n, (read, marks) in enumerate(records)))


def build(folder, genomes, *options):
    write_fasta(Path("all.fa"), genomes)
    folder.succeed("build all.fa -o all.moverb", *options)


class Result:
    def __init__(self, folder, options="r.fq"):
        run = folder.succeed(f"abundance all.moverb {options} --stats s.json")
        header, *lines = (line.split("\t") for line in run.output.splitlines())
        assert header[6:] == ["indistinguishable_from", "breadth", "share_low", "share_high", "novel_sites"]
        self.rows = {
            line[0]: {
                key: cell if key == header[6] else float(cell)
                for key, cell in zip(header[1:], line[1:], strict=True)
            }
            for line in lines
        }
        self.shares = {name: row["share"] for name, row in self.rows.items()}
        self.warnings, self.summary = [line for line in run.messages if "warning" in line], run.messages[-1]
        self.stats = json.loads(Path("s.json").read_text())
        assert all(row["share_low"] <= row["share"] <= row["share_high"] for row in self.rows.values())


def about(shares, within=0.03):
    return pytest.approx(shares, abs=within)


@pytest.mark.parametrize("options", [(), ("--reference", "sister"), ("--reference", "true")])
@pytest.mark.parametrize(
    "stored",
    [GENOME[:2000] + "N" * 300 + GENOME[2300:], reverse_complement(GENOME[300:-200])],
    ids=["hole", "ends"],
)
def test_what_a_genome_lacks_neither_harms_nor_helps_it(folder, seed, stored, options):
    rng = random.Random(seed)
    sister, other = changed(rng, GENOME, [2100, 4000]), letters(rng, 3000)
    build(folder, {"true": stored, "sister": sister, "other": other}, *options)
    for reads, shares in (
        (shotgun(rng, GENOME, 4000), {"true": 1}),
        (shotgun(rng, sister, 4000) + shotgun(rng, other, 2000), {"sister": 0.5, "other": 0.5}),
    ):
        write_reads(reads)
        assert {name: share for name, share in Result(folder).shares.items() if share > 0.01} == about(shares)


@pytest.mark.parametrize("strand", [str, reverse_complement])
def test_holes_do_not_count_against_a_large_genome(folder, seed, strand):
    rng = random.Random(seed)
    genome, other = letters(rng, 300_000), letters(rng, 300_000)
    sister = changed(rng, genome, range(10_000, 100_000, 5000))
    holed = "N" * 500 + genome[500:200_000] + "N" * 30_000 + genome[230_000:250_000] + "N" + genome[250_001:]
    build(folder, {"true": strand(holed), "sister": sister, "other": other})
    for depths in ((20, 0, 0), (0, 20, 0), (20, 20, 10)):
        sources = zip((genome, sister, other), depths, strict=True)
        write_reads([read for text, depth in sources for read in shotgun(rng, text, 2000 * depth)])
        result, names = Result(folder), ("true", "sister", "other")
        shares = {name: depth / sum(depths) for name, depth in zip(names, depths, strict=True) if depth}
        assert result.shares == about(shares, 0.06) and result.stats["model"] == "sets"
        assert result.shares.get("other", 0) == about(shares.get("other", 0), 0.01)


def test_a_hole_over_a_strains_own_mutation_wins_no_share(folder, seed):
    rng = random.Random(seed)
    true = changed(rng, GENOME, [500])
    relatives = {f"g{n}": changed(rng, GENOME, [4000 + 100 * n]) for n in range(6)}
    holed = true[:1000] + "N" * 2000 + true[3000:]
    other = changed(rng, GENOME, range(3100, 3900, 50))
    build(folder, relatives | {"true": true, "holed": changed(rng, holed, [5000]), "other": other})
    minor = changed(rng, other, [1500, 2000, 2500])
    write_reads(shotgun(rng, true, 7600) + shotgun(rng, minor, 400))
    assert Result(folder).shares == about({"true": 0.95, "other": 0.05}, 0.02)


def test_a_phage_is_not_its_host(folder, seed):
    rng = random.Random(seed)
    phage, host, other = letters(rng, 3000), letters(rng, 40_000), letters(rng, 40_000)
    build(folder, {"host": host[:20_000] + phage + host[20_000:], "other": other})
    write_reads(shotgun(rng, phage, 2000) + shotgun(rng, other, 2000))
    result = Result(folder)
    assert result.shares == {"other": 1} and result.rows["other"]["breadth"] > 0.99
    assert "reads cover only 7% of host" in result.summary and result.stats["unexplained"] == 2000


class Clades:
    """Three lineages of five genomes, of which A and B are a clade, and a fourth that the index lacks."""

    def __init__(self, rng, folder, *options):
        self.ancestor = letters(rng, 20_000)
        self.roots = dict(zip("ABCD", (changed(rng, self.ancestor, 60) for _ in range(4)), strict=True))
        self.genomes = {f"{name}{n}": changed(rng, self.roots[name], 4) for name in "ABC" for n in range(5)}
        rows = (f"{name},{name[0]},{'C' if name[0] == 'C' else 'AB'},one\n" for name in self.genomes)
        Path("groups.csv").write_text("genome,lineage,Clade,species\n" + "".join(rows))
        build(folder, self.genomes, "--groups", "groups.csv", *options)


EITHER_MODEL = pytest.mark.parametrize("options", [(), ("--reference", "B2")], ids=["sets", "sites"])


@EITHER_MODEL
def test_a_new_lineage_brings_a_warning_and_a_new_strain_none(folder, seed, options):
    family = Clades(rng := random.Random(seed), folder, *options)
    write_reads(shotgun(rng, family.roots["D"], 7000))
    result = Result(folder, "r.fq --by group")
    (warning,) = result.warnings
    assert (
        "may be new" in warning
        and "`moverb consensus`" in warning
        and result.stats["new_strain_near"] in warning
    )
    assert all(row["novel_sites"] >= 50 for row in result.rows.values())
    write_reads(shotgun(rng, changed(rng, family.roots["A"], 4), 7000))
    result = Result(folder, "r.fq --by group")
    assert result.shares == {"A": 1} and not result.warnings and result.rows["A"]["novel_sites"] == 4


def test_sites_that_one_recombination_brought_make_no_new_lineage(folder, seed):
    rng = random.Random(seed)
    root = letters(rng, 400_000)
    genomes = {f"g{n}": changed(rng, root, 15) for n in range(4)}
    build(folder, genomes)
    for places, is_new in ((range(100_000, 103_000, 40), False), (range(1000, 376_000, 5000), True)):
        text = changed(rng, genomes["g1"], places)
        write_reads([text[at : at + 150] for at in range(0, len(text) - 150, 20)])
        result = Result(folder)
        assert result.rows["g1"]["novel_sites"] == 75 and bool(result.warnings) == is_new


@EITHER_MODEL
@pytest.mark.parametrize("own_reads", [0, 5000])
def test_a_related_species_is_unexplained(folder, seed, options, own_reads):
    family = Clades(rng := random.Random(seed), folder, *options)
    write_reads(
        shotgun(rng, family.genomes["A1"], own_reads) + shotgun(rng, changed(rng, family.ancestor, 900), 3000)
    )
    result = Result(folder, "r.fq --by group")
    assert result.shares.get("A", 0) > 0.99 if own_reads else not result.shares
    assert result.stats["unexplained"] + result.stats["reads"] - result.stats["mapped"] > 2400


@EITHER_MODEL
def test_levels_add_up_and_a_clade_is_certain_where_its_lineages_are_not(folder, seed, options):
    family = Clades(rng := random.Random(seed), folder, *options)
    write_reads(shotgun(rng, family.genomes["A0"], 2000) + shotgun(rng, family.genomes["B0"], 1000))
    lineages, clades = (Result(folder, f"r.fq --level {level}").rows for level in ("lineage", "clade"))
    assert list(lineages) == ["A", "B"] and lineages["A"]["share_high"] - lineages["A"]["share_low"] > 0.02
    assert list(clades) == ["AB"] and clades["AB"]["share_low"] > 0.97
    assert clades["AB"]["depth"] == pytest.approx(3000 * 150 / 20_000, rel=0.01)
    folder.succeed("build all.moverb -o copy.moverb")
    assert folder.records("assign copy.moverb r.fq --level species")[0][3] == "one"
    Path("empty.csv").write_text("genome,group,clade\n" + "".join(f"{name},A,\n" for name in family.genomes))
    assert "no genome has a label" in folder.refuse(
        "abundance all.moverb r.fq --groups empty.csv --level clade"
    )
    assert "its levels are 'lineage', 'Clade', 'species'" in folder.refuse(
        "abundance all.moverb r.fq --level genus"
    )


@pytest.mark.parametrize("options", [(), ("--reference", "P0")], ids=["sets", "sites"])
def test_errors_do_not_turn_parents_into_children(folder, seed, options):
    rng = random.Random(seed)
    parents = {f"P{n}": changed(rng, GENOME, 15) for n in range(4)}
    build(
        folder,
        parents
        | {f"{name}.{n}": changed(rng, text, 1) for name, text in parents.items() for n in range(150)},
        *options,
    )
    truth = {"P0": 0.4, "P1": 0.3, "P2": 0.2, "P3": 0.1}
    write_reads(
        [
            read
            for name, share in truth.items()
            for read in shotgun(rng, parents[name], int(20_000 * share), 0.003)
        ]
    )
    assert Result(folder).shares == about(truth, 0.035)


@pytest.mark.parametrize("options", [(), ("--reference", "parent")], ids=["sets", "sites"])
def test_poor_letters_do_not_count_and_reads_with_adapters_do(folder, seed, options):
    rng = random.Random(seed)
    child = changed(rng, GENOME, [3000])
    build(folder, {"parent": GENOME, "child": child}, *options)
    misread = [
        (child[at : at + 150], "I" * (3000 - at) + "#" + "I" * (at - 2851)) for at in range(2860, 2990)
    ]
    write_reads([read[:110] + letters(rng, 40) for read in shotgun(rng, GENOME, 3000)] + misread)
    result = Result(folder)
    assert result.shares == {"parent": 1} and result.stats["mapped"] == 3130


@pytest.mark.parametrize(
    "other", [{}, {"other": GENOME[:3000] + letters(random.Random(1), 3000)}], ids=["sites", "sets"]
)
def test_primers_and_uneven_depth_bias_no_share(folder, seed, other):
    rng = random.Random(seed)
    mutant = changed(rng, GENOME, [340, 940, 1540, 2140])
    build(
        folder,
        {"chr": GENOME, "mutant": mutant, "unseen": changed(rng, mutant, [4100])} | other,
        "--reference",
        "chr",
    )
    write_scheme()
    depths = [400, 4] * 5 + [0] * 9
    write_pairs(
        [
            product
            for product, depth in zip(products(GENOME, mutant), depths, strict=True)
            for _ in range(depth)
        ]
    )
    result = Result(folder, "r_1.fq r_2.fq --primers scheme.bed")
    assert result.shares == {"mutant": 0.5, "unseen": 0.5} and result.stats["model"] == (
        "sets" if other else "sites"
    )
    assert [result.rows["mutant"][key] for key in ("indistinguishable_from", "share_low", "share_high")] == [
        "unseen",
        0,
        1,
    ]
    assert result.rows["mutant"]["breadth"] == about(0.5)


@pytest.mark.parametrize("island", [0, 3000], ids=["sites", "sets"])
def test_long_reads(folder, seed, island):
    rng = random.Random(seed)
    genomes = {f"g{n}": changed(rng, GENOME, 20) + letters(rng, island) for n in range(5)}
    build(folder, genomes)
    starts = (rng.randrange(5000 + island) for _ in range(900))
    write_reads(
        [noisy(rng, genomes["g1" if n % 3 else "g3"][at : at + 1000], 0.04) for n, at in enumerate(starts)]
    )
    assert Result(folder, "r.fq --long").shares == about({"g1": 2 / 3, "g3": 1 / 3}, 0.06)


def test_little_coverage_brings_a_warning(folder):
    rng = random.Random(1)
    build(folder, {f"g{n}": changed(rng, GENOME, 3) for n in range(30)}, "--reference", "g0")
    write_scheme(sequence="g0")
    write_pairs(products(GENOME, GENOME)[:2] * 50)
    result = Result(folder, "r_1.fq r_2.fq --primers scheme.bed")
    assert "cover too little" in result.warnings[0] and all(
        row["share_low"] == 0 for row in result.rows.values()
    )


def test_the_depth_of_segments_is_not_their_sum(folder):
    rng = random.Random(1)
    segments = {
        f"{strain}_{n}": letters(rng, size)
        for strain in ("H1", "H3")
        for n, size in enumerate((2300, 1700, 900))
    }
    Path("strains.tsv").write_text("".join(f"{name}\t{name[:2]}\n" for name in segments))
    write_reads(
        [
            read
            for name, text in segments.items()
            for read in shotgun(rng, text, (3 if "H1" in name else 1) * (len(text) - 149) // 5)
        ]
    )
    for built, asked in (["--genomes", "strains.tsv"], ""), ([], "--groups strains.tsv --by group"):
        build(folder, segments, *built)
        row = Result(folder, f"r.fq {asked}").rows["H1"]
        assert row["share"] == about(0.75, 0.01) and row["depth"] == about(82, 1)


def test_the_fragment_length_holds_where_genomes_lie_on_opposite_strands(folder):
    build(folder, {"one": GENOME, "other": reverse_complement(GENOME)})
    write_pairs([GENOME[at : at + 400] for at in range(0, 5600, 20)], 150)
    assert Result(folder, "r_1.fq r_2.fq").stats["fragment_length"] == 400


def test_a_sheet_gives_one_table_and_a_bad_sample_loses_no_other(folder):
    Path("run").mkdir()
    Path("run/cut.fq").write_text(Path("reads.fq").read_text()[:-30])
    Path("run/own.fq").write_text(Path("reads.fq").read_text())
    rows = ["z,reads.fq,mates.fq", "bad,cut.fq,", "gone,nowhere.fq,", "a,own.fq,", "a,mates.fq,"]
    Path("run/sheet.csv").write_text("\ufeffsample,fastq_1,fastq_2\r\n" + "\r\n".join(rows))
    run = folder.run("abundance ref.moverb --samples run/sheet.csv -o all.tsv --plot p.svg --stats s.json")
    header, *lines = (line.split("\t") for line in Path("all.tsv").read_text().splitlines())
    assert header[-1] == "sample" and [(line[0], line[2], line[-1]) for line in lines] == [
        ("one", "5.0", "z"),
        ("one", "10.0", "a"),
    ]
    assert lines[0][:-1] == folder.records("abundance ref.moverb reads.fq mates.fq")[1]
    assert run.status == 1 and "2 of 4 samples failed" in run.messages[-1]
    assert any("sample bad: it is left out: run/cut.fq" in message for message in run.messages)
    plot = Path("p.svg").read_text()
    assert plot.index(">z<") < plot.index(">bad<") < plot.index(">a<") and ">failed<" in plot
    assert list(json.loads(Path("s.json").read_text())["samples"]) == ["z", "bad", "gone", "a"]
    assert "not a sample sheet" in folder.refuse("abundance ref.moverb --samples ref.fa")
    assert (
        folder.run("abundance ref.moverb").status
        == folder.run("abundance ref.moverb reads.fq --samples x").status
        == 2
    )
