"""`assign` against each read's distance from each genome, by dynamic programming."""

import random
from pathlib import Path

import pytest
from brute_force import least_distance, reverse_complement
from cli import output_of, write_fasta, write_fastq
from generators import awkward_collection, letters, mutate, read_from, reads_from
from sample import ONE, folder_fixture  # noqa: F401

from moverb_cli.analysis.abundance import assigner
from moverb_cli.commands.main import exit_status


class Collection:
    """Genomes of several contigs, in groups whose members are not neighbours."""

    def __init__(self, folder, sequences, genome_count, *options):
        self.folder, self.genomes = folder, {}
        for number, text in enumerate(sequences):
            genome = f"g{number % genome_count}#1"
            self.genomes.setdefault(genome, {})[f"{genome}#c{number}"] = text
        self.groups = {genome: f"L{number * 7 % 3}" for number, genome in enumerate(self.genomes)}
        self.sequences = {name: text for contigs in self.genomes.values() for name, text in contigs.items()}
        (folder / "groups.tsv").write_text(
            "".join(f"{name}\t{group}\n" for name, group in self.groups.items())
        )
        fasta, self.index = write_fasta(folder / "all.fa", self.sequences), folder / "all.moverb"
        build = "build", fasta, "--groups", folder / "groups.tsv", "-qo", self.index, *options
        assert exit_status(list(map(str, build))) == 0

    def distances(self, read, k, metric):
        found = {name: int(least_distance(read, contigs, metric)) for name, contigs in self.genomes.items()}
        return {name: distance for name, distance in found.items() if distance <= k < len(read)}

    def line(self, name, mates, strata, by):
        """`mates` has the distances of each."""
        both = {genome: sum(mate[genome] for mate in mates) for genome in set.intersection(*map(set, mates))}
        deciding = [both] if both else [mate for mate in mates if mate]
        if not deciding:
            return f"{name}\t*\t0\t*"
        least = min(min(mate.values()) for mate in deciding)
        better = [mate for mate in deciding if min(mate.values()) == least]
        genomes = {genome for mate in better for genome in mate if mate[genome] <= least + strata}
        label = self.groups if by == "group" else {genome: genome for genome in self.genomes}
        names = [unit for unit in dict.fromkeys(label.values()) if unit in map(label.get, genomes)]
        return f"{name}\t{least}\t{len(names)}\t{','.join(names)}"

    def check(self, read_sets, k, metric):
        files = [write_fastq(self.folder / f"{n}.fq", reads) for n, reads in enumerate(read_sets)]
        found = {
            name: [self.distances(reads[name], k, metric) for reads in read_sets] for name in read_sets[0]
        }
        for strata, by in ((0, "genome"), (1, "genome"), (0, "group"), (2, "group"), (99, "genome")):
            options = "-k", k, "--metric", metric, "--strata", strata, "--by", by
            lines = output_of(self.folder, "assign", self.index, *files, *options).splitlines()
            assert lines == [self.line(name, mates, strata, by) for name, mates in found.items()]


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("mates", [1, 2])
def test_sets_in_awkward_genomes(tmp_path, seed, metric, mates):
    rng = random.Random(seed)
    collection = Collection(tmp_path, awkward_collection(rng).values(), 5)
    collection.check(
        [reads_from(rng, collection.sequences, 50, [3, 14, 30], 4) for _ in range(mates)], 3, metric
    )


@pytest.mark.parametrize("locate", ["move", "rlzsa"])
def test_pairs_whose_mates_prefer_different_genomes(tmp_path, monkeypatch, seed, locate):
    monkeypatch.setattr(assigner, "BATCH_BYTES", 64)
    rng = random.Random(seed)
    family = [letters(rng, 70)]
    for _ in range(69):
        family.append(mutate(rng, rng.choice(family), 2))
    collection = Collection(tmp_path, family, 70, "--locate", locate)
    reads = [{f"p{n}": read_from(rng, collection.sequences, 20, 1) for n in range(15)} for _ in range(2)]
    collection.check(reads, 4, "edit")


def test_mates_that_share_no_genome(folder):
    rng = random.Random(2)
    a, b = letters(rng, 60), letters(rng, 60)
    write_fasta(Path("two.fa"), {"a": a, "b": b})
    folder.succeed("build two.fa -o two.moverb")
    write_fastq(Path("1.fq"), {"tie": a, "better": f"{a[:30]}N{a[31:]}", "alone": letters(rng, 60)})
    write_fastq(Path("2.fq"), dict.fromkeys(["tie", "better", "alone"], reverse_complement(b)))
    assert folder.records("assign two.moverb 1.fq 2.fq") == [
        ["tie", "0", "2", "a,b"],
        ["better", "0", "1", "b"],
        ["alone", "0", "1", "b"],
    ]


def test_themisto_lines_and_shards_keep_the_ranks(tmp_path, seed):
    rng = random.Random(seed)
    collection = Collection(tmp_path, awkward_collection(rng).values(), 5)
    reads = reads_from(rng, collection.sequences, 200, [30], 3) | {"foreign": letters(rng, 40)}
    command = tmp_path, "assign", collection.index, write_fastq(tmp_path / "reads.fq", reads)
    table = [line.split("\t")[3] for line in output_of(*command, "-t", 1).splitlines()]
    ranks = [
        f"{rank} {names}".replace("g", "").replace("#1", "").replace(",", " ").strip(" *")
        for rank, names in enumerate(table)
    ]
    assert output_of(*command, "--format", "themisto", "-t", 3).splitlines() == ranks
    assert ranks[-1] == "200"
    assert output_of(*command, "--format", "themisto", "--shard", "2/3").splitlines() == ranks[1::3]


def test_a_single_read_among_pairs_and_other_groups(folder):
    Path("mixed.fa").write_text(
        f">p/1\n{ONE[:80]}\n>p/2\nN{ONE[201:280]}\n>s\n{ONE[300:380]}\n>x\n{'AC' * 40}\n"
    )
    Path("groups.tsv").write_text("one\tfirst\ntwo\tsecond\n")
    run = folder.succeed("assign ref.moverb mixed.fa --interleaved --by group --groups groups.tsv")
    assert run.output == "p\t1\t1\tfirst\ns\t0\t1\tfirst\nx\t*\t0\t*\n"
    assert "1 fit nothing (33.3%)" in run.messages[-1]


@pytest.mark.parametrize("command", ["assign", "abundance"])
def test_refusals(folder, command):
    folder.succeed("build ref.fa --locate none -o counts.moverb")
    assert "--locate none" in folder.refuse(f"{command} counts.moverb reads.fq -o out")
    assert "reads.fq" in folder.refuse(f"{command} ref.moverb reads.fq -o reads.fq")
    assert "absent.fq" in folder.refuse(f"{command} ref.moverb absent.fq -o out")
