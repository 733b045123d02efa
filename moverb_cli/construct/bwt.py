"""The run-length BWT of one direction of the text, and its samples, from a dictionary and a parse."""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.dictionary import Dictionary
from moverb_cli.construct.runs import DIRECTORY_SHIFT, PHRASE, RUN, Groups, runs_in_order
from moverb_cli.construct.suffix_sort import count_symbols, index_type, suffix_array
from moverb_cli.construct.workspace import ScratchArray, Workspace
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned

_BLOCK = 2**18
_AHEAD = 16


class Bwt(NamedTuple):
    """An entry for each run."""

    symbols: Array  # uint16
    lengths: Array  # uint16


class Samples(NamedTuple):
    firsts: ScratchArray  # int64: SA at the first position of each run
    lasts: ScratchArray  # int64: SA at the last


@kernel
def _translate(numbers: Array, table: Array, translated: Array) -> None:
    for i in range(len(numbers)):
        translated[i] = table[unsigned(numbers[i])]


@kernel
def _list_followers(parse: Array, suffixes: Array, cursors: Array, followers: Array) -> None:
    for rank in range(len(suffixes)):
        prefetch(parse, suffixes[min(rank + _AHEAD, len(suffixes) - 1)] - 1)
        phrase = unsigned(parse[suffixes[rank] - 1])  # the last phrase precedes the first
        followers[cursors[phrase]] = rank
        cursors[phrase] += 1


class BwtBuilder:
    """Takes the steps one at a time, so that the arrays of each are freed before the next."""

    def __init__(self, dictionary: Dictionary, numbers: ScratchArray, window: int, workspace: Workspace):
        self._dictionary = dictionary
        self._numbers = numbers
        self._window = window
        self._workspace = workspace

    def forward(self) -> tuple[Bwt, Samples]:
        parse_suffixes = self._workspace.scratch(index_type(self._numbers.length))
        runs = self._find_runs(parse_suffixes).take()
        return _letters_of(runs), self._sample(runs, parse_suffixes.take())

    def reverse(self) -> Bwt:
        return _letters_of(self._find_runs(None).take())

    def _load_parse(self, backwards: bool) -> Array:
        """The parse as lexicographic ranks."""
        numbers = self._numbers.load()
        parse = np.empty(len(numbers), index_type(len(numbers)))
        _translate(numbers, self._dictionary.ranks, parse)
        return parse[::-1].copy() if backwards else parse

    def _sort_parse(self, kept_suffixes: ScratchArray | None) -> tuple[Array, Array]:
        """The followers of all phrases, and where those of each begin.

        Only the forward direction is sampled, and keeps the parse's suffix array for that.
        """
        by_rank = self._dictionary.by_rank
        parse = self._load_parse(backwards=kept_suffixes is None)
        suffixes = suffix_array(parse, len(by_rank))
        if kept_suffixes:
            kept_suffixes.append(suffixes)
        _translate(parse, by_rank, parse)
        bounds = np.zeros(len(by_rank) + 1, suffixes.dtype)
        count_symbols(parse, bounds[1:])
        np.cumsum(bounds, out=bounds)
        followers = np.empty(len(parse), np.uint32)
        _list_followers(parse, suffixes, bounds.copy(), followers)
        return followers, bounds

    def _describe_phrases(self, followers: Array, follower_bounds: Array) -> Array:
        bounds = self._dictionary.phrases.bounds
        phrases = np.zeros(len(bounds), PHRASE)
        phrases["first"] = follower_bounds
        real = phrases[:-1]
        real["end"] = bounds[1:]
        real["longest"] = np.diff(bounds) - 1
        real["longest"][self._dictionary.by_rank[0]] -= self._window - 1  # the frame is not part of the text
        real["shared"] = self._dictionary.shared
        real["lowest"] = followers[follower_bounds[:-1]]
        real["highest"] = followers[follower_bounds[1:] - 1]
        return phrases

    def _find_runs(self, kept_suffixes: ScratchArray | None) -> ScratchArray:
        text, bounds = self._dictionary.phrases
        followers, follower_bounds = self._sort_parse(kept_suffixes)
        self._workspace.progress.advance()
        cells = np.diff(-(-bounds >> DIRECTORY_SHIFT))
        groups = Groups(
            text=text,
            suffixes=suffix_array(text, int(text.max()) + 1),
            phrases=self._describe_phrases(followers, follower_bounds),
            directory=np.repeat(np.arange(len(cells), dtype=np.uint32), cells),
            followers=followers,
            window=self._window,
        )
        self._workspace.progress.advance()
        runs = self._workspace.scratch(RUN)
        for batch in runs_in_order(groups):
            runs.append(batch)
        self._workspace.progress.advance()
        return runs

    def _sample(self, runs: Array, suffixes: Array) -> Samples:
        places = self._dictionary.by_rank[self._dictionary.ranks]
        steps = np.diff(self._dictionary.phrases.bounds)[places] - self._window
        numbers = self._numbers.load()
        # Where the last w symbols of each phrase of the parse begin in the text.
        triggers = np.empty(len(numbers), np.int64)
        for block in _blocks(len(numbers)):
            triggers[block] = steps[numbers[block]]
        triggers[0] -= self._window
        np.cumsum(triggers, out=triggers)

        firsts, lasts = self._workspace.scratch(np.int64), self._workspace.scratch(np.int64)
        for block in _blocks(len(runs)):
            for values, end in ((firsts, "first"), (lasts, "last")):
                trigger = triggers[suffixes[runs[block][f"{end}_follower"]] - 1]
                values.append(trigger + self._window - runs[block][f"{end}_length"])
        return Samples(firsts, lasts)


def _letters_of(runs: Array) -> Bwt:
    return Bwt(runs["symbol"].copy(), runs["length"].copy())


def _blocks(length: int) -> list[slice]:
    """Slices short enough for numpy's temporaries not to count."""
    return [slice(begin, begin + _BLOCK) for begin in range(0, length, _BLOCK)]
