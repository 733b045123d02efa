"""`moverb align`"""

import json
import re
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from moverb_cli.align.settings import ALL_STRATA, ORIENTATIONS, UNLIMITED, Pairing, SearchSettings
from moverb_cli.commands.console import Console, counted, elapsed_seconds, peak_memory_bytes
from moverb_cli.commands.options import (
    SearchOptions,
    WholeNumber,
    max_hits_option,
    plain_output,
    search_options,
)
from moverb_cli.errors import MoverbError
from moverb_cli.index.limits import MAX_TEXT_LENGTH
from moverb_cli.streams.display import input_label, shown
from moverb_cli.streams.output import Output, is_same_output, open_output
from moverb_cli.writers.sam_header import parse_read_group, sam_header

if TYPE_CHECKING:
    from moverb_cli.pipeline.statistics import Statistics

FEW_MAPPED = 0.5
INSERT_SIZE = WholeNumber(0, MAX_TEXT_LENGTH)


@dataclass(frozen=True)
class AlignOptions(SearchOptions):
    reads: str
    mates: str | None
    report: str | None
    strata: int | None
    max_hits: int | None
    eqx: bool
    interleaved: bool
    min_insert: int
    max_insert: int
    orientation: str
    read_group: str | None
    copy_comments: bool
    no_unmapped: bool
    shard: tuple[int, int]
    stats: str | None

    def __post_init__(self) -> None:
        paired = self.mates is not None or self.interleaved
        conflicts = {
            "--interleaved takes one file, not READS and MATES.": self.interleaved and self.mates is not None,
            "READS and MATES cannot both be -; see --interleaved.": self.reads == self.mates == "-",
            "--strata goes with --report best.": self.strata is not None and self.report in ("one", "all"),
            "--min-insert is larger than --max-insert.": self.min_insert > self.max_insert,
            "--strand forward leaves no proper pair, but for --orientation ff.": (
                paired and self.strand == "forward" and self.orientation != "ff"
            ),
            "--stats needs a file of its own.": self.stats and is_same_output(self.stats, self.output or "-"),
        }
        for message, applies in conflicts.items():
            if applies:
                raise click.UsageError(message)

    def alignment_settings(self) -> SearchSettings:
        report = self.report or ("one" if self.strata is None else "best")
        pairing = Pairing(self.min_insert, self.max_insert, *ORIENTATIONS[self.orientation])
        return self.settings(
            strata=ALL_STRATA if report == "all" else min(self.strata or 0, ALL_STRATA),
            max_hits=UNLIMITED if report == "one" else self.max_hits or UNLIMITED,
            only_one=report == "one",
            skips_short=True,
            pairing=pairing if self.mates is not None or self.interleaved else None,
        )


def _parse_shard(context: click.Context, parameter: click.Parameter, text: str) -> tuple[int, int]:
    parsed = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not parsed or not 1 <= int(parsed[1]) <= int(parsed[2]):
        raise click.BadParameter("give I/N with I from 1 to N, such as 2/8")
    return int(parsed[1]), int(parsed[2])


@click.command()
@click.argument("index")
@click.argument("reads")
@click.argument("mates", required=False)
@click.option(
    "--report",
    type=click.Choice(["one", "best", "all"]),
    show_default="one",
    help="One locus at the least distance, all at that distance, or all within k.",
)
@click.option(
    "--strata",
    type=WholeNumber(0),
    metavar="N",
    show_default="0",
    help="Also report loci up to N worse than the best. Implies --report best.",
)
@max_hits_option
@click.option("--eqx", is_flag=True, help="Write = and X in CIGARs, not M.")
@click.option("--interleaved", is_flag=True, help="READS holds pairs, mate after mate.")
@click.option("--min-insert", type=INSERT_SIZE, default=0, metavar="N", help="The shortest proper pair.")
@click.option("--max-insert", type=INSERT_SIZE, default=1000, metavar="N", help="The longest proper pair.")
@click.option(
    "--orientation",
    type=click.Choice(list(ORIENTATIONS)),
    default="fr",
    help="The strands of a proper pair's left and right mate.",
)
@click.option("-R", "--read-group", metavar="LINE", help=r"A read group, such as '@RG\tID:x\tSM:y'.")
@click.option("-C", "--copy-comments", is_flag=True, help="Copy FASTQ comments that are valid SAM tags.")
@click.option("--no-unmapped", is_flag=True, help="Write no record for a read or mate that has no hit.")
@click.option(
    "--shard",
    default="1/1",
    callback=_parse_shard,
    metavar="I/N",
    help="Align every Nth read or pair, from the Ith.",
)
@click.option("--stats", callback=plain_output, metavar="FILE.json", help="Write the run's figures here.")
@search_options(None, "5% of each read, at most 13")
def align(**values: Any) -> None:
    """Align single or paired reads end to end, and write SAM, or BAM with -o FILE.bam.

    READS and MATES are FASTQ or FASTA, plain or compressed; - is standard input.

    \b
    Example:
      moverb align strains.moverb r1.fq.gz r2.fq.gz -R '@RG\\tID:a\\tSM:a' -o a.bam
    """
    options = AlignOptions(**values)
    console, inputs = Console(options.quiet), options.inputs(options.reads, options.mates)
    with ExitStack() as files:
        stats_file = (
            None if options.stats is None else files.enter_context(open_output(options.stats, inputs))
        )
        total = _write_alignments(options, files.enter_context(open_output(options.output, inputs)), console)
        if stats_file:
            run = {"seconds": round(elapsed_seconds(), 3), "peak_memory_bytes": peak_memory_bytes()}
            stats_file.write(json.dumps(total.as_json() | run, indent=2).encode() + b"\n")
    _summarise(options, total, console)


def _write_alignments(options: AlignOptions, output: Output, console: Console) -> "Statistics":
    from moverb_cli.commands.searching import open_query, run_search
    from moverb_cli.pipeline.shards import Shard
    from moverb_cli.pipeline.workers import AlignWorker
    from moverb_cli.readers.reads import open_reads
    from moverb_cli.writers.bam import BAM_END, BamEncoder
    from moverb_cli.writers.sam import SamOptions, SamWriter
    from moverb_cli.writers.tags import ExtraTags

    group = None if options.read_group is None else parse_read_group(options.read_group)
    query = open_query(options.index, options.alignment_settings(), input_label(options.reads), True)
    index, mates = query.index, query.settings.mates
    if index.alphabet != "dna":
        raise MoverbError(
            f"{shown(options.index)}: SAM is for DNA, not {index.alphabet}; use `moverb locate` on this index"
        )
    names, lengths = index.sequence_names(), index.sequence_lengths().tolist()
    header = sam_header(names, lengths, group, ["moverb", *sys.argv[1:]])
    bam = BamEncoder(header, names, lengths) if (options.output or "").lower().endswith(".bam") else None
    tags = ExtraTags(group.id if group else None, [], options.copy_comments)
    style = SamOptions(mates == 2, not options.no_unmapped, options.eqx, tags)

    def make_worker() -> AlignWorker:
        return AlignWorker(query, SamWriter(index, style), bam.encode if bam else None, bool(options.stats))

    with open_reads(options.reads, options.mates, options.interleaved) as reader:
        output.write(bam.header() if bam else header)
        take = Shard(reader.take, mates, *options.shard).take
        total = run_search(query, take, make_worker, output, options.threads, console)
    if bam:
        output.write(BAM_END)
    return total


def _summarise(options: AlignOptions, total: "Statistics", console: Console) -> None:
    from moverb_cli.commands.searching import exceptions_in

    reads = max(total.reads, 1)
    summary = f"{counted(total.reads, 'read')}, {total.mapped:,} mapped ({total.mapped / reads:.1%})"
    summary += f", {total.unique:,} unique"
    if options.alignment_settings().pairing:
        summary += f", {counted(total.proper_pairs, 'proper pair')} ({2 * total.proper_pairs / reads:.1%})"
    console.summary(f"{summary}, {counted(total.records, 'record')}{exceptions_in(total)}")
    if total.mapped < FEW_MAPPED * total.reads:
        console.note("few reads mapped; moverb aligns end to end, so try a larger -k, or trim adapters first")
