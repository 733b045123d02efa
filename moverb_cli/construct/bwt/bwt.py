"""The run-length BWT of one direction of the text, and its samples, from a dictionary and a parse.

For a dictionary of D letters and a parse of P phrases, no step holds more than 5 D or 8 P bytes.
What a step does not need waits in a scratch file.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.construct.bwt.dictionary import Dictionary
from moverb_cli.construct.bwt.runs import DIRECTORY_SHIFT, PHRASE, RUN, Groups, runs_in_order
from moverb_cli.construct.bwt.suffix_sort import count_symbols, index_type, suffix_array
from moverb_cli.construct.workspace import ScratchArray, Workspace, blocks_of
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned

_AHEAD = 16  # suffixes, for prefetching


class Samples(NamedTuple):
    firsts: ScratchArray  # int64: SA at the first position of each run
    lasts: ScratchArray  # int64: SA at the last


@kernel
def _list_followers(parse: Array, suffixes: Array, first_rank: int, cursors: Array, followers: Array) -> None:
    """For a block of the parse's suffix array, add each rank to the list of the phrase before it."""
    for i in range(len(suffixes)):
        prefetch(parse, suffixes[min(i + _AHEAD, len(suffixes) - 1)] - 1)
        phrase = unsigned(parse[suffixes[i] - 1])  # the last phrase precedes the first
        followers[cursors[phrase]] = first_rank + i
        cursors[phrase] += 1


class BwtBuilder:
    """Takes the steps one at a time, so that the arrays of each are freed before the next."""

    def __init__(self, dictionary: Dictionary, numbers: ScratchArray, window: int, workspace: Workspace):
        text, self._bounds = dictionary.phrases
        self._text, self._symbol_count = workspace.spilled(text), int(text.max()) + 1
        self._shared, self._ranks, self._by_rank = dictionary.shared, dictionary.ranks, dictionary.by_rank
        self._numbers = numbers
        self._window = window
        self._workspace = workspace
        self.peak_bytes = max(
            text.nbytes + len(text) * index_type(len(text))().itemsize,
            2 * numbers.length * index_type(numbers.length)().itemsize,
        )

    def forward(self) -> tuple[ScratchArray, Samples]:
        """The runs, as RUN, and their samples."""
        runs, parse_suffixes = self._find_runs(backwards=False)
        return runs, self._sample(runs, parse_suffixes)

    def reverse(self) -> ScratchArray:
        runs, parse_suffixes = self._find_runs(backwards=True)
        parse_suffixes.close()
        return runs

    def _sort_parse(self, backwards: bool) -> tuple[ScratchArray, Array, Array]:
        """The parse's suffix array, the followers of all phrases, and where those of each begin."""
        parse = np.empty(self._numbers.length, index_type(self._numbers.length))
        ranked = blocks_of(parse[::-1] if backwards else parse)
        for ranks, numbers in zip(ranked, self._numbers.blocks(), strict=True):
            ranks[:] = self._ranks.take(numbers)
        suffixes = self._workspace.spilled(suffix_array(parse, len(self._ranks)))
        for block in blocks_of(parse):
            block[:] = self._by_rank.take(block)
        bounds = np.zeros(len(self._ranks) + 1, parse.dtype)
        count_symbols(parse, bounds[1:])
        np.cumsum(bounds, out=bounds)
        followers, cursors, rank = np.empty(len(parse), np.uint32), bounds.copy(), 0
        for block in suffixes.blocks():
            _list_followers(parse, block, rank, cursors, followers)
            rank += len(block)
        return suffixes, followers, bounds

    def _describe_phrases(self, followers: Array, follower_bounds: Array) -> Array:
        phrases = np.zeros(len(self._bounds), PHRASE)
        phrases["first"] = follower_bounds
        real = phrases[:-1]
        real["end"] = self._bounds[1:]
        real["longest"] = np.diff(self._bounds) - 1
        real["longest"][self._by_rank[0]] -= self._window - 1  # the frame is not part of the text
        real["shared"] = self._shared
        real["lowest"] = followers[follower_bounds[:-1]]
        real["highest"] = followers[follower_bounds[1:] - 1]
        return phrases

    def _find_runs(self, backwards: bool) -> tuple[ScratchArray, ScratchArray]:
        """The runs, and the parse's suffix array."""
        workspace = self._workspace
        suffixes = workspace.spilled(suffix_array(self._text.load(), self._symbol_count))
        workspace.progress.advance()
        parse_suffixes, followers, follower_bounds = self._sort_parse(backwards)
        workspace.progress.advance()
        cells = np.diff(-(-self._bounds >> DIRECTORY_SHIFT))
        groups = Groups(
            text=self._text.take(),
            phrases=self._describe_phrases(followers, follower_bounds),
            directory=np.repeat(np.arange(len(cells), dtype=np.uint32), cells),
            followers=followers,
            window=self._window,
        )
        runs = workspace.scratch(RUN)
        for batch in runs_in_order(groups, suffixes.drain()):
            runs.append(batch)
        workspace.progress.advance()
        return runs, parse_suffixes

    def _triggers(self) -> Array:
        """Where the last w symbols of each phrase of the parse begin in the text."""
        steps = np.diff(self._bounds)[self._by_rank[self._ranks]] - self._window
        triggers = np.empty(self._numbers.length, np.int64)
        for block, numbers in zip(blocks_of(triggers), self._numbers.blocks(), strict=True):
            block[:] = steps.take(numbers)
        triggers[0] -= self._window
        return np.cumsum(triggers, out=triggers)

    def _sample(self, runs: ScratchArray, parse_suffixes: ScratchArray) -> Samples:
        suffixes = parse_suffixes.take()
        indices = {end: self._workspace.scratch(suffixes.dtype) for end in ("first", "last")}  # in the parse
        for block in runs.blocks():
            for end in indices:
                indices[end].append(suffixes.take(block[f"{end}_follower"]) - 1)
        del suffixes
        triggers = self._triggers()
        samples = Samples(self._workspace.scratch(np.int64), self._workspace.scratch(np.int64))
        for end, values in zip(indices, samples, strict=True):
            for block, phrases in zip(runs.blocks(), indices[end].drain(), strict=True):
                values.append(triggers.take(phrases) + self._window - block[f"{end}_length"])
        self._workspace.progress.advance()
        return samples
