"""FASTQ and FASTA files as blocks of parsed reads, and the messages for what is wrong with them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array, Record
from moverb_cli.readers.letters import END_OF_TEXT, FASTQ_MARK, describe_byte, letter_table
from moverb_cli.readers.limits import MAX_READ_NAME_LENGTH
from moverb_cli.readers.read_batch import READ, ReadBatch
from moverb_cli.readers.reads import read_parser as parser
from moverb_cli.readers.reads.batches import Cut, Say, once
from moverb_cli.readers.reads.blocks_ahead import BlocksAhead
from moverb_cli.readers.reads.buffered_files import BufferedFile, PlainFile
from moverb_cli.readers.reads.read_cutter import cut_plain_reads
from moverb_cli.readers.reads.read_parser import ParseOptions
from moverb_cli.streams.display import quoted

BLOCK_SIZE = 1 << 22  # bytes from all files: a choice, large enough to hide the Python around a batch
BLOCK_RECORDS = 1 << 15  # room for the block's reads if they take 128 bytes each; any more go to the next
RECORD_BYTES_A_LETTER = 16  # of the longest read: well above it with its qualities, however it is wrapped

_DAMAGE = "check the file for damage"
_RESYNCHRONISE = "mates must come in the same order, so trim and filter them together"
_CAUSES = {
    parser.CUT_SHORT: "the record is cut short; copy or download the file again",
    parser.NO_MARK: "a record starts with {mark}, not {byte}; check that the record before it has "
    "sequence and quality of equal length",
    parser.BAD_HEADER: "{byte} in a header line; " + _DAMAGE,
    parser.BAD_LETTER: "{byte} in the sequence is not a letter; remove it, or " + _DAMAGE,
    parser.BAD_QUALITY: "{byte} is not a quality, which runs from '!' to '~'; " + _DAMAGE,
    parser.UNEQUAL_LENGTHS: "sequence and quality differ in length ({length} and {qualities}); "
    "check whether the file is damaged or cut short",
    parser.LONG_READ: "the sequence is longer than the limit of {longest:,} letters; "
    "split it, align it with --long, or check that this is not the reference",
    parser.NO_NAME: "the read has no name, which SAM needs; name the reads",
    parser.LONG_NAME: f"the name is longer than SAM's limit of {MAX_READ_NAME_LENGTH} characters; shorten it",
    parser.MARKED_NAME: "SAM does not allow a name that starts with '@'; rename the read",
    parser.UNFINISHED: "the record takes more than {most_bytes:,} bytes; " + _DAMAGE,
}


class _Block(NamedTuple):
    text: Array  # two files share it, so pairing copies nothing
    cursors: Array  # one for each file
    records_before: int  # in each file


class BlockParser:
    """Turns one file, or two of mates, into blocks of whole reads or pairs."""

    def __init__(
        self,
        files: Sequence[BufferedFile],
        options: ParseOptions,
        alphabet: str,
        warn: Say,
        finish: Callable[[ReadBatch], None] = lambda block: None,
    ) -> None:
        """`finish` is called with each block when it is parsed."""
        self._files, self._options, self._finish = files, options, finish
        self._table = letter_table(alphabet, dot_is_n=True)
        self._warn_of_name, self._warn_of_plus = once(warn), once(warn)

    def blocks(self, defers: bool = True) -> Iterator[ReadBatch | Cut]:
        """With `defers`, blocks of plain FASTQ after the first are only cut, and their taker parses them."""
        files, mates = self._files, self._options.mates
        defers = defers and all(file.mark == FASTQ_MARK for file in files)
        records_before, lacks_pairs = 0, mates > len(files)
        status, unfinished = parser.WHOLE, None
        plain_files = [file for file in files if isinstance(file, PlainFile)]
        ahead = BlocksAhead(plain_files, _share_of(files)) if len(plain_files) == len(files) else None
        while status != parser.ENDED:
            text, parts = (ahead and ahead.take()) or _fill_block(files, unfinished)
            block = _Block(text, _cursors(files, parts), records_before)
            ends = block.cursors.copy()
            if defers and records_before and (size := cut_plain_reads(block.text, ends, self._options)):
                self._keep_rest(block.text, ends)
                records_before += size * mates // len(files)
                unfinished, lacks_pairs = None, False
                yield Cut(size, partial(self._parse_cut, block, size, ahead.schedule() if ahead else None))
                continue
            reads, status, mate = self._parse(block, BLOCK_RECORDS)
            self._keep_rest(block.text, block.cursors)
            unfinished = files[mate % len(files)] if status == parser.UNFINISHED else None
            absent = int(reads.records["absent"].sum())
            records_before += (len(reads.records) - absent) // len(files)
            lacks_pairs = lacks_pairs and 2 * absent == len(reads.records)
            if lacks_pairs and records_before and status == parser.ENDED:
                raise MoverbError(
                    f"{files[0].label}: no read has its mate beside it; leave out --interleaved, or give the "
                    "mates' file as MATES"
                )
            if len(reads.records):
                yield reads

    def _keep_rest(self, text: Array, cursors: Array) -> None:
        for file, cursor in zip(self._files, cursors, strict=True):
            file.rest, file.line = text[cursor["parsed"] : cursor["end"]], cursor["parsed_line"]

    def _parse_cut(self, block: _Block, size: int, read_ahead: Callable[[], object] | None) -> ReadBatch:
        if read_ahead:
            read_ahead()
        reads = self._parse(block, size * self._options.mates)[0]
        assert len(reads.records) == size * self._options.mates
        return reads

    def _parse(self, block: _Block, most_records: int) -> tuple[ReadBatch, int, int]:
        """The reads, why parsing stopped, and at which mate."""
        text, cursors, _ = block
        records = np.zeros(most_records, READ)
        count, status, mate = parser.parse_reads(text, cursors, records, self._table, self._options)
        file, cursor = self._files[mate % len(cursors)], cursors[mate % len(cursors)]
        longest = self._options.longest
        unparsed = cursor["end"] - cursor["parsed"]
        is_endless = status == parser.UNFINISHED and unparsed > RECORD_BYTES_A_LETTER * longest
        if status >= parser.CUT_SHORT or is_endless:
            whole = (count - int(records["absent"][:count].sum())) // len(cursors)
            number = block.records_before + whole + 1
            if status in (parser.NO_MATE, parser.OTHER_NAME):
                raise _pair_error(status, self._files, ReadBatch(text, records[count:]), number, mate)
            where = f"{file.label}, record {number + (mate if len(cursors) == 1 else 0)}"
            raise _record_error(status, where, text, records[count + mate], cursor, longest)
        self._warn(block)
        self._finish(reads := ReadBatch(text, records[:count]))
        return reads, status, mate

    def _warn(self, block: _Block) -> None:
        def name_at(start: int) -> bytes:
            return block.text[start : start + MAX_READ_NAME_LENGTH].tobytes().split()[0]

        for file, cursor in zip(self._files, block.cursors, strict=True):
            if cursor["odd_name"]:
                self._warn_of_name(odd_name_warning(file.label, name_at(cursor["odd_name"])))
            if cursor["misnamed"]:
                self._warn_of_plus(
                    f"{file.label}: the + line of {quoted(name_at(cursor['misnamed']))} names another read; "
                    "unless the reads were renamed, " + _DAMAGE
                )


def first_reads(file: BufferedFile) -> ReadBatch:
    """A copy of the reads in a file's first block, up to any fault. The file keeps them all."""
    text, parts = _fill_block([file], None)
    cursors = _cursors([file], parts)
    file.rest = text[: cursors["end"][0]].copy()
    records, table = np.zeros(BLOCK_RECORDS, READ), letter_table("dna", dot_is_n=True)
    return ReadBatch(text, records[: parser.parse_reads(text, cursors, records, table, ParseOptions())[0]])


def _share_of(files: Sequence[BufferedFile]) -> int:
    """The bytes that each gives to a block."""
    return -(-BLOCK_SIZE // len(files))


def _fill_block(
    files: Sequence[BufferedFile], unfinished: BufferedFile | None
) -> tuple[Array, list[tuple[int, int]]]:
    """Its text, and each file's part of that. The last block held no whole record of `unfinished`."""
    # Doubling keeps the cost of scanning a long record again and again linear.
    sizes = [max(_share_of(files), len(file.rest) * (2 if file is unfinished else 1)) for file in files]
    text = np.empty(sum(sizes) + len(files) * len(END_OF_TEXT), np.uint8)
    parts, start = [], 0
    for file, size in zip(files, sizes, strict=True):
        end = start + file.fill(text[start : start + size])
        parts.append((start, end))
        start = end + len(END_OF_TEXT)
        text[end:start] = END_OF_TEXT
    return text[:start], parts


def _cursors(files: Sequence[BufferedFile], parts: list[tuple[int, int]]) -> Array:
    cursors = np.zeros(len(files), parser.CURSOR)
    for file, (start, end), cursor in zip(files, parts, cursors, strict=True):
        cursor["position"] = cursor["parsed"] = start
        cursor["line"] = cursor["parsed_line"] = file.line
        cursor["end"], cursor["is_last"], cursor["mark"] = end, file.is_last, file.mark
    return cursors


def quoted_name(text: Array, read: Record) -> str:
    return quoted(text[read["name"] : read["name"] + read["name_length"]].tobytes())


def odd_name_warning(label: str, name: bytes) -> str:
    return (
        f"{label}: SAM allows neither @ nor characters outside ASCII in a read's name, as in {quoted(name)}; "
        "such names are kept, but other tools may refuse them"
    )


def _record_error(
    status: int, where: str, text: Array, read: Record, cursor: Record, longest: int
) -> MoverbError:
    if read["name_length"]:
        where += f" ({quoted_name(text, read)})"
    if status not in (parser.NO_NAME, parser.LONG_NAME, parser.MARKED_NAME, parser.UNEQUAL_LENGTHS):
        where += f", line {cursor['line']}"
    cause = _CAUSES[status].format(
        mark=describe_byte(cursor["mark"]),
        byte=describe_byte(text[cursor["position"]]),
        length=read["length"],
        qualities=cursor["qualities"],
        longest=longest,
        most_bytes=RECORD_BYTES_A_LETTER * longest,
    )
    return MoverbError(f"{where}: {cause}")


def _pair_error(
    status: int, files: Sequence[BufferedFile], pair: ReadBatch, number: int, mate: int
) -> MoverbError:
    where = f"{' and '.join(file.label for file in files)}, pair {number}"
    other = quoted_name(pair.text, pair.records[1 - mate])
    if status == parser.OTHER_NAME:
        cause = f"the mates' names differ, {other} and {quoted_name(pair.text, pair.records[mate])}"
    else:
        cause = f"{other} has no mate, since {files[mate % len(files)].label} ends there"
    return MoverbError(f"{where}: {cause}; {_RESYNCHRONISE}")
