"""`consensus`"""

import json
import random
from pathlib import Path

import numpy as np
import pysam
import pytest
from amplicons import PRIMER, SIZE, STARTS, write_pairs, write_scheme
from brute_force import reverse_complement
from cli import write_fasta, write_fastq
from generators import letters, mutate
from plain_pileup import PlainPileup
from sample import folder_fixture  # noqa: F401
from split_records import noisy
from strains import Strain
from tools import run

import moverb_cli
from moverb_cli.analysis.pileup import counts
from moverb_cli.analysis.pileup.alleles import SITE_SHIFT
from moverb_cli.analysis.pileup.events import STEP_SHIFT, Events
from moverb_cli.api.opening import load_index
from moverb_cli.index.frame import frame_of

GENOME = letters(random.Random(4), 3000)


def changed(text, *positions):
    return "".join("CGTA"["ACGT".index(base)] if at in positions else base for at, base in enumerate(text))


def write_reads(path, reads):
    Path(path).write_text("".join(f"@r{n}\n{read}\n+\n{'I' * len(read)}\n" for n, read in enumerate(reads)))


def tiled(text, step=3):
    reads = [text[max(start, 0) : start + 100] for start in range(-60, len(text) - 40, step)]
    return [reverse_complement(read) if number % 2 else read for number, read in enumerate(reads)]


def build(folder, genomes=None, *options):
    write_fasta(Path("genome.fa"), genomes or {"chr": GENOME})
    folder.succeed("build genome.fa -o all.moverb", *options)


def fasta_of(text):
    return {block.split()[0]: "".join(block.split()[1:]) for block in text.split(">")[1:]}


def consensus(folder, options):
    return fasta_of(folder.succeed(f"consensus all.moverb {options}").output)


def calls(path="v.vcf"):
    with pysam.VariantFile(path) as file:
        return list(file)


def rough_sample(rng):
    """Two sequences with repeats, and pairs of a strain of them, which overlap and have errors."""
    pieces = (letters(rng, 150) + letters(rng, rng.randint(1, 4)) * rng.randint(3, 7) for _ in range(16))
    reference = {"one": "".join(pieces) + letters(rng, 100), "two": letters(rng, 900)}
    strains = [{name: mutate(rng, text, len(text) // 45) for name, text in reference.items()}]
    strains.append({name: mutate(rng, text, 12) for name, text in strains[0].items()})
    reads = {}
    for number in range(900):
        text = strains[rng.random() < 0.3][rng.choice(["one", "one", "one", "two"])]
        fragment = text[(start := rng.randrange(len(text) - 120)) : start + rng.randint(120, 260)]
        for mate, end in enumerate(rng.sample([fragment, reverse_complement(fragment)], 2), 1):
            reads[f"p{number}/{mate}"] = mutate(rng, end[:100], rng.choice([0, 0, 1]), "sssid", "ACGTN")
    reads |= {"apart/1": reference["one"][500:600], "apart/2": reverse_complement(reference["two"][100:200])}
    reads |= {
        "turned/1": reference["two"][100:200],
        "turned/2": reverse_complement(reference["one"][500:600]),
    }
    write_fastq(Path("rough.fq"), reads)
    return reference, strains[0]


@pytest.mark.parametrize("with_relative", [False, True])
def test_counts_are_those_of_the_bam_and_bcftools_agrees(folder, monkeypatch, seed, with_relative):
    reference, strain = rough_sample(random.Random(seed))
    inputs = [write_fasta(Path("genome.fa"), reference), *[write_fasta(Path("s.fa"), strain)] * with_relative]
    folder.succeed("build --genomes file --reference genome.fa -o all.moverb", *inputs)
    command = (
        "rough.fq --interleaved --vcf v.vcf.gz --mask m.bed --depth d.bedgraph --bam a.bam --min-depth 8"
    )
    fasta, records = consensus(folder, command), calls("v.vcf.gz")
    plain = {name: PlainPileup("a.bam", name, text) for name, text in reference.items()}
    depths = {name: [] for name in reference}
    for name, start, end, depth in map(str.split, Path("d.bedgraph").read_text().splitlines()):
        assert int(start) == len(depths[name])
        depths[name] += [int(depth)] * (int(end) - int(start))
    assert depths == {name: own.depths() for name, own in plain.items()}

    simple = [
        r
        for r in records
        if len(r.ref + r.alts[0]) == 2 or (r.start, r.ref, r.alts[0]) in plain[r.chrom].indels
    ]
    assert len(simple) > 40 and {"PASS", "mixed"} <= {record.filter.keys()[0] for record in simple}
    for record in simple:
        reads, depth = plain[record.chrom].counts(record.start, record.ref, record.alts[0])
        sample = record.samples[0]
        assert (sample["AD"][1], record.info["DP"]) == (reads, depth)
        assert record.info["AF"][0] == pytest.approx(reads / depth, rel=1e-3)
        assert np.add(sample["ADF"], sample["ADR"]).tolist() == list(sample["AD"])
        assert ("PASS" in record.filter) <= (depth >= 8 and reads >= 0.75 * depth)

    normalised = run("bcftools", "norm", "-f", "genome.fa", "v.vcf.gz", "-o", "n.vcf")
    assert list(map(str, calls("n.vcf"))) == list(map(str, records)), normalised.stderr
    applied = run(
        "bcftools", "consensus", "-f", "genome.fa", "-m", "m.bed", "-i", 'FILTER="PASS"', "v.vcf.gz"
    )
    assert fasta == {f"rough_{name}": text for name, text in fasta_of(applied.stdout).items()}

    columns = consensus(folder, f"{command} --aligned")
    for name, own in plain.items():
        is_plain = np.ones(len(own.text), bool)
        for anchor, ref, _ in (indel for indel, reads in own.indels.items() if reads > 1):
            is_plain[max(anchor - 35, 0) : anchor + len(ref) + 35] = False
        for position in np.flatnonzero(is_plain):
            ((letter, reads),), depth = (
                own.letters[position].most_common(1) or [("N", 0)],
                depths[name][position],
            )
            assert columns[f"rough_{name}"][position] == (
                letter if depth >= 8 and reads >= 0.75 * depth else "N"
            )

    monkeypatch.setattr(counts, "PILEUP", counts.PILEUP._replace(merged_events=100))
    assert consensus(folder, f"{command} -t 3") == fasta
    assert list(map(str, calls("v.vcf.gz"))) == list(map(str, records))


def test_a_strain_is_spelled_whole_through_its_relative(folder, seed):
    rng = random.Random(seed)
    reference = Strain.of("chr", GENOME)
    relative = reference.cut(0, 1000).then(reference.cut(1000, 1200).diverged(rng, 0.15), reference.cut(1200))
    strain = relative.diverged(rng, 0.003, indels=6, longest=20)
    build(folder, {"chr": GENOME, "relative": relative.reversed().text}, "--reference", "chr")
    write_reads("s_R1.fq", tiled(strain.text))
    assert consensus(folder, "s_R1.fq --stats s.json --plot p.svg") == {"s_R1": strain.text}
    (columns,) = consensus(folder, "s_R1.fq --aligned --name x").values()
    assert len(columns) == 3000 and columns.count("-") == 3000 - sum(map(bool, strain.origins))
    figures = json.loads(Path("s.json").read_text())
    assert (figures["nearest_genome"], figures["called_share"]) == ("relative", 1)
    assert figures["insertions"] + figures["deletions"] == 6 and "masked" in Path("p.svg").read_text()


def test_reads_that_end_inside_an_indel_do_not_vote_against_it(folder):
    build(folder, {"chr": GENOME[:1000] + "G" + "CA" * 25 + "T" + GENOME[1000:]})
    write_reads("r.fq", tiled(strain := GENOME[:1000] + "G" + "CA" * 24 + "T" + GENOME[1000:], 1))
    assert consensus(folder, "r.fq --vcf v.vcf") == {"r": strain}
    assert [(r.pos, r.ref, r.alts, r.info["AF"]) for r in calls()] == [(1001, "GCA", ("G",), (1,))]


def test_mixed_thin_and_repeated_positions_are_masked_with_their_causes(folder):
    genome = GENOME + GENOME[2000:2400] + letters(random.Random(1), 300)
    build(folder, {"chr": genome})
    half, tenth = changed(genome, *range(300, 1900, 200)), changed(genome, 1000)
    write_reads(
        "r.fq", tiled(genome[200:], 5) + tiled(half[200:], 4) + tiled(tenth[200:], 20) + [genome[:100]]
    )
    result = folder.succeed("consensus all.moverb r.fq --mask m.bed --vcf v.vcf")
    assert "`moverb abundance`" in result.messages[0] and fasta_of(result.output)["r"][300] == "N"
    causes = {
        at: cause
        for _, start, end, cause in map(str.split, Path("m.bed").read_text().splitlines())
        for at in range(int(start), int(end))
    }
    assert [causes.get(at) for at in (50, 150, 300, 1000, 2200)] == [
        "low_depth",
        "no_reads",
        "mixed",
        None,
        "repeat",
    ]
    assert {(r.start, r.filter.keys()[0]) for r in calls()} == {(1000, "minor")} | {
        (at, "mixed") for at in range(300, 1900, 200)
    }
    code = {"AC": "M", "CG": "S", "GT": "K", "TA": "W"}[genome[300] + half[300]]
    assert consensus(folder, "r.fq --iupac")["r"][300] == code
    assert (
        consensus(folder, "r.fq --min-share 0.5 --min-depth 1")["r"][:300]
        == genome[:100] + "N" * 100 + genome[200:300]
    )


def test_long_reads_false_indels_in_runs_stay_out_and_true_ones_come_in(folder, seed):
    rng = random.Random(seed)
    runs = [letters(rng, 100) + "C" + "A" * rng.randint(5, 7) + "C" for _ in range(40)]
    genome = "".join(runs) + GENOME
    strain = (
        changed(genome, 6000)[:5000] + changed(genome, 6000)[5200:6500] + letters(rng, 80) + genome[6500:]
    )
    build(folder, {"chr": genome})
    slipped = ("".join(run.replace("AAAAA", "AAAA", rng.random() < 0.55) for run in runs) for _ in range(60))
    write_reads("r.fq", [noisy(rng, start + strain[len("".join(runs)) :], 0.03) for start in slipped])
    (text,) = consensus(folder, "r.fq --long --vcf v.vcf").values()
    found = [(r.start, len(r.alts[0]) - len(r.ref)) for r in calls() if "PASS" in r.filter]
    assert found == [
        (pytest.approx(at, abs=8), pytest.approx(size, abs=3))
        for at, size in ((5000, -200), (6000, 0), (6500, 80))
    ]
    assert text[20:4400].count("N") < 10


def test_an_indel_that_long_reads_spell_variously_is_called_or_masked(folder, seed):
    rng, places = random.Random(seed), range(200, 2800, 200)
    pieces = [GENOME[at : at + 200] for at in range(0, 3000, 200)]
    strain = "".join(own[:180] + own[185:] + own[-rng.randint(4, 8) :] for own in pieces[:-2]) + GENOME[2600:]
    build(folder)
    write_reads("r.fq", [noisy(rng, strain, 0.05) for _ in range(40)])
    consensus(folder, "r.fq --long --vcf v.vcf --mask m.bed")
    marked = [r.start for r in calls() if "PASS" in r.filter and len(r.alts[0]) > len(r.ref)]
    marked += [int(line.split()[1]) for line in Path("m.bed").read_text().splitlines()]
    marked += [r.start for r in calls() if "PASS" in r.filter and min(len(r.alts[0]), len(r.ref)) > 1]
    assert all(any(abs(at - place) <= 25 for at in marked) for place in places)


def test_the_letters_of_long_insertions_are_voted_on(folder, seed):
    rng = random.Random(seed)
    strain = "".join(GENOME[at : at + 500] + letters(rng, rng.randint(60, 200)) for at in range(0, 2500, 500))
    build(folder)
    write_reads("r.fq", [noisy(rng, strain + GENOME[2500:], 0.04) for _ in range(40)])
    (text,) = consensus(folder, "r.fq --long").values()
    assert strain[50:] + GENOME[2500:2950] in text


def test_the_vote_is_not_swayed_by_depth_or_by_a_few_reads_that_agree(folder, seed):
    rng = random.Random(seed)
    inserted = [letters(rng, 40) + "CAAAAAG" + letters(rng, 40) for _ in range(5)]
    strain = (
        "".join(GENOME[400 * n : 400 * n + 400] + own for n, own in enumerate(inserted)) + GENOME[2000:2400]
    )
    build(folder)
    slipped = [strain.replace("CAAAAAG", "CAAAAG")] * 12
    write_reads("r.fq", slipped + [noisy(rng, strain, 0.06) for _ in range(600)])
    assert strain[20:-20] in consensus(folder, "r.fq --long")["r"]


@pytest.mark.parametrize("share", [1, 0.5])
def test_two_long_indels_of_one_read_are_not_versions_of_each_other(folder, seed, share):
    rng = random.Random(seed)
    strain = GENOME[:1000] + GENOME[1010:1030] + GENOME[1040:2000]
    strain += letters(rng, 10) + GENOME[2000:2025] + letters(rng, 10) + GENOME[2025:]
    build(folder)
    write_reads("r.fq", [noisy(rng, strain if n < 40 * share else GENOME, 0.01) for n in range(40)])
    text = consensus(folder, "r.fq --long --vcf v.vcf")["r"]
    assert strain[20:-20] in text if share == 1 else not any("PASS" in record.filter for record in calls())
    assert len(calls()) == 4 and all(record.info["DP"] <= 40 for record in calls())


@pytest.mark.parametrize("mode", ["", "--long"])
@pytest.mark.parametrize("change", [-3, 3])
def test_an_indel_that_no_read_can_vote_on_is_masked(folder, mode, change):
    genome, start = GENOME + letters(random.Random(1), 3000), STARTS[3]
    build(folder, {"chr": genome})
    write_scheme()
    for at in (start + PRIMER + 4, start + SIZE - PRIMER - 5):
        read = genome[start:at] + "ACA"[: max(change, 0)] + genome[at - min(change, 0) : start + SIZE]
        write_reads("r.fq", [read] * 40 + [genome[start : start + SIZE]] * 12)
        consensus(folder, f"r.fq --primers scheme.bed --mask m.bed {mode}")
        masks = [line.split() for line in Path("m.bed").read_text().splitlines()]
        (first,) = [int(first) for _, first, _, cause in masks if cause == "uncertain_indel"]
        assert abs(first - at) <= 4


def test_the_errors_of_a_deep_amplicon_make_no_call_in_a_shallow_one(folder):
    """The deep one can vote on an inserted G after the C, but ends too soon to vote on a deleted T."""
    anchor = STARTS[0] + SIZE - PRIMER - 7
    genome = GENOME[:anchor] + "CTTA" + GENOME[anchor:] + letters(random.Random(1), 3000)
    build(folder, {"chr": genome})
    write_scheme()
    deep, shallow = (genome[at : at + SIZE] for at in STARTS[:2])
    inserted = deep[: anchor + 1 - STARTS[0]] + "G" + deep[anchor + 1 - STARTS[0] :]
    deleted = shallow[: anchor + 1 - STARTS[1]] + shallow[anchor + 2 - STARTS[1] :]
    rng = random.Random(1)
    noise = [noisy(rng, deep, 0.04) for _ in range(1000)]
    write_reads("r.fq", noise + [inserted] * 20 + [shallow] * 12 + [deleted])
    text = consensus(folder, "r.fq --long --primers scheme.bed")["r"]
    assert genome[anchor - 20 : anchor + 20] in text


def test_an_inserted_letter_without_a_majority_is_n_and_brings_a_warning(folder):
    rng, inserted = random.Random(1), letters(random.Random(2), 100)
    versions = [changed(inserted, 10 + n)[:70] + "ACG"[n % 3] + inserted[71:] for n in range(30)]
    build(folder)
    write_reads("r.fq", [GENOME[rng.randrange(9) : 1500] + version + GENOME[1500:] for version in versions])
    result = folder.succeed("consensus all.moverb r.fq --long")
    assert (
        GENOME[20:1500] + inserted[:70] + "N" + inserted[71:] + GENOME[1500:] in fasta_of(result.output)["r"]
    )
    assert any("disagree on 1 inserted base," in message for message in result.messages)


@pytest.mark.parametrize(("copies", "has_relatives"), [(1, True), (12, False), (12, True)])
def test_the_edges_of_long_deletions_give_no_variant(folder, seed, copies, has_relatives):
    """At a high depth, enough reads end just past an edge. A relative may fit the letter past it."""
    genome, starts = letters(random.Random(seed), 3600), range(0, 3600, 600)
    strain = "".join(genome[start : start + 450] for start in starts)
    relatives = {
        f"s{start}": genome[: start + 450] + genome[start + 600] + genome[start + 451 :]
        for start in starts[:-1]
    }
    build(folder, {"chr": genome, **(relatives if has_relatives else {})}, "--reference", "chr")
    write_reads("r.fq", tiled(strain, 1) * copies)
    (text,) = consensus(folder, "r.fq --vcf v.vcf --mask m.bed --aligned").values()
    assert not calls() and all(text[at + 40 : at + 445] == genome[at + 40 : at + 445] for at in starts)
    assert copies == 1 or "breakpoint" in Path("m.bed").read_text()


@pytest.mark.parametrize("repeated", [0, 3, 9])
def test_an_insertion_that_no_read_spans_is_marked(folder, seed, repeated):
    """Also where the mates lie on either side of it, and overlap in the bases that it repeats."""
    strain = GENOME[:1500] + letters(random.Random(seed), 90) + GENOME[1500 - repeated :]
    build(folder)
    write_pairs([strain[max(at, 0) : at + 250] for at in range(-150, len(strain) - 100)], 100)
    consensus(folder, "r_1.fq r_2.fq --mask m.bed")
    masks = [line.split() for line in Path("m.bed").read_text().splitlines()]
    assert masks and all(1480 < int(first) < 1510 for _, first, _, _ in masks)


def test_a_unit_less_in_a_tandem_repeat_is_not_taken_for_the_reference(folder, seed):
    rng = random.Random(seed)
    parts = [(letters(rng, 250), letters(rng, 6)) for _ in range(10)]
    genome, strain = ("".join(own + unit * count for own, unit in parts) + GENOME[:250] for count in (9, 8))
    build(folder, {"chr": genome})
    write_reads("r.fq", [noisy(rng, strain, 0.06) for _ in range(40)])
    (text,) = consensus(folder, "r.fq --long").values()
    assert not any(own[-20:] + unit * 9 in text for own, unit in parts)


def test_a_consensus_with_few_calls_brings_a_warning(folder):
    build(folder, {"chr": GENOME + letters(random.Random(1), 9000)})
    write_reads("r.fq", [GENOME[:100]] * 10)
    assert "only 100 positions of 12,000" in folder.succeed("consensus all.moverb r.fq").messages[0]


def test_a_code_in_the_reference_is_n_in_the_vcf(folder):
    build(folder, {"chr": GENOME[:1500] + "R" + GENOME[1501:]})
    write_reads("r.fq", tiled(GENOME))
    assert consensus(folder, "r.fq --vcf v.vcf") == {"r": GENOME}
    assert [(r.start, r.ref, r.alts) for r in calls()] == [(1500, "N", (GENOME[1500],))]


def test_a_stretch_that_has_moved_keeps_its_letters_and_one_that_half_lack_is_masked(folder, seed):
    rng = random.Random(seed)
    genome = letters(rng, 30_000)
    build(folder, {"chr": genome})

    def reads_of(text):
        return [noisy(rng, text[max(at, 0) : at + 5000], 0.02) for at in range(-4500, len(text) - 500, 170)]

    strain = changed(genome, 5500)
    write_reads("r.fq", reads_of(strain[:5000] + strain[6000:] + strain[5000:6000] + letters(rng, 5000)))
    (text,) = consensus(folder, "r.fq --long --aligned").values()
    assert text[5020:5980] == strain[5020:5980]
    assert "amplicons" not in " ".join(folder.succeed("consensus all.moverb r.fq --long").messages)
    write_reads("r.fq", reads_of(genome[:5000] + genome[6000:]) + reads_of(genome))
    (text,) = consensus(folder, "r.fq --long --aligned").values()
    assert set(text[5020:5980]) == {"N"}


@pytest.mark.parametrize(
    ("reads", "cause"), [([], "no reads"), (["AC" * 50], "no read fits"), ([GENOME[:99]], "enough")]
)
def test_a_negative_control_is_all_n(folder, reads, cause):
    build(folder)
    write_reads("water.fq", reads)
    options = "--vcf v.vcf.gz --mask m.bed --depth d.bedgraph --plot p.png --bam a.bam --stats s.json -q"
    for mode in ("", "--long --iupac"):
        result = folder.succeed(f"consensus all.moverb water.fq {options} {mode}")
        assert fasta_of(result.output) == {"water": "N" * 3000} and cause in result.messages[0]
        assert calls("v.vcf.gz") == [] and Path("v.vcf.gz.tbi").exists() and Path("a.bam.bai").exists()


def test_a_failed_run_leaves_no_output(folder):
    assert "--reference REF" in folder.refuse("consensus ref.moverb reads.fq -o a.fa")
    build(folder)
    Path("cut.fq").write_text(Path("reads.fq").read_text()[:-30])
    outputs = "-o a.fa --vcf v.vcf.gz --mask m.bed --depth d.bedgraph --plot p.svg --bam a.bam --stats s.json"
    assert "cut.fq" in folder.refuse(f"consensus all.moverb cut.fq {outputs}")
    for misuse in ("--vcf v.bcf", "--min-share 75", "--mask x --depth x"):
        assert folder.run(f"consensus all.moverb reads.fq {misuse}").status == 2


def test_no_count_overflows_and_rare_indels_do_not_fill_the_memory(folder, monkeypatch):
    build(folder)
    monkeypatch.setattr(counts, "PILEUP", counts.PILEUP._replace(rare_indels=0))
    counter, reads = counts.Counter(frame_of(load_index("all.moverb", None), True)), 10**6
    steps, allele = np.repeat([10 << STEP_SHIFT, 20 << STEP_SHIFT | 1], reads), 15 << SITE_SHIFT
    for round_ in range(12):
        insertions = 30 << SITE_SHIFT | 2 << 30 | (1 << 20) + round_ * 5000 + np.arange(5000) << 9
        counter.add(Events(steps, np.append(np.full(reads, allele), insertions), {}))
    pileup = counter.finish()
    assert pileup.depth()[15] == pileup.alleles["reads"][0, 0] == 12 * reads and len(pileup.alleles) < 15_000


def test_python_gives_what_the_command_does(folder):
    build(folder)
    write_reads("r_1.fq", reads := tiled(changed(GENOME, 700)[:2000]))
    write_reads("r_2.fq", map(reverse_complement, reads))
    fasta = consensus(folder, "r_1.fq r_2.fq --vcf v.vcf")
    with moverb_cli.Index("all.moverb") as index:
        result = index.consensus("r_1.fq", "r_2.fq", vcf="own.vcf")
    assert (
        result.sequences == fasta
        and list(fasta) == ["r"]
        and result.mask[-1] == ("chr", 2000, 3000, "no_reads")
    )
    assert [variant[:4] for variant in result.variants] == [("chr", 700, GENOME[700], fasta["r"][700])]
    assert Path("own.vcf").read_text() == Path("v.vcf").read_text() and result.stats["substitutions"] == 1
