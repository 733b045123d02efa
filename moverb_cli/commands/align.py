"""`moverb align`"""

import json
import re
import shlex
import sys
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from moverb_cli.commands.console import Console, counted, elapsed_seconds, peak_memory_bytes
from moverb_cli.commands.options import (
    NoEffect,
    SearchOptions,
    WholeNumber,
    max_hits_option,
    plain_output,
    refuse_conflicts,
    search_options,
    warn_of_no_effect,
)
from moverb_cli.commands.reading import OpenReads, ReadOptions, open_read_arguments, read_arguments
from moverb_cli.dp.scoring import Scores
from moverb_cli.errors import MoverbError
from moverb_cli.index.limits import MAX_TEXT_LENGTH
from moverb_cli.mapping.settings import (
    ALL_STRATA,
    DEFAULT_MIN_SCORE,
    MAX_LOCAL_SCORE,
    MAX_SCORE_STEP,
    ORIENTATIONS,
    UNLIMITED,
    Pairing,
    SearchSettings,
)
from moverb_cli.streams.display import input_label, shown
from moverb_cli.streams.output import is_same_output, open_output
from moverb_cli.writers.alignments.alignment_file import AlignmentFile, Layout, format_of, open_alignment_file
from moverb_cli.writers.alignments.sam_header import ReadGroup, parse_read_group, sam_header

if TYPE_CHECKING:
    from moverb_cli.pipeline.statistics import Statistics
    from moverb_cli.pipeline.threads import Stopwatch
    from moverb_cli.pipeline.workers import Query
    from moverb_cli.readers.read_batch import ReadBatch

FEW_MAPPED, MOST_MAPPED = 0.5, 0.9
INSERT_SIZE = WholeNumber(0, MAX_TEXT_LENGTH)


@dataclass(frozen=True)
class AlignOptions(SearchOptions, ReadOptions):
    local: bool
    lift: bool
    scores: Scores
    min_score: int | None
    report: str | None
    strata: int | None
    max_hits: int | None
    eqx: bool
    secondary_seq: bool
    xa: int
    min_insert: int
    max_insert: int
    orientation: str
    read_group: str | None
    copy_comments: bool
    no_unmapped: bool
    sort: bool
    stats: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse_conflicts(
            {
                "--strata goes with --report best.": self.strata is not None
                and self.report in ("one", "all"),
                "--lift needs both strands, since a genome may lie on either of the reference's.": self.lift
                and self.strand == "forward",
                "--min-insert is larger than --max-insert.": self.min_insert > self.max_insert,
                "--stats needs a file of its own.": self.stats
                and is_same_output(self.stats, self.output or "-"),
            }
        )
        self.pairing(self.mates is not None or self.interleaved)

    @property
    def layout(self) -> Layout:
        return Layout(format_of(self.output), self.sort)

    def pairing(self, is_paired: bool) -> Pairing | None:
        if is_paired and self.strand == "forward" and self.orientation != "ff":
            raise click.UsageError("--strand forward leaves no proper pair, but for --orientation ff.")
        return (
            Pairing(self.min_insert, self.max_insert, *ORIENTATIONS[self.orientation]) if is_paired else None
        )

    def idle_options(self, settings: SearchSettings) -> list[NoEffect]:
        return [
            NoEffect(["--max-hits"], "under --report one; add --report best or all", settings.only_one),
            NoEffect(
                ["--min-insert", "--max-insert", "--orientation"], "on single reads", not settings.pairing
            ),
            NoEffect(["--secondary-seq"], "under --report one, which has no secondaries", settings.only_one),
            NoEffect(["--min-score"], "without --local", not settings.local),
            NoEffect(["--eqx"], "on CRAM, which has only M", self.layout.format == "cram"),
        ]

    def alignment_settings(self) -> SearchSettings:
        """Those of single reads."""
        report = self.report or ("one" if self.strata is None else "best")
        return self.settings(
            strata=ALL_STRATA if report == "all" else min(self.strata or 0, ALL_STRATA),
            max_hits=UNLIMITED if report == "one" else self.max_hits or UNLIMITED,
            only_one=report == "one",
            skips_short=True,
            alternatives=self.xa,
            scores=self.scores,
            local=self.local or self.lift,
            lift=self.lift,
            min_score=self.min_score,
        )


def _parse_scores(context: click.Context, parameter: click.Parameter, text: str) -> Scores:
    if re.fullmatch(r" *[0-9]{1,3}( *, *[0-9]{1,3}){3,4} *", text):
        scores = Scores(*map(int, text.split(",")))
        if max(scores) <= MAX_SCORE_STEP and min(scores.match, scores.mismatch, scores.gap_extend) > 0:
            return scores
    raise click.BadParameter(
        f"give MATCH,MISMATCH,OPEN,EXTEND,CLIP, such as 1,4,6,1,5: whole numbers up to {MAX_SCORE_STEP}, "
        "without signs, of which only OPEN and CLIP may be 0."
    )


@click.command()
@click.argument("index")
@read_arguments
@click.option(
    "--local", is_flag=True, help="Score as bwa mem does: clip adapters and poor ends, allow long gaps."
)
@click.option(
    "--lift", is_flag=True, help="Align to all genomes, and report on the index's reference. Implies --local."
)
@click.option(
    "--scores",
    default=",".join(map(str, Scores())),
    callback=_parse_scores,
    metavar="A,B,O,E,L",
    help="The gain of a match, and the loss of a mismatch, a gap, each of its bases, and a clipped end.",
)
@click.option(
    "--min-score",
    type=WholeNumber(1, MAX_LOCAL_SCORE),
    metavar="N",
    show_default=f"{DEFAULT_MIN_SCORE} matches",
    help="The least score under --local, for a read that has no hit within k.",
)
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
@click.option("--secondary-seq", is_flag=True, help="Write SEQ and QUAL on secondary records too.")
@click.option(
    "--xa", type=WholeNumber(0), default=0, metavar="N", help="List up to N other hits in bwa's XA tag."
)
@click.option("--min-insert", type=INSERT_SIZE, default=0, metavar="N", help="The shortest proper pair.")
@click.option("--max-insert", type=INSERT_SIZE, default=1000, metavar="N", help="The longest proper pair.")
@click.option(
    "--orientation",
    type=click.Choice(list(ORIENTATIONS)),
    default="fr",
    help="The strands of a proper pair's left and right mate.",
)
@click.option("-R", "--read-group", metavar="LINE", help=r"A read group, such as '@RG\tID:x\tSM:y'.")
@click.option(
    "-C", "--copy-comments", is_flag=True, help="Copy the SAM tags of FASTQ comments or of BAM records."
)
@click.option("--no-unmapped", is_flag=True, help="Write no record for a read or mate that has no hit.")
@click.option("--sort", is_flag=True, help="Sort by position, and index a BAM or CRAM file.")
@click.option("--stats", callback=plain_output, metavar="FILE.json", help="Write the run's figures here.")
@search_options(None, "5% of each read, at most 13")
def align(**values: Any) -> None:
    """Align single or paired reads, and write SAM, or with -o FILE.bam or FILE.cram that format.

    READS and MATES are FASTQ or FASTA, plain or compressed, or lists of such files joined by commas.
    READS may also be SAM, BAM or CRAM; - is standard input.

    \b
    Example:
      moverb align strains.moverb r1.fq.gz r2.fq.gz -R '@RG\\tID:a\\tSM:a' -o a.bam
      moverb align strains.moverb r1.fq.gz r2.fq.gz --lift --sort -o a.bam
    """
    options = AlignOptions(**values)
    from moverb_cli.pipeline.threads import Stopwatch

    console, inputs = Console(options.quiet), options.inputs(*options.read_paths())
    group = None if options.read_group is None else parse_read_group(options.read_group)
    query, serial = _open_query(options, console), Stopwatch()
    longest = int(query.index.sequence_lengths().max())
    with ExitStack() as files:
        stats_file = (
            None if options.stats is None else files.enter_context(open_output(options.stats, inputs))
        )
        output = files.enter_context(
            open_alignment_file(options.output, options.layout, inputs, longest, options.threads)
        )
        reads = files.enter_context(open_read_arguments(options, options.threads, console))
        query = replace(query, settings=replace(query.settings, pairing=options.pairing(reads.mates == 2)))
        warn_of_no_effect(console, *options.idle_options(query.settings))
        total = _write_alignments(options, query, reads, group, output, console, serial)
        if stats_file:
            run = {"seconds": round(elapsed_seconds(), 3), "peak_memory_bytes": peak_memory_bytes()}
            figures = total.as_json(run) | {"serial_seconds": round(serial.seconds, 4)}
            stats_file.write(json.dumps(figures, indent=2).encode() + b"\n")
    _summarise(query.settings, total, console)


def _open_query(options: AlignOptions, console: Console) -> "Query":
    from moverb_cli.commands.searching import open_query

    query = open_query(options.index, options.alignment_settings(), input_label(options.reads), True, console)
    if (alphabet := query.index.alphabet) != "dna":
        raise MoverbError(
            f"{shown(options.index)}: SAM is for DNA, not {alphabet}; use `moverb locate` on this index"
        )
    if options.lift and query.index.reference is None:
        path = shlex.quote(shown(options.index))
        raise MoverbError(
            f"{shown(options.index)}: --lift needs an index with a reference; add one with "
            f"`moverb build {path} --reference REF -o NEW.moverb`, where REF is a file or a genome's name"
        )
    return query


def _write_alignments(
    options: AlignOptions,
    query: "Query",
    reads: OpenReads,
    group: ReadGroup | None,
    output: AlignmentFile,
    console: Console,
    serial: "Stopwatch",
) -> "Statistics":
    from moverb_cli.commands.searching import Check, run_search
    from moverb_cli.index.reference import reference_names, sequence_digests
    from moverb_cli.pipeline.workers import AlignWorker
    from moverb_cli.writers.alignments.bam import BAM_END, bam_header
    from moverb_cli.writers.alignments.records import (
        RecordStyle,
        RecordWriter,
        all_sequences,
        reference_sequences,
    )
    from moverb_cli.writers.alignments.tags import ExtraTags

    index = query.index
    if query.settings.lift and (reference := index.reference):
        targets, names = reference_sequences(index), reference_names(reference)
        lengths = index.sequence_lengths()[reference.sequences].tolist()
        digests = sequence_digests(reference, index.sequences, index.text)
    else:
        targets, names = all_sequences(index), index.sequence_names()
        lengths, digests = index.sequence_lengths().tolist(), []
    group_lines = [group.line] if group else reads.groups.values()
    header = sam_header(names, lengths, group_lines, ["moverb", *sys.argv[1:]], digests)
    bam = options.layout.takes_bam
    tags = ExtraTags(group.id if group else None, list(reads.groups), options.copy_comments)
    choices = not options.no_unmapped, options.eqx, options.secondary_seq
    style = RecordStyle(bam, reads.mates == 2, *choices, query.settings.scores, tags)

    def make_worker() -> AlignWorker:
        return AlignWorker(query, RecordWriter(index, targets, style), bool(options.stats))

    checks: list[Check] = [_lost_read_group] if options.copy_comments and not group_lines else []
    checks += [partial(_too_long_to_realign, query.settings)] if query.settings.local else []
    output.write(bam_header(header, names, lengths) if bam else header)
    total = run_search(query, reads.cut, make_worker, output.write, options.threads, console, checks, serial)
    if bam:
        output.write(BAM_END)
    output.finish()
    return total


def _lost_read_group(batch: "ReadBatch") -> str | None:
    read = batch.records[0]
    if b"RG:Z:" in batch.text[read["comment"] :][: read["comment_length"]].tobytes():
        return "-C leaves out the comments' RG tags, which have no @RG line; give the reads a group with -R"
    return None


def _too_long_to_realign(settings: SearchSettings, batch: "ReadBatch") -> str | None:
    longest = MAX_LOCAL_SCORE // settings.scores.match
    if batch.records["length"].max() > longest:
        return f"--local maps a read of over {longest:,} bases only if it has a hit within k; try minimap2"
    return None


def _summarise(settings: SearchSettings, total: "Statistics", console: Console) -> None:
    from moverb_cli.commands.searching import exceptions_in

    reads = max(total.reads, 1)
    summary = f"{counted(total.reads, 'read')}, {total.mapped:,} mapped ({total.mapped / reads:.1%})"
    if settings.local:
        summary += f": {total.by_lossless_search:,} within k, {total.by_seeds:,} by seeds"
        summary += f", {total.beside_mate:,} beside their mates;" if settings.pairing else ";"
    summary += f"{'' if settings.local else ','} {total.unique:,} unique"
    if settings.pairing:
        summary += f", {counted(total.proper_pairs, 'proper pair')} ({2 * total.proper_pairs / reads:.1%})"
    if total.single_reads:
        summary += f", {counted(total.single_reads, 'single read')}"
    console.summary(f"{summary}, {counted(total.records, 'record')}{exceptions_in(total)}")
    if total.mapped < MOST_MAPPED * total.reads and not settings.local:
        how_many = "few reads mapped" if total.mapped < FEW_MAPPED * total.reads else "over a tenth unmapped"
        console.note(
            f"{how_many}; --local also maps reads with adapter, a poor tail or a long indel. "
            "Or try a larger -k, or trim adapters first"
        )
