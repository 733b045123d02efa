"""`align --local` against a plain affine dynamic program."""

import json
import random
import re

import pytest
from brute_force import (
    LOCAL_SCORES,
    best_local_score,
    check_line,
    check_mate_fields,
    parse_sam,
    reverse_complement,
    score_of,
    strands_of,
)
from cli import build, output_of, write_fastq
from generators import awkward_collection, letters, mutate, reads_from
from retuning import tune

from moverb_cli.pipeline import threads

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"


def align(folder, index, reads, *options):
    return parse_sam(output_of(folder, "align", index, write_fastq(folder / "reads.fq", reads), *options))


def align_pairs(folder, index, pairs, *options):
    reads = {f"{name}/{mate}": read for name, both in pairs.items() for mate, read in enumerate(both, 1)}
    return align(folder, index, reads, "--interleaved", "--local", *options)


def substituted(text, *places):
    return "".join("CGTA"["ACGT".index(base)] if at in places else base for at, base in enumerate(text))


def rough_read(rng, genome):
    """It keeps 40 letters intact, so that it has a seed, and its gaps fit the band."""
    start, length = rng.randrange(len(genome) - 120), rng.choice([60, 100, 150, 400])
    intact, rest = genome[start : start + 40], genome[start + 40 : start + length]
    at, size = rng.randint(0, len(rest)), rng.randint(1, 26)
    rest = rng.choice([rest, rest[:at] + rest[at + size :], rest[:at] + letters(rng, size) + rest[at:]])
    rest = mutate(rng, mutate(rng, rest, rng.randint(0, 3)), rng.choice([0, 1, 8]), "s", "ACGTN")
    read = letters(rng, rng.choice([0, 0, 2, 30])) + intact + rest + letters(rng, rng.choice([0, 0, 5, 30]))
    return reverse_complement(read) if rng.random() < 0.5 else read


def optimum(read, sequences, scores):
    return max(
        best_local_score(each, text, scores) for each in strands_of(read).values() for text in sequences
    )


@pytest.mark.parametrize("scores", [(1, 4, 6, 1, 5), (2, 3, 5, 2, 0), (1, 4, 0, 3, 40)])
def test_scores_are_optimal(tmp_path, seed, scores):
    rng = random.Random(f"{seed} {scores}")
    sequences = {"g": letters(rng, 700)}
    reads = {f"r{number}": rough_read(rng, sequences["g"]) for number in range(80)}
    options, scores = ("--local", "--scores", ",".join(map(str, scores))), (*scores, 1)
    for name, (line,) in align(tmp_path, build(tmp_path, sequences), reads, *options).items():
        best = optimum(reads[name], sequences.values(), scores)
        if line.mapped or best >= 30 * scores[0]:
            check_line(line, reads[name], sequences, scores)
            assert score_of(line, scores, True) == best or best < 30 * scores[0], vars(line)
            # XS leaves out the price of clips, so a clipped piece can pass a poor alignment of the whole.
            most = line.tags["AS"] if best >= 30 * scores[0] else best + 2 * scores[4]
            assert line.tags["X0"] == 1 and line.tags["XS"] < max(most, 1)


def test_the_nearest_of_many_haplotypes_is_found_with_all_its_ties(tmp_path, seed):
    rng = random.Random(seed)
    ancestor = letters(rng, 260)
    haplotypes = [substituted(ancestor, *rng.sample(range(60, 200), 2)) for _ in range(12)]
    copies = {haplotype: rng.randint(1, 9) for haplotype in haplotypes}
    texts = [rng.choice([str, reverse_complement])(each) for each in copies for _ in range(copies[each])]
    sequences = {f"s{number}": text for number, text in enumerate(texts)}
    reads = {}
    for number, haplotype in enumerate(copies):
        reads[f"adapter{number}"] = haplotype[40:220] + ADAPTER
        reads[f"deletion{number}"] = haplotype[:30] + haplotype[50:220]
    index = build(tmp_path, sequences)
    one, best = (align(tmp_path, index, reads, "--local", "--report", each) for each in ("one", "best"))
    for name, read in reads.items():
        optima = {text: optimum(read, [text], (1, 4, 6, 1, 5)) for text in copies}
        ties = sum(copies[text] for text in copies if optima[text] == max(optima.values()))
        assert (
            one[name][0].tags["X0"] == len({line.sequence for line in best[name]}) == len(best[name]) == ties
        )
        for line in one[name] + best[name]:
            check_line(line, read, sequences, LOCAL_SCORES)
            assert score_of(line, with_clips=True) == max(optima.values())
        assert (one[name][0].mapq > 3) == (ties == 1)


@pytest.mark.parametrize("options", [[], ["--report", "all"], ["--strata", 6, "--metric", "hamming"]])
def test_a_hit_within_k_is_never_lost_or_worsened(tmp_path, seed, options):
    rng = random.Random(f"{seed} {options}")
    sequences = awkward_collection(rng, 2)
    reads = reads_from(rng, sequences, 200, [12, 30, 60, 150], 6)
    index, metric = build(tmp_path, sequences), options[2:]
    hits = align(tmp_path, index, reads, "-k", 4, "--report", "all", *metric)
    ties = align(tmp_path, index, reads, "-k", 4, "--local", *(options or ["--report", "best"]))
    for name, lines in align(tmp_path, index, reads, "-k", 4, "--local", *options).items():
        if hits[name][0].mapped:
            assert lines[0].tags["AS"] >= max(score_of(hit, LOCAL_SCORES) for hit in hits[name]), reads[name]
        elif lines[0].mapped:
            assert lines[0].tags["AS"] > 30 - 2 * 5
        if lines[0].mapped:
            ranks = [-score_of(line, LOCAL_SCORES, True) for line in lines]
            assert ranks == sorted(ranks) and len({(line.hit, line.cigar) for line in lines}) == len(lines)
            assert lines[0].tags["X0"] == sum(
                -score_of(tie, LOCAL_SCORES, True) == ranks[0] for tie in ties[name]
            )
            for line in lines:
                check_line(line, reads[name], sequences, LOCAL_SCORES)
                assert re.fullmatch(r"(\d+S)?\d+M(.*M)?(\d+S)?", line.cigar)


@pytest.fixture(scope="module")
def genome():
    return letters(random.Random(1), 6000)


@pytest.fixture(scope="module")
def index(tmp_path_factory, genome):
    return build(tmp_path_factory.mktemp("genome"), {"chr": genome})


def test_a_long_deletion_is_one_gap(tmp_path, genome, index):
    cases = {(size, left) for size in (6, 9, 20, 30) for left in range(40, 111, 10)}
    reads = {
        f"{s}_{left}": genome[3000 - left : 3000] + genome[3000 + s :][: 150 - left] for s, left in cases
    }
    for name, (line,) in align(tmp_path, index, reads, "--local").items():
        size, left = map(int, name.split("_"))
        assert [kind for _, kind in line.operations] == list("MDM")
        assert (line.start, line.operations[1][0], line.mapq) == (3000 - left, size, 60)


@pytest.mark.parametrize("orient", [str, reverse_complement])
def test_an_overhang_is_clipped(tmp_path, genome, index, orient):
    reads = {f"{over}": orient(genome[over - 150 :] + genome[:over]) for over in (1, 2, 5, 7, 20, 50)}
    reads |= {f"{over}": orient(genome[over:] + genome[: 150 + over]) for over in (-1, -3, -40)}
    for name, (line,) in align(tmp_path, index, reads, "--local").items():
        over = int(name)
        expected = (5850 + over, f"{150 - over}M{over}S") if over > 0 else (0, f"{-over}S{150 + over}M")
        assert (line.start, line.cigar, line.mapq) == (*expected, 60)


def test_short_inserts_are_proper(tmp_path, genome, index):
    pairs = {"dovetail": (genome[1000:1120], reverse_complement(genome[996:1116]))}
    for size in range(40, 150, 5):
        ends = genome[1000 : 1000 + size], reverse_complement(genome[1000 : 1000 + size])
        pairs[f"{size}"] = [(end + ADAPTER + "G" * 150)[:150] for end in ends]
    for name, (first, second) in align_pairs(tmp_path, index, pairs).items():
        size = 116 if name == "dovetail" else int(name)
        assert (first.flag, second.flag, first.start, first.length, second.length) == (
            99,
            147,
            1000,
            size,
            -size,
        )
        if name != "dovetail" and size < 140:
            assert first.operations[-1][1] == second.operations[0][1] == "S"


@pytest.mark.parametrize("orientation", ["fr", "rf", "ff"])
@pytest.mark.parametrize("poor", [0, 1])
@pytest.mark.parametrize("orient", [str, reverse_complement])
def test_a_mate_without_a_seed_is_found_beside_its_partner(
    tmp_path, genome, index, orientation, poor, orient
):
    fragment = orient(genome[2000:2600])
    mates = [fragment[:100], fragment[-100:]]
    mates[poor] = substituted(mates[poor], *range(7, 100, 10))
    mates = [
        mate if way == "f" else reverse_complement(mate) for mate, way in zip(mates, orientation, strict=True)
    ]
    pairs = {"p": mates, "junk": (mates[1 - poor], letters(random.Random(2), 100))}
    lines = align_pairs(tmp_path, index, pairs, "--orientation", orientation, "--stats", tmp_path / "stats")
    assert [(line.flag & 2, line.cigar, abs(line.length)) for line in lines["p"]] == [(2, "100M", 600)] * 2
    assert lines["p"][poor].tags["AS"] == 50 and lines["p"][poor].mapq > 30
    assert [line.mapped for line in lines["junk"]] == [True, False]
    stats = json.loads((tmp_path / "stats").read_text())
    assert [stats[key] for key in ("by_lossless_search", "by_seeds", "beside_mate")] == [2, 0, 1]


def test_mates_that_are_too_weak_alone_count_only_as_a_proper_pair(tmp_path, genome, index):
    first, second, far = (genome[start : start + 24] + "N" * 30 for start in (1000, 1300, 4000))
    pairs = {"near": (first, reverse_complement(second)), "apart": (first, reverse_complement(far))}
    lines = align_pairs(tmp_path, index, pairs)
    assert [line.flag for line in lines["near"] + lines["apart"]] == [99, 147, 77, 141]
    assert [line.flag for line in align_pairs(tmp_path, index, pairs, "--min-score", 30)["near"]] == [77, 141]


def test_mapq_follows_the_runner_up_and_the_mate(tmp_path, genome):
    copies = {f"{count}": genome[200 * count :][:150] for count in range(4)}
    decoys = [substituted(read, *range(20, 20 + 30 * int(count), 30)) for count, read in copies.items()]
    index = build(tmp_path, {"chr": genome + reverse_complement("NNNN".join(decoys))})
    lines = align(tmp_path, index, copies | {"alone": genome[3000:3150]}, "--local")
    assert [(line.mapq, line.tags["XS"]) for (line,) in lines.values()] == [
        (3, 150),
        (20, 145),
        (40, 140),
        (60, 135),
        (60, 0),
    ]
    pair = align_pairs(tmp_path, index, {"p": (copies["0"], reverse_complement(genome[820:970]))})["p"]
    assert [(line.start, line.mapq) for line in pair] == [(0, 40), (820, 60)]


@pytest.mark.parametrize("mode", ["--local", "--lift"])
@pytest.mark.parametrize("unknown", ["N", "NRYKN", "N" * 25])
def test_an_unknown_letter_of_the_genome_loses_one(tmp_path, genome, mode, unknown):
    sequences = {"chr": genome[:1065] + unknown + genome[1065 + len(unknown) : 2000]}
    index, reads = build(tmp_path, sequences, "--reference", "chr"), {"r": genome[1000:1150]}
    (line,) = align(tmp_path, index, reads, mode)["r"]
    assert (line.start, line.cigar, line.tags["NM"]) == (1000, "150M", len(unknown))
    assert (
        line.tags["AS"]
        == 150 - 2 * len(unknown)
        == best_local_score(reads["r"], sequences["chr"], LOCAL_SCORES)
    )


def test_two_unknown_letters_beat_one_mismatch(tmp_path, genome):
    other = substituted(genome[:400], 150)
    index = build(tmp_path, {"a": other, "b": other, "gapped": genome[:170] + "NN" + genome[172:400]})
    (line,) = align(tmp_path, index, {"r": genome[100:250]}, "--local")["r"]
    assert (line.sequence, line.tags["AS"], line.tags["XS"]) == ("gapped", 146, 145)


@pytest.mark.parametrize("options", ["--local", "--local --interleaved", "--interleaved"])
def test_max_hits_spares_the_search_for_hits_that_it_would_cut(tmp_path, seed, options):
    rng = random.Random(f"{seed} {options}")
    ancestor = letters(rng, 200) + letters(rng, 23) * 20 + letters(rng, 200)
    genomes = {f"g{number}": mutate(rng, ancestor, 8, "s") for number in range(30)}
    reads = {}
    for number in range(12):
        fragment = mutate(rng, rng.choice([ancestor, genomes["g0"]])[rng.randrange(600) :][:250], 1, "s")
        reads |= {f"p{number}/1": fragment[:100], f"p{number}/2": reverse_complement(fragment[-100:])}
    index, stats, figures = build(tmp_path, genomes), tmp_path / "stats", []

    def records(*limit):
        names = (
            reads if "--interleaved" in options else {name.replace("/", "_"): reads[name] for name in reads}
        )
        lines = align(tmp_path, index, names, *options.split(), "--report", "all", "--stats", stats, *limit)
        figures.append(json.loads(stats.read_text()))
        return lines

    everything, cut = records(), records("--max-hits", 3)
    for name, lines in cut.items():
        assert len(lines) == (6 if "--interleaved" in options else 3)
        for line, same_rank in zip(lines, everything[name], strict=False):
            assert (line.tags["X0"], line.mapq) == (same_rank.tags["X0"], same_rank.mapq)
            assert score_of(line, with_clips=True) == score_of(same_rank, with_clips=True)
            assert line.hit in [each.hit for each in everything[name]]
    assert figures[1]["cut_by_max_hits"] == 24 and figures[1]["extensions"] < 0.9 * figures[0]["extensions"]


def test_a_tandem_repeat_is_no_unique_place(tmp_path, genome):
    unit = genome[:23]
    index = build(tmp_path, {"chr": genome[100:500] + unit * 6 + genome[500:900]})
    (line,) = align(tmp_path, index, {"r": unit * 4 + ADAPTER}, "--local")["r"]
    assert line.mapq < 20 and line.tags["XS"] >= 92


def test_the_least_score(tmp_path, genome, index):
    reads = {f"{size}": genome[1000 : 1000 + size] + "N" * 50 for size in (24, 25, 29, 30, 60)}
    for options, least in (([], 30), (["--min-score", 25], 25), (["--min-score", 31], 60)):
        lines = align(tmp_path, index, reads, "--local", *options)
        assert [name for name, (line,) in lines.items() if line.mapped] == [
            name for name in reads if int(name) >= least
        ]


def test_a_stretch_with_the_least_score_counts_though_the_alignment_runs_on(tmp_path, genome, index):
    reads = {"r": "N" * 50 + substituted(genome[1000:1032], 30)}
    (line,) = align(tmp_path, index, reads, "--local")["r"]
    assert (line.start, line.cigar, line.tags["AS"]) == (1000, "50S32M", 27)


@pytest.mark.parametrize("mode", [[], ["--report", "best", "--xa", 2]])
def test_pairs_are_true_and_the_same_for_any_threads_and_batches(tmp_path, monkeypatch, seed, mode):
    rng = random.Random(seed)
    sequences = awkward_collection(rng, 3)
    sequences |= {f"copy{number}": mutate(rng, sequences["relative1"], 4) for number in range(20)}
    texts = [sequences["relative0"], sequences["relative3"]]
    pairs = {}
    for number in range(120):
        fragment = rng.choice(texts)[rng.randrange(500) :][: rng.randint(50, 400)]
        ends = fragment, reverse_complement(fragment)
        pairs[f"p{number}"] = [mutate(rng, (end + ADAPTER)[:80], rng.choice([0, 2, 9])) for end in ends]
    index = build(tmp_path, sequences)

    def lines_with(*options):
        return align_pairs(tmp_path, index, pairs, *mode, *options)

    expected = lines_with("-t", 1)
    assert sum(lines[0].flag & 2 > 0 for lines in expected.values()) > 90
    for name, lines in expected.items():
        first, second = (line for line in lines if not line.secondary)
        for line, mate, read in zip((first, second), (second, first), pairs[name], strict=True):
            check_mate_fields(line, mate)
            if line.mapped:
                check_line(line, read, sequences, LOCAL_SCORES)
    monkeypatch.setattr(threads, "FIRST_BATCH", 1000)
    for letters_a_batch in (100, 1 << 20):
        tune(monkeypatch, batch_letters=letters_a_batch)
        for name, lines in lines_with("-t", 2).items():
            assert list(map(vars, lines)) == list(map(vars, expected[name]))


@pytest.mark.parametrize("order", [1, -1])
def test_of_runners_up_that_cost_the_same_the_higher_score_counts(tmp_path, order):
    """A clip of five letters costs as much as two mismatches, and scores five more."""
    genome = letters(random.Random(1), 400)
    rivals = [("clipped", substituted(genome, 195, 196, 198)), ("mismatched", substituted(genome, 130, 160))][
        ::order
    ]
    index = build(tmp_path, {"own": substituted(genome, 145), **dict(rivals)})
    lines = align(tmp_path, index, {"r": genome[100:200]}, "--local", "--strata", 10)["r"]
    assert sorted(line.tags["AS"] for line in lines) == [90, 95, 95]
    assert lines[0].tags["XS"] == 95
