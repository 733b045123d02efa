"""The RLZSA, in two passes over the suffix array, which Φ produces a chunk at a time.

LF moves the inside of a run as a whole and lowers all its values by one. So a stretch of the suffix array
repeats the differences of those stretches whose values lie near its own in the text. The first pass
chooses a reference that has a value near every text position, and the second finds each phrase's source
by text position alone.
"""

import math
from typing import NamedTuple

import numpy as np

from moverb_cli.construct.tables.move_table import MAX_ROWS, check_row_count
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.arrays import frozen
from moverb_cli.index.locating.locate import suffixes_between
from moverb_cli.index.locating.rlzsa import BLOCK_BITS, LOW_BITS, RLZ_PHRASE, Rlzsa
from moverb_cli.index.tables import MoveTable, PhiTable
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, signed, unsigned

MAX_NARROW_LENGTH = 2**LOW_BITS
CHUNK = 8 << BLOCK_BITS  # values that one job codes
CELL_FACTOR = 1.2  # a cell's length, over the square root of n / r; a choice
# A stretch's gain is its uncovered values less its covered ones. These bounds on it are choices.
_MIN_GAIN, _MAX_LOSS, _MAX_STRETCH = 8, 8, 256
_REACH = 3  # cells searched on each side
# A phrase takes the room of 2.5 plain values, and one amid plain values costs a second phrase too.
_MIN_MATCH, _MIN_MATCH_AMID_LITERALS = 3, 6
_PHRASES_PER_BUCKET = 4  # of the directory; a choice between its size and the search in it


class _Reference(NamedTuple):
    values: Array  # int64
    cells: Array  # uint32: 1 + the index of a value in each cell of the text, or 0
    density: float  # cells a text position


class _Coded(NamedTuple):
    """One chunk. Sources past the reference point into `literals`."""

    phrases: Array  # RLZ_PHRASE
    shift_high: Array  # uint8
    literals: Array  # int64


@inline
def _cell_of(position: int, density: float) -> int:
    return int(position * density) + _REACH


@kernel
def _keep_uncovered(values: Array, covered: Array, density: float) -> int:
    """Move to the front the stretches whose values mostly lie far from all that were kept before.

    `covered` has a bit for each cell. Returns the number of values kept.
    """
    kept = begin = end = gain = best = 0
    for i in range(len(values)):
        cell = _cell_of(values[i], density)
        if not covered[unsigned(cell >> 3)] >> (cell & 7) & 1:
            begin = begin if gain else i
            gain += 1
            if gain > best:
                best, end = gain, i + 1
        elif gain:
            gain -= 1
        else:
            continue
        if gain == 0 or best - gain > _MAX_LOSS or i - begin >= _MAX_STRETCH or i == len(values) - 1:
            for j in range(begin, end if best >= _MIN_GAIN else begin):
                middle = _cell_of(values[j], density)
                for cell in range(middle - 1, middle + 2):
                    covered[unsigned(cell >> 3)] |= 1 << (cell & 7)
                values[kept] = values[j]
                kept += 1
            gain = best = 0
    return kept


@kernel
def _fill_cells(reference: _Reference) -> None:
    """Point each cell of the text to the last of the reference's values that lies in it."""
    for i in range(len(reference.values)):
        reference.cells[_cell_of(reference.values[i], reference.density)] = i + 1


@inline
def _longest_match(reference: _Reference, values: Array, begin: int, end: int) -> tuple[int, int]:
    """A position in the reference whose differences are those from values[begin] on, and for how long."""
    middle = _cell_of(values[begin], reference.density)
    for cell in range(middle - _REACH, middle + _REACH + 1):
        prefetch(reference.values, reference.cells[unsigned(cell)])
    best_source, best_length = 0, 1
    for cell in range(middle - _REACH, middle + _REACH + 1):
        source = signed(reference.cells[unsigned(cell)]) - 1
        if source >= 0:
            shift = values[begin] - reference.values[unsigned(source)]
            length, limit = 1, min(end - begin, len(reference.values) - source)
            while (
                length < limit
                and values[unsigned(begin + length)] - reference.values[unsigned(source + length)] == shift
            ):
                length += 1
            if length > best_length:
                best_source, best_length = source, length
    return best_source, best_length


@inline
def _write_phrase(coded: _Coded, number: int, last: int, source: int, shift: int) -> None:
    phrase = coded.phrases[unsigned(number)]
    phrase.last, phrase.source, phrase.shift = last, source, shift  # each keeps its low bits
    coded.shift_high[unsigned(number)] = shift >> LOW_BITS


@kernel
def _code_chunk(reference: _Reference, values: Array, coded: _Coded) -> tuple[int, int]:
    """Parse greedily into `coded`, which has room for a phrase a value. Count the phrases and literals."""
    phrases = literals = 0
    for block in range(0, len(values), 1 << BLOCK_BITS):
        i, end = block, min(block + (1 << BLOCK_BITS), len(values))
        unmatched = 0
        while i < end or unmatched:
            source = length = 0
            if i < end:
                prefetch(reference.cells, _cell_of(values[min(i + 4, end - 1)], reference.density))
                source, length = _longest_match(reference, values, i, end)
                if length < (_MIN_MATCH_AMID_LITERALS if unmatched > 1 else _MIN_MATCH):
                    unmatched += 1
                    i += 1
                    continue
            if unmatched == 1:
                _write_phrase(coded, phrases, i - 1, 0, values[i - 1] - reference.values[0])
            elif unmatched:
                for j in range(i - unmatched, i):
                    coded.literals[literals] = values[j]
                    literals += 1
                _write_phrase(coded, phrases, i - 1, len(reference.values) + literals - 1, 0)
            phrases += unmatched > 0
            unmatched = 0
            if length:
                shift = values[i] - reference.values[source]
                i += length
                _write_phrase(coded, phrases, i - 1, source + length - 1, shift)
                phrases += 1
    return phrases, literals


class _Coder:
    def __init__(self, move: MoveTable, phi: PhiTable, workspace: Workspace) -> None:
        self._move, self._phi, self._workspace = move, phi, workspace
        self._n = move.text_length
        self._chunk_starts = range(0, self._n, CHUNK)
        self.values = workspace.scratch(np.int64)
        self.phrases = workspace.scratch(RLZ_PHRASE)
        self.shift_high = workspace.scratch(np.uint8)

    def _chunk(self, first: int) -> Array:
        return suffixes_between(self._move, self._phi, first, min(first + CHUNK, self._n))

    def choose_reference(self) -> _Reference:
        self._workspace.progress.begin("choosing the RLZSA reference", len(self._chunk_starts))
        # With values d apart the reference has n / d of them, and there are about r * d phrases more.
        density = 1 / (CELL_FACTOR * math.sqrt(self._n / self._move.forward_rows))
        cell_count = int(self._n * density) + 2 * _REACH + 1
        covered = np.zeros(cell_count // 8 + 1, np.uint8)
        self.values.append(np.zeros(1, np.int64))  # the source of phrases that have a single value
        for values in self._workspace.map(self._chunk, self._chunk_starts):
            self.values.append(values[: _keep_uncovered(values, covered, density)])
        check_row_count(self.values.length, MAX_ROWS - CHUNK)
        reference = _Reference(self.values.load(), np.zeros(cell_count, np.uint32), density)
        _fill_cells(reference)
        return reference

    def code(self, reference: _Reference) -> None:
        def code_chunk(first: int) -> _Coded:
            values = self._chunk(first)
            room = len(values)
            coded = _Coded(np.empty(room, RLZ_PHRASE), np.empty(room, np.uint8), np.empty(room, np.int64))
            phrases, literals = _code_chunk(reference, values, coded)
            return _Coded(coded.phrases[:phrases], coded.shift_high[:phrases], coded.literals[:literals])

        self._workspace.progress.begin("coding the RLZSA", len(self._chunk_starts))
        for coded in self._workspace.map(code_chunk, self._chunk_starts):
            sources = coded.phrases["source"]
            sources[sources >= len(reference.values)] += self.values.length - len(reference.values)
            self.values.append(coded.literals)
            self.phrases.append(coded.phrases)
            self.shift_high.append(coded.shift_high)
            check_row_count(max(self.values.length, self.phrases.length), MAX_ROWS)


@kernel
def _fill_directory(phrases: Array, shift: int, directory: Array) -> None:
    """Write the phrase that holds each position i << shift, and then the last phrase."""
    block_start = bucket = 0
    for number in range(len(phrases)):
        last = block_start + phrases[number].last
        while bucket << shift <= last:
            directory[bucket] = number
            bucket += 1
        block_start = (last + 1) >> BLOCK_BITS << BLOCK_BITS
    directory[bucket] = len(phrases) - 1


def build_rlzsa(move: MoveTable, phi: PhiTable, workspace: Workspace) -> Rlzsa:
    n = move.text_length
    coder = _Coder(move, phi, workspace)
    reference = coder.choose_reference()
    coder.code(reference)
    del reference

    is_wide, nothing = n > MAX_NARROW_LENGTH, np.empty(0, np.uint8)
    parts = coder.values.take().view([("low", "<u4"), ("high", "<u4")])
    reference_low, reference_high = parts["low"].copy(), parts["high"].astype("u1") if is_wide else nothing
    del parts
    phrases = coder.phrases.take()
    shift = min((_PHRASES_PER_BUCKET * n // len(phrases)).bit_length(), BLOCK_BITS)
    directory = np.empty((n - 1 >> shift) + 2, np.uint32)
    _fill_directory(phrases, shift, directory)
    return Rlzsa(
        reference=frozen(reference_low),
        reference_high=frozen(reference_high),
        phrases=frozen(phrases),
        shift_high=frozen(coder.shift_high.load() if is_wide else nothing),
        directory=frozen(directory),
        directory_shift=shift,
    )
