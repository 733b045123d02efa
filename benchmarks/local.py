"""`--local` beside `bwa mem`, on rough reads from the first genome of `staph`: on it, and on the set."""

import re
from pathlib import Path
from typing import NamedTuple

import pysam

from benchmarks.data import Data
from benchmarks.measure import figure, header, measure, net_seconds, row, verdict
from benchmarks.rough_reads import LONGEST_INDEL, reverse_complement, write_pairs
from benchmarks.tools import BWA, BWA_ON_ALL, MOVERB, MOVERB_ON_ONE, Tool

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


def _accuracy(data: Data, ours: Tool, theirs: Tool, genomes: list[str]) -> None:
    paths = [data.scratch / f"rough_{mate}.fq" for mate in (1, 2)]
    columns = "right, %", "bwa", "no lower score, %", "MAPQ 30 and up, %", "bwa", "wrong of those", "bwa"
    header("one genome" if ours.has_one_genome else "collection", "length", "away", *columns, "")
    for length in LENGTHS:
        for divergence in DIVERGENCES:
            write_pairs(paths, genomes[0], PAIRS, length, divergence, SEED)
            for mates in (1, 2):
                tools = (ours, "local"), (theirs, "one")
                both = [_placements(data, *tool, paths[:mates], genomes) for tool in tools]
                right = [
                    100 * sum(each.is_right for each in found.values()) / (mates * PAIRS) for found in both
                ]
                scores = [
                    both[0][read].score >= both[1][read].score for read in both[0].keys() & both[1].keys()
                ]
                sure = [
                    [each.is_right for each in found.values() if each.quality >= CONFIDENT] for found in both
                ]
                shares = [
                    *right,
                    100 * sum(scores) / len(scores),
                    *(100 * len(s) / (mates * PAIRS) for s in sure),
                ]
                is_met = right[0] >= right[1] - 0.5 and shares[2] >= 99.5
                is_met &= not ours.has_one_genome or sure[0].count(False) < 0.001 * len(sure[0])
                cells = *(f"{share:.1f}" for share in shares), *(each.count(False) for each in sure)
                row("pairs" if mates == 2 else "single", length, f"{divergence:.0%}", *cells, verdict(is_met))


def _speed(data: Data, cases: dict[str, list[Path]], ours: Tool, theirs: Tool) -> None:
    for case, paths in cases.items():
        for mates in (1, 2):
            rates, reads = [], paths[0].read_bytes().count(b"\n") // 4 * mates
            for tool, task in ((ours, "local"), (theirs, "one")):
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
    genomes, rivals = data.sequences(SET), ((MOVERB_ON_ONE, BWA), (MOVERB, BWA_ON_ALL))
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
    header("reads", "index", "", "mapped", "moverb", "bwa mem", "")
    for ours, theirs in rivals:
        _speed(data, cases, ours, theirs)
