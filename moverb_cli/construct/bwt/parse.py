"""Prefix-free parsing (Boucher, Gagie, Kuhnle and Manzini) of a text that arrives in pieces.

A window of w symbols is a trigger if its hash is small. A phrase runs from one trigger to the end of the
next, so neighbours overlap by w. The text is framed by the trigger `$...$`, which makes the mirror image
of its parse a parse of its reverse.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.workspace import ScratchArray, Workspace, check_limit, grown
from moverb_cli.index.limits import MAX_SEQUENCES, MAX_TEXT_LENGTH
from moverb_cli.index.tables import FIRST_LETTER, SEPARATOR, TERMINATOR
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned

MAX_PHRASES = MAX_PHRASE_LENGTH = 2**32 - 2
_MIX = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, for hashing
_PIECE = 2**18  # letters parsed at a time, so that they stay in the processor's cache
_AHEAD = 8  # phrases, for prefetching


class TriggerRule(NamedTuple):
    window: int = 11  # w, at least 2
    spacing: int = 100  # the mean distance between triggers
    fingerprint_mask: int = 2**32 - 1  # the bits that pick a phrase's slot in the hash table


class Phrases(NamedTuple):
    """Phrase i is text[bounds[i]:bounds[i + 1]]."""

    text: Array  # uint8, or uint16 if a letter may be any byte
    bounds: Array  # int64


class Parse(NamedTuple):
    phrases: Phrases  # distinct, in order of first occurrence; a letter is its byte + FIRST_LETTER
    numbers: ScratchArray  # uint32: the text as phrase numbers
    window: int  # w
    sequence_starts: Array  # as in Sequences


class _Cuts(NamedTuple):
    """The phrases that end in one piece of text."""

    ends: Array  # int64: the position after each
    fingerprints: Array  # int64: the hash of each


@kernel
def _widen(letters: Array, sequence_starts: Array, symbols: Array) -> None:
    """Turn letters into symbols, with a separator ahead of each sequence."""
    begin = 0
    for separators in range(len(sequence_starts) + 1):
        end = sequence_starts[separators] if separators < len(sequence_starts) else len(letters)
        for i in range(begin, end):
            symbols[unsigned(i + separators)] = letters[unsigned(i)] + FIRST_LETTER
        if separators < len(sequence_starts):
            symbols[end + separators] = SEPARATOR
        begin = end


@inline
def _may_trigger(symbols: Array, begin: int, window: int) -> bool:
    """Periodic windows never trigger: a long repeat would give a phrase for every period."""
    for period in range(1, window // 2 + 1):
        i = begin + period
        while i < begin + window and symbols[i] == symbols[i - period]:
            i += 1
        if i == begin + window:
            return False
    return symbols[begin] != TERMINATOR


@kernel
def _find_cuts(symbols: Array, begin: int, rule: TriggerRule, hashes: Array, cuts: _Cuts) -> int:
    """Write and count the phrases that end in symbols[begin:]. `cuts` has room for one a symbol.

    `hashes` carries the hashes of the window and of the open phrase between calls.
    """
    shift = np.uint64((63 + rule.window) // rule.window)  # a symbol drops out after w shifts
    threshold = np.uint64(2**64 - 1) // np.uint64(rule.spacing)
    window_hash, phrase_hash = hashes[0], hashes[1]
    count = 0
    for i in range(begin, len(symbols)):
        window_hash = (window_hash << shift) + np.uint64(symbols[unsigned(i)])
        mixed = window_hash * _MIX
        phrase_hash = (phrase_hash << np.uint64(7) | phrase_hash >> np.uint64(57)) + mixed
        if mixed <= threshold and _may_trigger(symbols, i + 1 - rule.window, rule.window):
            cuts.ends[count] = i + 1
            cuts.fingerprints[count] = np.int64(phrase_hash * _MIX >> np.uint64(32)) & rule.fingerprint_mask
            phrase_hash = np.uint64(0)
            count += 1
    hashes[0], hashes[1] = window_hash, phrase_hash
    return count


@inline
def _is_phrase(phrases: Phrases, number: int, symbols: Array, begin: int, length: int) -> bool:
    stored = phrases.bounds[number]
    if phrases.bounds[number + 1] - stored != length:
        return False
    difference = np.uint16(0)
    for i in range(length):  # no early exit, so that this is vectorised
        difference = np.uint16(difference | phrases.text[unsigned(stored + i)] ^ symbols[unsigned(begin + i)])
    return bool(difference == 0)


class _Dictionary(NamedTuple):
    phrases: Phrases
    slots: Array  # int64, open addressing: 0, or fingerprint << 32 | phrase number + 1
    size: int  # the number of phrases


@kernel
def _number_phrases(symbols: Array, window: int, cuts: _Cuts, dictionary: _Dictionary, numbers: Array) -> int:
    """Look up each phrase, adding those that are new, and return the size of the dictionary.

    A fingerprint only picks candidates. Phrases are compared in full, so a collision costs only time.
    """
    phrases, slots, count = dictionary.phrases, dictionary.slots, dictionary.size
    mask = len(slots) - 1
    begin = 0
    for i in range(len(numbers)):
        prefetch(slots, cuts.fingerprints[min(i + _AHEAD, len(numbers) - 1)] & mask)
        fingerprint, length = cuts.fingerprints[i], cuts.ends[i] - begin
        slot = fingerprint & mask
        while slots[slot] != 0 and not (
            slots[slot] >> 32 & 0xFFFFFFFF == fingerprint
            and _is_phrase(phrases, (slots[slot] & 0xFFFFFFFF) - 1, symbols, begin, length)
        ):
            slot = (slot + 1) & mask
        if slots[slot] == 0:
            stored = phrases.bounds[count]
            for j in range(length):
                phrases.text[unsigned(stored + j)] = symbols[unsigned(begin + j)]
            count += 1
            phrases.bounds[count] = stored + length
            slots[slot] = fingerprint << 32 | count
        numbers[i] = (slots[slot] & 0xFFFFFFFF) - 1
        begin += length - window
    return count


@kernel
def _rehash(old_slots: Array, slots: Array) -> None:
    """Enter what one hash table holds in another, which is empty and larger."""
    mask = len(slots) - 1
    for entry in old_slots:
        if entry != 0:
            slot = entry >> 32 & 0xFFFFFFFF & mask
            while slots[slot] != 0:
                slot = (slot + 1) & mask
            slots[slot] = entry


class Parser:
    """Holds the distinct phrases and the one still open. The parse itself goes to a scratch file."""

    def __init__(self, rule: TriggerRule, workspace: Workspace, takes_any_byte: bool = False) -> None:
        self._rule = rule
        self._numbers = workspace.scratch(np.uint32)
        symbol_type = np.uint16 if takes_any_byte else np.uint8
        nothing = Phrases(np.empty(0, symbol_type), np.zeros(1, np.int64))
        self._dictionary = _Dictionary(nothing, np.zeros(1, np.int64), 0)
        self._symbols = np.full(rule.window, TERMINATOR, symbol_type)
        self._open_length = rule.window
        self._hashes = np.zeros(2, np.uint64)
        self._cuts = _Cuts(np.empty(0, np.int64), np.empty(0, np.int64))
        self._sequence_starts: list[Array] = []
        self._sequence_count = 0
        self._text_length = 0

    def feed(self, letters: Array, sequence_starts: Array) -> None:
        """Take the next letters, and the offsets among them at which sequences begin."""
        offsets = np.asarray(sequence_starts, np.int64)
        self._sequence_starts.append(self._text_length + offsets + np.arange(1, len(offsets) + 1))
        self._sequence_count += len(offsets)
        self._text_length += len(letters) + len(offsets)
        check_limit(self._sequence_count, MAX_SEQUENCES, "sequences")
        check_limit(self._text_length + 2, MAX_TEXT_LENGTH, "letters")
        letters = letters.view()
        letters.flags.writeable = False  # one compiled signature for all callers
        for begin in range(0, len(letters), _PIECE):
            first, last = np.searchsorted(offsets, (begin, begin + _PIECE))
            self._parse(letters[begin : begin + _PIECE], offsets[first:last] - begin)

    def finish(self) -> Parse:
        self._parse(np.frombuffer(b"", np.uint8), np.zeros(1, np.int64))  # the last separator
        end = self._open_length + self._rule.window
        self._symbols = grown(self._symbols, end)
        self._symbols[self._open_length : end] = TERMINATOR
        self._add(_Cuts(np.array([end]), np.zeros(1, np.int64)))
        (text, bounds), _, count = self._dictionary
        starts = np.concatenate([*self._sequence_starts, [self._text_length + 1]])
        phrases = Phrases(text[: bounds[count]], bounds[: count + 1])
        return Parse(phrases, self._numbers, self._rule.window, starts)

    def _parse(self, letters: Array, sequence_starts: Array) -> None:
        added = len(letters) + len(sequence_starts)
        end = self._open_length + added
        check_limit(end + self._rule.window, MAX_PHRASE_LENGTH, "letters in one simple repeat")
        self._symbols = symbols = grown(self._symbols, end)
        self._cuts = cuts = _Cuts(grown(self._cuts.ends, added), grown(self._cuts.fingerprints, added))
        _widen(letters, sequence_starts, symbols[self._open_length :])
        count = _find_cuts(symbols[:end], self._open_length, self._rule, self._hashes, cuts)
        self._open_length = end
        if count:
            self._add(_Cuts(cuts.ends[:count], cuts.fingerprints[:count]))
            self._open_length -= int(cuts.ends[count - 1]) - self._rule.window
            symbols[: self._open_length] = symbols[end - self._open_length : end]

    def _add(self, cuts: _Cuts) -> None:
        (text, bounds), slots, count = self._dictionary
        added, window = len(cuts.ends), self._rule.window
        check_limit(self._numbers.length + added, MAX_PHRASES, "phrases of about a hundred letters")
        text = grown(text, bounds[count] + cuts.ends[-1] + added * window)
        if 2 * (count + added) > len(slots):
            old_slots, slots = slots, np.zeros(2 << (count + added).bit_length(), np.int64)
            _rehash(old_slots, slots)
        dictionary = _Dictionary(Phrases(text, grown(bounds, count + added + 1)), slots, count)
        numbers = np.empty(added, np.uint32)
        count = _number_phrases(self._symbols, window, cuts, dictionary, numbers)
        self._dictionary = _Dictionary(dictionary.phrases, slots, count)
        self._numbers.append(numbers)
