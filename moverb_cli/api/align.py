"""`align`"""

import math
import shlex
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from moverb_cli.api.mapping import MappingPass
from moverb_cli.api.options.base import NoEffect
from moverb_cli.api.options.reads import AlignOptions
from moverb_cli.api.primers import Primers
from moverb_cli.api.reading import OpenReads, open_sample
from moverb_cli.api.reporting import Reporter, as_json, counted
from moverb_cli.api.searching import BatchCheck, open_query, require_dna
from moverb_cli.errors import MoverbError
from moverb_cli.index.contents import Index
from moverb_cli.index.frame import frame_of
from moverb_cli.mapping.settings import ALL_STRATA, UNLIMITED, SearchSettings
from moverb_cli.pipeline.workers import Query
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.search.rungs import errors_for
from moverb_cli.streams.display import shown
from moverb_cli.streams.output import open_output
from moverb_cli.writers.alignments.alignment_file import Layout, format_of, open_alignment_file
from moverb_cli.writers.alignments.bam import BAM_END
from moverb_cli.writers.alignments.records import RecordStyle, RecordWriter, all_sequences, targets_of
from moverb_cli.writers.alignments.sam_header import parse_read_group
from moverb_cli.writers.alignments.tags import ExtraTags

FEW_MAPPED, MOST_MAPPED = 0.5, 0.9  # choices: the shares of mapped reads below which the summary gives advice
MANY_CHANCE_HITS = 10  # in each genome; a choice: with fewer, a read's records are not mostly noise


def write_alignments(options: AlignOptions, reporter: Reporter, command_line: Sequence[str]) -> None:
    run, inputs = AlignRun(options, reporter), options.input_paths()
    longest = int(run.query.index.sequence_lengths().max())
    with ExitStack() as files:
        stats = None if options.stats is None else files.enter_context(open_output(options.stats, inputs))
        opening = open_alignment_file(options.output, run.layout, inputs, longest, options.threads)
        output = files.enter_context(opening)
        for piece in run.output(files.enter_context(open_sample(options, reporter)), command_line):
            output.write(piece)
        output.finish()
        if stats:
            search = run.mapping.search
            stats.write(as_json(search.total.as_json(reporter.run_figures(), search.serial.seconds)))
    run.summarise()


class AlignRun:
    mapping: MappingPass  # once `output` has begun

    def __init__(self, options: AlignOptions, reporter: Reporter, index: Index | None = None) -> None:
        self._options, self._reporter = options, reporter
        self._group = None if options.read_group is None else parse_read_group(options.read_group)
        self.layout = Layout("paf" if options.paf else format_of(options.output), options.sort)
        self.query = open_query(options, _settings(options), options.reads.label, reporter, index)
        require_dna(options, self.query, "SAM is for DNA, not {}; use `moverb locate` on this index")
        if options.lift and self.query.index.reference is None:
            path = shown(options.index)
            raise MoverbError(
                f"{path}: --lift needs an index with a reference; add one with `moverb build "
                f"{shlex.quote(path)} --reference REF -o NEW.moverb`, where REF is a file or a genome's name"
            )
        self._frame = frame_of(self.query.index, options.lift)
        self._primers = Primers(options.primers, self._frame) if options.primers else None

    def output(self, reads: OpenReads, command_line: Sequence[str] = ()) -> Generator[Any]:
        """SAM, BAM or PAF, as the layout takes it: the whole header, and then pieces of whole records."""
        options, index, group, bam = self._options, self.query.index, self._group, self.layout.takes_bam
        mapping = self.mapping = MappingPass(options, self.query, reads, self._primers, self._reporter)
        settings = mapping.query.settings
        is_paf, is_one = self.layout.format == "paf", settings.only_one and not settings.long
        options.warn_of_no_effect(
            self._reporter,
            NoEffect(["--report", "--max-hits", "--xa", "--secondary-seq"], "under --long", settings.long),
            NoEffect(["--max-hits"], "under --report one; add --report best or all", is_one),
            NoEffect(["--secondary-seq"], "under --report one, which has no secondaries", is_one),
            NoEffect(["--min-score"], "without --local", not settings.local),
            NoEffect(["--eqx"], "on CRAM, which has only M", self.layout.format == "cram"),
            NoEffect(["--soft-clip"], "without --split or --long", not settings.split),
            NoEffect(["--soft-clip", "--read-group", "--copy-comments", "--xa"], "on PAF", is_paf),
        )
        targets = targets_of(self._frame) if settings.lift else all_sequences(index)
        style = RecordStyle(
            format="bam" if bam else self.layout.format,
            keeps_unmapped=not options.no_unmapped,
            secondary_letters=options.secondary_seq,
            extra_tags=ExtraTags(group.id if group else None, list(reads.groups), options.copy_comments),
            soft_clip=options.soft_clip,
        )
        may_lose_group = options.copy_comments and not (group or reads.groups)
        checks: list[BatchCheck] = [_lost_read_group] if may_lose_group else []
        if not settings.only_one and settings.max_hits == UNLIMITED:
            checks.append(partial(_fits_everywhere, mapping.query))
        # CRAM requires M5. Otherwise a whole collection's checksums are not worth the wait.
        has_digests = settings.lift or self.layout.format == "cram"
        yield b"" if is_paf else mapping.header(self._frame, group, has_digests, bam, command_line)
        yield from mapping.results(lambda: [RecordWriter(index, targets, style)], checks)
        if bam:
            yield BAM_END

    def summarise(self) -> None:
        settings = self.mapping.query.settings
        total = self.mapping.search.total
        summary = self.mapping.opening()
        reads = max(total.reads, 1)
        if settings.long:
            summary += ","
        elif settings.local:
            summary += f": {total.by_lossless_search:,} within k, {total.by_seeds:,} by seeds"
            summary += f", {total.beside_mate:,} beside their mates;" if settings.pairing else ";"
        summary += f"{'' if settings.local else ','} {total.unique:,} unique"
        if settings.pairing:
            summary += (
                f", {counted(total.proper_pairs, 'proper pair')} ({2 * total.proper_pairs / reads:.1%})"
            )
        if total.single_reads:
            summary += f", {counted(total.single_reads, 'single read')}"
        summary += f", {counted(total.records, 'record')}"
        summary += f" and {total.supplementary:,} supplementary" if settings.split else ""
        self._reporter.summary(summary + self.mapping.search.exceptions())
        if total.mapped < MOST_MAPPED * total.reads and not settings.local:
            are_few = total.mapped < FEW_MAPPED * total.reads
            how_many = "few reads mapped" if are_few else "over a tenth unmapped"
            self._reporter.note(
                f"{how_many}; --local also maps reads with adapter, a poor tail or a long indel. "
                "Or try a larger -k, or trim adapters first"
            )


def _settings(options: AlignOptions) -> SearchSettings:
    """Those of single reads."""
    report = options.report or ("one" if options.strata is None else "best")
    is_local, scores = options.is_local, options.scores
    return options.settings(
        strata=ALL_STRATA if report == "all" else min(options.strata or 0, ALL_STRATA),
        max_hits=UNLIMITED if report == "one" else options.max_hits or UNLIMITED,
        only_one=report == "one",
        skips_short=True,
        alternatives=options.xa,
        scores=scores if is_local else scores._replace(unknown=scores.mismatch),
        local=is_local,
        lift=options.lift,
        split=options.split,
        min_score=options.min_score,
        eqx=options.eqx,
    )


def _lost_read_group(batch: ReadBatch) -> str | None:
    read = batch.records[0]
    if b"RG:Z:" in batch.text[read["comment"] :][: read["comment_length"]].tobytes():
        return "-C leaves out the comments' RG tags, which have no @RG line; give the reads a group with -R"
    return None


def _fits_everywhere(query: Query, batch: ReadBatch) -> str | None:
    """A read fits by chance about once in 4 to the power of its length, less the errors that are reported."""
    settings, lengths, index = query.settings, batch.records["length"], query.index
    errors = errors_for(settings, lengths)
    positions = settings.strands * index.move.text_length / len(index.genomes.names)
    is_short = lengths - errors.clip(max=settings.strata) <= math.log(positions / MANY_CHANCE_HITS, 4)
    for read in batch.records[is_short & settings.is_searched(lengths, errors)]:
        if batch.text[read["sequence"] :][: read["length"]].tobytes().strip(b"N"):
            name, letters = quoted_name(batch.text, read), counted(read["length"], "letter")
            return (
                f"{query.source}: {name} has only {letters}, so it fits by chance all over each genome, "
                "and the output may be huge; filter out such reads, or give --max-hits"
            )
    return None
