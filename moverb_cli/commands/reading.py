"""The arguments and options of every command that takes reads, and the function that opens them."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import click

from moverb_cli.commands.console import Console
from moverb_cli.commands.options import NoEffect, combined, refuse_conflicts, warn_of_no_effect

if TYPE_CHECKING:
    from moverb_cli.readers.reads.batches import Cutter


def _parse_shard(context: click.Context, parameter: click.Parameter, text: str) -> tuple[int, int]:
    parsed = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not parsed or not 1 <= int(parsed[1]) <= int(parsed[2]):
        raise click.BadParameter("give I/N with I from 1 to N, such as 2/8")
    return int(parsed[1]), int(parsed[2])


read_arguments = combined(
    click.argument("reads"),
    click.argument("mates", required=False),
    click.option("--interleaved", is_flag=True, help="READS holds pairs, mate after mate."),
    click.option(
        "--phred",
        type=click.Choice([33, 64]),
        show_default="told by the first reads",
        help="The offset of FASTQ qualities.",
    ),
    click.option(
        "--shard",
        default="1/1",
        callback=_parse_shard,
        metavar="I/N",
        help="Take every Nth read or pair, from the Ith.",
    ),
)


def _listed(argument: str | None) -> list[str]:
    """The paths between the commas, unless the whole is a path, or none of them is."""
    if argument is None:
        return []
    paths = [path for path in argument.split(",") if path]
    is_list = not os.path.lexists(argument) and any(path == "-" or os.path.lexists(path) for path in paths)
    return paths if is_list else [argument]


@dataclass(frozen=True)
class ReadOptions:
    """The values of `read_arguments`."""

    reads: str
    mates: str | None
    interleaved: bool
    phred: int | None
    shard: tuple[int, int]

    def __post_init__(self) -> None:
        has_mates = self.mates is not None
        refuse_conflicts(
            {
                "--interleaved takes one file, not READS and MATES.": self.interleaved and has_mates,
                "Only one file of reads can be -; see --interleaved.": self.read_paths().count("-") > 1,
            }
        )

    def read_paths(self) -> list[str]:
        return _listed(self.reads) + _listed(self.mates)


class OpenReads(NamedTuple):
    cut: "Cutter"  # the shard's reads; each has its rank in the whole input
    mates: int  # 2 if the reads come in pairs; then a single read has an absent mate
    groups: dict[bytes, bytes]  # the input's @RG lines by their IDs, in the order of a read's `group`


@contextmanager
def open_read_arguments(options: ReadOptions, threads: int, console: Console) -> Iterator[OpenReads]:
    """Only an open file tells whether the reads are pairs, since BAM may hold either kind."""
    from moverb_cli.pipeline.shards import Shard
    from moverb_cli.readers.reads.read_files import ReadSettings, open_reads
    from moverb_cli.streams.source import check_readable

    lists = [_listed(argument) for argument in (options.reads, options.mates) if argument is not None]
    for path in options.read_paths():
        check_readable(path)
    refuse_conflicts({"READS and MATES must list equally many files.": len(lists[0]) != len(lists[-1])})
    settings = ReadSettings(options.interleaved, options.phred, inflates_ahead=threads > 1)
    with open_reads(list(zip(*lists, strict=True)), settings, console.warn, console.note) as opened:
        warn_of_no_effect(console, NoEffect(["--phred"], "without FASTQ input", not opened.has_fastq))
        cut = opened.reader.cut
        yield OpenReads(
            Shard(cut, *options.shard).cut if options.shard[1] > 1 else cut, opened.mates, opened.groups
        )
