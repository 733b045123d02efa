"""Paired `align` against a brute-force pairing of the mates' own hits."""

import random

import pytest
from brute_force import check_hits, check_line, parse_sam, proper_pairs, reverse_complement
from cli import build, output_of, write_fastq
from generators import awkward_collection, letters, mutate

K = 3


def simulate(rng, sequences, orientation, count):
    first, second = {}, {}
    texts = [text for text in sequences.values() if len(text) > 150]
    for number in range(count):
        text = rng.choice(texts)
        start = rng.randrange(len(text) - 30)
        fragment = text[start : start + rng.choice([25, 30, rng.randint(30, 220)])]
        fragment = reverse_complement(fragment) if rng.random() < 0.5 else fragment
        mates = [fragment[: rng.choice([20, 25])], fragment[-25:]]
        strands = orientation if rng.random() < 0.85 else rng.choice(["fr", "rf", "ff"])
        mates = [
            mate if strand == "f" else reverse_complement(mate)
            for mate, strand in zip(mates, strands, strict=True)
        ]
        mates = [
            mutate(rng, mate, rng.randint(0, K)) if rng.random() < 0.9 else letters(rng, 25) for mate in mates
        ]
        first[f"p{number}"], second[f"p{number}"] = mates
    return first, second


def check_mate_fields(line, mate):
    assert line.flag & 1 and (line.flag ^ mate.flag) & 192 == 192
    assert bool(line.flag & 8) == (not mate.mapped) and bool(line.flag & 32) == bool(mate.flag & 16)
    assert line.mate_start == mate.start
    assert line.mate_sequence == ("=" if line.sequence == mate.sequence != "*" else mate.sequence)
    assert (line.tags.get("MC"), line.tags.get("MQ")) == (
        (mate.cigar, mate.mapq) if mate.mapped else (None, None)
    )
    if not line.mapped:
        assert (line.sequence, line.start) == (mate.sequence, mate.start)
    if not (line.mapped and mate.mapped and line.sequence == mate.sequence):
        assert line.length == 0


def check_proper(lines, expected, strata, limit):
    least = min(first.distance + second.distance for first, second, _ in expected)
    wanted = [pair for pair in expected if pair[0].distance + pair[1].distance <= least + strata]
    sums = sorted(first.distance + second.distance for first, second, _ in wanted)
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    found = [(first.hit, second.hit, abs(first.length)) for first, second in pairs]
    assert len(set(found)) == len(found) and set(found) <= set(wanted)
    assert [first.distance + second.distance for first, second, _ in found] == sums[:limit]
    for number, (first, second) in enumerate(pairs):
        assert first.flag & 64 and first.length == -second.length != 0
        assert first.start == second.start or (first.length > 0) == (first.start < second.start)
        for line, mate in ((first, second), (second, first)):
            check_mate_fields(line, mate)
            assert line.flag & 2 and line.secondary == (number > 0)
            assert (line.tags["X0"], line.tags["NH"]) == (sums.count(least), len(pairs))
            assert (line.mapq > 3) == (sums.count(least) == 1 and number == 0)


def check_singles(lines, hits, strata, limit):
    mates = [[line for line in lines if line.flag & flag] for flag in (64, 128)]
    best_sequences = []
    for own, other, own_hits in zip(mates, mates[::-1], hits, strict=True):
        least = min((hit.distance for hit in own_hits), default=0)
        wanted = [hit for hit in own_hits if hit.distance <= least + strata]
        found = [line.hit for line in own if line.mapped]
        assert set(found) <= set(wanted) and len(own) == max(len(found), 1)
        assert [hit.distance for hit in found] == sorted(hit.distance for hit in wanted)[:limit]
        best_sequences.append({hit.sequence for hit in own_hits if hit.distance == least})
        for line in own:
            assert not line.flag & 2
            check_mate_fields(line, other[0])
    assert mates[0][0].length == -mates[1][0].length
    if best_sequences[0] & best_sequences[1]:
        assert mates[0][0].sequence == mates[1][0].sequence


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("orientation", ["fr", "rf", "ff"])
@pytest.mark.parametrize("inserts", [(0, 1000), (40, 150)])
def test_every_report(tmp_path, seed, inserts, orientation, metric):
    rng = random.Random(f"{seed} {inserts} {orientation} {metric}")
    sequences = awkward_collection(rng)
    reads = simulate(rng, sequences, orientation, 80)
    files = [write_fastq(tmp_path / f"{number}.fq", mates) for number, mates in enumerate(reads)]
    command = ["align", build(tmp_path, sequences), "-k", K, "--metric", metric]
    # No pair is proper with an insert of 0, so this lists each mate's own hits.
    singles = parse_sam(output_of(tmp_path, *command, *files, "--report", "all", "--max-insert", 0))
    hits = {
        name: [[line.hit for line in lines if line.mapped and line.flag & mate] for mate in (64, 128)]
        for name, lines in singles.items()
    }
    for name, both in hits.items():
        for mate_hits, mates in zip(both, reads, strict=True):
            check_hits(mate_hits, mates[name], sequences, K, metric)
    command += [*files, "--orientation", orientation, "--min-insert", inserts[0], "--max-insert", inserts[1]]
    expected = {name: proper_pairs(*both, orientation, *inserts) for name, both in hits.items()}
    assert any(expected.values()) and not all(expected.values())
    for options, strata, limit in (
        ([], 0, 1),
        (["--report", "best"], 0, None),
        (["--strata", 1], 1, None),
        (["--report", "all"], 2 * K, None),
        (["--report", "all", "--max-hits", 3], 2 * K, 3),
    ):
        result = parse_sam(output_of(tmp_path, *command, *options))
        assert list(result) == list(reads[0])
        for name, lines in result.items():
            for line in lines:
                if line.mapped:
                    check_line(line, reads[line.flag >> 7 & 1][name], sequences)
            if expected[name]:
                check_proper(lines, expected[name], strata, limit)
            else:
                check_singles(lines, hits[name], strata, limit)


def test_a_proper_pair_beats_a_better_mate_elsewhere(tmp_path):
    rng = random.Random(1)
    genome = letters(rng, 400)
    mate = genome[300:320] + "".join({"A": "C"}.get(base, "A") for base in genome[320:324]) + genome[324:350]
    index = build(tmp_path, {"home": genome, "decoy": letters(rng, 50) + mate})
    reads = write_fastq(tmp_path / "reads.fq", {"p/1": genome[20:70], "p/2": reverse_complement(mate)})
    first, second = parse_sam(output_of(tmp_path, "align", index, reads, "--interleaved", "-k", 5))["p"]
    assert (first.flag, first.start, first.length) == (99, 20, 330)
    assert (second.flag, second.sequence, second.start, second.length) == (147, "home", 300, -330)


def test_pairs_in_a_repeat_are_counted_without_being_listed(tmp_path):
    """Ten billion pairs: their product would never finish."""
    places = 150_000
    index = build(tmp_path, {"a": "A" * (places + 29)})
    reads = write_fastq(tmp_path / "reads.fq", {"p/1": "A" * 30, "p/2": "T" * 30})
    options = ["--interleaved", "--max-insert", 10**6, "--metric", "hamming"]
    first, _ = parse_sam(output_of(tmp_path, "align", index, reads, *options))["p"]
    assert first.tags["X0"] == min(places * (places + 1) // 2, 2**31 - 1)


@pytest.mark.parametrize(("longest", "pairs"), [(242, 1), (244, 2), (246, 3)])
def test_the_filter_takes_no_pair_from_a_tandem_repeat(tmp_path, longest, pairs):
    rng = random.Random(1)
    genome = letters(rng, 299) + "G" + "CA" * 30 + "G" + letters(rng, 299)
    reads = write_fastq(tmp_path / "reads.fq", {"p/1": genome[100:140], "p/2": "TG" * 20})
    options = ["--interleaved", "-k", 2, "--min-insert", 242, "--max-insert", longest]
    first, _ = parse_sam(output_of(tmp_path, "align", build(tmp_path, {"g": genome}), reads, *options))["p"]
    assert (first.flag, first.tags["X0"]) == (99, pairs)


def test_a_stratum_does_not_depend_on_worse_ones(tmp_path):
    """This seed has a locus in a tandem repeat that only a worse match could save from the filter."""
    test_every_report(tmp_path, 3, (0, 1000), "fr", "edit")
