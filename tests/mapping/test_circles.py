"""Hits across the origins of circles, against brute force."""

import random
from collections import Counter
from pathlib import Path

import pytest
from brute_force import Hit, parse_bed, reverse_complement
from brute_force_circles import Circle, check_hits, least_distance, unrolled
from cli import write_fasta, write_fastq
from generators import letters, mutate
from sample import ONE, TWO, folder_fixture  # noqa: F401

from moverb_cli import Index, build


def save(sequences, path="g.fa"):
    marks = {name: " circular=true" * isinstance(text, Circle) for name, text in sequences.items()}
    return write_fasta(Path(path), {name + marks[name]: text for name, text in sequences.items()})


def collection(rng):
    """Relatives with other origins, repeats over the origin and all round, tiny circles, and lines."""
    ancestor, unit = letters(rng, 90), letters(rng, rng.randint(2, 6))
    relatives = [mutate(rng, ancestor, 2 * number, alphabet="ACGTACGTN") for number in range(4)]
    texts = [text[cut:] + text[:cut] for text, cut in zip(relatives, (0, 1, 3, 40), strict=True)]
    texts += [unit * 4 + letters(rng, 30) + unit * 3, unit * 5, mutate(rng, unit * 9, 2), letters(rng, 1100)]
    texts += ["AAAAAA" + letters(rng, 20) + "AAAA", *(letters(rng, size) for size in (1, 2, 5, 13))]
    sequences = [*map(Circle, texts), ancestor, ancestor[-20:] + ancestor[:20], unit * 3]
    rng.shuffle(sequences)
    return {f"g{number % 7}#1#s{number}": text for number, text in enumerate(sequences)}


def patterns_from(rng, sequences, count, edits, kinds="sid"):
    """Most lie across an origin, or just beside it."""
    patterns = {}
    for number in range(count):
        text, length = rng.choice(list(sequences.values())), rng.choice([12, 20, 33])
        start = (rng.choice([0, -length, -rng.randrange(length)]) + rng.randint(-3, 3)) % len(text)
        pattern = mutate(rng, unrolled(Circle(text), length)[start:][:length], rng.randint(0, edits), kinds)
        patterns[f"p{number}"] = rng.choice([pattern, reverse_complement(pattern)])
    return patterns


@pytest.mark.parametrize(
    ("metric", "k"), [("edit", 0), ("hamming", 2), ("edit", 1), ("edit", 2), ("edit", 4)]
)
def test_locate_and_count(folder, seed, metric, k):
    rng = random.Random(f"{seed} {metric} {k}")
    sequences = collection(rng)
    patterns = patterns_from(rng, sequences, 40, k, "sid" if metric == "edit" else "s")
    folder.succeed("build -o x", save(sequences))
    search = f"x {write_fasta(Path('p.fa'), patterns)} -k {k} --metric {metric}"
    hits = parse_bed(folder.succeed(f"locate {search}").output)
    assert sum(hit.end > len(sequences[hit.sequence]) for own in hits.values() for hit in own) > 20
    best_three = parse_bed(folder.succeed(f"locate {search} --max-hits 3").output)
    for name, pattern in patterns.items():
        check_hits(hits[name], pattern, sequences, k, metric)
        assert len(set(best_three[name]) & set(hits[name])) == len(best_three[name])
        assert [hit.distance for hit in best_three[name]] == sorted(hit.distance for hit in hits[name])[:3]

    def counts(own):
        return [str(sum(hit.distance == distance for hit in own)) for distance in range(k + 1)]

    expected = [[name, str(len(hits[name])), *counts(hits[name])] for name in patterns]
    assert folder.records(f"count {search} --by-distance") == expected
    for name, genome, _, _, *found in folder.records(f"count {search} --by genome --by-distance"):
        assert found == counts([hit for hit in hits[name] if hit.sequence.startswith(genome)])
    if metric == "hamming":
        folder.succeed("build g.fa --locate none -o x")
        assert folder.records(f"count {search} --by-distance") == expected


@pytest.mark.parametrize("options", ["-k 0", "-k 3 --metric hamming", "-k 3", "-k 3 --exact-3 2"])
def test_each_read_of_a_ring_has_one_hit(folder, options):
    """Those that cross the origin by up to k letters also fit with insertions at an end."""
    ring = Circle(ONE[:360])
    folder.succeed("build -o x", save({"line": TWO, "ring": ring}))
    reads = {f"r{start}": unrolled(ring, 138)[start : start + 138] for start in range(360)}
    hits = parse_bed(folder.succeed(f"locate x {options}", write_fasta(Path("r.fa"), reads)).output)
    assert hits == {f"r{start}": [Hit("ring", "+", start, start + 138, 0)] for start in range(360)}


def test_mismatches_past_the_origin_are_not_written_as_insertions(folder):
    ring = Circle("AA" + ONE[:200] + "AA")
    folder.succeed("build -o x", save({"ring": ring}))
    rows = folder.records("locate x -k 2 -p", ring[-30:] + "CC", "-p", "CC" + ring[:30])
    assert [(row[1], row[2], row[4]) for row in rows] == [("174", "206", "2"), ("202", "234", "2")]


def test_protein(folder):
    ring = Circle("MKVLAAGIVGLPNVGKSTLF")
    folder.succeed("build --alphabet protein -o x", save({"line": "WYTLFMKCH", "ring": ring}))
    rows = folder.records("locate x -k 1 -p STLFMKV -p WYTLF")
    assert [row[:3] for row in rows] == [["ring", "16", "23"], ["line", "0", "5"]]


@pytest.mark.parametrize("metric", ["hamming", "edit"])
def test_assign(folder, seed, metric):
    rng = random.Random(seed)
    sequences, k = collection(rng), 3
    sequences |= {f"more{number}#1#s": letters(rng, 15) for number in range(64)}  # for sets of two words
    folder.succeed("build -o x", save(sequences))
    genomes = {}
    for name, text in sequences.items():
        genomes.setdefault(name.rpartition("#")[0], {})[name] = text
    sources = {name: text for name, text in sequences.items() if name[0] == "g"}
    mates = [patterns_from(rng, sources, 25, 3) for _ in range(2)]
    files = [write_fastq(Path(f"{number}.fq"), reads) for number, reads in enumerate(mates)]

    def fits(read):
        found = {genome: least_distance(read, own, metric) for genome, own in genomes.items()}
        return {genome: distance for genome, distance in found.items() if distance <= k}

    found = {name: [fits(reads[name]) for reads in mates] for name in mates[0]}
    for count, strata in [(1, 0), (1, 2), (2, 0), (2, 1)]:
        rows = folder.records(f"assign x -k {k} --metric {metric} --strata {strata}", *files[:count])
        assert [row[0] for row in rows] == list(found)
        for name, distance, _, names in rows:
            own = found[name][:count]
            both = {genome: sum(mate[genome] for mate in own) for genome in set.intersection(*map(set, own))}
            deciding = [both] if both else [mate for mate in own if mate]
            least = min((min(mate.values()) for mate in deciding), default="*")
            better = [mate for mate in deciding if min(mate.values()) == least]
            expected = {genome for mate in better for genome in mate if mate[genome] <= least + strata}
            assert (distance, set(names.split(","))) == (str(least), expected or {"*"}), name


@pytest.mark.parametrize("options", [(), ("--reference", "line")], ids=["sets", "sites"])
def test_a_ring_is_as_deep_as_a_line(folder, options):
    ring = Circle(TWO[:360])
    folder.succeed("build -o x", save({"ring": ring, "line": ONE}), *options)
    sources = {"ring": unrolled(ring, 149), "line": ONE}
    reads = {f"{n}{i}": text[i : i + 150] for n, text in sources.items() for i in range(len(text) - 149)}
    path = write_fastq(Path("r.fq"), reads)
    assert Counter(row[3] for row in folder.records("assign x", path)) == {"ring": 360, "line": 1351}
    rows = {row[0]: [*map(float, row[1:4])] for row in folder.records("abundance x", path)[1:]}
    assert rows["ring"] == pytest.approx([0.5, 360, 150], rel=0.01)


def test_the_reach_and_its_warning(folder):
    ring = Circle(ONE + TWO)
    folder.succeed("build -o x", save({"ring": ring}))
    run = folder.succeed("locate x -p", ring[-999:] + ring[:1], "-p", ring[-1:] + ring[:999])
    assert [line.split("\t")[1] for line in run.output.splitlines()] == ["1401", "2399"]
    assert "too long" not in " ".join(run.messages)
    path = write_fastq(Path("r.fq"), {"long": ring[200:1199]})
    for command in ["count x r.fq -k 2", "locate x r.fq -k 2", "assign x r.fq", "abundance x r.fq"]:
        run = folder.succeed(command)
        assert "'long' is too long" in run.messages[0] and "1,000" in run.messages[0] and run.output
    for index in ["x", "ref.moverb"]:
        assert "too long" not in " ".join(folder.succeed(f"align {index}", path).messages)
    assert len(folder.succeed("count ref.moverb r.fq -k 2").messages) == 1


@pytest.mark.parametrize("mode", ["--report all", "--lift"])
def test_align_only_marks_the_header(folder, mode):
    save({"a#1#line": TWO, "a#1#ring": Circle(ONE)})
    write_fastq(Path("r.fq"), {f"r{i}": (ONE + ONE)[i : i + 100] for i in range(1390, 1510, 3)})
    outputs = []
    for option in ["", "--no-circular"]:
        folder.succeed(f"build g.fa --reference a#1 -o x {option}")
        outputs.append(folder.succeed(f"align x r.fq {mode}").output)
    assert [line.endswith("\tTP:circular") for line in outputs[0].split("\n")[1:3]] == [False, True]
    assert outputs[0].replace("\tTP:circular", "") == outputs[1]


def test_from_python(folder):
    Path("names").write_text("two\n")
    pattern = TWO[-10:] + TWO[:15]
    for keywords in [{"circular": True}, {"circular_names": Path("names"), "no_circular": True}]:
        build(["ref.fa"], "x", **keywords)
        with Index("x") as index:
            (hit,) = index.locate(pattern, k=2)
            assert (hit.sequence, hit.start, hit.end, index.count(pattern, k=2)) == ("two", 890, 915, 1)
            assert index.extract("two") == TWO
