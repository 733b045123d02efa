"""The runs of the BWT, from the sorted suffixes of the dictionary.

Each suffix of the text begins with exactly one proper phrase suffix of at least w symbols, and none of
those is a prefix of another. So they divide the suffix array into groups. Within a group the order is
that of the parse's suffixes that follow. Most groups are preceded by a single symbol and cost one step,
however often they occur.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from moverb_cli.index.tables import MAX_RUN_LENGTH
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import prefetch, signed, unsigned

PHRASE = np.dtype(
    [
        ("end", "i8"),  # in the dictionary's text
        ("longest", "u4"),  # the length of its longest suffix that begins a suffix of the text
        ("shared", "u4"),  # as in Dictionary
        ("first", "u4"),  # where its occurrences begin in `followers`
        ("cursor", "u4"),  # the next of them, during a merge
        ("lowest", "u4"),  # its least follower
        ("highest", "u4"),  # its greatest follower
    ]
)
RUN = np.dtype(
    [
        ("symbol", "u2"),  # of the BWT
        ("length", "u2"),  # at most MAX_RUN_LENGTH
        # The run's first and last suffix: each is a phrase suffix of some length, and what follows it.
        ("first_follower", "u4"),
        ("first_length", "u4"),
        ("last_follower", "u4"),
        ("last_length", "u4"),
    ]
)
_PROGRESS = np.dtype(
    [
        ("suffix", "i8"),  # the next in this block of the dictionary's suffixes
        ("run", "i8"),  # the open run in the buffer
    ]
)
DIRECTORY_SHIFT = 6
BUFFER_RUNS = 2**18
_AHEAD = 24  # suffixes, for prefetching


class Groups(NamedTuple):
    text: Array  # the dictionary
    phrases: Array  # PHRASE, with one entry more
    directory: Array  # uint32: the phrase that holds position i << DIRECTORY_SHIFT
    # uint32: for each phrase, in rising order, the ranks of the parse's suffixes that follow it
    followers: Array
    window: int  # w


class _Output(NamedTuple):
    runs: Array  # RUN
    progress: Array  # _PROGRESS, one entry
    heap: Array  # uint64: follower << 32 | phrase


@inline
def _run_for(output: _Output, symbol: int, follower: int, length: int) -> Record:
    """The run that takes the next suffix, newly opened if the last one is full or has another symbol."""
    progress = output.progress[0]
    run = output.runs[unsigned(progress.run)]
    if run.symbol != symbol or run.length == MAX_RUN_LENGTH:
        progress.run += run.length > 0
        run = output.runs[unsigned(progress.run)]
        run.symbol, run.length, run.first_follower, run.first_length = symbol, 0, follower, length
    return run


@inline
def _sift_down(heap: Array, size: int, hole: int) -> None:
    entry = heap[hole]
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and heap[unsigned(child + 1)] < heap[unsigned(child)]
        if entry < heap[unsigned(child)]:
            break
        heap[unsigned(hole)] = heap[unsigned(child)]
        hole = child
    heap[unsigned(hole)] = entry


@inline
def _gallop(values: Array, begin: int, end: int, limit: int) -> int:
    """The first index past `begin` whose value exceeds `limit`, or `end`."""
    step = 1
    while begin + step < end and values[unsigned(begin + step)] <= limit:
        begin += step
        step *= 2
    while step > 1:
        step //= 2
        if begin + step < end and values[unsigned(begin + step)] <= limit:
            begin += step
    return begin + 1


@inline
def _heap_entry(follower: int, number: int) -> np.uint64:
    return np.uint64(follower) << np.uint64(32) | np.uint64(number)


@routine
def _merge_group(groups: Groups, first: int, stop: int, length: int, output: _Output) -> None:
    """Write a group in order, a stretch of one phrase's occurrences at a time."""
    phrases, followers, heap = groups.phrases, groups.followers, output.heap
    size = stop - first
    for number in range(first, stop):
        phrases[number].cursor = phrases[number].first
        heap[number - first] = _heap_entry(phrases[number].lowest, number)
        prefetch(followers, phrases[number].first)
        prefetch(groups.text, phrases[number].end - length - 1)
    for hole in range(size // 2 - 1, -1, -1):
        _sift_down(heap, size, hole)

    while size:
        number = signed(heap[0] & np.uint64(0xFFFFFFFF))
        phrase = phrases[number]
        begin, end = signed(phrase.cursor), signed(phrases[number + 1].first)
        run = _run_for(output, groups.text[phrase.end - length - 1], followers[begin], length)
        stretch_end = min(end, begin + MAX_RUN_LENGTH - run.length)
        if size > 1:
            rival = signed(min(heap[1], heap[min(2, size - 1)]) >> np.uint64(32))
            if rival < phrase.highest:
                stretch_end = _gallop(followers, begin, stretch_end, rival)
        run.length += stretch_end - begin
        run.last_follower, run.last_length = followers[stretch_end - 1], length
        phrase.cursor = stretch_end
        if stretch_end == end:
            size -= 1
            heap[0] = heap[size]
        else:
            heap[0] = _heap_entry(followers[stretch_end], number)
        _sift_down(heap, size, 0)


@inline
def _prefetch_group(groups: Groups, suffixes: Array, i: int) -> None:
    last = len(suffixes) - 1
    far, near = suffixes[min(i + 2 * _AHEAD, last)], suffixes[min(i + _AHEAD, last)]
    prefetch(groups.directory, far >> DIRECTORY_SHIFT)
    number = groups.directory[unsigned(near >> DIRECTORY_SHIFT)]
    prefetch(groups.phrases, number)
    prefetch(groups.phrases, number + 2)
    prefetch(groups.text, near - 1)


@kernel
def _write_runs(groups: Groups, suffixes: Array, output: _Output) -> int:
    """Append the runs of these suffixes and return 0, or stop at a group that may not fit, with its size."""
    phrases, progress = groups.phrases, output.progress[0]
    for i in range(progress.suffix, len(suffixes)):
        _prefetch_group(groups, suffixes, i)
        position = suffixes[i]
        first = signed(groups.directory[unsigned(position >> DIRECTORY_SHIFT)])
        while phrases[unsigned(first)].end <= position:
            first += 1
        phrase = phrases[unsigned(first)]
        length = phrase.end - position
        if length < groups.window or length > phrase.longest or length <= phrase.shared:
            continue  # not a group, or one that an earlier phrase stands for

        stop, uniform, lowest, highest = first + 1, True, phrase.lowest, phrase.highest
        while phrases[unsigned(stop)].shared >= length:
            member = phrases[unsigned(stop)]
            uniform &= member.shared > length
            lowest, highest = min(lowest, member.lowest), max(highest, member.highest)
            stop += 1
        size = signed(phrases[unsigned(stop)].first) - signed(phrase.first)
        if progress.run + size >= len(output.runs):
            progress.suffix = i
            return size

        if uniform:
            run = _run_for(output, groups.text[unsigned(position - 1)], lowest, length)
            if run.length + size <= MAX_RUN_LENGTH:
                run.length += size
                run.last_follower, run.last_length = highest, length
                continue
        _merge_group(groups, first, stop, length, output)
    return 0


def runs_in_order(groups: Groups, suffix_blocks: Iterable[Array]) -> Iterator[Array]:
    """The runs, cut at MAX_RUN_LENGTH, from the dictionary's suffix array.

    They come in batches of RUN that are valid until the next is asked for.
    """
    output = _Output(np.zeros(BUFFER_RUNS, RUN), np.zeros(1, _PROGRESS), np.empty(len(groups.phrases), "u8"))
    for suffixes in suffix_blocks:
        output.progress["suffix"] = 0
        while needed := _write_runs(groups, suffixes, output):
            closed = output.progress["run"][0]
            yield output.runs[:closed]
            runs = output.runs if needed < len(output.runs) else np.empty(2 * needed, RUN)
            runs[0] = output.runs[closed]
            output.progress["run"] = 0
            output = output._replace(runs=runs)
    yield output.runs[: output.progress["run"][0] + 1]
