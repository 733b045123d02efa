"""From chains to blocks. The best chain is aligned first, and each later one only in what is still free.

So a repeat goes to the copy that its flanks lead to, while an inversion, a moved piece or the other side of
a circular sequence's origin is left to a chain of its own. Where the letters between two anchors are not
alike, both are extended, and a *hole* remains. The blocks between two holes are a *segment*.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.reference.chains import LEAST_ANCHORED, LONGEST_GAP, find_chains
from moverb_cli.construct.reference.doubts import doubtful_stretches
from moverb_cli.construct.reference.words import Words, count_mismatches
from moverb_cli.dp import xdrop
from moverb_cli.dp.xdrop import Band, Matrix, cells_of, fill, make_matrix, trace_back
from moverb_cli.index.text import SEPARATOR_BYTE
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import VECTOR_BYTES, bit_length, equal_bytes, trailing_zeros, unsigned

_MARGIN = 12  # letters of an anchor that are aligned again, since it may have run past an indel
_SURE = 24  # a shorter anchor may lie on the wrong unit of a tandem repeat
_SHORT_GAP = 200  # within which the next anchor makes such a one needless
_LONGEST_EXTENSION = 4000  # letters past the last anchor; a choice, as is the next
_EXTENSION_BAND = 40  # diagonals on each side
# Of an alignment between anchors, margins included, and not counting the length of the indel that they imply.
# Several gaps can make any two stretches look a little alike, the more so the longer one of them is.
_LEAST_SCORE, _LEAST_WITH_GAPS = -50, 20

DRAFT = np.dtype(
    [
        ("start", "i8"),  # in the query; later in the text
        ("place", "i8"),  # on the reference, of that letter
        ("length", "i4"),  # in letters
        ("mismatches", "i4"),  # N counts as none
        ("segment", "i4"),  # its number in the query
        ("chain", "i4"),  # the rank of its chain
    ]
)
_STATE = np.dtype([("count", "i8"), ("segment", "i8"), ("chain", "i8")])  # drafts so far; what is under way


class _Net(NamedTuple):
    words: Words  # the reference
    query: Array  # uint8
    taken: Array  # uint8: 1 for a separator or a letter in a block, with a vector's room after it
    matrix: Matrix  # scratch for aligning
    drafts: Array  # DRAFT. Those that find no room are only counted.
    state: Array  # _STATE, one entry


@routine
def _add_block(net: _Net, start: int, end: int, diagonal: int) -> None:
    state = net.state[0]
    for at in range(start, end):
        net.taken[unsigned(at)] = 1
    if start < end and state.count < len(net.drafts):
        draft = net.drafts[state.count]
        draft.start, draft.place, draft.length = start, start + diagonal, end - start
        draft.mismatches = count_mismatches(net.query, start, end, net.words.letters, diagonal)
        draft.segment, draft.chain = state.segment, state.chain
    state.count += start < end


@inline
def _next_with(taken: Array, value: int, start: int, end: int) -> int:
    for at in range(start, end, VECTOR_BYTES):
        mask = equal_bytes(taken, at, value)
        if mask:
            return min(at + trailing_zeros(mask), end)
    return end


@routine
def _add_alignment(net: _Net, band: Band, row: int, column: int) -> None:
    while row and column:
        row, column, letters = trace_back(net.matrix, band, row, column)
        start = band.at + row if band.step > 0 else band.at - row - letters + 1
        _add_block(net, start, start + letters, band.place - band.at + (column - row) * band.step)


@routine
def _extend(net: _Net, at: int, place: int, step: int, columns: int, most_rows: int) -> int:
    """Align from a letter and a place on, as far as that pays. Return the letters of the reference used."""
    rows = 0
    while rows < min(most_rows, _LONGEST_EXTENSION) and not net.taken[unsigned(at + rows * step)]:
        rows += 1
    columns = min(columns, rows + _EXTENSION_BAND)
    band = Band(at, place, step, rows, columns, -_EXTENSION_BAND, _EXTENSION_BAND)
    _, row, column = fill(net.matrix, net.query, net.words.letters, band, False)
    _add_alignment(net, band, row, column)
    return column


@inline
def _count_blocks(net: _Net, band: Band) -> int:
    row, column, count = band.rows, band.columns, 0
    while row and column:
        row, column, _ = trace_back(net.matrix, band, row, column)
        count += 1
    return count


@inline
def _gapless_score(net: _Net, start: int, place: int, letters: int) -> int:
    mismatches = count_mismatches(net.query, start, start + letters, net.words.letters, place - start)
    return xdrop.MATCH * (letters - mismatches) - xdrop.MISMATCH * mismatches


@inline
def _bridge(net: _Net, start: int, place: int, rows: int, columns: int) -> None:
    """Align all of the letters between two anchors, or else leave a hole."""
    shift, slack = columns - rows, min(12 + min(rows, columns) // 8, 100)
    band = Band(start, place, 1, rows, columns, min(shift, 0) - slack, max(shift, 0) + slack)
    if cells_of(band) <= xdrop.MOST_CELLS and columns < len(net.matrix.best):
        score = fill(net.matrix, net.query, net.words.letters, band, True)[0]
        more_gaps = _count_blocks(net, band) - 2
        least = _LEAST_WITH_GAPS + more_gaps * bit_length(abs(shift)) if more_gaps > 0 else _LEAST_SCORE
        if score + xdrop.GAP_EXTEND * abs(shift) >= least:
            return _add_alignment(net, band, rows, columns)
    if shift == 0 and _gapless_score(net, start, place, rows) >= _LEAST_SCORE:  # a short stretch was replaced
        return _add_block(net, start, start + rows, place - start)
    used = _extend(net, start, place, 1, columns, rows)
    net.state[0].segment += 1
    _extend(net, start + rows - 1, place + columns - 1, -1, columns - used, rows)


@inline
def _is_plain(net: _Net, earlier: Record, anchor: Record) -> bool:
    """Whether only so few substitutions part two anchors that no pair of gaps could do much better."""
    if earlier.diagonal != anchor.diagonal:
        return False
    mismatches = count_mismatches(net.query, earlier.end, anchor.start, net.words.letters, anchor.diagonal)
    return mismatches <= 3 + (anchor.start - earlier.end) // 32


@inline
def _align_run(net: _Net, anchors: Array, run: Array) -> None:
    """Align along some anchors that do not overlap, and have only free letters between them."""
    earlier, boundaries = anchors[run[0]], net.words.boundaries
    net.state[0].segment += 1
    start, place = earlier.start, earlier.start + earlier.diagonal  # `start` begins the block under way
    _extend(net, start - 1, place - 1, -1, place - 1 - boundaries[earlier.boundary], start)
    for index in range(1, len(run)):
        anchor = anchors[run[index]]
        if not _is_plain(net, earlier, anchor):
            length, shift = anchor.end - anchor.start, anchor.diagonal - earlier.diagonal
            is_doubtful = length < _SURE and index + 1 < len(run)
            if is_doubtful and anchors[run[index + 1]].start < earlier.end + _SHORT_GAP:
                continue
            is_one_indel = anchor.start - earlier.end + min(shift, 0) == 0
            end = earlier.end if is_one_indel else max(earlier.end - _MARGIN, start)
            _add_block(net, start, end, earlier.diagonal)
            start = anchor.start if is_one_indel else anchor.start + min(_MARGIN, length // 2)
            if not is_one_indel:
                _bridge(net, end, end + earlier.diagonal, start - end, start - end + shift)
        earlier = anchor
    _add_block(net, start, earlier.end, earlier.diagonal)
    place = earlier.end + earlier.diagonal
    _extend(net, earlier.end, place, 1, boundaries[earlier.boundary + 1] - place, len(net.query))


@inline
def _cut_to_free(taken: Array, anchor: Record) -> None:
    """Keep an anchor's longest stretch of free letters."""
    at, end, anchor.end = anchor.start, anchor.end, anchor.start
    while at < end:
        start = _next_with(taken, 0, at, end)
        at = _next_with(taken, 1, start, end)
        if at - start > anchor.end - anchor.start:
            anchor.start, anchor.end = start, at


@kernel
def _align_chains(net: _Net, anchors: Array, firsts: Array, run: Array) -> None:
    """Write the blocks of each chain, and cut its anchors. Blocks that find no room are only counted."""
    for chain in range(len(firsts)):
        net.state[0].chain = chain
        number, count, anchored = firsts[chain], 0, 0
        while count or number >= 0:
            is_parted = number < 0
            if number >= 0:
                anchor, earlier = anchors[number], anchors[run[count - 1] if count else number]
                if count:
                    anchor.start = max(anchor.start, earlier.end + max(earlier.diagonal - anchor.diagonal, 0))
                _cut_to_free(net.taken, anchor)
                if count and anchor.start < anchor.end:
                    is_parted = _next_with(net.taken, 1, earlier.end, anchor.start) < anchor.start
            if is_parted:
                if anchored >= LEAST_ANCHORED:
                    _align_run(net, anchors, run[:count])
                count = anchored = 0
                continue
            if anchor.start < anchor.end:
                run[count] = number
                count, anchored = count + 1, anchored + anchor.end - anchor.start
            number = -1 if anchor.next == number else anchor.next


def _joined(drafts: Array) -> Array:
    """In order, and with neighbours on one diagonal as one."""
    drafts = drafts.take(np.argsort(drafts["start"]))
    is_first = np.ones(len(drafts), bool)
    is_first[1:] = np.diff(drafts["segment"]) != 0
    for field in ("start", "place"):
        is_first[1:] |= np.diff(drafts[field]) != drafts["length"][:-1]
    firsts = np.flatnonzero(is_first)
    joined = drafts.take(firsts)
    for field in ("length", "mismatches"):
        joined[field] = np.add.reduceat(drafts[field], firsts)
    return joined


def align_query(words: Words, query: Array) -> tuple[Array, Array, Array]:
    """The DRAFT blocks of a query, in order, the score of each chain, and the doubtful stretches."""
    chains = find_chains(words, query)
    matrix, room = make_matrix(LONGEST_GAP + _LONGEST_EXTENSION), len(query) // 64
    while True:
        taken = np.ones(len(query) + VECTOR_BYTES, np.uint8)
        np.equal(query, SEPARATOR_BYTE, taken[: len(query)].view(bool))
        net = _Net(words, query, taken, matrix, np.empty(room, DRAFT), np.zeros(1, _STATE))
        _align_chains(net, chains.anchors.copy(), chains.firsts, np.empty(len(chains.anchors), np.int64))
        if (count := int(net.state["count"][0])) <= room:
            blocks = _joined(net.drafts[:count])
            return blocks, chains.scores, doubtful_stretches(words, query, chains.anchors, blocks)
        room = count
