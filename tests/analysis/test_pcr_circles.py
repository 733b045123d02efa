"""`pcr` on circles: wherever the origin lies, the answer is the same."""

import random
from pathlib import Path

import pytest
from brute_force import reverse_complement
from brute_force_circles import Circle, distances, unrolled
from cli import write_fasta
from generators import letters, mutate
from sample import ONE, folder_fixture  # noqa: F401


def sites(oligo, ring, k):
    """(start, end, errors, strand)"""
    for strand, word in [("+", oligo), ("-", reverse_complement(oligo))]:
        for start, errors in enumerate(distances(word, ring, "hamming").tolist()):
            if errors <= k:
                yield start, start + len(oligo), errors, strand


def turns(site, ring):
    return [(site[0] + turn * len(ring), site[1] + turn * len(ring), *site[2:]) for turn in range(12)]


def products(oligos, ring, k, least, most):
    """(start, end, strand, errors of each oligo)"""
    forwards, reverses, *probes = (list(sites(oligo, ring, k)) for oligo in oligos)
    for forward in forwards:
        for reverse in reverses:
            left, right = (forward, reverse) if forward[3] == "+" else (reverse, forward)
            end = next(copy[1] for copy in turns(right, ring) if copy[0] >= left[0] and copy[1] >= left[1])
            copies = [copy for probe in probes for site in probe for copy in turns(site, ring)]
            within = sorted(copy[2] for copy in copies if left[0] <= copy[0] and copy[1] <= end)[:1]
            if left[3] + right[3] == "+-" and least <= end - left[0] <= most and len(within) == len(probes):
                yield left[0], end, forward[3], (forward[2], reverse[2], *within)


@pytest.mark.parametrize(("least", "most"), [(1, 2000), (30, 70)])
def test_products(folder, seed, least, most):
    rng = random.Random(seed)
    ancestor, rings = (
        letters(rng, 100),
        {"tiny": Circle(letters(rng, 9)), "twice": Circle(letters(rng, 25) * 2)},
    )
    for number in range(12):
        text, cut = mutate(rng, ancestor, number % 3), rng.randrange(100)
        rings[f"g{number}"] = Circle(rng.choice([str, reverse_complement])(text[cut:] + text[:cut]))
    assays = {}
    for number, source in enumerate([*rings] * 2):
        text = unrolled(rings[source], 200)
        forward, reverse, probe = (text[rng.randrange(100) :][: rng.choice([12, 16, 30])] for _ in range(3))
        assays[f"a{number}"] = [forward, reverse_complement(reverse), probe][: 2 + number % 2]
    Path("t").write_text("".join("\t".join([name, *oligos]) + "\n" for name, oligos in assays.items()))
    folder.succeed("build --circular -o x", write_fasta(Path("g.fa"), rings))
    command = f"pcr x t -k 1 --metric hamming --min-size {least} --max-size {most}"
    found = [
        (
            row[3],
            row[0],
            int(row[1]),
            int(row[2]),
            row[5],
            tuple(int(cell) for cell in row[7:] if cell != "*"),
        )
        for row in folder.records(command)
    ]
    assert sorted(found) == sorted(
        (assay, name, *product)
        for assay, oligos in assays.items()
        for name, ring in rings.items()
        for product in products(oligos, ring, 1, least, most)
    )
    assert sum(end > len(rings[name]) for _, name, _, end, *_ in found) > 10
    spelled = folder.succeed(f"{command} --fasta").output.splitlines()[1::2]
    for (_, name, start, end, strand, _), product in zip(found, spelled, strict=True):
        assert (product if strand == "+" else reverse_complement(product)) == unrolled(rings[name], end)[
            start:end
        ]


def test_a_scheme_may_give_positions_across_the_origin(folder):
    folder.succeed("build ref.fa --circular -o x")
    Path("p.bed").write_text("one\t1490\t1512\ts_1_LEFT\t1\t+\none\t100\t122\ts_1_RIGHT\t1\t-\n")
    assert [row[:3] for row in folder.records("pcr x p.bed")] == [["one", "1490", "1622"]]
    run = folder.succeed(f"pcr x --forward {ONE[:1001]} --reverse {reverse_complement(ONE[-20:])}")
    assert "'assay' is too long" in run.messages[0] and run.output.startswith("one\t0\t1500")


@pytest.mark.parametrize("metric", ["hamming", "edit"])
def test_verdicts_and_variants_do_not_depend_on_the_origin(folder, metric):
    text = ONE[:600]

    def changed(*positions):
        return "".join(reverse_complement(base) if at in positions else base for at, base in enumerate(text))

    genomes = {
        "perfect": text,
        "imperfect": changed(105),
        "differs": changed(103, 108, 114),
        "hidden": text[:95] + "N" * 30 + text[125:],
        "inverted": text[:250] + reverse_complement(text[250:350]) + text[350:],
    }
    Path("t").write_text(f"a\t{text[100:120]}\t{reverse_complement(text[300:320])}\t{text[200:220]}\n")
    outputs = []
    for cut, option in [(0, ""), *((cut, "--circular") for cut in (100, 110, 119, 160, 210, 310, 321))]:
        write_fasta(Path("g.fa"), {name: own[cut:] + own[:cut] for name, own in genomes.items()})
        folder.succeed(f"build g.fa -o x {option}")
        command = f"pcr x t -k 1 --metric {metric} --max-size 400"
        outputs.append(
            [folder.records(f"{command} {form}") for form in ("--summary --by genome", "--variants")]
        )
    assert ["".join(row[3:]) for row in outputs[0][0][1:]] == ["10000", "01000", "00100", "00001", "00100"]
    assert all(output == outputs[0] for output in outputs)
