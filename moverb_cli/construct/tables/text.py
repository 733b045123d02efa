"""The stored text, coded greedily as it streams past. `index/text` defines the terms.

Genomes differ mostly by substitutions, so the coder stays on its *diagonal*: it expects the dictionary to
go on where the last phrase left it. Where that fails, it looks for the next match through a hash table of
the dictionary's words, and what lies before that match is added to the dictionary.
The text is coded in batches of a fixed size, so the result does not depend on how it arrives.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.tables.packing import Packer
from moverb_cli.construct.workspace import Workspace, check_limit, grown
from moverb_cli.index.arrays import frozen
from moverb_cli.index.text import BLOCK_BITS, REPEAT, SEPARATOR_BYTE, SPILL, TERMINATOR_BYTE, Text
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.intrinsics import hash_word, load_word, prefetch, signed, trailing_zeros, unsigned

BATCH = 16 << BLOCK_BITS
MAX_TEXT_PHRASES = 2**32 - 1
_WORD = 16  # letters that are hashed, and the shortest match on the diagonal
_STRIDE = 8  # the hash table has the words that begin at its multiples
_MIN_JUMP = 24  # the shortest match off the diagonal
_LONG_JUMP = 128  # the same amid new letters: a chance repeat there would cost each later genome two phrases
_PHRASE_COST = 8  # in letters of the dictionary, which later genomes may use again
_PHRASES_PER_BUCKET = 6  # of the directory; a choice between its size and the search in it
_AHEAD = 8  # letters, for prefetching
_PHRASE = np.dtype([("last", "i8"), ("source", "i8"), ("literal", "u1")])  # see index/text.py
_STATE = np.dtype(
    [
        ("used", "i8"),  # letters in the dictionary
        ("hashed", "i8"),  # the first of its words that is not in the hash table
        ("diagonal", "i8"),  # the position in the dictionary that lines up with the next letter
        ("count", "i8"),  # of this batch's phrases
    ]
)


class _Coder(NamedTuple):
    letters: Array  # uint8: a batch, with room for _AHEAD + _WORD more
    dictionary: Array  # uint8, with room for the batch and SPILL more
    slots: Array  # uint32, a power of two: the position of a word, divided by _STRIDE
    phrases: Array  # _PHRASE, with `last` counted from the start of the batch
    state: Array  # _STATE, one entry


@inline
def _slot_of(slots: Array, letters: Array, at: int) -> int:
    hashed = hash_word(hash_word(0, load_word(letters, at)), load_word(letters, at + 8))
    return hashed >> 32 & len(slots) - 1


@routine
def common_length(one: Array, at: int, other: Array, other_at: int, limit: int) -> int:
    length = 0
    while length < limit:
        difference = load_word(one, at + length) ^ load_word(other, other_at + length)
        if difference:
            return min(length + (trailing_zeros(difference) >> 3), limit)
        length += 8
    return limit


@inline
def _match_length(coder: _Coder, at: int, end: int, source: int) -> int:
    limit = min(end - at, coder.state[0].used - source)
    return common_length(coder.letters, at, coder.dictionary, source, limit)


@inline
def _next_match(coder: _Coder, begin: int, end: int) -> tuple[int, int, int]:
    """Start, length and source of the first match in letters[begin:end]. One letter over again has -1."""
    letters, diagonal = coder.letters, coder.state[0].diagonal - begin
    for at in range(begin, end - _WORD + 1):
        length = _match_length(coder, at, end, diagonal + at)
        if length >= _WORD:
            return at, length, diagonal + at
        length = 1 + common_length(letters, at, letters, at + 1, end - at - 1)
        if length >= _WORD:
            return at, length, -1
        prefetch(coder.slots, _slot_of(coder.slots, letters, at + _AHEAD))
        source = _STRIDE * signed(coder.slots[unsigned(_slot_of(coder.slots, letters, at))])
        length = _match_length(coder, at, end, source)
        if length >= _WORD:
            start = at
            while start > begin and source and letters[start - 1] == coder.dictionary[source - 1]:
                start, source, length = start - 1, source - 1, length + 1
            if length >= min(_MIN_JUMP + start - begin, _LONG_JUMP):
                return start, length, source
    return end, 0, -1


@inline
def _add_phrase(coder: _Coder, last: int, source: int) -> None:
    phrase = coder.phrases[coder.state[0].count]
    phrase.last, phrase.source, phrase.literal = last, source, coder.letters[last]
    coder.state[0].count += 1


@inline
def _code_gap(coder: _Coder, begin: int, end: int) -> None:
    """Code letters that have no long match: as substitutions if they are few, or else as a new stretch."""
    state = coder.state[0]
    count, at, diagonal = state.count, begin, state.diagonal - begin
    while at < end and diagonal + end <= state.used and (state.count - count) * _PHRASE_COST < end - begin:
        at += _match_length(coder, at, end - 1, diagonal + at)
        _add_phrase(coder, at, diagonal + at)
        at += 1
    if at < end:
        for i in range(end - begin):
            coder.dictionary[unsigned(state.used + i)] = coder.letters[unsigned(begin + i)]
        state.used, state.count = state.used + end - begin, count
        _add_phrase(coder, end - 1, state.used - 1)
    state.diagonal += end - begin


@kernel
def _code_batch(coder: _Coder, length: int) -> None:
    """Write the phrases of `length` letters, and add what is new to the dictionary. Both have room."""
    state, at = coder.state[0], 0
    while at < length:
        while state.hashed + _WORD <= state.used:
            coder.slots[_slot_of(coder.slots, coder.dictionary, state.hashed)] = state.hashed // _STRIDE
            state.hashed += _STRIDE
        block_end = min((at >> BLOCK_BITS) + 1 << BLOCK_BITS, length)
        start, matched, source = _next_match(coder, at, block_end)
        _code_gap(coder, at, start)
        if source >= 0:
            at = min(start + matched + 1, block_end)
            state.diagonal = source + at - start
            _add_phrase(coder, at - 1, state.diagonal - 1)
        else:
            at = start + matched
            state.diagonal += matched  # a run of N often masks as many letters
            if matched:
                _add_phrase(coder, at - 1, REPEAT)


class TextCoder:
    """Holds the dictionary and one batch. The phrases go to a scratch file."""

    def __init__(self, workspace: Workspace) -> None:
        self._phrases = workspace.scratch(_PHRASE)
        self._coder = _Coder(
            letters=np.zeros(BATCH + _AHEAD + _WORD, np.uint8),
            dictionary=np.empty(0, np.uint8),
            slots=np.empty(0, np.uint32),
            phrases=np.empty(BATCH, _PHRASE),
            state=np.zeros(1, _STATE),
        )
        self._coded = self._waiting = 0
        self._is_literal = np.zeros(256, bool)

    def feed(self, letters: Array) -> None:
        """Take the next bytes of the text, separators included."""
        while len(letters):
            taken, letters = letters[: BATCH - self._waiting], letters[BATCH - self._waiting :]
            self._coder.letters[self._waiting : self._waiting + len(taken)] = taken
            self._waiting += len(taken)
            if self._waiting == BATCH:
                self._code()

    def feed_sequences(self, letters: Array, starts: Array) -> None:
        """Take the next letters, and the offsets among them at which sequences begin."""
        if len(starts) * 2000 > len(letters):  # a call costs as much as moving that many letters
            return self.feed(np.insert(letters, starts, SEPARATOR_BYTE))
        separator = np.full(1, SEPARATOR_BYTE, np.uint8)
        for number, piece in enumerate(np.split(letters, starts)):
            self.feed(separator[:number])
            self.feed(piece)

    def finish(self) -> Text:
        """Add the last separator and the terminator."""
        self.feed(np.array([SEPARATOR_BYTE, TERMINATOR_BYTE], np.uint8))
        self._code()
        count, size = self._phrases.length, int(self._coder.state["used"][0])
        literals = np.flatnonzero(self._is_literal).astype(np.uint8)
        literal_numbers = np.cumsum(self._is_literal) - 1
        literal_bits, source_bits = (len(literals) - 1).bit_length(), size.bit_length()
        field_bits = BLOCK_BITS, literal_bits, source_bits
        packer = Packer(count * sum(field_bits))
        shift = min((_PHRASES_PER_BUCKET * self._coded // count).bit_length(), BLOCK_BITS)
        directory = np.full((self._coded - 1 >> shift) + 2, count - 1, np.uint32)
        bucket = done = 0
        for phrases in self._phrases.drain():
            lasts = phrases["last"]
            columns = lasts & 2**BLOCK_BITS - 1, literal_numbers[phrases["literal"]], phrases["source"]
            packer.append(columns, field_bits)
            stop = (int(lasts[-1]) >> shift) + 1
            directory[bucket:stop] = done + np.searchsorted(lasts, np.arange(bucket, stop) << shift)
            bucket, done = stop, done + len(phrases)
        return Text(
            dictionary=frozen(np.append(self._coder.dictionary[:size], np.zeros(SPILL, np.uint8))),
            phrases=frozen(packer.packed),
            literals=frozen(literals),
            literal_bits=literal_bits,
            source_bits=source_bits,
            directory=frozen(directory),
            directory_shift=shift,
        )

    def _code(self) -> None:
        coder = self._coder
        most = int(coder.state["used"][0]) + self._waiting
        coder = coder._replace(dictionary=grown(coder.dictionary, most + SPILL))
        if len(coder.slots) <= 2 * most // _STRIDE:
            coder = coder._replace(slots=np.zeros(2 << (most // _STRIDE).bit_length(), np.uint32))
            coder.state["hashed"] = 0
        coder.state["count"] = 0
        _code_batch(coder, self._waiting)
        phrases = coder.phrases[: coder.state["count"][0]]
        phrases["last"] += self._coded
        self._is_literal[phrases["literal"]] = True
        self._phrases.append(phrases)
        check_limit(self._phrases.length, MAX_TEXT_PHRASES, "differences between its sequences")
        self._coder, self._coded, self._waiting = coder, self._coded + self._waiting, 0
