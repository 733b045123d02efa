"""Single-end `align` against brute force."""

import random
from collections import Counter

import numpy as np
import pytest
from brute_force import (
    check_hits,
    check_line,
    hamming_distances,
    hamming_hits,
    least_distance,
    parse_sam,
    reverse_complement,
)
from cli import build, output_of, write_fastq
from generators import awkward_collection, letters, mutate, reads_from
from reference_index import index_of
from retuning import tune

from moverb_cli.mapping.modes.end_to_end import EndToEnd
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.pipeline import threads
from moverb_cli.readers.patterns.pattern_lines import literal_block
from moverb_cli.writers import text


def align(folder, index, reads, *options):
    lines = parse_sam(output_of(folder, "align", index, write_fastq(folder / "reads.fq", reads), *options))
    assert list(lines) == list(reads)
    return lines


def check_report(lines, read, sequences):
    """What holds for a mapped read in every mode."""
    assert [line.secondary for line in lines] == [False] + [True] * (len(lines) - 1)
    assert [line.hit.distance for line in lines] == sorted(line.hit.distance for line in lines)
    for line in lines:
        check_line(line, read, sequences)
        assert line.tags["NH"] == len(lines)
        assert line.tags["X0"] == lines[0].tags["X0"]
        assert line.mapq <= 3 or (line.tags["X0"] == 1 and not line.secondary)
    qualities = "".join(chr(40 + i % 40) for i in range(len(read)))
    assert lines[0].qualities == (qualities[::-1] if lines[0].flag & 16 else qualities)


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("k", [0, 1, 2, 3, 5, 7, 10, 13, 17])
def test_every_report(tmp_path, seed, k, metric):
    rng = random.Random(f"{seed} {k} {metric}")
    sequences = awkward_collection(rng)
    reads = reads_from(
        rng, sequences, 40, [2 * k + 4, 5 * k + 15, 9 * k + 30], k + 1, "sid" if metric == "edit" else "s"
    )
    index, search = build(tmp_path, sequences), ["-k", k, "--metric", metric]
    one = align(tmp_path, index, reads, *search)
    best = align(tmp_path, index, reads, *search, "--report", "best", "--eqx")
    strata = align(tmp_path, index, reads, *search, "--strata", 1)
    everything = align(tmp_path, index, reads, *search, "--report", "all")
    cut = align(tmp_path, index, reads, *search, "--report", "all", "--max-hits", 2)
    for name, read in reads.items():
        least = least_distance(read, sequences, metric)
        if least > k or len(read) <= k:
            for lines in (one[name], best[name], strata[name], everything[name], cut[name]):
                assert [(line.flag, line.sequence, line.cigar, line.letters) for line in lines] == [
                    (4, "*", "*", read)
                ]
            continue
        for lines, up_to in ((best[name], least), (strata[name], least + 1), (everything[name], k)):
            check_report(lines, read, sequences)
            check_hits([line.hit for line in lines], read, sequences, k, metric, up_to=up_to)
            assert lines[0].tags["X0"] == sum(line.hit.distance == least for line in lines)
        check_report(cut[name], read, sequences)
        assert [line.hit.distance for line in cut[name]] == [
            line.hit.distance for line in everything[name][:2]
        ]
        check_report(one[name], read, sequences)
        assert [line.hit.distance for line in one[name]] == [least]
        assert (one[name][0].tags["X0"], one[name][0].hit) == (len(best[name]), best[name][0].hit)
        if least == 0:
            assert sorted(line.hit for line in best[name]) == hamming_hits(read, sequences, 0)


@pytest.mark.parametrize("scheme", ["minu", "suffix-filter", "pigeonhole", "01"])
@pytest.mark.parametrize("k", [1, 2, 4, 7, 13])
def test_a_unique_read_has_one_record_wherever_its_errors_lie(tmp_path, seed, k, scheme):
    rng = random.Random(f"{seed} {k} {scheme}")
    sequences = {name: letters(rng, 400) for name in "abc"}
    reads = reads_from(rng, sequences, 150, [8 * k + 30], k // 2)
    origin = sequences["b"][100 : 130 + 8 * k]
    for position in range(len(origin)):
        before, after = origin[:position], origin[position + 1 :]
        for kind, middle in {"s": "N", "d": "", "i": origin[position] + rng.choice("ACGT")}.items():
            reads[f"{kind}{position}"] = mutate(rng, before + middle + after, k - 1)
    index = build(tmp_path, sequences)
    for report in ("one", "all"):
        for name, lines in align(
            tmp_path, index, reads, "-k", k, "--scheme", scheme, "--report", report
        ).items():
            assert [(line.tags["X0"], line.mapq) for line in lines] == [(1, 60)], reads[name]
            check_line(lines[0], reads[name], sequences)


def test_mismatches_are_preferred_to_indels(tmp_path, seed):
    rng = random.Random(seed)
    sequences = {"s": letters(rng, 3000, "AACCCGT")}
    starts = {f"r{number}": rng.randrange(10, 2900) for number in range(600)}
    reads = {name: mutate(rng, sequences["s"][start : start + 60], 5, "s") for name, start in starts.items()}
    for name, (line,) in align(tmp_path, build(tmp_path, sequences), reads, "-k", 5).items():
        if line.tags["NM"] == hamming_distances(reads[name], sequences["s"])[starts[name]]:
            assert (line.start, line.cigar) == (starts[name], "60M")


LEFT, RIGHT = "GCTAGTCCGATGCATCGGTC", "GTCGGATCCTGCAGTACGCT"


@pytest.mark.parametrize("orient", [str, reverse_complement])
@pytest.mark.parametrize(
    ("reference", "read", "start", "cigar", "md"),
    [
        (f"{LEFT}AAAAA{RIGHT}", f"{LEFT}AAAA{RIGHT}", 0, "20M1D24M", "20^A24"),
        (f"{LEFT}AAAAA{RIGHT}", f"{LEFT}AAAAAAA{RIGHT}", 0, "20M2I25M", "45"),
        (f"{LEFT}ATATAT{RIGHT}", f"{LEFT}ATAT{RIGHT}", 0, "20M2D24M", "20^AT24"),
        (f"{LEFT}ACA{RIGHT}", f"{LEFT}{RIGHT}", 0, "20M3D20M", "20^ACA20"),
        (f"{LEFT}{RIGHT}", f"AA{LEFT}{RIGHT}", 0, "2I40M", "40"),
        (f"{LEFT}{RIGHT}", f"{LEFT}{RIGHT}AA", 0, "40M2I", "40"),
        (f"{LEFT}{RIGHT}", f"A{LEFT}{RIGHT}A", 0, "1I40M1I", "40"),
        (f"TT{LEFT}{RIGHT}TT", f"A{LEFT}{RIGHT}A", 1, "42M", "0T40T0"),
        (f"{LEFT}RN{RIGHT}", f"{LEFT}RN{RIGHT}", 0, "42M", "20R0N20"),
    ],
)
def test_known_alignments(tmp_path, reference, read, start, cigar, md, orient):
    index = build(tmp_path, {"before": "ACGTTGCAA", "s": reference, "after": "AAGGTTCC"})
    (line,) = align(tmp_path, index, {"r": orient(read)}, "-k", 3, "--report", "all")["r"]
    assert (line.sequence, line.start, line.cigar, line.tags["MD"]) == ("s", start, cigar, md)


def test_default_k_is_five_percent_and_at_most_thirteen(tmp_path):
    genome = letters(random.Random(1), 500)
    cases = {(19, 0): True, (19, 1): False, (59, 2): True, (59, 3): False, (400, 13): True, (400, 14): False}
    reads = {f"{length}-{errors}": "N" * errors + genome[errors:length] for length, errors in cases}
    lines = align(tmp_path, build(tmp_path, {"g": genome}), reads)
    assert [found[0].mapped for found in lines.values()] == list(cases.values())


@pytest.mark.parametrize("report", ["one", "best"])
def test_ties_are_drawn_evenly(tmp_path, report):
    rng = random.Random(2)
    read = letters(rng, 40)
    variants = [read[:20] + letter + read[21:] for letter in "NNNR"]
    sequences = {f"s{number}": letters(rng, 9) + variant for number, variant in enumerate(variants)}
    sequences["s4"] = reverse_complement(variants[0])
    reads = {f"r{number}": read for number in range(2000)}
    lines = align(tmp_path, build(tmp_path, sequences), reads, "--report", report)
    drawn = Counter(found[0].sequence for found in lines.values())
    assert all(330 < drawn[name] < 470 for name in sequences), drawn


@pytest.mark.parametrize("mode", [[], ["--report", "all"], ["--interleaved", "--strata", 1]])
def test_output_is_the_same_for_any_threads_batches_and_shards(tmp_path, monkeypatch, mode):
    rng = random.Random(3)
    sequences = awkward_collection(rng, 2)
    reads = write_fastq(
        tmp_path / "reads.fq",
        {
            f"r{n // 2}/{n % 2 + 1}": read
            for n, read in enumerate(reads_from(rng, sequences, 300, [20, 60], 4).values())
        },
    )
    command = ["align", build(tmp_path, sequences), reads, "-k", 3, *mode]

    def records(*options):
        return [
            line for line in output_of(tmp_path, *command, *options).splitlines() if not line.startswith("@")
        ]

    expected = records("-t", 1)
    assert records("-t", 3) == expected
    shards = [records("--shard", f"{number}/7") for number in range(1, 8)]
    assert all(shards) and sorted(line for shard in shards for line in shard) == sorted(expected)
    monkeypatch.setattr(threads, "FIRST_BATCH", 1000)
    monkeypatch.setattr(threads, "WAITING_RESULTS", 1)
    monkeypatch.setattr(text, "CHUNK_BYTES", 1)
    for name, tiny in (("batch_letters", 100), ("batch_strings", 16), ("batch_occurrences", 4)):
        with monkeypatch.context() as patch:
            tune(patch, **{name: tiny})
            assert records("-t", 2) == expected


@pytest.mark.parametrize(("copies", "located"), [(2048, 4096), (2049, 1)])
def test_past_4096_hits_x0_comes_from_widths(copies, located):
    """Strings with gaps could be copies of one locus, which only locating them all would show."""
    rng = random.Random(1)
    left, right = letters(rng, 19) + "A", "C" + letters(rng, 19)
    index = index_of([f"{left}{gap}{right}".encode() for gap in "GT"] * copies)
    mode = EndToEnd(ReadSearch(index, SearchSettings(1, True, 2, None, strata=0, only_one=True)))
    reads = literal_block([left + right], "dna")
    assert mode.map(reads).outcomes["ties"].tolist() == [2 * copies]
    assert np.diff(mode.locate(reads).bounds).sum() == located
