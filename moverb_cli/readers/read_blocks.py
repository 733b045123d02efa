"""FASTQ and FASTA files as blocks of parsed reads, and the messages for what is wrong with them."""

from collections.abc import Iterator, Sequence

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.jit import Array, Record
from moverb_cli.readers import read_parser as parser
from moverb_cli.readers.letters import END_OF_TEXT, describe_byte, letter_table
from moverb_cli.readers.limits import MAX_READ_LENGTH, MAX_READ_NAME_LENGTH
from moverb_cli.readers.records import READ, Reads
from moverb_cli.streams.display import quoted
from moverb_cli.streams.source import Source

BLOCK_SIZE = 1 << 20  # bytes from each file
BLOCK_RECORDS = 1 << 14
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


class Lane:
    """One file, and the part of it that is read but not yet parsed."""

    def __init__(self, mark: bytes, source: Source) -> None:
        self.mark = ord(mark or b"@")
        self.label, self._chunks = source
        self.rest: Array = np.empty(0, np.uint8)
        self._chunk = self.rest  # what no block has had room for yet
        self.line = 1
        self.is_last = False

    def fill(self, room: Array) -> int:
        """Put the rest and further text into `room`, and return their size."""
        size = len(self.rest)
        room[:size] = self.rest
        while size < len(room) and not self.is_last:
            if not len(self._chunk):
                self._chunk = np.frombuffer(next(self._chunks, b""), np.uint8)
                self.is_last = not len(self._chunk)
            piece, self._chunk = self._chunk[: len(room) - size], self._chunk[len(room) - size :]
            room[size : size + len(piece)] = piece
            size += len(piece)
        return size


def parse_blocks(lanes: Sequence[Lane], mates: int, alphabet: str, for_sam: bool) -> Iterator[Reads]:
    """Blocks of whole reads or pairs. Two files share each block's text, so pairing copies nothing."""
    table = letter_table(alphabet, dot_is_n=True)
    groups = 0
    status, starved = parser.WHOLE, None
    while status != parser.ENDED:
        text, cursors = _fill_block(lanes, starved)
        records = np.zeros(BLOCK_RECORDS, READ)
        count, status, mate = parser.parse_reads(text, cursors, records, table, mates, for_sam)
        records["rank"][:count] = groups + np.arange(count) // mates
        groups += count // mates
        for lane, cursor in zip(lanes, cursors, strict=True):
            lane.rest, lane.line = text[cursor["parsed"] : cursor["end"]], cursor["parsed_line"]
        starved = lanes[mate % len(lanes)] if status == parser.UNFINISHED else None
        if status >= parser.CUT_SHORT or (starved and len(starved.rest) > MAX_RECORD_SIZE):
            group = Reads(text, records[count : count + mates])
            if status in (parser.NO_MATE, parser.OTHER_NAME):
                raise _pair_error(status, lanes, group, groups + 1, mate)
            number = groups + 1 if len(lanes) == mates else 2 * groups + mate + 1
            place = f"{lanes[mate % len(lanes)].label}, record {number}"
            raise _record_error(status, place, text, group.records[mate], cursors[mate % len(lanes)])
        if count:
            yield Reads(text, records[:count])


def _fill_block(lanes: Sequence[Lane], starved: Lane | None) -> tuple[Array, Array]:
    # Doubling keeps the cost of scanning a long record again and again linear.
    sizes = [max(BLOCK_SIZE, len(lane.rest) * (2 if lane is starved else 1)) for lane in lanes]
    text = np.empty(sum(sizes) + len(lanes) * len(END_OF_TEXT), np.uint8)
    cursors = np.zeros(len(lanes), parser.CURSOR)
    start = 0
    for lane, size, cursor in zip(lanes, sizes, cursors, strict=True):
        cursor["position"] = cursor["parsed"] = start
        cursor["line"] = cursor["parsed_line"] = lane.line
        cursor["end"] = end = start + lane.fill(text[start : start + size])
        cursor["is_last"], cursor["mark"] = lane.is_last, lane.mark
        start = end + len(END_OF_TEXT)
        text[end:start] = END_OF_TEXT
    return text[:start], cursors


def quoted_name(text: Array, read: Record) -> str:
    return quoted(text[read["name"] : read["name"] + read["name_length"]].tobytes())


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


def _pair_error(status: int, lanes: Sequence[Lane], pair: Reads, number: int, mate: int) -> MoverbError:
    place = f"{' and '.join(lane.label for lane in lanes)}, pair {number}"
    other = quoted_name(pair.text, pair.records[1 - mate])
    if status == parser.OTHER_NAME:
        cause = f"the mates' names differ, {other} and {quoted_name(pair.text, pair.records[mate])}"
    else:
        cause = f"{other} has no mate, since {lanes[mate % len(lanes)].label} ends there"
    return MoverbError(f"{place}: {cause}; {_RESYNCHRONISE}")
