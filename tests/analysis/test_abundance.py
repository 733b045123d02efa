"""`abundance` on mixtures with known shares."""

import json
import random
from pathlib import Path

import pytest
from brute_force import reverse_complement
from cli import write_fasta, write_fastq
from generators import letters
from sample import folder_fixture  # noqa: F401

from moverb_cli.analysis.abundance import evidence
from moverb_cli.pipeline import threads

READ, INSERT = 100, 300
EITHER_MODEL = pytest.mark.parametrize("options", [(), ("--reference", "L7_0")], ids=["sets", "sites"])
OTHER_BASE = {"A": "C", "C": "G", "G": "T", "T": "A"}


def changed(text, places):
    bases = list(text)
    for place in places:
        bases[place] = OTHER_BASE[bases[place]]
    return "".join(bases)


def index(folder, genomes, groups=None, options=()):
    write_fasta(Path("all.fa"), genomes)
    Path("groups.tsv").write_text("".join(f"{name}\t{(groups or {}).get(name, name)}\n" for name in genomes))
    folder.succeed("build all.fa --groups groups.tsv -o all.moverb", *options)


def sequence(rng, strains, pairs):
    """Write 1.fq and 2.fq from (letters, share of the copies). One read in five has an error."""
    weights = [share * (len(text) - INSERT + 1) for text, share in strains]
    mates = {}, {}
    for number, (text, _) in enumerate(rng.choices(strains, weights, k=pairs)):
        fragment = text[(start := rng.randint(0, len(text) - INSERT)) : start + INSERT]
        ends = rng.sample([fragment[:READ], reverse_complement(fragment[-READ:])], 2)
        for reads, read in zip(mates, ends, strict=True):
            reads[f"r{number}"] = changed(read, rng.sample(range(READ), rng.random() < 0.2))
    for number, reads in enumerate(mates, 1):
        write_fastq(Path(f"{number}.fq"), reads)


def table(folder, options="1.fq 2.fq"):
    header, *rows = folder.records(f"abundance all.moverb {options}")
    assert header[:3] == ["name", "share", "reads"]
    shares = [float(row[1]) for row in rows]
    assert shares == sorted(shares, reverse=True) and sum(shares) == pytest.approx(1, abs=1e-5)
    return {
        row[0]: dict(zip(header[1:], [*map(float, row[1:6]), row[6], *map(float, row[7:])], strict=True))
        for row in rows
    }


def error(rows, truth):
    shares = {name: row["share"] for name, row in rows.items()}
    return sum(abs(shares.get(name, 0) - truth.get(name, 0)) for name in {*shares, *truth}) / 2


class Lineages:
    """Eight lineages of five genomes. Each lineage has six mutations, and each genome two more."""

    def __init__(self, rng, folder, options=()):
        self._root, self._free = letters(rng, 8000), rng.sample(range(300, 7700, 10), 200)
        self.marks = {f"L{number}": self.fresh(6) for number in range(8)}
        self.own = {f"{lineage}_{number}": self.fresh(2) for lineage in self.marks for number in range(5)}
        self.genomes = {name: self.strain(name[:2], own) for name, own in self.own.items()}
        index(folder, self.genomes, {name: name[:2] for name in self.genomes}, options)

    def fresh(self, count):
        return [self._free.pop() for _ in range(count)]

    def strain(self, lineage, own):
        return changed(self._root, self.marks[lineage] + own)


@pytest.mark.parametrize("reads", ["1.fq 2.fq", "1.fq"])
@EITHER_MODEL
def test_own_mutations_conjure_up_no_lineage(folder, seed, reads, options):
    rng = random.Random(seed)
    family, truth = Lineages(rng, folder, options), {"L0": 0.6, "L1": 0.3, "L2": 0.1}
    borrowed = {"L0": ["L5_0", "L6_1"], "L1": ["L7_2"], "L2": []}  # each shares one mutation with these
    own = {name: [family.own[other][0] for other in borrowed[name]] + family.fresh(2) for name in truth}
    sequence(rng, [(family.strain(name, own[name]), share) for name, share in truth.items()], 12_000)
    groups, genomes = table(folder, f"{reads} --by group"), table(folder, reads)
    assert error(groups, truth) < 0.06
    assert all(row["share"] < 0.01 for name, row in groups.items() if name not in truth)
    for group, row in groups.items():
        assert sum(genomes[name]["share"] for name in genomes if name[:2] == group) == pytest.approx(
            row["share"]
        )


@EITHER_MODEL
def test_a_pure_sample_is_one_lineage(folder, seed, options):
    rng = random.Random(seed)
    family = Lineages(rng, folder, options)
    sequence(rng, [(family.strain("L3", [family.own["L4_0"][0], family.marks["L5"][0]]), 1)], 4000)
    assert table(folder, "1.fq 2.fq --by group")["L3"]["share"] > 0.99


@EITHER_MODEL
def test_genomes_of_the_collection_are_found_by_name(folder, seed, options):
    rng = random.Random(seed)
    family, truth = Lineages(rng, folder, options), {"L0_0": 0.45, "L0_3": 0.3, "L4_1": 0.2, "L6_2": 0.05}
    sequence(rng, [(family.genomes[name], share) for name, share in truth.items()], 15_000)
    rows = table(folder)
    assert error(rows, truth) < 0.08
    for name, share in truth.items():  # one in twenty lies outside its interval, but not by far
        low, high = rows[name]["share_low"], rows[name]["share_high"]
        assert high - low < 0.2 and abs(share - (low + high) / 2) < 0.85 * (high - low)


def test_shares_are_of_copies_and_a_rare_species_is_kept(folder, seed):
    rng = random.Random(seed)
    genomes = {"short": letters(rng, 1000), "long": letters(rng, 9000), "rare": letters(rng, 4000)}
    truth = {"short": 0.6, "long": 0.396, "rare": 0.004}
    index(folder, genomes | {"absent": letters(rng, 3000)})
    sequence(rng, [(genomes[name], share) for name, share in truth.items()], 8000)
    rows = table(folder, "1.fq 2.fq --stats run.json")
    assert list(rows) == list(truth) and error(rows, truth) < 0.03
    assert all(row["reads"] == pytest.approx(row["unique_reads"], abs=0.1) for row in rows.values())
    assert rows["long"]["depth"] == pytest.approx(rows["long"]["reads"] * 2 * READ / 9000, rel=1e-3)
    assert rows["long"]["mean_distance"] == pytest.approx(0.4, abs=0.05)
    assert json.loads(Path("run.json").read_text())["fragment_length"] == pytest.approx(INSERT, abs=1)


@pytest.mark.parametrize("with_island", [0, 0.2, 1])
def test_genomes_that_differ_only_by_an_island(folder, seed, with_island):
    rng = random.Random(seed)
    core = letters(rng, 5000)
    genomes, truth = (
        {"plain": core, "more": core + letters(rng, 1500)},
        {"plain": 1 - with_island, "more": with_island},
    )
    index(folder, genomes)
    sequence(rng, [(genomes[name], share) for name, share in truth.items()], 8000)
    assert error(table(folder), truth) < 0.07


@pytest.mark.parametrize("reads", ["1.fq 2.fq", "1.fq"])
@pytest.mark.parametrize("is_blend", [True, False], ids=["one new strain", "two known strains"])
def test_a_genome_that_stands_for_parts_of_a_new_strain_may_be_absent(folder, seed, reads, is_blend):
    """The sample is shallow, since the fit of a deep one drops such a genome by itself."""
    rng = random.Random(seed)
    main = letters(rng, 300_000)
    relative = changed(main, rng.sample(range(len(main)), 3000))
    index(folder, {"main": main, "relative": relative})
    stretches = [(main, relative)[at % 15_000 == 0][at : at + 1500] for at in range(0, len(main), 1500)]
    sequence(rng, [("".join(stretches), 1)] if is_blend else [(main, 0.9), (relative, 0.1)], 800)
    for path in (Path("1.fq"), Path("2.fq")):  # duplicates lie deep too, but tell nothing
        path.write_text(path.read_text() + "".join(path.read_text().splitlines(keepends=True)[:400]))
    rows, result = table(folder, reads), folder.succeed(f"abundance all.moverb {reads} --stats s.json")
    warnings = [message for message in result.messages if "warning" in message]
    assert json.loads(Path("s.json").read_text())["parts_of_blends"] == ["relative"] * is_blend
    if is_blend:
        assert rows["relative"]["share_low"] == 0 and rows["main"]["share_high"] == pytest.approx(1)
        assert len(warnings) == 1 and "relative may be absent" in warnings[0]
    else:
        assert not warnings and rows["relative"]["share_low"] > 0.02 and rows["main"]["share_high"] < 0.98


def test_identical_genomes_share_evenly_and_say_so(folder, seed):
    rng = random.Random(seed)
    same = letters(rng, 3000)
    other = changed(same, range(50, 3000, 150))
    index(folder, {"a": same, "other": other, "b": same, "c": same}, {"a": "x", "b": "x", "c": "y"})
    sequence(rng, [(same, 0.6), (other, 0.4)], 3000)
    rows, groups = table(folder), table(folder, "1.fq 2.fq --by group")
    assert rows["a"]["share"] == rows["b"]["share"] == rows["c"]["share"] == pytest.approx(0.2, abs=0.02)
    twins = {name: row["indistinguishable_from"] for name, row in (rows | groups).items()}
    assert twins == {"a": "b,c", "b": "a,c", "c": "a,b", "other": "*", "x": "y", "y": "x"}


@pytest.mark.parametrize("count", [1, 3])
def test_very_few_reads(folder, seed, count):
    rng = random.Random(seed)
    genomes = {f"g{number}": letters(rng, 500) for number in range(20)}
    index(folder, genomes | {f"copy{number}": genomes["g0"] for number in range(13)})
    write_fastq(Path("few.fq"), {f"r{number}": genomes[f"g{number}"][:60] for number in range(count)})
    rows = table(folder, "few.fq")
    assert len(rows) == 13 + count and rows["g0"]["share"] == pytest.approx(1 / count / 14, rel=1e-3)
    assert rows["g0"]["indistinguishable_from"].endswith(",copy9,+3")


@pytest.mark.parametrize(("bound", "value"), [("MOST_FRAGMENTS", 1500), ("MOST_CLASS_BYTES", 12_000)])
def test_a_large_sample_is_thinned_alike_in_any_batches(folder, monkeypatch, seed, bound, value):
    rng = random.Random(seed)
    family = Lineages(rng, folder)
    sequence(rng, [(family.genomes["L0_0"], 0.7), (family.genomes["L1_0"], 0.3)], 4000)
    monkeypatch.setattr(evidence, bound, value)
    monkeypatch.setattr(evidence, "MOST_LETTERS", 150_000)
    rows = table(folder, "1.fq 2.fq -t 1 --stats run.json")
    assert json.loads(Path("run.json").read_text())["modelled"] < 2200
    assert sum(row["reads"] for row in rows.values()) == pytest.approx(4000, abs=2)
    monkeypatch.setattr(threads, "LARGEST_BATCH", 97)
    assert table(folder, "1.fq 2.fq -t 3") == rows


@pytest.mark.parametrize(("reads", "cause"), [({}, "no reads"), ({"x": "AC" * 40}, "no read fits")])
def test_nothing_to_share_gives_a_header_and_a_warning(folder, reads, cause):
    write_fastq(Path("odd.fq"), reads)
    run = folder.succeed("abundance ref.moverb odd.fq -q --plot empty.png --stats run.json")
    assert run.output.startswith("name\tshare\treads\t") and run.output.count("\n") == 1
    assert any("warning" in line and cause in line for line in run.messages)
    assert Path("empty.png").read_bytes().startswith(b"\x89PNG")


def test_the_summary_and_the_plot(folder):
    rng = random.Random(0)
    genomes = {"$a$<1>": letters(rng, 500), "b": letters(rng, 500)}
    index(folder, genomes)
    reads = [*genomes.values(), genomes["b"][100:], letters(rng, 80)]
    write_fastq(Path("four.fq"), {f"r{number}": text[:80] for number, text in enumerate(reads)})
    run = folder.succeed("abundance all.moverb four.fq --plot shares.svg")
    assert "4 reads, 1 fit nothing (25.0%), 2 genomes found" in run.messages[-1]
    assert all(text in Path("shares.svg").read_text() for text in (">$a$&lt;1&gt;<", ">66.7%<"))
