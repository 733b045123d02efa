"""`align --lift`, on strains whose letters know where they came from."""

import hashlib
import json
import random
from pathlib import Path

import pytest
from brute_force import (
    LOCAL_SCORES,
    best_local_score,
    check_line,
    check_mate_fields,
    least_distance,
    parse_sam,
    reverse_complement,
    score_of,
)
from cli import write_fasta, write_fastq
from generators import awkward_collection, letters, mutate, reads_from
from retuning import tune
from sample import folder_fixture  # noqa: F401
from strains import Strain


def build(folder, reference, *strains, options=()):
    """Each strain is a list of contigs. All have the same names, as drafts do."""
    Path("genomes").mkdir()
    for number, contigs in enumerate(strains):
        texts = {f"c{n}": getattr(contig, "text", contig) for n, contig in enumerate(contigs)}
        write_fasta(Path(f"genomes/s{number}.fa"), texts)
    write_fasta(Path("genomes/reference.fa"), reference)
    folder.succeed("build genomes --reference genomes/reference.fa -o all.moverb", *options)


def lift(folder, reads, *options):
    write_fastq(Path("reads.fq"), reads)
    return parse_sam(folder.succeed("align all.moverb reads.fq --lift", *options).output)


def lift_pairs(folder, pairs, *options):
    reads = {f"{name}/{mate}": read for name, both in pairs.items() for mate, read in enumerate(both, 1)}
    return lift(folder, reads, "--interleaved", *options)


def aligned_positions(line):
    """Of each letter of SEQ, or None."""
    positions, at = [], line.start
    for count, kind in line.operations:
        positions += [None] * count if kind in "IS" else [] if kind == "D" else range(at, at + count)
        at += count * (kind not in "IS")
    return positions


def assert_gaps_are_leftmost(line, text):
    column, at = 0, line.start
    for count, kind in line.operations:
        if kind == "D":
            assert not line.letters[column - 1] == text[at + count - 1] != "N", vars(line)
        if kind == "I":
            assert not line.letters[column + count - 1] == text[at - 1] != "N", vars(line)
        column, at = column + count * (kind != "D"), at + count * (kind not in "IS")


def test_the_header_has_the_reference_alone_with_its_own_names(folder):
    rng = random.Random(1)
    reference = {"c1": letters(rng, 500), "c0": letters(rng, 300) + "N"}
    build(folder, reference, [reference["c1"][:400], letters(rng, 200)])
    lines = folder.succeed("align all.moverb reads.fq --lift").output.splitlines()
    assert [line for line in lines if line.startswith("@SQ")] == [
        f"@SQ\tSN:{name}\tLN:{len(text)}\tM5:{hashlib.md5(text.encode()).hexdigest()}"
        for name, text in reference.items()
    ]


def test_an_index_without_a_reference_is_refused_with_the_command_that_adds_one(folder):
    command = folder.refuse("align ref.moverb reads.fq --lift").split("`")[1]
    folder.succeed(command.removeprefix("moverb ").replace("REF", "ref.fa"))
    assert {fields[2] for fields in folder.records("align NEW.moverb reads.fq --lift")} == {"one"}
    assert folder.run("align NEW.moverb reads.fq --lift --strand forward").status == 2


@pytest.mark.parametrize("locate", ["move", "rlzsa"])
def test_reads_of_a_far_relative_lie_where_they_came_from(folder, seed, locate):
    rng = random.Random(seed)
    text = letters(rng, 12_000)
    strain = Strain.of("chr", text).diverged(rng, 0.08, indels=30, longest=30)
    contigs = [strain.cut(0, 7000), strain.cut(7000).reversed()]
    build(folder, {"chr": text}, contigs, options=["--locate", locate])
    sources = {f"r{n}": rng.choice(contigs).cut(at := rng.randrange(4000), at + 150) for n in range(300)}
    sources = {name: each.reversed() if rng.random() < 0.5 else each for name, each in sources.items()}
    right = 0
    for name, (line,) in lift(folder, {name: each.text for name, each in sources.items()}).items():
        check_line(line, sources[name].text, {"chr": text})
        assert_gaps_are_leftmost(line, text)
        origins = (sources[name].reversed() if line.flag & 16 else sources[name]).origins
        right += sum(
            at == (origin and origin[1]) for at, origin in zip(aligned_positions(line), origins, strict=True)
        )
        contig, start, strand, *rest = line.tags["OA"].split(",")
        hit = contigs[int(contig[-1])].text[int(start) - 1 :][:150]
        assert (hit if strand == "+" else reverse_complement(hit)) == sources[name].text
        assert (rest, line.mapq, line.tags["X0"]) == (["150M", "255", "0;"], 60, 1)
    assert right >= 0.97 * 300 * 150


def test_dense_snps_that_a_relative_has_are_not_clipped(folder):
    rng = random.Random(1)
    text = letters(rng, 2000)
    strain = Strain.of("chr", text).substituted(rng, range(1000, 1040, 3))
    build(folder, {"chr": text}, [strain])
    for name, (line,) in lift(
        folder, {str(at): strain.text[at : at + 100] for at in range(890, 1050, 7)}
    ).items():
        assert (line.start, line.cigar, line.mapq) == (int(name), "100M", 60)


def test_a_relatives_snp_does_not_carry_a_read_past_a_breakpoint(folder, seed):
    rng = random.Random(seed)
    text = letters(rng, 300) + "AAAAAAAA" + letters(rng, 300)
    build(folder, {"chr": text}, [text[:300] + "C" + text[301:307] + "C" + text[308:]])
    reads = {"left": text[220:300] + "C" * 30, "right": "C" * 30 + text[308:388]}
    assert [line.cigar for (line,) in lift(folder, reads).values()] == ["80M30S", "30S80M"]


@pytest.mark.parametrize("change", [-30, -9, -2, -1, 1, 3, 12, 30])
def test_a_read_that_ends_near_a_relatives_indel_shows_no_mismatch(folder, seed, change):
    rng = random.Random(f"{seed} {change}")
    text = letters(rng, 600) + "CA" * 8 + letters(rng, 600)
    strain = text[:300] + letters(rng, max(change, 0)) + text[300 - min(change, 0) : 605] + text[609:]
    build(folder, {"chr": text}, [reverse_complement(strain)])
    reads = {str(at): strain[at : at + 100] for at in range(190, 660)}
    for name, (line,) in lift(folder, reads).items():
        check_line(line, reads[name], {"chr": text})
        assert_gaps_are_leftmost(line, text)
        gaps = [count for count, kind in line.operations if kind in "ID"]
        assert gaps in ([], [abs(change)], [4]), vars(line)
        # A read that ends inside an insertion may fit the reference there by chance.
        ends_inside = any(300 < end <= 300 + change for end in (int(name) + 1, int(name) + 100))
        assert line.tags["NM"] - sum(gaps) <= 2 * ends_inside, vars(line)
        assert gaps == [abs(change)] or not 250 <= int(name) <= 280


def test_a_reads_own_indels_combine_with_its_relatives(folder, seed):
    rng = random.Random(seed)
    text = letters(rng, 400) + "GAT" * 9 + letters(rng, 400)
    marked = (
        Strain.of("chr", text).substituted(rng, [360, 375, 440, 455]).text
    )  # so that the relative is nearest
    build(folder, {"chr": text}, [reverse_complement(marked[:400] + marked[406:])])
    reads = {str(units): marked[340:400] + "GAT" * units + marked[427:490] for units in range(5, 10)}
    for units, (line,) in lift(folder, reads).items():
        check_line(line, reads[units], {"chr": text})
        assert_gaps_are_leftmost(line, text)
        assert [each for each in line.operations if each[1] != "M"] == [(27 - 3 * int(units), "D")][
            : units != "9"
        ]


def test_on_the_reference_alone_scores_are_those_of_a_plain_dynamic_program(folder, seed):
    rng = random.Random(seed)
    text = letters(rng, 900)
    build(folder, {"chr": text})
    reads = {}
    for number, at in enumerate(rng.choices(range(700), k=40)):
        inserted, rest = letters(rng, rng.choice([0, 8])), text[at + rng.choice([70, 80]) :]
        reads[f"r{number}"] = text[at : at + 70] + inserted + mutate(rng, rest[:60], 3, "s") + rest[60:75]
    for name, (line,) in lift(folder, reads).items():
        check_line(line, reads[name], {"chr": text})
        assert score_of(line, with_clips=True) == best_local_score(reads[name], text), (line.cigar, line.tags)


@pytest.mark.parametrize(
    "options", [[], ["--report", "all", "--xa", 3], ["--interleaved", "--strata", 9, "--eqx"]]
)
def test_records_tell_the_truth_in_awkward_collections(folder, seed, options):
    rng = random.Random(f"{seed} {options}")
    sequences = awkward_collection(rng, 3)
    reference = {name: sequences[name] for name in ("last", "relative1", "first")}
    build(folder, reference, *([text] for text in sequences.values()))
    reads = list(reads_from(rng, sequences, 400, [1, 12, 30, 60, 150, 500], 6).values())
    names = [f"r{n // 2}/{n % 2 + 1}" if "--interleaved" in options else f"r{n}" for n in range(len(reads))]
    exact = 0
    for name, lines in lift(folder, dict(zip(names, reads, strict=True)), *options).items():
        for line in lines:
            read = reads[2 * int(name[1:]) + (line.flag >> 7 & 1) if line.flag & 1 else int(name[1:])]
            if line.mapped:
                check_line(line, read, reference, LOCAL_SCORES)
            if line.secondary or line.flag & 2:  # a mate may give up its best place to be proper
                continue
            if least_distance(read, sequences, "edit") <= min(len(read) // 20, 13):
                assert "OA" in line.tags, "a read with a hit within k is lifted, or else said to be lost"
            if least_distance(read, reference, "hamming") == 0:
                assert line.mapped and line.tags["OA"].endswith(",255,0;"), vars(line)
                assert line.tags["NM"] == 0 or line.tags["X0"] > 1, vars(line)
                exact += 1
    assert exact > 20


@pytest.mark.parametrize("copies", [2, 5, 40])
def test_many_genomes_are_one_place_and_each_copy_of_a_repeat_another(folder, seed, copies):
    rng = random.Random(seed)
    repeat, flanks = letters(rng, 200), [letters(rng, 250) for _ in range(copies + 1)]
    text = "".join(flank + rng.choice([str, reverse_complement])(repeat) for flank in flanks[1:]) + flanks[0]
    build(folder, {"chr": text}, *([rng.choice([str, reverse_complement])(text)] for _ in range(25)))
    reads = {"unique": text[20:140], "repeat": repeat[40:160]}
    one, best = lift(folder, reads), lift(folder, reads, "--report", "best")
    assert (one["unique"][0].tags["X0"], one["unique"][0].mapq, len(best["unique"])) == (1, 60, 1)
    assert one["repeat"][0].tags["X0"] == copies and one["repeat"][0].mapq <= 3
    assert sorted(line.start for line in best["repeat"]) == [290 + 450 * n for n in range(copies)]
    first, second = lift_pairs(
        folder, {"p": (text[560:660], reverse_complement(text[740:860]))}, "--max-insert", 450
    )["p"]
    assert (first.start, second.start, second.flag & 2, second.tags["X0"]) == (560, 740, 2, 1)
    assert second.mapq >= 20


def test_both_copies_of_a_repeat_count_in_whatever_order_they_are_sampled(folder, seed):
    rng = random.Random(seed)
    repeat = letters(rng, 400)
    text = letters(rng, 600) + repeat + letters(rng, 900) + repeat + letters(rng, 600)
    build(
        folder,
        {"chr": text},
        *([Strain.of("chr", text).substituted(rng, [at, at + 1300]).text] for at in (700, 800, 900)),
    )
    for name, (line,) in lift(folder, {str(at): repeat[at : at + 80] for at in range(320)}).items():
        assert (line.tags["X0"], line.mapq, line.start % 1300) == (2, 3, 600 + int(name))


def test_a_relative_tells_two_copies_apart_and_a_close_copy_lowers_mapq(folder, seed):
    rng = random.Random(seed)
    repeat, close = letters(rng, 300), Strain.novel(letters(rng, 300))
    parts = [repeat, repeat, close.text, close.substituted(rng, [150]).text]
    text = "".join(letters(rng, 500) + part for part in parts) + letters(rng, 500)
    strain = Strain.of("chr", text).substituted(rng, [1400, 1430, 1460])
    build(folder, {"chr": text}, [strain])
    found = lift(folder, {"told": strain.text[1380:1480], "close": close.text[100:200]})
    (told,), (near,) = found["told"], found["close"]
    assert (told.start, told.tags["NM"], told.tags["X0"]) == (1380, 3, 1) and told.mapq >= 40
    assert (near.start, near.tags["X0"], near.tags["XS"], near.mapq) == (2200, 1, 95, 20)


def test_a_few_misassembled_genomes_are_outvoted(folder, seed):
    rng = random.Random(seed)
    text = letters(rng, 3000)
    strain = Strain.of("chr", text).substituted(rng, [1040, 1060]).text
    fragment = letters(rng, 400) + strain[1000:1100] + letters(rng, 400)  # too short a copy to lift
    build(folder, {"chr": text}, *[[strain]] * 20, [text, fragment], [text, reverse_complement(fragment)])
    (line,) = lift(folder, {"r": strain[1000:1100]})["r"]
    assert (line.start, line.cigar, line.tags["X0"], line.mapq) == (1000, "100M", 1, 60)


def test_a_stretch_between_diverged_repeats_lifts_with_a_low_mapq(folder, seed):
    rng = random.Random(seed)
    unit = Strain.novel(letters(rng, 400))
    other = unit.substituted(rng, range(3, 400, 8))
    flanks = [letters(rng, 2000) for _ in range(3)]
    text = flanks[0] + unit.text + flanks[1] + other.text + flanks[2]
    converted = other.substituted(rng, [200]).text
    build(folder, {"chr": text}, [text.replace(unit.text, converted)])
    found = lift(folder, {"r": converted[150:250], "flank": text[1800:1900]}, "--strata", 5)
    (line, other_copy), (flank,) = found["r"], found["flank"]
    check_line(line, converted[150:250], {"chr": text})
    assert (line.start, line.cigar, line.mapq, line.tags["OA"]) == (2150, "100M", 10, "c0,2151,+,100M,255,0;")
    assert line.tags["AS"] < line.tags["XS"] == 95  # on the reference alone, the other copy would win
    assert (other_copy.start, other_copy.tags["NM"], other_copy.mapq) == (4550, 1, 0)
    assert (flank.start, flank.mapq) == (1800, 60)


def test_what_the_reference_lacks_is_unmapped_or_clipped(folder, seed):
    rng = random.Random(seed)
    text = letters(rng, 5000)
    lookalike = Strain.novel(text[500:1300]).substituted(rng, range(10, 800, 25)).text
    island = letters(rng, 400) + lookalike + letters(rng, 400)
    strain = text[:3000] + island + text[3000:]
    build(folder, {"chr": text}, [strain])
    reads = {"novel": island[100:200], "lookalike": lookalike[300:400], "edge": strain[2940:3040]}
    found = lift(folder, reads | {"foreign": letters(rng, 100)}, "--stats", "stats.json")
    assert found["novel"][0].tags == {"OA": "c0,3101,+,100M,255,0;"}
    assert found["lookalike"][0].tags == {"OA": "c0,3701,+,100M,255,0;"} and not found["foreign"][0].tags
    (edge,) = found["edge"]
    assert edge.start == 2940 and 60 <= edge.operations[0][0] < 70 and edge.operations[1][1] == "S"
    assert json.loads(Path("stats.json").read_text())["not_lifted"] == 2
    assert (
        "2 in sequence that the reference lacks"
        in folder.succeed("align all.moverb reads.fq --lift").messages[-1]
    )
    pairs = {
        "within": (lookalike[:100], reverse_complement(lookalike[300:400])),
        "across": (strain[2800:2900], reverse_complement(island[100:200])),
    }
    found = lift_pairs(folder, pairs)
    assert [line.mapped for name in pairs for line in found[name]] == [False, False, True, False]


def test_pairs_are_judged_on_the_reference(folder, seed):
    rng = random.Random(seed)
    text = letters(rng, 6000)
    one, other = (Strain.of("chr", text).diverged(rng, 0.06).text for _ in range(2))
    build(folder, {"chr": text}, [one[:1200], reverse_complement(one[1200:])], [other[:3200] + other[5000:]])
    seedless = Strain.novel(one[2300:2400]).substituted(rng, range(4, 100, 9)).text
    pairs = {
        "contigs": (one[1000:1100], one[1300:1400]),
        "genomes": (one[500:600], other[800:900]),
        "rescued": (one[2000:2100], seedless),
        "deleted": (other[3000:3100], other[5100:5200]),
    }
    found = lift_pairs(
        folder, {name: (left, reverse_complement(right)) for name, (left, right) in pairs.items()}
    )
    for name, (first, second) in found.items():
        check_mate_fields(first, second)
        check_mate_fields(second, first)
        assert second.mapped and bool(first.flag & 2) == (name != "deleted"), name
    assert [found[name][0].length for name in ("contigs", "genomes", "deleted")] == [400, 400, 2200]


def test_output_does_not_depend_on_threads_or_batches(folder, seed, monkeypatch):
    rng = random.Random(seed)
    sequences = awkward_collection(rng, 3)
    build(folder, {"chr": sequences["relative0"]}, *([text] for text in sequences.values() for _ in range(4)))
    reads = list(reads_from(rng, sequences, 300, [40, 100], 9).values())
    pairs = {f"p{n}": reads[2 * n : 2 * n + 2] for n in range(150)}

    def records(*options):
        return [vars(line) for lines in lift_pairs(folder, pairs, *options).values() for line in lines]

    expected = records("-t", 1)
    tune(monkeypatch, batch_letters=700)
    assert records("-t", 3) == expected
