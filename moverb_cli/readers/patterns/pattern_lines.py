"""Patterns that come neither as FASTA nor as FASTQ: arguments, lines of a file, and tables of oligos."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import lines_of
from moverb_cli.readers.letters import BLANK, describe_byte, letter_table
from moverb_cli.readers.limits import MAX_READ_LENGTH
from moverb_cli.readers.patterns.assays import table_oligos
from moverb_cli.readers.patterns.oligos import CODES, Oligo
from moverb_cli.readers.patterns.primer_bed import LettersAt
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.readers.reads.batches import Say, batch_of
from moverb_cli.streams.display import as_field, quoted
from moverb_cli.streams.source import Source

_SNIFF_SIZE = 1 << 14  # bytes that tell a table from a list; a choice, with room for a title
_TWO_CELLS = re.compile(rb"\S *[\t,;|][ \t]*\S")
# Between blanks, it takes a name and two oligos to tell a table from a pattern that is typed in pieces.
_ASSAY_IN_BLANKS = re.compile(
    rb'(?i)[^ACGTU%b.\s][A-Z.]*(?: +"?[ACGTUI%b]{8,}"?){2}' % ((CODES.encode(),) * 2)
)


def literal_block(literals: Sequence[str], alphabet: str) -> ReadBatch:
    patterns = [os.fsencode(literal) for literal in literals]
    block = _block(patterns, alphabet, lambda index: f"-p {quoted(patterns[index])}")
    if len(block.records) < len(patterns):
        raise MoverbError("-p: the pattern is empty; give at least one letter")
    return block


def oligo_block(oligos: Sequence[Oligo]) -> ReadBatch:
    return batch_of([oligo.name for oligo in oligos], [oligo.letters for oligo in oligos])


def line_blocks(source: Source, alphabet: str, letters_at: LettersAt, warn: Say) -> Iterator[ReadBatch]:
    """The oligos of a table, or a primer scheme, if the file is one."""
    start = b""
    while len(start) < _SNIFF_SIZE and (chunk := next(source.chunks, b"")):
        start += chunk
    source = source._replace(chunks=chain([start], source.chunks))
    if alphabet == "dna" and any(row.search(start, 0, _SNIFF_SIZE) for row in (_TWO_CELLS, _ASSAY_IN_BLANKS)):
        yield oligo_block(table_oligos(lines_of(source), source.label, letters_at, warn))
    else:
        yield from _one_a_line(source, alphabet)


def _one_a_line(source: Source, alphabet: str) -> Iterator[ReadBatch]:
    """A pattern for each line that is not blank."""
    rest = b""
    first_line = 1

    def where(index: int) -> str:
        return f"{source.label}, line {first_line + index}"

    for chunk in chain(source.chunks, [b"\n"]):
        *lines, rest = (rest + chunk).split(b"\n")
        block = _block(lines, alphabet, where)
        if len(rest) > 2 * MAX_READ_LENGTH:  # blanks may surround a pattern of the greatest length
            raise _too_long(where(len(lines)))
        first_line += len(lines)
        if len(block.records):
            yield block


def _too_long(where: str) -> MoverbError:
    return MoverbError(f"{where}: the pattern is longer than the limit of {MAX_READ_LENGTH:,}; split it")


def _block(lines: list[bytes], alphabet: str, where: Callable[[int], str]) -> ReadBatch:
    """Each line that is not empty is a pattern, and its own name."""
    if alphabet == "bytes":
        names, patterns = [as_field(line) for line in lines], lines
    else:
        names, table = [line.strip() for line in lines], letter_table(alphabet, dot_is_n=True).tobytes()
        patterns = [name.translate(table) for name in names]
        allowed = bytes(byte for byte in range(256) if table[byte] > BLANK)
        # Inner blanks are refused too: "name ACGT" must not pass for one pattern.
        if wrong := b"".join(names).translate(None, allowed):
            index = next(index for index, name in enumerate(names) if wrong[0] in name)
            raise MoverbError(
                f"{where(index)}: {describe_byte(wrong[0])} in the pattern is not a letter; "
                "give letters only, or named patterns as FASTA or as a table with tabs"
            )
    text, records = batch_of(names, patterns)
    if (is_too_long := records["length"] > MAX_READ_LENGTH).any():
        raise _too_long(where(int(is_too_long.argmax())))
    return ReadBatch(text, records[records["length"] > 0])
