"""`--stats` and the closing summary agree with the SAM output."""

import json
import random
from collections import Counter

import pytest
from brute_force import SamLine
from cli import moverb, write_fastq
from tools import GENOMES, reads_of, records_in

ADVICE = b"few reads mapped"


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("index") / "strains.moverb"
    moverb("build", *GENOMES, "-o", path)
    return path


def align(folder, *args):
    result = moverb("align", *args, "--stats", folder / "stats.json")
    lines = [SamLine(record) for record in records_in(result.stdout.decode())]
    return lines, json.loads((folder / "stats.json").read_text()), result.stderr


def figures_of(lines):
    primaries = [line for line in lines if not line.secondary]
    mapped = [line for line in primaries if line.mapped]
    proper = [line for line in mapped if line.flag & 2 and line.flag & 64]
    return {
        "reads": len(primaries),
        "mapped": len(mapped),
        "unique": sum(line.tags["X0"] == 1 for line in mapped),
        "tied": sum(line.tags["X0"] > 1 for line in mapped),
        "records": sum(line.mapped for line in lines),
        "proper_pairs": len(proper),
        "distances": Counter(str(line.tags["NM"]) for line in mapped),
        "insert_sizes": Counter(str(abs(line.length)) for line in proper),
    }


@pytest.mark.parametrize("report", ["one", "best", "all"])
@pytest.mark.parametrize("mates", [1, 2])
def test_figures_are_those_of_the_records(tmp_path, index, mates, report):
    lines, stats, summary = align(tmp_path, index, *reads_of("sample1")[:mates], "--report", report)
    expected = figures_of(lines)
    assert {name: stats[name] for name in expected} == expected
    assert min(stats["unique"], stats["tied"], stats["reads"] - stats["mapped"]) > 0
    assert (stats["proper_pairs"] > 0.95 * stats["reads"] / 2) == (mates == 2)
    assert stats["cut_by_max_hits"] == 0
    assert 10**7 < stats["peak_memory_bytes"] < 10**11
    assert f"{stats['reads']:,} reads, {stats['mapped']:,} mapped".encode() in summary
    assert ADVICE not in summary


@pytest.mark.parametrize("mates", [1, 2])
def test_reads_cut_by_max_hits_are_counted(tmp_path, index, mates):
    arguments = index, *reads_of("sample1")[:mates], "--report", "all"
    uncut = align(tmp_path, *arguments)[0]
    lines, stats, _ = align(tmp_path, *arguments, "--max-hits", 3)
    assert stats["cut_by_max_hits"] == sum(line.tags.get("NH", 0) > 3 for line in uncut if not line.secondary)
    assert 0 < stats["cut_by_max_hits"] < stats["mapped"]
    assert stats["records"] == figures_of(lines)["records"]


def test_reads_left_out_of_the_output_still_count(tmp_path, index):
    expected = figures_of(align(tmp_path, index, *reads_of("sample1"))[0])
    lines, stats, _ = align(tmp_path, index, *reads_of("sample1"), "--no-unmapped")
    assert len(lines) < stats["reads"]
    assert {name: stats[name] for name in expected} == expected


def test_untrimmed_adapters_bring_advice_that_works(tmp_path, index):
    genome = "".join(GENOMES[0].read_text().split(">")[1].splitlines()[1:])
    starts = random.Random(0).sample(range(len(genome) - 100), 50)
    reads = write_fastq(
        tmp_path / "r.fq", {f"r{at}": genome[at : at + 87] + "AGATCGGAAGAGC" for at in starts}
    )
    _, stats, summary = align(tmp_path, index, reads)
    assert stats["mapped"] < 25
    assert all(words in summary for words in (ADVICE, b"larger -k", b"trim adapters"))
    assert align(tmp_path, index, reads, "-q")[2] == b""
    _, stats, summary = align(tmp_path, index, reads, "-k", 13)
    assert stats["mapped"] == 50
    assert ADVICE not in summary


@pytest.mark.parametrize(
    ("unmapped", "options", "is_advised"), [(1, [], False), (2, [], True), (2, ["--local"], False)]
)
def test_over_a_tenth_unmapped_brings_word_of_local(tmp_path, index, unmapped, options, is_advised):
    genome = "".join(GENOMES[0].read_text().splitlines()[1:30])
    reads = {f"r{n}": "N" * 50 if n < unmapped else genome[50 * n :][:50] for n in range(10)}
    _, _, summary = align(tmp_path, index, write_fastq(tmp_path / "reads.fq", reads), *options)
    assert (b"--local also maps" in summary) == is_advised
