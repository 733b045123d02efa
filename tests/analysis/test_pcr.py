"""`pcr`, and the options of `count` and `locate` for oligos, against brute force and planted cases."""

import random
import re
import tracemalloc
from collections import Counter
from pathlib import Path

import pytest
from cli import write_fasta
from generators import letters, mutate
from sample import ONE, folder_fixture  # noqa: F401

from moverb_cli.analysis.pcr import pcr, products
from moverb_cli.pipeline import group_counts

BASES = dict(zip("ACGTRYSWKMBDHVN", "A C G T AG CT CG AT GT AC CGT AGT ACT ACG ACGT".split(), strict=True))  # noqa: SIM905


def turned(oligo):
    return oligo[::-1].translate(str.maketrans("ACGTRYKMBVDH", "TGCAYRMKVBHD"))


def plain_sites(oligo, text, k, exact_3=0, exact_5=0):
    """(start, end, errors, strand) under Hamming distance."""
    for start in range(len(text) - len(oligo) + 1):
        window = text[start : start + len(oligo)]
        for strand, site in [("+", window), ("-", turned(window))]:
            wrong = [at for at, code in enumerate(oligo) if site[at] not in BASES[code]]
            if len(wrong) <= k and all(exact_5 <= at < len(oligo) - exact_3 for at in wrong):
                yield start, start + len(oligo), len(wrong), strand


def plain_products(forwards, reverses, probes, least, most):
    """(start, end, strand, errors of each oligo)."""
    for forward in forwards:
        for reverse in reverses:
            left, right = (forward, reverse) if forward[3] == "+" else (reverse, forward)
            faces = left[3] + right[3] == "+-" and left[0] <= right[0] and left[1] <= right[1]
            within = [site[2] for site in probes or [] if left[0] <= site[0] and site[1] <= right[1]]
            if faces and least <= right[1] - left[0] <= most and (probes is None or within):
                yield left[0], right[1], forward[3], (forward[2], reverse[2], *sorted(within)[:1])


def degenerate(rng, oligo):
    codes = {base: [code for code in BASES if base in BASES[code]] for base in "ACGT"}
    return "".join(rng.choice(codes[base]) if rng.random() < 0.1 else base for base in oligo)


def random_case(folder, rng):
    """Genomes with repeats on both strands, in two groups, and assays of all shapes."""
    unit = letters(rng, 70)
    ancestor = letters(rng, 30).join([unit, unit, turned(unit)])
    sequences = {}
    for number in range(6):
        genome, cut = mutate(rng, ancestor, 2 * number, alphabet="ACGTACGTNR"), rng.randrange(1, 200)
        sequences |= {f"g{number}#1#a": genome[:cut], f"g{number}#1#b": turned(genome[cut:])}
    assays = {}
    for number in range(5):
        start = rng.randrange(180)
        end = start + rng.choice([12, 16, 40, 80])
        oligos = [ancestor[start : start + 12], turned(ancestor[end - 11 : end])]
        probe = ancestor[(start + end) // 2 - 5 :][:10]
        oligos += [rng.choice([probe, turned(probe)])] * (number % 2)
        assays[f"a{number}"] = [degenerate(rng, oligo) for oligo in oligos]
    write_fasta(Path("all.fa"), sequences)
    Path("groups").write_text("".join(f"g{number}#1\tL{number % 2}\n" for number in range(6)))
    Path("assays").write_text("".join("\t".join([name, *oligos]) + "\n" for name, oligos in assays.items()))
    folder.succeed("build all.fa --groups groups -o x")
    return sequences, assays


@pytest.mark.parametrize(("metric", "k"), [("hamming", 0), ("hamming", 2), ("edit", 1)])
def test_products_and_summary(folder, monkeypatch, seed, metric, k):
    monkeypatch.setattr(products, "BATCH_PRODUCTS", 3)
    rng = random.Random(f"{seed}{metric}{k}")
    sequences, assays = random_case(folder, rng)
    exact_3, least, most = rng.choice([0, 3]), rng.choice([0, 16]), rng.choice([80, 5000])

    def sites(oligo, exact):
        if metric == "hamming":
            return {name: list(plain_sites(oligo, text, k, exact)) for name, text in sequences.items()}
        hits = folder.records(
            f"locate x --iupac -k {k} --exact-3 {exact} -p {oligo}"
        )  # tested with the search
        return {n: [(int(h[1]), int(h[2]), int(h[4]), h[5]) for h in hits if h[0] == n] for n in sequences}

    expected = []
    for assay, oligos in assays.items():
        forward, reverse, *probe = map(sites, oligos, [exact_3, exact_3, 0])
        for name in sequences:
            found = plain_products(
                forward[name], reverse[name], probe[0][name] if probe else None, least, most
            )
            for start, end, strand, errors in found:
                cells = name, start, end, assay, sum(errors), strand, name[:4], *(*errors, "*")[:3]
                expected.append(list(map(str, cells)))
    command = (
        f"pcr x assays -k {k} --metric {metric} --exact-3 {exact_3} --min-size {least} --max-size {most}"
    )
    bed = folder.records(command)
    assert sorted(bed) == sorted(expected) and bed
    assert folder.records(command, "-t", 1) == bed

    fasta = folder.succeed(command, "--fasta").output.splitlines()
    for line, header, product in zip(bed, fasta[::2], fasta[1::2], strict=True):
        stretch = sequences[line[0]][int(line[1]) : int(line[2])]
        assert header.startswith(f">{line[0]}:{int(line[1]) + 1}-{line[2]}|{line[3]} ")
        assert product == (stretch if line[5] == "+" else turned(stretch))

    heading, *rows = folder.records(command, "--summary")
    assert [row[:2] for row in rows] == [[assay, group] for assay in assays for group in ("L0", "L1")]
    for row in rows:
        counts = dict(zip(heading[2:], map(int, row[2:]), strict=True))
        own = [line for line in bed if line[3] == row[0] and int(line[6][1]) % 2 == int(row[1][1])]
        uses, perfect = Counter(line[6] for line in own), {line[6] for line in own if line[4] == "0"}
        assert (counts["genomes"], counts["perfect"]) == (3, len(perfect))
        assert counts["imperfect"] == len(uses) - len(perfect)
        assert counts["none"] + counts["unknown"] == 3 - len(uses)
        assert metric == "edit" or counts["several"] == sum(count > 1 for count in uses.values())

    versions = [row for row in folder.records(command, "--variants")[1:] if row[3] != "*"]
    for assay in assays:
        own = [row for row in versions if row[:2] == [assay, "reverse"]]
        assert sum(int(row[3]) for row in own) >= 6
        assert {line[8] for line in bed if line[3] == assay} <= {row[4] for row in own}


def test_count_and_locate_with_codes_and_exact_ends(folder, seed, monkeypatch):
    monkeypatch.setattr(group_counts, "CELLS", 40)
    rng = random.Random(seed)
    sequences, assays = random_case(folder, rng)
    exact_3, exact_5 = rng.randrange(4), rng.randrange(4)
    patterns = {
        f"{a}_{role}": o for a, oligos in assays.items() for role, o in zip("FRP", oligos, strict=False)
    }
    hits = [
        [name, str(start), str(end), pattern, str(errors), strand]
        for pattern, oligo in patterns.items()
        for name, text in sequences.items()
        for start, end, errors, strand in plain_sites(oligo, text, 1, exact_3, exact_5)
    ]
    options = f"x assays --iupac -k 1 --metric hamming --exact-3 {exact_3} --exact-5 {exact_5}"
    assert sorted(folder.records(f"locate {options}")) == sorted(hits)
    genomes = {f"g{number}#1": [str(number)] for number in range(6)}
    for by, members in [("genome", genomes), ("group", {"L0": "024", "L1": "135"})]:
        expected = []
        for pattern in patterns:
            for name, digits in members.items():
                own = [hit[4] for hit in hits if hit[3] == pattern and hit[0][1] in digits]
                expected.append([pattern, name, str(len(own)), min(own, default="*")])
                expected[-1] += [str(own.count(distance)) for distance in "01"]
        assert folder.records(f"count {options} --by {by} --by-distance") == expected
    assert folder.records(f"count {options} --by group") == [row[:4] for row in expected]


def test_a_code_without_the_option_is_warned_of(folder):
    write_fasta(Path("p.fa"), {"plain": ONE[:20], "coded": ONE[:9] + "N" + ONE[10:20], "i": "I" + ONE[1:20]})
    run = folder.succeed("count ref.moverb p.fa -q")
    assert run.output == "plain\t1\ncoded\t0\ni\t0\n"
    assert re.match("moverb: warning: .* 'coded', 'i' .*--iupac", *run.messages)
    assert folder.succeed("count ref.moverb p.fa -q --iupac") == (0, "plain\t1\ncoded\t1\ni\t1\n", [])


def planted(rng):
    """A genome whose assay has its sites at 3000, 3380 and, for the probe, 3200; and what can befall it."""
    genome = letters(rng, 7000)

    def changed(text, *places):
        return "".join(turned(base) if at in places else base for at, base in enumerate(text))

    def masked(text, start, end):
        return text[:start] + "N" * (end - start) + text[end:]

    broken = changed(genome, 3383, 3390, 3395)
    fates = {
        "perfect": {"whole": [genome], "n_inside": [masked(genome, 3050, 3150)]},
        "imperfect": {"one_change": [changed(genome, 3005)], "one_n": [masked(genome, 3005, 3006)]},
        "unknown": {
            "two_n": [masked(genome, 3005, 3007)],
            "n_at_the_3_end": [masked(genome, 3019, 3020)],
            "half_a_site": [masked(genome, 2700, 3008)],
            "one_site": [masked(genome, 3300, 3500)],
            "probe": [masked(genome, 3190, 3230)],
            "drop_out": [masked(genome, 1500, 5500)],
            "drop_out_after_indel": [masked(genome, 2900, 3500)[:2850] + masked(genome, 2900, 3500)[2859:]],
            "short_scaffold_gap": [genome[:2800] + "N" * 100 + genome[3600:]],
            "split": [genome[:3100], turned(genome[3100:])],
            "split_with_overlap": [genome[:3150], genome[3073:]],
            "split_in_a_site": [genome[:3390], genome[3390:]],
            "between_contigs": [genome[:2500], genome[3900:]],
            "trimmed": [genome[3100:]],
            "origin": [genome[3100:] + genome[:3100]],
            "all_n": ["N" * 7000],
            "nearly_all_n": [letters(rng, 100) + "N" * 3000, "N" * 3000],
            "n_beyond_every_anchor": ["N" * 20_000 + letters(rng, 80_000)],
        },
        "none": {
            "three_changes": [broken],
            "change_at_the_3_end": [changed(genome, 3019)],
            "probe_changed": [changed(genome, 3203, 3210)],
            "changed_and_hidden": [masked(broken, 2900, 3100)],
            "changed_and_split": [broken[:3100], broken[3100:]],
            "changed_beside_n": [masked(broken, 3402, 3700)],
            "changed_with_n": [masked(broken, 3386, 3387)],
            "site_deleted": [genome[:2990] + genome[3030:]],
            "site_replaced": [genome[:3000] + letters(rng, 20) + genome[3020:]],
            "gene_lost": [genome[:2500] + genome[3900:]],
            "gene_lost_near_an_end": [genome[:2500] + genome[3900:4300], genome[4300:]],
            "inverted": [genome[:3300] + turned(genome[3300:3600]) + genome[3600:]],
            "too_long": [genome[:3100] + letters(rng, 5000) + genome[3100:]],
            "unrelated": [letters(rng, 500) + "N" * 50],
        },
    }
    oligos = genome[3000:3020], turned(genome[3380:3400]), genome[3200:3220]
    return fates, "--forward {} --reverse {} --probe {}".format(*oligos)


def fates_in(folder, genomes, assay):
    sequences = {f"{name}#1#{n}": text for name, contigs in genomes.items() for n, text in enumerate(contigs)}
    folder.succeed("build -o x", write_fasta(Path("all.fa"), sequences))
    heading, *rows = folder.records(f"pcr x {assay} -k 1 --exact-3 2 --summary --by genome")
    return {row[1][:-2]: heading[row.index("1", 3)] for row in rows}


@pytest.mark.parametrize("strand", [str, turned])
def test_failing_and_unknown_genomes(folder, seed, strand):
    fates, assay = planted(random.Random(seed))
    genomes = {name: list(map(strand, contigs)) for kind in fates.values() for name, contigs in kind.items()}
    genomes["whole"] = fates["perfect"]["whole"]
    assert fates_in(folder, genomes, assay) == {name: fate for fate in fates for name in fates[fate]}


def test_a_genome_is_judged_without_a_relative_that_has_the_product(folder, seed):
    fates, assay = planted(random.Random(seed))
    cases = {
        "unknown": ["two_n", "one_site", "split", "trimmed", "all_n"],
        "none": ["three_changes", "probe_changed"],
    }
    for fate, names in cases.items():
        for name in names:
            assert fates_in(folder, {name: fates[fate][name]}, assay) == {name: fate}


def test_variants_are_drawn_under_their_oligo(folder):
    site, before, after = "GATTACAGGCTTAACGTCCA", ONE[:300], ONE[300:600]
    versions = [site] * 3 + ["GATTGCAGGCTTAACGTCCA", "GATTACAGGCTTTACGTCCA", "GATTACAGCTTAACGTCCA"]
    versions += ["GATTACAGGCATTAACGTCCA", "GCTTACAGGATTAACCTCCA", "GANNNCAGGCTTAACGTCCA", "N" * 20, ""]
    genomes = [before + version + after for version in versions]
    genomes[0] = turned(genomes[0])
    folder.succeed("build -o x", write_fasta(Path("all.fa"), dict(enumerate(genomes))))
    command = f"pcr x --forward GATTRCAGGCTTAACGTCCA --reverse {turned(after[100:120])} --variants"
    assert [row[2:] for row in folder.records(command, "-k", 1, "--metric", "edit")] == [
        ["site", "genomes", "errors"],
        ["GATTRCAGGC-TTAACGTCCA", "*", "*"],
        ["..........-..........", "4", "0"],
        [".......-..-..........", "1", "1"],
        ["..........A..........", "1", "1"],
        ["..........-..T.......", "1", "1"],
        ["..NNN.....-..........", "1", "3"],
        [".C.......A-.....C....", "1", "3"],
        ["unknown", "1", "*"],
        ["none", "1", "*"],
        [turned(after[100:120]), "*", "*"],
        ["." * 20, "11", "0"],
    ]


def test_products_that_are_only_counted(folder):
    primer, other = ONE[:20], turned(ONE[80:100])
    folder.succeed("build -o x", write_fasta(Path("all.fa"), {"s": ONE[:200] + turned(primer)}))
    run = folder.succeed(f"pcr x --forward {primer} --reverse {other} --probe {ONE[120:140]}")
    assert not run.output and "1 product with no site of the probe" in run.messages[1]
    assert "1 product of one primer facing itself" in run.messages[2]
    line = ["s", "0", "220", "assay", "0", "+", "s", "0", "0"]
    assert folder.records(f"pcr x --forward {primer} --reverse {primer}") == [line]


def test_a_summary_does_not_hold_the_products(folder, monkeypatch):
    monkeypatch.setattr(pcr, "MAX_PRODUCTS", 1000)
    monkeypatch.setattr(products, "BATCH_PRODUCTS", 5000)
    genomes = {f"g{number}": ONE[:50] * 200 for number in range(40)}
    folder.succeed("build -o x", write_fasta(Path("all.fa"), genomes))
    command = f"pcr x --forward {ONE[:20]} --reverse {turned(ONE[30:50])} --summary --by genome"
    folder.succeed(command)  # so that no import or compilation is measured
    peaks = []
    for size in (50, 5000):
        tracemalloc.start()
        run = folder.succeed(command, "--max-size", size)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    count = 40 * sum(min(200 - copy, 100) for copy in range(200))
    assert f"{count:,} products" in run.messages[-1] and peaks[1] - peaks[0] < 8 * count
    assert run.output.splitlines()[1:] == [f"assay\t{name}\t1\t1\t0\t0\t1\t0" for name in genomes]


def test_an_assay_without_a_product_gets_its_likeliest_cause(folder, seed):
    rng = random.Random(seed)
    genome, plasmid, other = letters(rng, 9000), letters(rng, 300), letters(rng, 300)
    sequences = {"a#1#1": genome, "a#1#2": plasmid, "b#1#1": other}
    folder.succeed("build -o x", write_fasta(Path("all.fa"), sequences))
    left, right, probe = genome[1000:1020], turned(genome[1380:1400]), genome[1200:1220]
    both = f"--forward {left} --reverse {right}"

    def changed(oligo, *positions):
        return "".join(turned(base) if at in positions else base for at, base in enumerate(oligo))

    cases = [
        (
            [left, turned(right)],
            f"reverse primer seems to be written for the other strand; give it as {right}",
        ),
        (
            [turned(left), right],
            f"forward primer seems to be written for the other strand; give it as {left}",
        ),
        ([left, right[::-1]], f"written from 3' to 5'; give it as {right}"),
        ([left, turned(right)[::-1]], f"written as its complement; give it as {right}"),
        ([turned(left), turned(right)], f"face away .* {both}"),
        ([left, turned(genome[1700:1720])], "720 letters; give --max-size 720"),
        ([left, turned(genome[8700:8720])], "7,720 letters; give --max-size 7720"),
        ([left, turned(genome[1030:1050])], "50 letters; give --min-size 50"),
        ([letters(rng, 33) + left, letters(rng, 34) + right], f"last 20 letters.* {both}"),
        ([turned(genome[970:1003])[::-1] + left[3:], right], f"last 17 letters.* --forward {left[3:]} "),
        ([changed(left, 5, 9, 12), right], "a primer has more errors than k; give -k 3"),
        ([changed(left, 19), right], "3' end; leave out --exact-3"),
        ([genome[990:1005] + genome[1006:1020], right], "deletion; give --metric edit -k 1"),
        ([left, letters(rng, 20)], "the reverse primer has no site within k = 1"),
        ([letters(rng, 20), letters(rng, 20)], "neither primer has a site"),
        ([left, turned(plasmid[100:120])], "never on one sequence"),
        ([left, turned(other[100:120])], "never in one genome"),
        ([left, genome[7000:7020]], "do not face each other"),
        ([left, right, changed(probe, 4, 11)], "the probe has more errors than k; give -k 2"),
        ([left, right, probe[::-1]], f"probe seems to be written from 3' to 5'; give it as {probe}"),
        ([left, right, genome[5000:5020]], "the probe binds only outside"),
        ([left, right, letters(rng, 20)], "the probe has no site"),
    ]
    rows = [["good", left, right], *([f"a{number}", *oligos] for number, (oligos, _) in enumerate(cases))]
    Path("assays").write_text("".join("\t".join(row) + "\n" for row in rows))
    run = folder.succeed("pcr x assays -k 1 --exact-3 2 --min-size 100 --max-size 600 -q")
    assert [line.split("\t")[3] for line in run.output.splitlines()] == ["good"]
    for number, (message, (_, cause)) in enumerate(zip(run.messages, cases, strict=True)):
        assert re.match(f"moverb: warning: 'a{number}' has no product: .*{cause}", message)


def test_the_plot_names_assays_and_groups(folder):
    Path("assays").write_text(f"$gene_1$,{ONE[:20]},{turned(ONE[80:100])}\n")
    Path("groups").write_text("one,B.1\n")
    assert len(folder.records("pcr ref.moverb assays -k 1 --groups groups --plot map.svg")) == 1
    assert all(f">{name}<" in Path("map.svg").read_text() for name in ["$gene_1$", "B.1", "two"])


def test_refusals(folder, monkeypatch):
    monkeypatch.setattr(pcr, "MAX_PRODUCTS", 10)
    pair = "--forward ACG --reverse TTG"
    assert "'assay' has more than 10 products" in folder.refuse(f"pcr ref.moverb {pair} -o out --plot p.png")
    assert "lower -k" in folder.refuse(f"pcr ref.moverb {pair} -k 3")
    for options, message in [
        ("--locate none", "--locate none"),
        ("--alphabet protein", "not an index of DNA"),
    ]:
        folder.succeed(f"build ref.fa {options} -o x")
        assert message in folder.refuse(f"pcr x {pair}")
    for options in ["", "--forward A", "p --fasta --summary", "p --min-size 6000", "p --plot p.jpg"]:
        assert folder.run(f"pcr ref.moverb {options}").status == 2
