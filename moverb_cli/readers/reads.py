"""Readers of reads and patterns, which hand out batches of any size."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from moverb_cli.errors import MoverbError
from moverb_cli.readers.letters import describe_byte
from moverb_cli.readers.pattern_lines import line_blocks, literal_block
from moverb_cli.readers.read_blocks import Lane, parse_blocks
from moverb_cli.readers.records import Reads
from moverb_cli.streams.source import Source, as_text, decompressed, open_sources


class Reader:
    """Slices of parsed blocks. Any thread may take them, but only one at a time."""

    def __init__(self, blocks: Iterator[Reads], mates: int = 1) -> None:
        self._blocks = blocks
        self._mates = mates
        self._block: Reads | None = None
        self._taken = 0
        self._failure: BaseException | None = None

    def take(self, count: int) -> Reads | None:
        """Between one and `count` further reads or pairs, or None at the end."""
        if self._failure:  # a generator that has failed would seem to have ended
            raise self._failure
        if self._block is None or self._taken >= len(self._block.records):
            try:
                self._block, self._taken = next(self._blocks, None), 0
            except BaseException as error:
                self._failure = error
                raise
            if self._block is None:
                return None
        start = self._taken
        self._taken += count * self._mates
        return Reads(self._block.text, self._block.records[start : self._taken])


@contextmanager
def open_reads(path: str, mates_path: str | None = None, interleaved: bool = False) -> Iterator[Reader]:
    """DNA reads from FASTQ or FASTA, with names that SAM can hold."""
    paths = [path] if mates_path is None else [path, mates_path]
    mates = 2 if interleaved else len(paths)
    with open_sources(paths) as sources:
        lanes = [_read_lane(source) for source in sources]
        yield Reader(parse_blocks(lanes, mates, "dna", for_sam=True), mates)


@contextmanager
def open_patterns(path: str | None, literals: Sequence[str], alphabet: str) -> Iterator[Reader]:
    """The literals, then the patterns of a file: FASTA, FASTQ or one a line."""
    blocks = [literal_block(literals, alphabet)] if literals else []
    with open_sources([] if path is None else [path]) as sources:
        yield Reader(chain(blocks, *(_pattern_blocks(source, alphabet) for source in sources)))


def _read_lane(source: Source) -> Lane:
    mark, text = as_text(source, "FASTQ or FASTA")
    if mark not in (b"@", b">", b""):
        raise MoverbError(
            f"{source.label}: starts with {describe_byte(mark[0])}, but FASTQ starts with '@' and FASTA "
            "with '>'; check the file and the order of the arguments"
        )
    return Lane(mark, text)


def _pattern_blocks(source: Source, alphabet: str) -> Iterator[Reads]:
    if alphabet == "bytes":
        return line_blocks(decompressed(source), alphabet)
    mark, text = as_text(source, "a file of patterns")
    if mark in (b"@", b">"):
        return map(_name_the_nameless, parse_blocks([Lane(mark, text)], 1, alphabet, for_sam=False))
    return line_blocks(text, alphabet)


def _name_the_nameless(block: Reads) -> Reads:
    records = block.records
    nameless = records["name_length"] == 0
    records["name"][nameless] = records["sequence"][nameless]
    records["name_length"][nameless] = records["length"][nameless]
    return block
