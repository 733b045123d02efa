"""The options of the commands that search an index."""

import os
import re
from collections.abc import Collection
from typing import Any

from moverb_cli.api.options import values
from moverb_cli.api.options.base import REQUIRED, Options, option, refuse_if, switch
from moverb_cli.api.options.values import Choice, WholeNumber
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.source import scheme_files

_EXACT_END = WholeNumber(0, 1_000_000)  # no pattern is longer
_LONGEST_PRODUCT = 2**40  # a choice: longer than any sequence, and far from overflowing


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
