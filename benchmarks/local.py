"""`--local` beside `bwa mem` and minibwa, on rough reads of `staph`'s first genome: on it, and on the set."""

import re
from itertools import product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import pysam

from benchmarks.data import Data
from benchmarks.measure import figure, header, measure, net_seconds, row, verdict
from benchmarks.rough_reads import LONGEST_INDEL, reverse_complement, write_pairs
from benchmarks.tools import BWA, BWA_ON_ALL, MINIBWA, MINIBWA_ON_ALL, MOVERB, MOVERB_ON_ONE, Tool

SET, UNRELATED = "staph", "ecoli100"
LENGTHS, DIVERGENCES = (50, 150, 300), (0, 0.02, 0.05, 0.1)
PAIRS, TIMED_PAIRS, SEED = 5000, 50_000, 1
SLACK = 2 * LONGEST_INDEL
CONTEXT, WORD, SHARED_WORDS = 500, 16, 0.25
CONFIDENT = 30


class Placed(NamedTuple):
    is_right: bool
    quality: int
    score: int


def _score(record: pysam.AlignedSegment) -> int:
    """From CIGAR and NM, clips included, since bwa's AS is not always that of its CIGAR."""
    operations = [(int(size), kind) for size, kind in re.findall(r"(\d+)(\D)", record.cigarstring or "")]
    gaps = [size for size, kind in operations if kind in "ID"]
    aligned, mismatches = (
        sum(size for size, kind in operations if kind == "M"),
        record.get_tag("NM") - sum(gaps),
    )
    return (
        aligned - 5 * mismatches - sum(gaps) - 6 * len(gaps) - 5 * sum(kind in "SH" for _, kind in operations)
    )


def _words(letters: str, middle: int, step: int) -> list[str]:
    context = letters[max(middle - CONTEXT, 0) : middle + CONTEXT]
    return [context[start : start + WORD] for start in range(0, len(context) - WORD, step)]


def _is_right(record: pysam.AlignedSegment, genomes: list[str]) -> bool:
    """In the read's own genome, at its place. In another, amid the same surroundings on both sides."""
    _, start, end, strand = record.query_name.split("_")
    is_left = (strand == "+") != record.is_read2
    origin = int(start) if is_left else int(end) - record.infer_read_length()
    position = record.reference_start - record.query_alignment_start
    if record.reference_id == 0:
        return abs(position - origin) <= SLACK and record.is_reverse != is_left
    around = genomes[record.reference_id][max(position - 2 * CONTEXT, 0) : position + 2 * CONTEXT]
    around = around if record.is_reverse != is_left else reverse_complement(around)
    words = _words(genomes[0], origin, 2 * WORD)
    return sum(word in around for word in words) >= SHARED_WORDS * len(words)


def _placements(
    data: Data, tool: Tool, task: str, reads: list[Path], genomes: list[str]
) -> dict[str, Placed]:
    sam = data.scratch / "placed.sam"
    measure(tool.command(data, SET, f"paired {task}" if len(reads) == 2 else task, reads, sam))
    with pysam.AlignmentFile(str(sam)) as records:
        return {
            f"{record.query_name} {record.is_read2}": Placed(
                _is_right(record, genomes), record.mapping_quality, _score(record)
            )
            for record in records
            if not (record.is_unmapped or record.is_secondary or record.is_supplementary)
        }


def _accuracy(data: Data, ours: Tool, peers: list[Tool], genomes: list[str]) -> None:
    """The target is set by the first peer. A cell has a figure for each tool."""
    paths = [data.scratch / f"rough_{mate}.fq" for mate in (1, 2)]
    tools = [(ours, "local"), *((peer, "one") for peer in peers)]
    print("\n" + " / ".join(tool.name for tool, _ in tools))
    columns = "right, %", "no lower score than theirs, %", "MAPQ 30 and up, %", "wrong of those"
    header("one genome" if ours.has_one_genome else "collection", "length", "away", *columns, "")
    for length, divergence, mates in product(LENGTHS, DIVERGENCES, (1, 2)):
        if mates == 1:
            write_pairs(paths, genomes[0], PAIRS, length, divergence, SEED)
        own, *others = found = [_placements(data, *tool, paths[:mates], genomes) for tool in tools]
        right = [100 * sum(each.is_right for each in reads.values()) / (mates * PAIRS) for reads in found]
        scores = [
            100 * mean(own[read].score >= other[read].score for read in own.keys() & other.keys())
            for other in others
        ]
        sure = [[each.is_right for each in reads.values() if each.quality >= CONFIDENT] for reads in found]
        is_met = right[0] >= right[1] - 0.5 and scores[0] >= 99.5
        is_met &= not ours.has_one_genome or sure[0].count(False) < 0.001 * len(sure[0])
        shares = right, scores, [100 * len(each) / (mates * PAIRS) for each in sure]
        cells = [" / ".join(f"{share:.1f}" for share in each) for each in shares]
        wrong = " / ".join(str(each.count(False)) for each in sure)
        row("pairs" if mates == 2 else "single", length, f"{divergence:.0%}", *cells, wrong, verdict(is_met))


def _speed(data: Data, cases: dict[str, list[Path]], ours: Tool, peers: list[Tool]) -> None:
    for (case, paths), mates in product(cases.items(), (1, 2)):
        rates, reads = [], paths[0].read_bytes().count(b"\n") // 4 * mates
        for tool, task in ((ours, "local"), *((peer, "one") for peer in peers)):
            task = f"paired {task}" if mates == 2 else task
            trivial = tool.command(data, SET, task, data.reads(SET, 1, mates))
            rates.append(reads / net_seconds(tool.command(data, SET, task, paths[:mates]), trivial, 1))
        sam = data.scratch / "mapped.sam"
        measure(ours.command(data, SET, "paired local" if mates == 2 else "local", paths[:mates], sam))
        mapped = int(pysam.view("-c", "-F", "4", str(sam))) / reads
        where = "one genome" if ours.has_one_genome else "collection"
        ratio = f"{rates[0] / rates[1]:.1f} x, target 3: {verdict(rates[0] >= 3 * rates[1])}"
        row(case, where, "pairs" if mates == 2 else "single", f"{mapped:.3%}", *map(figure, rates), ratio)


def run(data: Data) -> None:
    if not BWA.is_present or SET not in data.sets:
        return
    genomes, peers = data.sequences(SET), 1 + MINIBWA.is_present
    rivals = (MOVERB_ON_ONE, [BWA, MINIBWA][:peers]), (MOVERB, [BWA_ON_ALL, MINIBWA_ON_ALL][:peers])
    for ours, theirs in rivals:
        _accuracy(data, ours, theirs, genomes)
    distant = [data.scratch / f"distant_{mate}.fq" for mate in (1, 2)]
    write_pairs(distant, genomes[0], TIMED_PAIRS, 150, 0.05, SEED)
    # E. coli shares its ribosomal RNA genes with S. aureus, and phage lambda shares nothing.
    cases = {
        "5% away": distant,
        "phage lambda": data.own_reads("phage10k", 2),
        "E. coli": data.own_reads(UNRELATED, 2),
    }
    header("reads", "index", "", "mapped", "moverb", *(peer.name for peer in rivals[0][1]), "over bwa mem")
    for ours, theirs in rivals:
        _speed(data, cases, ours, theirs)
