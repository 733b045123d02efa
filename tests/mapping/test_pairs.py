"""Paired `align` against brute force."""

import json
import random

import pytest
from brute_force import (
    Hit,
    check_hits,
    check_line,
    check_mate_fields,
    edit_distances,
    hamming_hits,
    parse_sam,
    proper_pairs,
    reverse_complement,
    strands_of,
)
from cli import build, output_of, write_fastq
from generators import awkward_collection, letters, mutate
from retuning import tune

from moverb_cli.mapping import searching

K = 3
REACH = 2 * K + 1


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


def true_hits(read, sequences, metric):
    """Under edit distance, the least distance from each start, with the read's own length as the span."""
    if metric == "hamming":
        return hamming_hits(read, sequences, K)
    return [
        Hit(name, strand, start, start + len(read), int(distance))
        for name, text in sequences.items()
        for strand, oriented in strands_of(read).items()
        for start, distance in enumerate(edit_distances(oriented, text))
        if distance <= K
    ]


def certain_pairs(hits, orientation, inserts, metric):
    """The true pairs that stay proper however the records that cover their mates are shifted."""
    if metric == "hamming":
        return proper_pairs(*hits, orientation, *inserts)
    margin = 2 * REACH + K
    pairs = proper_pairs(*hits, orientation, inserts[0] + margin, inserts[1] - margin)
    return [pair for pair in pairs if abs(pair[0].start - pair[1].start) > 2 * REACH]


def covers(record, hit, metric):
    is_near = abs(record.start - hit.start) <= REACH * (metric == "edit")
    return record[:2] == hit[:2] and is_near and record.distance <= hit.distance


def total(pair):
    return pair[0].distance + pair[1].distance


def check_proper(lines, certain, rules, metric, strata, limit):
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    found = [(first.hit, second.hit, abs(first.length)) for first, second in pairs]
    sums, ties = [total(pair) for pair in found], lines[0].tags["X0"]
    assert len(set(found)) == len(found) and sums == sorted(sums) and sums[-1] <= sums[0] + strata
    assert all(pair in proper_pairs([pair[0]], [pair[1]], *rules) for pair in found)
    assert sums.count(sums[0]) == min(ties, limit or ties)
    wanted = [pair for pair in certain if total(pair) <= sums[0] + strata]
    assert all(total(pair) >= sums[0] for pair in certain)
    for pair in wanted:
        is_cut = len(found) == limit and total(pair) >= sums[-1]
        assert is_cut or any(covers(a, pair[0], metric) and covers(b, pair[1], metric) for a, b, _ in found)
    if metric == "hamming":
        assert ties == sum(total(pair) == sums[0] for pair in certain)
    for number, (first, second) in enumerate(pairs):
        assert first.flag & 64 and first.length == -second.length != 0
        assert first.start == second.start or (first.length > 0) == (first.start < second.start)
        for line, mate in ((first, second), (second, first)):
            check_mate_fields(line, mate)
            assert line.flag & 2 and line.secondary == (number > 0)
            assert (line.tags["X0"], line.tags["NH"]) == (ties, len(pairs))
            assert (line.mapq > 3) == (ties == 1 and number == 0)


def check_singles(lines, reads, sequences, hits, metric, strata, limit):
    mates = [[line for line in lines if line.flag & flag] for flag in (64, 128)]
    best_sequences = []
    for own, other, read, own_hits in zip(mates, mates[::-1], reads, hits, strict=True):
        least = min((hit.distance for hit in own_hits), default=None)
        found = [line.hit for line in own if line.mapped]
        assert len(own) == max(len(found), 1) <= (limit or len(own))
        assert (found[0].distance if found else None) == least
        if found and len(found) != limit:
            check_hits(found, read, sequences, K, metric, up_to=least + strata)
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
    reads = simulate(rng, sequences, orientation, 60)
    files = [write_fastq(tmp_path / f"{number}.fq", mates) for number, mates in enumerate(reads)]
    command = ["align", build(tmp_path, sequences), *files, "-k", K, "--metric", metric]
    command += ["--orientation", orientation, "--min-insert", inserts[0], "--max-insert", inserts[1]]
    hits = {name: [true_hits(mates[name], sequences, metric) for mates in reads] for name in reads[0]}
    certain = {name: certain_pairs(both, orientation, inserts, metric) for name, both in hits.items()}
    assert any(certain.values()) and not all(certain.values())
    primaries = []
    for options, strata, limit in (
        ([], 0, 1),
        (["--report", "best"], 0, None),
        (["--strata", 1], 1, None),
        (["--report", "all"], 2 * K, None),
        (["--report", "all", "--max-hits", 3], 2 * K, 3),
    ):
        result = parse_sam(output_of(tmp_path, *command, *options))
        assert list(result) == list(reads[0])
        primaries.append(
            [(lines[0].tags["X0"], lines[0].hit) for lines in result.values() if lines[0].mapped]
        )
        for name, lines in result.items():
            for line in lines:
                if line.mapped:
                    check_line(line, reads[line.flag >> 7 & 1][name], sequences)
            if certain[name] or lines[0].flag & 2:
                check_proper(lines, certain[name], (orientation, *inserts), metric, strata, limit)
            else:
                both = [mates[name] for mates in reads]
                check_singles(lines, both, sequences, hits[name], metric, strata, limit)
    assert primaries[0] == primaries[1]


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
    rng = random.Random("3 (0, 1000) fr edit")
    sequences = awkward_collection(rng)
    reads = simulate(rng, sequences, "fr", 80)
    files = [write_fastq(tmp_path / f"{number}.fq", mates) for number, mates in enumerate(reads)]
    command = ["align", build(tmp_path, sequences), *files, "-k", K, "--report"]
    best, everything = (parse_sam(output_of(tmp_path, *command, report)) for report in ("best", "all"))
    for name, lines in best.items():
        assert lines[0].tags.get("X0") == everything[name][0].tags.get("X0")


@pytest.fixture
def tiny_limits(monkeypatch):
    tune(monkeypatch, batch_occurrences=16, batch_strings=16, slice_occurrences=100, kept_share=2)
    monkeypatch.setattr(searching, "MAX_STRINGS", 256)
    monkeypatch.setattr(searching, "MAX_OCCURRENCES", 2048)


def align_one_pair(folder, sequences, first, second, *options):
    reads = write_fastq(folder / "reads.fq", {"p/1": first, "p/2": second})
    command = ["align", build(folder, sequences), reads, "--interleaved", "--stats", folder / "stats.json"]
    lines = parse_sam(output_of(folder, *command, *options))["p"]
    return lines, json.loads((folder / "stats.json").read_text())["thinned"]


@pytest.mark.usefixtures("tiny_limits")
def test_a_mate_with_too_many_hits_is_still_paired_exactly(tmp_path):
    rng = random.Random(1)
    unique = letters(rng, 300) + "C"
    sequences = {"far": "A" * 9000, "gap": letters(rng, 5000), "home": unique + "A" * 34 + "C"}
    (first, second), thinned = align_one_pair(tmp_path, sequences, unique[:30], "T" * 30)
    assert (first.flag, second.sequence, first.tags["X0"], thinned) == (99, "home", 5, 0)


@pytest.mark.usefixtures("tiny_limits")
@pytest.mark.parametrize(("second", "is_proper"), [("T" * 30, True), ("C" * 30, False)])
def test_no_pair_is_too_repetitive_for_one_record(tmp_path, second, is_proper):
    sequences = {"a": "A" * 9000, "gap": letters(random.Random(1), 5000), "g": "G" * 9000}
    lines, thinned = align_one_pair(tmp_path, sequences, "A" * 30, second)
    assert [(line.tags["NM"], bool(line.flag & 2)) for line in lines] == [(0, is_proper)] * 2
    assert thinned == 2


@pytest.mark.usefixtures("tiny_limits")
def test_no_pair_matches_too_many_strings_for_one_record(tmp_path):
    rng = random.Random(1)
    first, second = letters(rng, 40), letters(rng, 40)

    def with_errors(read):
        places = rng.sample(range(1, 39), 3)
        return "".join("N" if place in places else letter for place, letter in enumerate(read))

    sequences = {f"s{n}": with_errors(first) + reverse_complement(with_errors(second)) for n in range(600)}
    lines, thinned = align_one_pair(tmp_path, sequences, first, second, "-k", 4)
    assert [line.tags["NM"] for line in lines] == [3, 3] and thinned == 2
