"""The default search, which each pattern's survey guides, against brute force and against a fixed scheme."""

import json
import random

import pytest
from brute_force import check_hits, least_distance, parse_bed, parse_sam, reverse_complement
from cli import build, output_of, write_fasta
from generators import letters, mutate

from moverb_cli.index.storage.file import open_index
from moverb_cli.search import planning, searcher

METRICS = {"edit": "sid", "hamming": "s"}


def haplotypes(rng, count):
    """Of a stretch with short repeats, in which gaps can move, and with a diverged copy of itself."""
    units = [letters(rng, rng.choice([1, 2, 3, 7, 15])) * rng.randint(2, 9) for _ in range(6)]
    ancestor = "".join(letters(rng, rng.randint(5, 60)) + unit for unit in units) + letters(rng, 100)
    ancestor += mutate(rng, ancestor[:200], 6)
    texts = [ancestor]
    for _ in range(count):
        texts.append(mutate(rng, rng.choice(texts), rng.randint(1, 4)))
    return {f"h{number}": text for number, text in enumerate(texts)}


def rough_reads(rng, sequences, count, k, kinds):
    """With errors that are spread or crowded, and some of two haplotypes."""
    reads = {}
    for number in range(count):
        one, other = rng.choices(list(sequences.values()), k=2)
        start, length = max(rng.randrange(-20, len(one) - 60), 0), rng.randint(7 * k + 7, 14 * k + 40)
        middle = start + rng.choice([length, rng.randrange(length)])
        read, left = one[start:middle] + other[middle : start + length], rng.randint(0, k + 2)
        while left:
            errors = rng.randint(1, left)
            size = rng.choice([2 * errors, 5 * errors, len(read)])
            at = rng.choice([0, max(len(read) - size, 0), rng.randrange(len(read))])
            crowded = mutate(rng, read[at : at + size], errors, kinds, rng.choice(["ACGT", "ACGTN"]))
            read, left = read[:at] + crowded + read[at + size :], left - errors
        reads[f"r{number}"] = rng.choice([str, reverse_complement])(read)
    return reads


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("k", [1, 2, 3, 5, 8, 13, 20])
def test_no_hit_is_lost(tmp_path, seed, k, metric):
    rng = random.Random(f"{seed} {k} {metric}")
    sequences = haplotypes(rng, 5)
    reads = rough_reads(rng, sequences, 40, k, METRICS[metric])
    search = (
        build(tmp_path, sequences),
        write_fasta(tmp_path / "reads.fa", reads),
        "-k",
        k,
        "--metric",
        metric,
    )
    found, best = (
        parse_bed(output_of(tmp_path, "locate", *search)),
        parse_sam(output_of(tmp_path, "align", *search)),
    )
    for name, read in reads.items():
        check_hits(found[name], read, sequences, k, metric, "ACGT")
        assert best[name][0].tags.get("NM", k + 1) == min(least_distance(read, sequences, metric), k + 1)
    assert any(found.values())


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("k", [1, 4, 11])
def test_the_best_hits_are_those_of_a_fixed_scheme_in_fewer_steps(tmp_path, seed, k, metric):
    rng = random.Random(f"{seed} {k} {metric}")
    sequences = haplotypes(rng, 40)
    reads = write_fasta(tmp_path / "reads.fa", rough_reads(rng, sequences, 600, k, METRICS[metric]))
    command = ["align", build(tmp_path, sequences), reads, "-k", k, "--report", "best", "--metric", metric]

    def hits_and_steps(*options):
        records = parse_sam(output_of(tmp_path, *command, "--stats", tmp_path / "stats", *options))
        hits = {
            name: {(line.sequence, line.flag & 16, line.tags.get("NM")) for line in lines}
            for name, lines in records.items()
        }
        return hits, json.loads((tmp_path / "stats").read_text())["extensions"]

    (guided, steps), (fixed, fixed_steps) = hits_and_steps(), hits_and_steps("--scheme", "minu")
    assert guided == fixed
    assert k < 11 or steps < fixed_steps


def unshrunk(space, task, hits, run=searcher.run_surveys):
    run(space, task._replace(surveys=task.surveys._replace(least_shrunk=10**6)), hits)


SWITCHES = {
    "no ceilings": (searcher.Searcher, "likely_distances", lambda _, reads: 0 * reads),
    "no shrinking": (searcher, "run_surveys", unshrunk),
    "late surveys, and so shared guides": (searcher, "looks_viral", lambda _: False),
}


@pytest.mark.parametrize("switch", SWITCHES)
def test_a_fast_path_changes_the_steps_and_no_hit(tmp_path, monkeypatch, seed, switch):
    rng = random.Random(seed)
    sequences = haplotypes(rng, 40)
    reads = {name: read[:70] for name, read in rough_reads(rng, sequences, 300, 8, "sid").items()}
    files = build(tmp_path, sequences), write_fasta(tmp_path / "reads.fa", reads)

    def hits_and_steps():
        hits, steps = [], 0
        for report in ("best", "all"):
            sam = output_of(tmp_path, "align", *files, "-k", 5, "--report", report, "--stats", tmp_path / "s")
            lines = (line for each in parse_sam(sam).values() for line in each if line.mapped)
            hits.append({(line.name, line.sequence, line.flag & 16, line.tags["NM"]) for line in lines})
            steps += json.loads((tmp_path / "s").read_text())["extensions"]
        return hits, steps

    hits, steps = hits_and_steps()
    monkeypatch.setattr(*SWITCHES[switch])
    other_hits, other_steps = hits_and_steps()
    assert hits == other_hits and len(hits[0]) > 1000 and steps != other_steps


@pytest.mark.parametrize(("long_ones", "expected"), [(1, True), (12, False)], ids=["a decoy", "drafts"])
def test_contigs_do_not_pass_for_viruses(tmp_path, monkeypatch, long_ones, expected):
    monkeypatch.setattr(planning, "SMALL_GENOME", 200)
    rng = random.Random(0)
    sequences = {f"s{number}": letters(rng, 300 if number < long_ones else 50) for number in range(60)}
    index = open_index(str(build(tmp_path, sequences)))
    assert planning.has_small_genomes(index) and planning.looks_viral(index) == expected
