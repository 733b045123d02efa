"""A *ceiling* on a read's distance: its errors against the text around a few occurrences of its longest seed.

A search that allows more errors than the best hit has walks every variant along the whole read. So it pays to
guess well. Nothing is lost by a wrong guess, since a search that finds nothing is followed by a deeper one.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.contents import Index
from moverb_cli.index.locating.locate import Enumerator
from moverb_cli.index.text import SPILL, Text, prefetch_letters, read_letters
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.intrinsics import signed, unsigned
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.search.survey import Surveys

LOOKAHEAD = 4  # reads, for prefetching
SAMPLES = 3  # occurrences; with one, every fourth guess is too high among thousands of viral genomes
UNREACHED = -(2**20)


class Comparison(NamedTuple):
    text: Text
    text_length: int
    symbol_of: Array  # uint16: the code that fits each byte, or else 0
    patterns: Patterns
    window: Array  # uint8 scratch: the text around a read, with as many more letters as errors at each end
    reaches: Array  # int64[2 * errors + 3], scratch


@routine
def _errors_along(task: Comparison, code: int, letter: int, stride: int, columns: int, most: int) -> int:
    """Of so many codes from this one on, against the window from that letter on; but no more than `most`.

    After Landau and Vishkin: with one more error, a diagonal *reaches* one past its own or a neighbour's
    column, and then as far on as the letters fit.
    """
    codes, reaches, centre = task.patterns.codes, task.reaches, most + 1
    reaches[centre - 1], reaches[centre], reaches[centre + 1] = UNREACHED, -1, UNREACHED
    for errors in range(most):
        before = reaches[centre - errors - 2] = reaches[centre + errors + 2] = UNREACHED
        for diagonal in range(-errors, errors + 1):
            own = reaches[unsigned(centre + diagonal)]
            column, before = max(before, own + 1, reaches[unsigned(centre + diagonal + 1)] + 1), own
            while column < columns and (
                codes[unsigned(code + column * stride)]
                == task.symbol_of[task.window[unsigned(letter + (column + diagonal) * stride)]]
            ):
                column += 1
            if column >= columns:
                return errors
            reaches[unsigned(centre + diagonal)] = column
    return most


@inline
def _errors_around(task: Comparison, pattern: int, start: int, end: int, position: int, most: int) -> int:
    """The pattern's columns start..end-1 lie at this text position."""
    first, last = bounds_of(task.patterns, pattern)
    origin, size = position - start - most, last - first + 2 * most
    if origin < 0 or origin + size > task.text_length:
        return most
    read_letters(task.text, origin, size, task.window, 0)
    left = _errors_along(task, first + start - 1, most + start - 1, -1, start, most)
    return left + _errors_along(task, first + end, most + end, 1, last - first - end, most - left)


@kernel
def _lower_ceilings(task: Comparison, seeds: Array, positions: Array, ceilings: Array) -> None:
    """Lower each read's to its errors around the positions of its SAMPLES seeds."""
    for index in range(len(seeds)):
        prefetch_letters(task.text, positions[min(index + LOOKAHEAD, len(seeds) - 1)])
        seed = seeds[index]
        start, end = max(seed.column, 0), seed.column + seed.letters
        position = positions[index] + start - seed.column
        read = index // SAMPLES
        ceilings[read] = _errors_around(task, signed(seed.pattern), start, end, position, ceilings[read])


class Ceilings:
    def __init__(self, index: Index) -> None:
        self._index, self._enumerator = index, Enumerator.of(index)
        self._symbol_of = np.zeros(256, np.uint16)
        self._symbol_of[index.letters] = range(len(index.letters))

    def of(self, patterns: Patterns, surveys: Surveys, reads: Array, errors: Array) -> Array:
        """For reads that have been surveyed. None is above the read's `errors`."""
        numbers = surveys.records["longest"].reshape(-1, patterns.strands)[reads] - 1
        letters = np.where(numbers >= 0, surveys.seeds["letters"][numbers], 0)
        seeded, ceilings = np.flatnonzero(letters.any(axis=1)), errors.copy()
        if not len(seeded):
            return ceilings
        seeds = surveys.seeds[numbers[seeded, letters[seeded].argmax(axis=1)]]
        # Occurrences are sorted by the text that follows them, so inner ones are of common haplotypes.
        seeds, ranks = seeds.repeat(SAMPLES), np.resize(np.arange(1, SAMPLES + 1), SAMPLES * len(seeds))
        offsets = seeds["offset"] + seeds["width"] * ranks // (SAMPLES + 1)
        positions = self._enumerator.values_of(seeds["row"], offsets)
        longest, most = int(np.diff(patterns.starts).max()), int(errors.max())
        window, reaches = np.empty(longest + 2 * most + SPILL, np.uint8), np.empty(2 * most + 3, np.int64)
        text, length = self._index.text, self._index.move.text_length
        task = Comparison(text, length, self._symbol_of, patterns, window, reaches)
        _lower_ceilings(task, seeds, positions, lowered := errors[seeded])
        ceilings[seeded] = lowered
        return ceilings
