"""`align`"""

import math
import shlex
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from moverb_cli.api.long_reads import SEARCH_OPTIONS, calibrated, length_warning, what_was_chosen
from moverb_cli.api.options.base import NoEffect
from moverb_cli.api.options.searches import AlignOptions
from moverb_cli.api.reading import OpenReads, open_sample
from moverb_cli.api.reporting import Reporter, as_json, counted, run_figures
from moverb_cli.api.searching import BatchCheck, Search, open_query, require_dna
from moverb_cli.errors import MoverbError
from moverb_cli.index.contents import Index
from moverb_cli.index.extraction import TextReader
from moverb_cli.index.reference import reference_names
from moverb_cli.mapping.settings import ALL_STRATA, UNLIMITED, SearchSettings
from moverb_cli.pipeline.workers import AlignWorker, Query
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.read_blocks import quoted_name
from moverb_cli.search.rungs import errors_for
from moverb_cli.streams.display import shown
from moverb_cli.streams.output import open_output
from moverb_cli.writers.alignments.alignment_file import Layout, format_of, open_alignment_file
from moverb_cli.writers.alignments.bam import BAM_END, bam_header
from moverb_cli.writers.alignments.records import (
    RecordStyle,
    RecordWriter,
    all_sequences,
    reference_sequences,
)
from moverb_cli.writers.alignments.sam_header import parse_read_group, sam_header
from moverb_cli.writers.alignments.tags import ExtraTags

FEW_MAPPED, MOST_MAPPED = 0.5, 0.9  # choices: the shares of mapped reads below which the summary gives advice
MANY_CHANCE_HITS = 10  # in each genome; a choice: with fewer, a read's records are not mostly noise


def write_alignments(options: AlignOptions, reporter: Reporter, command_line: Sequence[str]) -> None:
    run, inputs = AlignRun(options, reporter), options.input_paths()
    longest = int(run.query.index.sequence_lengths().max())
    with ExitStack() as files:
        stats = None if options.stats is None else files.enter_context(open_output(options.stats, inputs))
        output = files.enter_context(
            open_alignment_file(options.output, run.layout, inputs, longest, options.threads)
        )
        for piece in run.output(files.enter_context(open_sample(options, reporter)), command_line):
            output.write(piece)
        output.finish()
        if stats:
            stats.write(as_json(run.search.total.as_json(run_figures(), run.search.serial.seconds)))
    run.summarise()


class AlignRun:
    search: Search  # once `output` has begun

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

    def output(self, reads: OpenReads, command_line: Sequence[str] = ()) -> Generator[Any]:
        """SAM, BAM or PAF, as the layout takes it: the whole header, and then pieces of whole records."""
        options, index, group, bam = self._options, self.query.index, self._group, self.layout.takes_bam
        settings = replace(self.query.settings, pairing=options.pairing() if reads.is_paired else None)
        query = self.query = calibrated(
            replace(self.query, settings=settings), reads.first_reads, options.is_given("scores")
        )
        is_paf, is_one = self.layout.format == "paf", settings.only_one and not settings.long
        options.warn_of_no_effect(
            self._reporter,
            NoEffect(
                [*SEARCH_OPTIONS, "--report", "--max-hits", "--xa", "--secondary-seq"],
                "under --long",
                settings.long,
            ),
            NoEffect(["--max-hits"], "under --report one; add --report best or all", is_one),
            NoEffect(
                ["--min-insert", "--max-insert", "--orientation"], "on single reads", not reads.is_paired
            ),
            NoEffect(["--secondary-seq"], "under --report one, which has no secondaries", is_one),
            NoEffect(["--min-score"], "without --local", not settings.local),
            NoEffect(["--eqx"], "on CRAM, which has only M", self.layout.format == "cram"),
            NoEffect(["--soft-clip"], "without --split or --long", not settings.split),
            NoEffect(["--soft-clip", "--read-group", "--copy-comments", "--xa"], "on PAF", is_paf),
        )
        if settings.lift and (reference := index.reference):
            targets, names, numbers = (
                reference_sequences(index),
                reference_names(reference),
                reference.sequences.tolist(),
            )
        else:
            targets, names = all_sequences(index), index.sequence_names()
            numbers = list(range(len(names)))
        lengths, text = index.sequence_lengths()[numbers].tolist(), TextReader(index, read_ahead=True)
        # CRAM requires M5. Otherwise a whole collection's checksums are not worth the wait.
        has_digests = settings.lift or self.layout.format == "cram"
        digests = [text.digest(number, "md5") for number in numbers] if has_digests else []
        group_lines = [group.line] if group else reads.groups.values()
        circles = index.circle_lengths[reference.sequences if settings.lift and reference else slice(None)]
        header = sam_header(names, lengths, group_lines, command_line, digests, set(circles.nonzero()[0]))
        style = RecordStyle(
            format="bam" if bam else self.layout.format,
            keeps_unmapped=not options.no_unmapped,
            secondary_letters=options.secondary_seq,
            extra_tags=ExtraTags(group.id if group else None, list(reads.groups), options.copy_comments),
            soft_clip=options.soft_clip,
        )

        def make_worker() -> AlignWorker:
            return AlignWorker(query, RecordWriter(index, targets, style), bool(options.stats))

        checks: list[BatchCheck] = [_lost_read_group] if options.copy_comments and not group_lines else []
        checks.append(partial(length_warning, query))
        if not settings.only_one and settings.max_hits == UNLIMITED:
            checks.append(partial(_fits_everywhere, query))
        self.search = Search(query, options.threads, self._reporter, checks)
        yield bam_header(header, names, lengths) if bam else b"" if is_paf else header
        yield from self.search.results(reads.cut, make_worker, caller_cuts=bool(options.reads.tuples))
        if bam:
            yield BAM_END

    def summarise(self) -> None:
        settings, total = self.query.settings, self.search.total
        reads = max(total.reads, 1)
        summary = f"{counted(total.reads, 'read')}, {total.mapped:,} mapped ({total.mapped / reads:.1%})"
        if settings.long:
            summary = f"{what_was_chosen(settings)}; {summary},"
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
        self._reporter.summary(summary + self.search.exceptions())
        if total.mapped < MOST_MAPPED * total.reads and not settings.local:
            how_many = (
                "few reads mapped" if total.mapped < FEW_MAPPED * total.reads else "over a tenth unmapped"
            )
            self._reporter.note(
                f"{how_many}; --local also maps reads with adapter, a poor tail or a long indel. "
                "Or try a larger -k, or trim adapters first"
            )


def _settings(options: AlignOptions) -> SearchSettings:
    """Those of single reads."""
    report = options.report or ("one" if options.strata is None else "best")
    is_local, scores = options.local or options.lift or options.split or options.long, options.scores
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
