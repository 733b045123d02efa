"""FASTQ and FASTA files as blocks of parsed reads, and the messages for what is wrong with them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array, Record
from moverb_cli.readers.letters import END_OF_TEXT, FASTQ_MARK, describe_byte, letter_table
from moverb_cli.readers.limits import MAX_READ_LENGTH, MAX_READ_NAME_LENGTH
from moverb_cli.readers.read_batch import READ, ReadBatch
from moverb_cli.readers.reads import read_parser as parser
from moverb_cli.readers.reads.batches import Cut, Say, once
from moverb_cli.readers.reads.blocks_ahead import BlocksAhead
from moverb_cli.readers.reads.lanes import Lane, PlainFileLane
from moverb_cli.readers.reads.read_cutter import cut_plain_reads
from moverb_cli.readers.reads.read_parser import Rules
from moverb_cli.streams.display import quoted

BLOCK_SIZE = 1 << 21  # bytes from each file
BLOCK_RECORDS = 1 << 15
MAX_RECORD_SIZE = 1 << 24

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
    parser.LONG_READ: f"the sequence is longer than the limit of {MAX_READ_LENGTH:,} letters; "
    "split it, or check that this is not the reference",
    parser.NO_NAME: "the read has no name, which SAM needs; name the reads",
    parser.LONG_NAME: f"the name is longer than SAM's limit of {MAX_READ_NAME_LENGTH} characters; shorten it",
    parser.MARKED_NAME: "SAM does not allow a name that starts with '@'; rename the read",
    parser.UNFINISHED: f"the record takes more than {MAX_RECORD_SIZE:,} bytes; " + _DAMAGE,
}


class _Block(NamedTuple):
    text: Array  # two files share it, so pairing copies nothing
    cursors: Array  # one for each file
    records_before: int  # in each file


class BlockParser:
    """Turns one file, or two of mates, into blocks of whole reads or pairs."""

    def __init__(
        self,
        lanes: Sequence[Lane],
        rules: Rules,
        alphabet: str,
        warn: Say,
        finish: Callable[[ReadBatch], None],
    ) -> None:
        """`finish` is called with each block when it is parsed."""
        self._lanes, self._rules, self._finish = lanes, rules, finish
        self._table = letter_table(alphabet, dot_is_n=True)
        self._warn_of_name, self._warn_of_plus = once(warn), once(warn)

    def blocks(self, defers: bool = True) -> Iterator[ReadBatch | Cut]:
        """With `defers`, blocks of plain FASTQ after the first are only cut, and their taker parses them."""
        lanes, mates = self._lanes, self._rules.mates
        defers = defers and all(lane.mark == FASTQ_MARK for lane in lanes)
        records_before, lacks_pairs = 0, mates > len(lanes)
        status, starved = parser.WHOLE, None
        plain_files = [lane for lane in lanes if isinstance(lane, PlainFileLane)]
        ahead = BlocksAhead(plain_files, BLOCK_SIZE) if len(plain_files) == len(lanes) else None
        while status != parser.ENDED:
            text, parts = (ahead and ahead.take()) or _fill_block(lanes, starved)
            block = _Block(text, _cursors(lanes, parts), records_before)
            ends = block.cursors.copy()
            if defers and records_before and (size := cut_plain_reads(block.text, ends, self._rules)):
                self._keep_rest(block.text, ends)
                records_before += size * mates // len(lanes)
                starved, lacks_pairs = None, False
                yield Cut(size, partial(self._parse_cut, block, size, ahead.order_more() if ahead else None))
                continue
            reads, status, mate = self._parse(block, BLOCK_RECORDS)
            self._keep_rest(block.text, block.cursors)
            starved = lanes[mate % len(lanes)] if status == parser.UNFINISHED else None
            absent = int(reads.records["absent"].sum())
            records_before += (len(reads.records) - absent) // len(lanes)
            lacks_pairs = lacks_pairs and 2 * absent == len(reads.records)
            if lacks_pairs and records_before and status == parser.ENDED:
                raise MoverbError(
                    f"{lanes[0].label}: no read has its mate beside it; leave out --interleaved, or give the "
                    "mates' file as MATES"
                )
            if len(reads.records):
                yield reads

    def _keep_rest(self, text: Array, cursors: Array) -> None:
        for lane, cursor in zip(self._lanes, cursors, strict=True):
            lane.rest, lane.line = text[cursor["parsed"] : cursor["end"]], cursor["parsed_line"]

    def _parse_cut(self, block: _Block, size: int, read_ahead: Callable[[], object] | None) -> ReadBatch:
        if read_ahead:
            read_ahead()
        reads = self._parse(block, size * self._rules.mates)[0]
        assert len(reads.records) == size * self._rules.mates
        return reads

    def _parse(self, block: _Block, most_records: int) -> tuple[ReadBatch, int, int]:
        """The reads, why parsing stopped, and at which mate."""
        text, cursors, _ = block
        records = np.zeros(most_records, READ)
        count, status, mate = parser.parse_reads(text, cursors, records, self._table, self._rules)
        lane, cursor = self._lanes[mate % len(cursors)], cursors[mate % len(cursors)]
        is_endless = status == parser.UNFINISHED and cursor["end"] - cursor["parsed"] > MAX_RECORD_SIZE
        if status >= parser.CUT_SHORT or is_endless:
            whole = (count - int(records["absent"][:count].sum())) // len(cursors)
            number = block.records_before + whole + 1
            if status in (parser.NO_MATE, parser.OTHER_NAME):
                raise _pair_error(status, self._lanes, ReadBatch(text, records[count:]), number, mate)
            place = f"{lane.label}, record {number + (mate if len(cursors) == 1 else 0)}"
            raise _record_error(status, place, text, records[count + mate], cursor)
        self._warn(block)
        self._finish(reads := ReadBatch(text, records[:count]))
        return reads, status, mate

    def _warn(self, block: _Block) -> None:
        def name_at(start: int) -> bytes:
            return block.text[start : start + MAX_READ_NAME_LENGTH].tobytes().split()[0]

        for lane, cursor in zip(self._lanes, block.cursors, strict=True):
            if cursor["odd_name"]:
                self._warn_of_name(odd_name_warning(lane.label, name_at(cursor["odd_name"])))
            if cursor["misnamed"]:
                self._warn_of_plus(
                    f"{lane.label}: the + line of {quoted(name_at(cursor['misnamed']))} names another read; "
                    "unless the reads were renamed, " + _DAMAGE
                )


def parse_blocks(lanes: Sequence[Lane], alphabet: str, warn: Say) -> Iterator[ReadBatch]:
    """The records of a file of patterns."""
    blocks = BlockParser(lanes, Rules(1, False, False), alphabet, warn, lambda block: None).blocks(
        defers=False
    )
    return cast(Iterator[ReadBatch], blocks)


def first_reads(lane: Lane) -> ReadBatch:
    """A copy of the reads in a file's first block, up to any fault. The lane keeps them all."""
    text, parts = _fill_block([lane], None)
    cursors = _cursors([lane], parts)
    lane.rest = text[: cursors["end"][0]].copy()
    records, table = np.zeros(BLOCK_RECORDS, READ), letter_table("dna", dot_is_n=True)
    return ReadBatch(
        text, records[: parser.parse_reads(text, cursors, records, table, Rules(1, False, False))[0]]
    )


def _fill_block(lanes: Sequence[Lane], starved: Lane | None) -> tuple[Array, list[tuple[int, int]]]:
    """Its text, and each file's part of that."""
    # Doubling keeps the cost of scanning a long record again and again linear.
    sizes = [max(BLOCK_SIZE, len(lane.rest) * (2 if lane is starved else 1)) for lane in lanes]
    text = np.empty(sum(sizes) + len(lanes) * len(END_OF_TEXT), np.uint8)
    parts, start = [], 0
    for lane, size in zip(lanes, sizes, strict=True):
        end = start + lane.fill(text[start : start + size])
        parts.append((start, end))
        start = end + len(END_OF_TEXT)
        text[end:start] = END_OF_TEXT
    return text[:start], parts


def _cursors(lanes: Sequence[Lane], parts: list[tuple[int, int]]) -> Array:
    cursors = np.zeros(len(lanes), parser.CURSOR)
    for lane, (start, end), cursor in zip(lanes, parts, cursors, strict=True):
        cursor["position"] = cursor["parsed"] = start
        cursor["line"] = cursor["parsed_line"] = lane.line
        cursor["end"], cursor["is_last"], cursor["mark"] = end, lane.is_last, lane.mark
    return cursors


def quoted_name(text: Array, read: Record) -> str:
    return quoted(text[read["name"] : read["name"] + read["name_length"]].tobytes())


def odd_name_warning(label: str, name: bytes) -> str:
    return (
        f"{label}: SAM allows neither @ nor characters outside ASCII in a read's name, as in {quoted(name)}; "
        "such names are kept, but other tools may refuse them"
    )


def _record_error(status: int, place: str, text: Array, read: Record, cursor: Record) -> MoverbError:
    if read["name_length"]:
        place += f" ({quoted_name(text, read)})"
    if status not in (parser.NO_NAME, parser.LONG_NAME, parser.MARKED_NAME, parser.UNEQUAL_LENGTHS):
        place += f", line {cursor['line']}"
    cause = _CAUSES[status].format(
        mark=describe_byte(cursor["mark"]),
        byte=describe_byte(text[cursor["position"]]),
        length=read["length"],
        qualities=cursor["qualities"],
    )
    return MoverbError(f"{place}: {cause}")


def _pair_error(status: int, lanes: Sequence[Lane], pair: ReadBatch, number: int, mate: int) -> MoverbError:
    place = f"{' and '.join(lane.label for lane in lanes)}, pair {number}"
    other = quoted_name(pair.text, pair.records[1 - mate])
    if status == parser.OTHER_NAME:
        cause = f"the mates' names differ, {other} and {quoted_name(pair.text, pair.records[mate])}"
    else:
        cause = f"{other} has no mate, since {lanes[mate % len(lanes)].label} ends there"
    return MoverbError(f"{place}: {cause}; {_RESYNCHRONISE}")
