"""The options of the commands that take a sample's reads."""

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from moverb_cli.api.options import values
from moverb_cli.api.options.base import REQUIRED, option, refuse_if, switch
from moverb_cli.api.options.searches import SearchOptions
from moverb_cli.api.options.values import Choice, ReadSource, WholeNumber
from moverb_cli.dp.scoring import Scores
from moverb_cli.errors import MoverbError
from moverb_cli.index.limits import MAX_TEXT_LENGTH
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.mapping.settings import MAX_LOCAL_SCORE, ORIENTATIONS, UNLIMITED, Pairing, SearchSettings

LONG_PAIRS = "--long takes single reads, not pairs; for short pairs with split records, give --split."
LIFTED_STRANDS = "--lift needs both strands, since a genome may lie on either of the reference's."


class ReadOptions(SearchOptions):
    reads: ReadSource = option(partial(values.read_source, "reads"), REQUIRED)
    mates: ReadSource | None = option(partial(values.read_source, "mates"))
    interleaved: bool = switch()
    phred: int | None = option(Choice(33, 64))
    shard: tuple[int, int] = option(values.shard, "1/1")
    long: bool = switch()

    def settings(self, **more: Any) -> SearchSettings:
        if not self.long:
            return super().settings(**more)
        fixed = {
            "strata": 0,
            "max_hits": UNLIMITED,
            "only_one": True,
            "alternatives": 0,
            "crosses_origins": False,
        }
        modes = {"local": True, "split": True, "long": True}
        return replace(super().settings(**(more | fixed | modes)), errors=None, scheme=None)

    def refuse_conflicts(self) -> None:
        refuse_if(self.long and (self.mates or self.interleaved), LONG_PAIRS)
        refuse_if(self.interleaved and self.mates, "--interleaved takes one file, not READS and MATES.")
        refuse_if(self.read_paths().count("-") > 1, "Only one file of reads can be -; see --interleaved.")
        refuse_if(self.groups == "-" and "-" in self.read_paths(), "Only one input can be standard input.")

    def read_paths(self) -> list[str]:
        return self.reads.paths + (self.mates.paths if self.mates else [])

    def input_paths(self, *more: str | None) -> list[str]:
        return super().input_paths(*self.read_paths(), *more)


class MappingOptions(ReadOptions):
    """Of the commands that align reads."""

    split: bool = switch()
    scores: Scores = option(values.scores, lambda: Scores()[:-1])  # --long has defaults of its own
    min_score: int | None = option(WholeNumber(1, MAX_LOCAL_SCORE))
    min_insert: int = option(WholeNumber(0, MAX_TEXT_LENGTH), 0)
    max_insert: int = option(WholeNumber(0, MAX_TEXT_LENGTH), 1000)
    orientation: str = option(Choice(*ORIENTATIONS), "fr")
    primers: str | None = option(values.path)
    read_group: str | None = option(values.text)
    stats: str | None = option(values.path)

    def refuse_conflicts(self) -> None:
        super().refuse_conflicts()
        refuse_if(self.min_insert > self.max_insert, "--min-insert is larger than --max-insert.")
        refuse_if(
            self.long and max(self.scores[:4]) > LONG.highest_score,
            f"With --long, the first four of --scores must be at most {LONG.highest_score}.",
        )
        refuse_if(
            self.primers == "-" and "-" in (*self.read_paths(), self.groups),
            "Only one input can be standard input.",
        )
        if self.mates or self.interleaved:
            self.pairing()

    def input_paths(self, *more: str | None) -> list[str]:
        return super().input_paths(self.primers, *more)

    def clipping(self, lift: bool) -> SearchSettings:
        """For one clipped alignment of each single read."""
        fixed = {"strata": 0, "only_one": True, "skips_short": True, "local": True}
        return self.settings(
            **fixed, lift=lift, split=self.split, scores=self.scores, min_score=self.min_score
        )

    def pairing(self) -> Pairing:
        """For reads that come in pairs, which a BAM file tells only once it is open."""
        refuse_if(
            self.strand == "forward" and self.orientation != "ff",
            "--strand forward leaves no proper pair, but for --orientation ff.",
        )
        left, right = ORIENTATIONS[self.orientation]
        return Pairing(self.min_insert, self.max_insert, left_strand=left, right_strand=right)


class AlignOptions(MappingOptions):
    local: bool = switch()
    lift: bool = switch()
    soft_clip: bool = switch()
    report: str | None = option(Choice("one", "best", "all"))
    strata: int | None = option(WholeNumber(0))
    max_hits: int | None = option(WholeNumber(1))
    eqx: bool = switch()
    secondary_seq: bool = switch()
    xa: int = option(WholeNumber(0), 0)
    copy_comments: bool = switch()
    no_unmapped: bool = switch()
    sort: bool = switch()
    paf: bool = switch()

    @property
    def is_local(self) -> bool:
        return self.local or self.lift or self.split or self.long

    def output_formats(self) -> Collection[str]:
        return ["PAF"] if self.paf else ["SAM", "BAM or CRAM", "PAF"]

    def refuse_conflicts(self) -> None:
        super().refuse_conflicts()
        refuse_if(
            self.strata is not None and self.report in ("one", "all"), "--strata goes with --report best."
        )
        refuse_if(self.lift and self.strand == "forward", LIFTED_STRANDS)
        refuse_if(self.primers and not self.is_local, "--primers needs --lift or --local.")
        refuse_if(
            self.sort and (self.paf or (self.output or "").lower().endswith(".paf")),
            "--sort does not sort PAF; pipe it into `sort -k6,6 -k8,8n`.",
        )
        self.refuse_shared_outputs("stats")


class ConsensusOptions(MappingOptions):
    name: str | None = option(values.word)
    min_depth: int = option(WholeNumber(1, 2**31 - 1), 10)
    min_share: float | None = option(values.share)
    min_allele: float = option(values.share, 0.03)
    iupac: bool = switch()
    aligned: bool = switch()
    vcf: str | None = option(values.path)
    mask: str | None = option(values.path)
    depth: str | None = option(values.path)
    plot: str | None = option(values.figure_output)
    bam: str | None = option(values.path)

    def output_formats(self) -> Collection[str]:
        return ["FASTA"]

    def named_outputs(self) -> dict[str, Collection[str]]:
        formats = {
            "vcf": ["VCF"],
            "mask": ["BED"],
            "depth": ["BED", "a bedGraph"],
            "bam": ["SAM", "BAM or CRAM"],
        }
        return super().named_outputs() | formats

    def refuse_conflicts(self) -> None:
        super().refuse_conflicts()
        self.refuse_shared_outputs("vcf", "mask", "depth", "plot", "bam", "stats")


class SampleOptions(ReadOptions):
    """Of `assign` and `abundance`."""

    by: str = option(Choice("genome", "group"), "genome")
    level: str | None = option(values.text)
    strata: int = option(WholeNumber(0), 0)
    format: str = option(Choice("table", "themisto"), "table")

    def refuse_conflicts(self) -> None:
        super().refuse_conflicts()
        refuse_if(self.level and self.is_given("by") and self.by == "genome", "--level goes with --by group.")
        self.by = "group" if self.level else self.by


class AbundanceOptions(SampleOptions, MappingOptions):
    reads: ReadSource = option(partial(values.read_source, "reads"), ())
    samples: str | None = option(values.path)
    plot: str | None = option(values.figure_output)

    def refuse_conflicts(self) -> None:
        refuse_if(
            not (self.reads.paths or self.samples), "Missing argument 'READS'; give it, or --samples SHEET."
        )
        refuse_if(self.reads.paths and self.samples, "Give READS or --samples.")
        refuse_if(
            [self.samples, self.groups, self.primers].count("-") > 1, "Only one input can be standard input."
        )
        super().refuse_conflicts()
        self.refuse_shared_outputs("plot", "stats")

    def of_files(self, lanes: list[tuple[str, str]]) -> "AbundanceOptions":
        """The same options for one sample of a sheet."""
        own, (reads, mates) = copy(self), zip(*lanes, strict=True)
        if not all(reads) or any(mates) != all(mates):
            raise MoverbError("each of its rows needs a fastq_1, and all or none a fastq_2")
        own.reads = values.read_files(reads)
        own.mates = values.read_files(mates) if all(mates) else None
        MappingOptions.refuse_conflicts(own)
        return own
