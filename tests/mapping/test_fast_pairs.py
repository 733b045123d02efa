"""Pairing by sets and by joins against the plain path, which test_pairs.py checks against brute force."""

import random

import pytest
from brute_force import reverse_complement
from cli import build, output_of, write_fastq
from generators import letters, mutate
from retuning import tune

from moverb_cli.mapping.pairing.by_join import ByJoin
from moverb_cli.mapping.pairing.by_sets import BySets


def family(rng):
    """Whole genomes, some of them cut short, turned round, or with a stretch twice."""
    genomes = [letters(rng, 300) + "CA" * 12 + letters(rng, 300)]
    for _ in range(300):
        genomes.append(mutate(rng, rng.choice(genomes), rng.randint(0, 1), "sssid"))
    genomes += [genomes[5][20:], genomes[9][:400], genomes[11] + genomes[11][:60]]
    return [reverse_complement(genome) if rng.random() < 0.1 else genome for genome in genomes]


@pytest.mark.parametrize(
    "options", ["", "--local", "--min-insert 120 --max-insert 200", "--metric hamming --orientation rf"]
)
@pytest.mark.parametrize("path", [BySets, ByJoin])
def test_fast_paths_give_the_records_of_loci(tmp_path, monkeypatch, seed, options, path):
    rng = random.Random(f"{seed} {options}")
    genomes, reads = family(rng), {}
    for number in range(400):
        start, size = rng.randrange(400), rng.randint(40, 220)
        first, second = (rng.choice(genomes[:300])[start : start + size] for _ in range(2))
        mates = first[:40], reverse_complement(rng.choice([first, first, second])[-40:])
        for mate, read in enumerate(mates, 1):
            read = reverse_complement(read) if "rf" in options else read
            reads[f"p{number}/{mate}"] = mutate(rng, read, rng.choice([0, 0, 1, 3]))
    if path is ByJoin:  # drafts, whose contigs follow each other in the text
        cuts = [rng.choice([10**6, rng.randrange(50, 550)]) for _ in genomes]
        genomes = [
            part
            for genome, cut in zip(genomes, cuts, strict=True)
            for part in (genome[:cut], genome[cut:])
            if part
        ]
    index = build(tmp_path, {f"g{number}": genome for number, genome in enumerate(genomes)})
    command = ["align", index, write_fastq(tmp_path / "reads.fq", reads), "--interleaved", *options.split()]
    served, count = [], path.count
    monkeypatch.setattr(path, "count", lambda *args: served.extend(flags := count(*args)) or flags)
    tune(monkeypatch, fewest_joined=10**9, fewest_for_sets=10**9)
    plainly = output_of(tmp_path, *command)
    assert not served
    tune(monkeypatch, joined_at_once=5000, **{"fewest_joined" if path is ByJoin else "fewest_for_sets": 2})
    assert output_of(tmp_path, *command).splitlines() == plainly.splitlines()
    assert sum(served) > 100
