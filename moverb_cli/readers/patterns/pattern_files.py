"""The reader of patterns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import cast

from moverb_cli.readers.patterns.pattern_lines import line_blocks, literal_block
from moverb_cli.readers.patterns.primer_bed import LettersAt
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Reader, Say
from moverb_cli.readers.reads.buffered_files import BufferedFile
from moverb_cli.readers.reads.read_blocks import BlockParser
from moverb_cli.readers.reads.read_parser import ParseOptions
from moverb_cli.streams.source import Source, as_text, decompressed, open_sources


@contextmanager
def open_patterns(
    path: str | None, literals: Sequence[str], alphabet: str, letters_at: LettersAt, warn: Say
) -> Iterator[Reader]:
    """The literals, then the patterns of a file: FASTA, FASTQ, a table or one a line."""
    blocks = [literal_block(literals, alphabet)] if literals else []
    with open_sources([] if path is None else [path]) as sources:
        of_files = (_pattern_blocks(source, alphabet, letters_at, warn) for source in sources)
        yield Reader(chain(blocks, *of_files))


def _pattern_blocks(source: Source, alphabet: str, letters_at: LettersAt, warn: Say) -> Iterator[ReadBatch]:
    if alphabet == "bytes":
        return line_blocks(decompressed(source), alphabet, letters_at, warn)
    mark, text = as_text(source, "a file of patterns")
    if mark in (b"@", b">", b";"):
        blocks = BlockParser([BufferedFile(mark, text)], ParseOptions(), alphabet, warn).blocks(defers=False)
        return map(_name_the_nameless, cast(Iterator[ReadBatch], blocks))
    return line_blocks(text, alphabet, letters_at, warn)


def _name_the_nameless(block: ReadBatch) -> ReadBatch:
    records = block.records
    nameless = records["name_length"] == 0
    records["name"][nameless] = records["sequence"][nameless]
    records["name_length"][nameless] = records["length"][nameless]
    return block
