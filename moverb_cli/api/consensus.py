"""`consensus`"""

import os
import re
import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from moverb_cli.analysis.consensus.calling import CALLED, CAUSES, NO_READS, Thresholds
from moverb_cli.analysis.consensus.genome import Failure, Genome
from moverb_cli.analysis.pileup.alleles import MOST_SITES
from moverb_cli.analysis.pileup.counts import Counter
from moverb_cli.analysis.pileup.events import Events, EventSink
from moverb_cli.analysis.words import WordFinder
from moverb_cli.api.mapping import MappingPass
from moverb_cli.api.options.base import NoEffect, refuse_if
from moverb_cli.api.options.reads import LIFTED_STRANDS, ConsensusOptions
from moverb_cli.api.primers import Primers
from moverb_cli.api.reading import open_sample
from moverb_cli.api.reporting import Reporter, as_json, counted
from moverb_cli.api.searching import open_query, require_dna
from moverb_cli.errors import MoverbError
from moverb_cli.index.contents import Index
from moverb_cli.index.frame import frame_of
from moverb_cli.jit import Array
from moverb_cli.pipeline.workers import Sink
from moverb_cli.streams.display import shown
from moverb_cli.streams.output import open_output
from moverb_cli.writers.alignments.alignment_file import AlignmentFile, Layout, format_of, open_alignment_file
from moverb_cli.writers.alignments.bam import BAM_END
from moverb_cli.writers.alignments.records import RecordStyle, RecordWriter, targets_of
from moverb_cli.writers.alignments.sam_header import parse_read_group
from moverb_cli.writers.alignments.tags import ExtraTags
from moverb_cli.writers.consensus.plot import draw_genome
from moverb_cli.writers.consensus.tracks import depth_lines, mask_lines
from moverb_cli.writers.consensus.vcf import open_vcf, vcf_text
from moverb_cli.writers.fasta import write_fasta
from moverb_cli.writers.figures import open_figure

_ENDINGS = re.compile(r"(?i)(\.(f(ast)?[aq]|fna|u?bam|sam|cram|txt))?(\.(b?gz|bz2|xz|zst))?$")
_MATE_MARK = re.compile(r"[._-]R?1(_001)?$")
DEFAULT_SHARES = 0.75, 0.7  # without and with --long: 18 to 24% of real nanopore reads miss a true variant
LITTLE_CALLED = 0.01  # of the reference; a choice: one amplicon of a virus passes it
NAMED_FAILURES = 5  # in the summary; --stats has all


def sample_name(options: ConsensusOptions) -> str:
    """That of the reads' first file, without its endings or the mark of mate 1."""
    path = (options.reads.paths or ["-"])[0]
    is_named = path != "-" and not path.startswith("/dev/")
    stem = _ENDINGS.sub("", os.path.basename(path), count=1) if is_named else ""
    stem = _MATE_MARK.sub("", stem) if options.mates else stem
    return options.name or re.sub(r"[\s\0-\x1f\x7f>]", "_", stem) or "sample"


class ConsensusRun:
    genome: Genome  # these three once it has run
    records: dict[str, Array]
    figures: dict[str, Any]

    def __init__(self, options: ConsensusOptions, reporter: Reporter, index: Index | None = None) -> None:
        self._options, self._reporter, self._name = options, reporter, sample_name(options)
        self._group = None if options.read_group is None else parse_read_group(options.read_group)
        query = open_query(options, options.clipping(lift=False), options.reads.label, reporter, index)
        require_dna(options, query, "reads are DNA, not {}")
        index, path = query.index, shown(options.index)
        if (lifts := len(index.genomes.names) > 1) and not index.reference:
            raise MoverbError(
                f"{path}: it has {len(index.genomes.names):,} genomes and no reference; add one with "
                f"`moverb build {shlex.quote(path)} --reference REF -o NEW.moverb`, or "
                "build one genome's FASTA with --genomes file"
            )
        refuse_if(lifts and options.strand == "forward", LIFTED_STRANDS)
        self._query = query.having(lift=lifts)
        self._frame = frame_of(index, True)
        if self._frame.origins[-1] > MOST_SITES:
            raise MoverbError(
                f"{path}: a consensus can have {MOST_SITES:,} letters; use `align` and a variant caller"
            )
        self._primers = Primers(options.primers, self._frame) if options.primers else None
        options.warn_of_no_effect(reporter, NoEffect(["--read-group"], "without --bam", not options.bam))

    def run(self, command_line: Sequence[str], writes_fasta: bool) -> None:
        """All files are opened first, and appear only once all are written."""
        options, inputs, longest = self._options, self._options.input_paths(), int(self._frame.lengths.max())
        with ExitStack() as files:
            enter, layout = files.enter_context, Layout(format_of(options.bam, "bam"), is_sorted=True)
            fasta = enter(open_output(options.output, inputs, is_fasta=True)) if writes_fasta else None
            tables = options.mask, options.depth, options.stats
            mask, depth, stats = (enter(open_output(path, inputs)) if path else None for path in tables)
            write_vcf = enter(open_vcf(options.vcf, inputs, longest)) if options.vcf else None
            bam = None
            if options.bam:
                bam = enter(open_alignment_file(options.bam, layout, inputs, longest, options.threads))
            figure = enter(open_figure(options.plot, inputs)) if options.plot else None

            genome = self.genome = self._call(bam, command_line)
            failures = genome.failures(self._primers.scheme) if self._primers else []
            self.records, self.figures = self._records(), self._figures(failures)
            if figure:
                draw_genome(figure, genome, failures, shown(f"{self._name}: {self._findings()}"))
            if write_vcf:
                write_vcf(vcf_text(self._frame, self._name, genome.variants))
            if mask:
                mask.write(mask_lines(genome.mask()))
            if depth:
                for lines in depth_lines(genome):
                    depth.write(lines)
            if stats:
                stats.write(as_json(self.figures))
            if fasta:
                for name, letters in self.records.items():
                    write_fasta(fasta, os.fsencode(name), [letters])
        self._summarise()

    def _call(self, bam: AlignmentFile | None, command_line: Sequence[str]) -> Genome:
        options, frame, group, counter = self._options, self._frame, self._group, Counter(self._frame)
        with open_sample(options, self._reporter) as reads:
            mapping = self._mapping = MappingPass(options, self._query, reads, self._primers, self._reporter)
            tags = ExtraTags(group.id if group else None, list(reads.groups), copies_comments=False)
            style = RecordStyle("bam", keeps_unmapped=True, secondary_letters=False, extra_tags=tags)

            def make_sinks() -> list[Sink]:
                writers = [RecordWriter(frame.index, targets_of(frame), style)] if bam else []
                return [EventSink(frame, options.long), *writers]

            if bam:
                bam.write(mapping.header(frame, group, True, True, command_line))
            for result in mapping.results(make_sinks):
                if isinstance(result, Events):
                    counter.add(result)
                elif bam:
                    bam.write(result)
        if bam:
            bam.write(BAM_END)
            bam.finish()
        share = DEFAULT_SHARES[options.long] if options.min_share is None else options.min_share
        thresholds = Thresholds(options.min_depth, share, options.min_allele)
        return Genome(
            counter.finish(), thresholds, options.long, self._primers.scheme if self._primers else None
        )

    def _records(self) -> dict[str, Array]:
        names = [f"{self._name}_{os.fsdecode(name)}" for name in self._frame.names]
        letters = self.genome.sequences(self._options.aligned, self._options.iupac)
        return dict(zip(names if len(names) > 1 else [self._name], letters, strict=True))

    def _nearest(self) -> list[int]:
        """The genomes that tie, if any shares a word with the consensus."""
        index, letters = self._frame.index, np.concatenate(self.genome.sequences())
        if len(index.genomes.names) == 1:
            return [0] if (self.genome.causes == CALLED).any() else []
        words = WordFinder(index).shared_words(letters)
        return np.flatnonzero(words == max(words.max(), 1)).tolist()

    def _figures(self, failures: Sequence[Failure]) -> dict[str, Any]:
        genome, total, genomes = self.genome, self._mapping.search.total, self._frame.index.genomes
        length = int(self._frame.lengths.sum())
        causes = np.bincount(genome.causes, minlength=len(CAUSES)).tolist()
        causes[NO_READS] -= (blanks := len(genome.causes) - length)
        depths, nearest = np.bincount(genome.depth.clip(max=1 << 24)).cumsum() - blanks, self._nearest()
        growths = [len(change.alt) - len(change.ref) for change in genome.indels]
        return {
            "name": self._name,
            "reads": total.reads,
            "mapped": total.mapped,
            "length": length,
            "called": causes[CALLED],
            "called_share": causes[CALLED] / length,
            "masked": dict(zip(CAUSES[1:], causes[1:], strict=True)),
            "mean_depth": round(int(genome.depth.sum(dtype=np.int64)) / length, 2),
            "median_depth": int(np.searchsorted(depths, length / 2)),
            "substitutions": len(genome.substituted) + growths.count(0),
            "insertions": sum(growth > 0 for growth in growths),
            "deletions": sum(growth < 0 for growth in growths),
            "minor_alleles": len(genome.minor_sites),
            "mixed_positions": len(genome.second_letters()),
            "may_be_a_mixture": genome.may_be_a_mixture(),
            "nearest_genome": os.fsdecode(genomes.names[nearest[0]]) if nearest else None,
            "nearest_group": os.fsdecode(genomes.groups[nearest[0]]) or None if nearest else None,
            "equally_near": max(len(nearest) - 1, 0),
            "primer_share": total.primer_share if self._primers else None,
            "failed_amplicons": [os.fsdecode(failure.amplicon) for failure in failures],
            **self._reporter.run_figures(),
            "unknown_inserted": sum(change.alt.count(b"N") for change in genome.indels),
        }

    def _findings(self) -> str:
        figures = self.figures
        counts = ", ".join(
            counted(figures[f"{kind}s"], kind) for kind in ("substitution", "insertion", "deletion")
        )
        return (
            f"{figures['called_share']:.1%} called, median depth {figures['median_depth']:,}; {counts}, "
            f"{counted(figures['minor_alleles'], 'minor allele')}"
        )

    def _summarise(self) -> None:
        figures, source = self.figures, self._options.reads.label
        if not figures["called"]:
            unfit = "no read fits" if figures["reads"] else "there are no reads"
            cause = "no position has enough reads" if figures["mapped"] else unfit
            self._reporter.warn(f"{source}: {cause}, so the consensus is all N")
        elif figures["called_share"] < LITTLE_CALLED:
            self._reporter.warn(
                f"{source}: only {counted(figures['called'], 'position')} of {figures['length']:,} could be "
                "called, so the consensus is nearly all N; --mask gives the causes"
            )
        if unknown := figures["unknown_inserted"]:
            self._reporter.warn(
                f"{source}: the reads disagree on {counted(unknown, 'inserted base')}, written as N; "
                "the length of an insertion with N may be wrong too"
            )
        if figures["may_be_a_mixture"]:
            self._reporter.warn(
                f"{source}: {figures['mixed_positions']:,} positions are mixed, so the sample may be a "
                "mixture; see `moverb abundance`"
            )
        if figures["mapped"] and not self._primers and self.genome.looks_like_amplicons:
            self._reporter.warn(
                f"{source}: the reads look like amplicons, whose primers hide variants; "
                "give --primers, unless they are trimmed"
            )
        parts = [self._mapping.opening() + self._mapping.search.exceptions(), self._findings()]
        if name := figures["nearest_genome"]:
            parts.append(
                f"nearest genome {name}"
                + f" and {figures['equally_near']:,} more" * (figures["equally_near"] > 0)
            )
        if self._primers:
            failed = figures["failed_amplicons"]
            listed = ", ".join(failed[:NAMED_FAILURES] + ["..."] * (len(failed) > NAMED_FAILURES))
            parts.append(counted(len(failed), "failed amplicon") + f" ({listed})" * bool(failed))
        self._reporter.summary("; ".join(parts))
