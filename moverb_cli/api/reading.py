"""Opening the reads of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from moverb_cli.api.options.base import NoEffect, refuse_if
from moverb_cli.api.options.reads import LONG_PAIRS, ReadOptions
from moverb_cli.api.reporting import Reporter
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.pipeline.shards import Shard
from moverb_cli.readers.limits import MAX_LONG_READ_LENGTH, MAX_READ_LENGTH
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Cutter, peek
from moverb_cli.readers.reads.read_files import ReadSettings, open_reads
from moverb_cli.readers.reads.read_tuples import open_tuples
from moverb_cli.streams.source import check_readable


class OpenReads(NamedTuple):
    cut: Cutter  # the shard's reads; each has its rank in the whole input
    is_paired: bool  # if so, a single read has an absent mate
    groups: dict[bytes, bytes]  # the input's @RG lines by their IDs, in the order of a read's `group`
    first_reads: list[ReadBatch]  # under --long, those of the whole input
    caller_cuts: bool  # whether they come from a Python user's code, which no other thread may run


@contextmanager
def open_sample(options: ReadOptions, reporter: Reporter) -> Iterator[OpenReads]:
    """Only an open file tells whether the reads are pairs, since BAM may hold either kind."""
    sources = [source for source in (options.reads, options.mates) if source]
    tuples = {source.label: source.tuples for source in sources if source.tuples}
    refuse_if(tuples and options.read_paths(), "Give READS and MATES both as files, or both as tuples.")
    for path in options.read_paths():
        check_readable(path)
    refuse_if(
        len(sources[0].paths) != len(sources[-1].paths), "READS and MATES must list equally many files."
    )
    longest = MAX_LONG_READ_LENGTH if options.long else MAX_READ_LENGTH
    settings = ReadSettings(options.interleaved, options.phred, options.threads > 1, longest)
    parts = list(zip(*(source.paths for source in sources), strict=True))
    say = reporter.warn, reporter.note
    with open_tuples(tuples, settings, *say) if tuples else open_reads(parts, settings, *say) as opened:
        idle = NoEffect(["--phred"], "without FASTQ input", not opened.has_fastq)
        options.warn_of_no_effect(reporter, idle)
        cut: Cutter = opened.reader.cut
        number, shards = options.shard
        refuse_if(options.long and opened.mates == 2, LONG_PAIRS)
        first_reads, cut = peek(cut, LONG.measured_reads, LONG.most_peeked) if options.long else ([], cut)
        cut = Shard(cut, number, shards).cut if shards > 1 else cut
        yield OpenReads(cut, opened.mates == 2, opened.groups, first_reads, caller_cuts=bool(tuples))
