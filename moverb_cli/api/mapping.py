"""One pass of aligning a sample's reads, which `align`, `consensus` and `abundance` share."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from moverb_cli.api.long_reads import SEARCH_OPTIONS, calibrated, length_warning, what_was_chosen
from moverb_cli.api.options.base import NoEffect
from moverb_cli.api.options.reads import MappingOptions
from moverb_cli.api.primers import Primers
from moverb_cli.api.reading import OpenReads
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.api.searching import BatchCheck, Search
from moverb_cli.index.extraction import TextReader
from moverb_cli.index.frame import Frame
from moverb_cli.pipeline.workers import AlignWorker, Query, Sink
from moverb_cli.writers.alignments.bam import bam_header
from moverb_cli.writers.alignments.sam_header import ReadGroup, sam_header

_PAIR_OPTIONS = "--min-insert", "--max-insert", "--orientation"


class MappingPass:
    search: Search  # once `results` has begun

    def __init__(
        self,
        options: MappingOptions,
        query: Query,
        reads: OpenReads,
        primers: Primers | None,
        reporter: Reporter,
    ) -> None:
        self._options, self._reads, self._primers, self._reporter = options, reads, primers, reporter
        query = query.having(pairing=options.pairing() if reads.is_paired else None)
        query = calibrated(query, reads.first_reads, options.is_given("scores"))
        self.query = query.having(primers=primers.scheme if primers else None)
        options.warn_of_no_effect(
            reporter,
            NoEffect(SEARCH_OPTIONS, "under --long", query.settings.long),
            NoEffect(_PAIR_OPTIONS, "on single reads", not reads.is_paired),
        )

    def header(
        self,
        frame: Frame,
        group: ReadGroup | None,
        has_digests: bool,
        is_bam: bool,
        command_line: Sequence[str],
    ) -> bytes:
        lengths, text = frame.lengths.tolist(), TextReader(frame.index, read_ahead=True)
        digests = [text.digest(number, "md5") for number in frame.numbers.tolist()] if has_digests else []
        group_lines = [group.line] if group else self._reads.groups.values()
        circles = frame.index.circle_lengths[frame.numbers]
        circular = {int(number) for number in circles.nonzero()[0]}
        header = sam_header(frame.names, lengths, group_lines, command_line, digests, circular)
        return bam_header(header, frame.names, lengths) if is_bam else header

    def results(
        self, make_sinks: Callable[[], Sequence[Sink]], checks: Sequence[BatchCheck] = ()
    ) -> Iterator[Any]:
        """What each thread's sinks yield, in input order."""
        options, query = self._options, self.query
        checks = [*checks, partial(length_warning, query)]
        self.search = Search(query, options.threads, self._reporter, checks)
        yield from self.search.results(
            self._reads.cut,
            lambda: AlignWorker(query, make_sinks(), bool(options.stats)),
            self._reads.caller_cuts,
        )
        if self._primers:
            self._primers.review(self.search.total, self._reporter)

    def opening(self) -> str:
        """The first words of a run's summary."""
        settings, total = self.query.settings, self.search.total
        chosen = f"{what_was_chosen(settings)}; " if settings.long else ""
        share = total.mapped / max(total.reads, 1)
        return f"{chosen}{counted(total.reads, 'read')}, {total.mapped:,} mapped ({share:.1%})"
