"""The options of the commands that search an index."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

from moverb_cli.api.options import values
from moverb_cli.api.options.base import REQUIRED, Options, option, refuse_if, switch
from moverb_cli.api.options.values import Choice, ReadSource, WholeNumber
from moverb_cli.dp.scoring import Scores
from moverb_cli.index.limits import MAX_TEXT_LENGTH
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.mapping.settings import MAX_LOCAL_SCORE, ORIENTATIONS, UNLIMITED, Pairing, SearchSettings
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.source import scheme_files

_EXACT_END = WholeNumber(0, 1_000_000)  # no pattern is longer
_LONGEST_PRODUCT = 2**40  # a choice: longer than any sequence, and far from overflowing
LONG_PAIRS = "--long takes single reads, not pairs; for short pairs with split records, give --split."


class SearchOptions(Options):
    index: str = option(values.path, REQUIRED)
    k: int | None = option(WholeNumber(0, MAX_ERRORS))
    metric: str = option(Choice("edit", "hamming"), "edit")
    scheme: str | None = option(values.path)
    strand: str = option(Choice("both", "forward"), "both")
    groups: str | None = option(values.path)

    def settings(self, **more: Any) -> SearchSettings:
        strands = 2 if self.strand == "both" else 1
        return SearchSettings(self.k, self.metric == "edit", strands, self.scheme, **more)

    def input_paths(self, *more: str | None) -> list[str]:
        """The files that no output may replace."""
        return [path for path in (self.index, *scheme_files(self.scheme), self.groups, *more) if path]


class OligoOptions(SearchOptions):
    k: int = option(WholeNumber(0, MAX_ERRORS), 0)
    exact_3: int = option(_EXACT_END, 0)


class PatternOptions(OligoOptions):
    """Of `count` and `locate`."""

    patterns: str | None = option(values.path)
    pattern: list[str] = option(values.texts, ())
    iupac: bool = switch()
    exact_5: int = option(_EXACT_END, 0)
    by_distance: bool = switch()
    by: str | None = option(Choice("genome", "group"))
    max_hits: int | None = option(WholeNumber(1))

    def refuse_conflicts(self) -> None:
        path = self.patterns
        refuse_if(
            path is None and not self.pattern, "Give a file of PATTERNS (- is standard input), or -p SEQ."
        )
        refuse_if(
            path and re.fullmatch("(?i)[ACGTUN]{4,}", path) and not os.path.exists(path),
            f"PATTERNS is a file. To search for these letters, write -p {path}.",
        )


class LocateOptions(PatternOptions):
    def output_formats(self) -> Collection[str]:
        return ["BED"]


class PcrOptions(OligoOptions):
    primers: str | None = option(values.path)
    forward: str | None = option(values.text)
    reverse: str | None = option(values.text)
    probe: str | None = option(values.text)
    metric: str = option(Choice("hamming", "edit"), "hamming")
    min_size: int = option(WholeNumber(0, _LONGEST_PRODUCT), 0)
    max_size: int = option(WholeNumber(1, _LONGEST_PRODUCT), 5000)
    fasta: bool = switch()
    summary: bool = switch()
    variants: bool = switch()
    plot: str | None = option(values.figure_output)
    by: str = option(Choice("group", "genome"), "group")

    def output_formats(self) -> Collection[str]:
        return ["FASTA"] if self.fasta else [] if self.summary or self.variants else ["BED"]

    def refuse_conflicts(self) -> None:
        typed = [oligo is not None for oligo in (self.forward, self.reverse, self.probe)]
        refuse_if(any(typed) and not all(typed[:2]), "Give both --forward and --reverse.")
        refuse_if(
            self.primers is None and not any(typed), "Give a file of PRIMERS, or --forward and --reverse."
        )
        refuse_if(
            self.fasta + self.summary + self.variants > 1, "Give one of --fasta, --summary and --variants."
        )
        refuse_if(self.min_size > self.max_size, "--min-size is larger than --max-size.")
        self.refuse_shared_outputs("plot")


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


class AlignOptions(ReadOptions):
    local: bool = switch()
    lift: bool = switch()
    split: bool = switch()
    soft_clip: bool = switch()
    scores: Scores = option(values.scores, ",".join(map(str, Scores()[:-1])))
    min_score: int | None = option(WholeNumber(1, MAX_LOCAL_SCORE))
    report: str | None = option(Choice("one", "best", "all"))
    strata: int | None = option(WholeNumber(0))
    max_hits: int | None = option(WholeNumber(1))
    eqx: bool = switch()
    secondary_seq: bool = switch()
    xa: int = option(WholeNumber(0), 0)
    min_insert: int = option(WholeNumber(0, MAX_TEXT_LENGTH), 0)
    max_insert: int = option(WholeNumber(0, MAX_TEXT_LENGTH), 1000)
    orientation: str = option(Choice(*ORIENTATIONS), "fr")
    read_group: str | None = option(values.text)
    copy_comments: bool = switch()
    no_unmapped: bool = switch()
    sort: bool = switch()
    paf: bool = switch()
    stats: str | None = option(values.path)

    def output_formats(self) -> Collection[str]:
        return ["PAF"] if self.paf else ["SAM", "BAM or CRAM", "PAF"]

    def refuse_conflicts(self) -> None:
        super().refuse_conflicts()
        refuse_if(
            self.strata is not None and self.report in ("one", "all"), "--strata goes with --report best."
        )
        refuse_if(
            self.lift and self.strand == "forward",
            "--lift needs both strands, since a genome may lie on either of the reference's.",
        )
        refuse_if(self.min_insert > self.max_insert, "--min-insert is larger than --max-insert.")
        refuse_if(
            self.sort and (self.paf or (self.output or "").lower().endswith(".paf")),
            "--sort does not sort PAF; pipe it into `sort -k6,6 -k8,8n`.",
        )
        refuse_if(
            self.long and max(self.scores[:4]) > LONG.highest_score,
            f"With --long, the first four of --scores must be at most {LONG.highest_score}.",
        )
        self.refuse_shared_outputs("stats")
        if self.mates or self.interleaved:
            self.pairing()

    def pairing(self) -> Pairing:
        """For reads that come in pairs, which a BAM file tells only once it is open."""
        refuse_if(
            self.strand == "forward" and self.orientation != "ff",
            "--strand forward leaves no proper pair, but for --orientation ff.",
        )
        left, right = ORIENTATIONS[self.orientation]
        return Pairing(self.min_insert, self.max_insert, left_strand=left, right_strand=right)


class SampleOptions(ReadOptions):
    """Of `assign` and `abundance`."""

    by: str = option(Choice("genome", "group"), "genome")
    strata: int = option(WholeNumber(0), 0)
    format: str = option(Choice("table", "themisto"), "table")
    plot: str | None = option(values.figure_output)
    stats: str | None = option(values.path)

    def refuse_conflicts(self) -> None:
        super().refuse_conflicts()
        self.refuse_shared_outputs("plot", "stats")
