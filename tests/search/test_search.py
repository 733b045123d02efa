"""`count` and `locate` against brute force."""

import random

import pytest
from brute_force import check_hits, hamming_hits, parse_bed
from cli import build, output_of, write_fasta
from generators import awkward_collection, letters, mutate, reads_from

from moverb_cli.search import memos, searcher

METRICS = ["edit", "hamming"]


def check_search(folder, index, sequences, patterns, k, metric, *options, matching="ACGT"):
    search = [index, write_fasta(folder / "patterns.fa", patterns), "-k", k, "--metric", metric, *options]
    found = parse_bed(output_of(folder, "locate", *search))
    counts = [line.split("\t") for line in output_of(folder, "count", *search, "--by-distance").splitlines()]
    assert [row[0] for row in counts] == list(patterns)
    for name, *numbers in counts:
        check_hits(found[name], patterns[name], sequences, k, metric, matching)
        by_distance = [sum(hit.distance == distance for hit in found[name]) for distance in range(k + 1)]
        assert list(map(int, numbers)) == [len(found[name]), *by_distance]
    assert any(found.values())
    return found


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("scheme", ["minu", "suffix-filter", "pigeonhole", "01"])
@pytest.mark.parametrize("k", range(14))
def test_every_scheme_is_lossless(tmp_path, seed, k, scheme, metric):
    rng = random.Random(f"{seed} {k} {scheme} {metric}")
    sequences = awkward_collection(rng)
    lengths = [k + 1, k + 2, 2 * k + 3, 3 * k + 5, 5 * k + 10, 8 * k + 20]
    patterns = reads_from(rng, sequences, 14, lengths, k + 1, "sid" if metric == "edit" else "s")
    check_search(tmp_path, build(tmp_path, sequences), sequences, patterns, k, metric, "--scheme", scheme)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("k", [14, 20, 31, 32, 50, 63])
def test_large_k(tmp_path, seed, k, metric):
    rng = random.Random(f"{seed} {k} {metric}")
    sequences = awkward_collection(rng, 2)
    patterns = reads_from(rng, sequences, 6, [4 * k, 7 * k], k, "sid" if metric == "edit" else "s")
    check_search(tmp_path, build(tmp_path, sequences), sequences, patterns, k, metric)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("k", [0, 1, 2, 5])
def test_patterns_no_longer_than_k(tmp_path, seed, k, metric):
    rng = random.Random(f"{seed} {k}")
    sequences = awkward_collection(rng)
    patterns = {"one": "A", "unknown": "N", **reads_from(rng, sequences, 10, [1, 2, 3, 5], 1)}
    check_search(tmp_path, build(tmp_path, sequences), sequences, patterns, k, metric)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("k", [0, 13, 50])
def test_ten_thousand_letters(tmp_path, k, metric):
    rng = random.Random(k)
    ancestor = letters(rng, 10_500)
    sequences = {"a": ancestor, "b": mutate(rng, ancestor, 5, "s")}
    patterns = {"long": mutate(rng, ancestor[200:10_200], k * 3 // 4, "sid" if metric == "edit" else "s")}
    check_search(tmp_path, build(tmp_path, sequences), sequences, patterns, k, metric)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("trial", range(12))
def test_schemes_of_users(tmp_path, seed, trial, metric):
    """Any lossless scheme serves: here each error distribution gets a search in a random order."""
    rng = random.Random(f"{seed} {trial}")
    parts, k = rng.randint(1, 5), rng.randint(1, 3)
    distributions = [[]]
    for _ in range(parts):
        distributions = [[*known, errors] for known in distributions for errors in range(k + 1 - sum(known))]
    lines = []
    for distribution in distributions:
        order = [rng.randrange(parts)]
        while len(order) < parts:
            order.append(rng.choice([part for part in (min(order) - 1, max(order) + 1) if 0 <= part < parts]))
        bounds = [sum(distribution[part] for part in order[: step + 1]) for step in range(parts)]
        lines.append(" ".join("{" + ",".join(map(str, row)) + "}" for row in (order, bounds, bounds)))
    (tmp_path / "scheme.txt").write_text("\n".join(lines))
    sequences = awkward_collection(rng)
    patterns = reads_from(
        rng, sequences, 30, [parts, 2 * parts, 12, 40], k, "sid" if metric == "edit" else "s"
    )
    index = build(tmp_path, sequences)
    check_search(tmp_path, index, sequences, patterns, k, metric, "--scheme", tmp_path / "scheme.txt")


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("k", [0, 1, 3])
def test_protein(tmp_path, seed, k, metric):
    rng, alphabet = random.Random(f"{seed} {k}"), "ACDEFGHIKLMNPQRSTVWYX"
    ancestor = letters(rng, 1500, alphabet)
    sequences = {f"p{number}": mutate(rng, ancestor, 40, alphabet=alphabet) for number in range(3)}
    pieces = (ancestor[start : start + rng.choice([2, 6, 25])] for start in range(0, 1500, 100))
    patterns = {
        f"q{number}": mutate(rng, piece, k, "si", alphabet + "B") for number, piece in enumerate(pieces)
    }
    index = build(tmp_path, sequences, "--alphabet", "protein")
    check_search(tmp_path, index, sequences, patterns, k, metric, matching=None)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("k", [0, 2])
def test_bytes(tmp_path, seed, k, metric):
    rng, alphabet = random.Random(f"{seed} {k}"), "".join(map(chr, range(256)))
    ancestor = alphabet + letters(rng, 4000, alphabet)
    sequences = {str(tmp_path / name): mutate(rng, ancestor, 60, alphabet=alphabet) for name in "abc"}
    for path, text in sequences.items():
        with open(path, "wb") as file:
            file.write(text.encode("latin-1"))
    output_of(tmp_path, "build", *sequences, "--alphabet", "bytes")
    index = (tmp_path / "output").rename(tmp_path / "index")
    pieces = (ancestor[start : start + rng.choice([1, 4, 20])] for start in range(0, 4000, 130))
    patterns = [piece for piece in pieces if not set(piece) & set("\t\n\r")]
    (tmp_path / "patterns").write_bytes("\n".join(dict.fromkeys(patterns)).encode("latin-1"))
    found = parse_bed(
        output_of(tmp_path, "locate", index, tmp_path / "patterns", "-k", k, "--metric", metric)
    )
    for pattern in patterns:
        check_hits(found[pattern], pattern, sequences, k, metric, None)


@pytest.mark.parametrize("k", [2, 3, 7])
def test_the_papers_drifting_filter(tmp_path, k):
    """Hits with 2, 1 and 0 errors, 2k apart: a one-sided filter would keep only the last."""
    rng = random.Random(k)
    unit = letters(rng, 2 * k - 2, "ACG") + "TT"
    repeat = list(unit * 12)
    repeat[k - 1] = repeat[3 * k - 1] = "N"
    sequences, pattern = {"repeat": "".join(repeat)}, unit * 10
    found = check_search(
        tmp_path, build(tmp_path, sequences), sequences, {"p": pattern}, k, "edit", "--strand", "both"
    )
    assert {(hit.start, hit.distance) for hit in found["p"]} >= {(0, 2), (4 * k, 0)}


def test_long_runs_and_wide_intervals(tmp_path):
    rng = random.Random(1)
    sequences = {"a": letters(rng, 3000) + "A" * 40_000 + "N" * 20_000 + "CA" * 20_000 + letters(rng, 3000)}
    patterns = {"a": "A", "run": "A" * 30, "repeat": "AC" * 10, "edge": "AAAAANN", "short": "GT"}
    index = build(tmp_path, sequences)
    for k in (0, 2):
        check_search(tmp_path, index, sequences, patterns, k, "hamming")


def test_back_ends_agree(tmp_path, seed):
    rng = random.Random(seed)
    ancestor = letters(rng, 300)
    sequences = {f"s{number}": mutate(rng, ancestor, number % 3) for number in range(400)}
    patterns = write_fasta(tmp_path / "patterns.fa", reads_from(rng, sequences, 20, [9, 40], 2))
    indexes = {mode: build(tmp_path, sequences, "--locate", mode) for mode in ("move", "rlzsa", "none")}
    for command in (["locate"], ["locate", "--max-hits", 7, "--metric", "hamming"], ["align"], ["count"]):
        outputs = [
            output_of(tmp_path, *command, indexes[mode], patterns, "-k", 2) for mode in ("move", "rlzsa")
        ]
        lines = [[line for line in output.splitlines() if not line.startswith("@PG")] for output in outputs]
        assert lines[0] == lines[1] != []
    counts = {
        output_of(tmp_path, "count", index, patterns, "-k", 2, "--metric", "hamming")
        for index in indexes.values()
    }
    assert len(counts) == 1


@pytest.mark.parametrize("metric", METRICS)
def test_max_hits_keeps_the_best(tmp_path, seed, metric):
    rng = random.Random(seed)
    sequences = awkward_collection(rng)
    patterns = reads_from(rng, sequences, 40, [8, 25], 1)
    search = [
        build(tmp_path, sequences),
        write_fasta(tmp_path / "p.fa", patterns),
        "-k",
        2,
        "--metric",
        metric,
    ]
    everything = parse_bed(output_of(tmp_path, "locate", *search))
    cut = parse_bed(output_of(tmp_path, "locate", *search, "--max-hits", 3))
    assert any(len(hits) > 3 for hits in everything.values())
    for name, hits in everything.items():
        assert len(set(cut[name])) == len(cut[name]) and set(cut[name]) <= set(hits)
        assert [hit.distance for hit in cut[name]] == sorted(hit.distance for hit in hits)[:3]


def test_forward_strand_and_literal_patterns(tmp_path):
    sequences = {"s": "AACCGGTTAACC"}
    index = build(tmp_path, sequences)
    assert (
        output_of(tmp_path, "count", index, "-p", "aacc", "-p", "GGUU", "-p", "CAT")
        == "aacc\t3\nGGUU\t3\nCAT\t0\n"
    )
    found = parse_bed(output_of(tmp_path, "locate", index, "-p", "AACC", "--strand", "forward"))
    assert found["AACC"] == [hit for hit in hamming_hits("AACC", sequences, 0) if hit.strand == "+"]


def test_a_tandem_repeat_is_thinned_only_where_the_pattern_has_better_hits(tmp_path):
    pattern = "ACACACTCACAC"
    sequences = {"repeat": "G" * 9 + "AC" * 40 + "G" * 9}
    alone = check_search(tmp_path, build(tmp_path, sequences), sequences, {"p": pattern}, 2, "edit")["p"]
    assert {hit.start for hit in alone} >= set(range(9, 78, 2))
    sequences["exact"] = pattern
    thinned = check_search(tmp_path, build(tmp_path, sequences), sequences, {"p": pattern}, 2, "edit")["p"]
    assert len(thinned) < len(alone) / 2


@pytest.mark.parametrize("options", ["", "--interleaved", "--report best --strata 1"])
def test_remembered_reads_get_the_same_records(tmp_path, monkeypatch, seed, options):
    rng = random.Random(f"{seed} {options}")
    sequences = awkward_collection(rng, 4)
    distinct = [
        *reads_from(rng, sequences, 200, [20, 32, 33, 64, 320, 321], 1).values(),
        "A" * 32,
        "A" * 33,
        "N" * 32,
    ]
    reads = {f"r{number // 2}/{number % 2 + 1}": rng.choice(distinct) for number in range(2000)}
    command = [
        "align",
        build(tmp_path, sequences),
        write_fasta(tmp_path / "reads.fa", reads),
        *options.split(),
    ]
    recalled = []
    monkeypatch.setattr(searcher, "recall", lambda *args: memos.recall(*args) or recalled.extend(args[-1]))
    monkeypatch.setattr(searcher, "FEWEST_RECALLED", 10**9)
    searched = output_of(tmp_path, *command)
    monkeypatch.setattr(searcher, "FEWEST_RECALLED", 1)
    assert output_of(tmp_path, *command).splitlines() == searched.splitlines()
    assert sum(recalled) > 50
