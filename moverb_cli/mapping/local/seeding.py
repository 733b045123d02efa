"""Seeds: stretches of a read that occur in the text exactly, found from right to left.

A *word* of `length` letters is tested from its left end. If it fails at some letter, so does every
word that holds the letters tested, and the next one ends just before that letter:

    read      . . . . . . . . . . . . . x . . . . . .          x is an error
                          |- - - - - -> x         |            fails
                |- - - - - - - - - - ->|                       a seed

So few letters of an unrelated read are ever looked at. A seed with many occurrences is also *narrowed*:
grown to the left until it has few or can grow no further. Patterns take turns, to hide cache misses.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.codes import NO_MATCH
from moverb_cli.index.extension import extend_one, prefetch_interval
from moverb_cli.index.move import settle, settle_far
from moverb_cli.index.seeds import SATURATED, entry_of, longer_number, prefetch_seed, read_seed
from moverb_cli.index.tables import MoveTable, SeedTable
from moverb_cli.jit import Array, Record, inline, kernel
from moverb_cli.jit.intrinsics import copy_record, unsigned
from moverb_cli.jit.records import store
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.search.patterns import Patterns, bounds_of
from moverb_cli.search.survey import Seed

LANES = 32
LOOKING_UP, TESTING, NARROWING, DONE = 0, 1, 2, 3

SCAN = np.dtype(
    [
        ("row", "i8"),  # with offset and width, the interval in the BWT that is extending it
        ("offset", "i8"),
        ("width", "i8"),
        ("forward_row", "i8"),  # while testing
        ("forward_offset", "i8"),
        ("word_width", "i8"),  # while narrowing: the width that it started from
        ("entry", "i8"),  # in the seed table
        ("pattern", "i8"),
        ("first", "i8"),  # the pattern's first code
        ("left", "i8"),  # the codes left..right-1 are matched
        ("right", "i8"),
        ("state", "i8"),  # LOOKING_UP the word's start, TESTING the rest, NARROWING, or DONE
    ]
)


class Seeder(NamedTuple):
    move: MoveTable
    table: SeedTable
    patterns: Patterns
    length: int
    scans: Array  # SCAN[LANES]
    hits: Array  # SEED, room for two to each `length` letters
    used: Array  # int64[1]


@inline
def _open_word(seeder: Seeder, scan: Record, end: int) -> None:
    """The next word that ends at `end` or before, and starts with letters that can match."""
    while end - seeder.length >= scan.first:
        scan.left, number, seen = end - seeder.length, 0, 0
        scan.right = scan.left + seeder.table.length
        for index in range(scan.left, scan.right):
            code = seeder.patterns.codes[unsigned(index)]
            number, seen = longer_number(seeder.table, number, code), seen | code
        if not seen & NO_MATCH:
            scan.entry = entry_of(seeder.table, seeder.table.length, number)
            prefetch_seed(seeder.table, scan.entry)
            scan.state = LOOKING_UP
            return
        end = scan.right - 1
    scan.state = DONE


@inline
def _look_up(seeder: Seeder, scan: Record) -> None:
    seed = read_seed(seeder.move, seeder.table, scan.entry)
    if seed.width == 0:
        _open_word(seeder, scan, scan.right - 1)
        return
    if seed.width == SATURATED:
        seed, scan.right = read_seed(seeder.move, seeder.table, 0), scan.left
    scan.row, scan.offset, scan.width = seed.reverse_row, seed.reverse_offset, seed.width
    scan.forward_row, scan.forward_offset, scan.state = seed.forward_row, seed.forward_offset, TESTING


@inline
def _emit(seeder: Seeder, scan: Record) -> None:
    column, letters = scan.left - scan.first, scan.right - scan.left
    seed = Seed(scan.row, scan.offset, scan.width, scan.pattern, column, letters)
    store(seeder.hits[seeder.used[0]], seed)
    seeder.used[0] += 1


@inline
def _accept_word(seeder: Seeder, scan: Record) -> None:
    scan.row, scan.offset = scan.forward_row, scan.forward_offset
    _emit(seeder, scan)
    if scan.width <= LOCAL.few_occurrences:
        _open_word(seeder, scan, scan.left)
    else:
        scan.row, scan.offset = settle_far(seeder.move, scan.row, scan.offset)
        scan.state, scan.word_width = NARROWING, scan.width


@inline
def _extend(seeder: Seeder, scan: Record) -> None:
    """By one letter: to the right while testing, and to the left while narrowing."""
    is_testing = scan.state == TESTING
    code = seeder.patterns.codes[unsigned(scan.right if is_testing else scan.left - 1)]
    row, offset = settle(seeder.move, scan.row, scan.offset)
    child = extend_one(seeder.move, row, offset, scan.width, code)
    if child.width:
        scan.row, scan.offset, scan.width = child.row, child.offset, child.width
        scan.forward_offset += child.smaller
        scan.left, scan.right = scan.left - (not is_testing), scan.right + is_testing
    if is_testing and child.width == 0:
        _open_word(seeder, scan, scan.right)
    elif not is_testing and child.width <= LOCAL.few_occurrences:
        if scan.width < scan.word_width:
            _emit(seeder, scan)
        _open_word(seeder, scan, scan.left)


@kernel
def find_seeds(seeder: Seeder, patterns: Array) -> None:
    """Write the seeds of these patterns, mixed, and their number. They cannot outgrow `seeder.hits`."""
    active, taken = 0, 0
    while active or taken < len(patterns):
        while active < LANES and taken < len(patterns):
            scan = seeder.scans[active]
            scan.pattern = patterns[taken]
            scan.first, end = bounds_of(seeder.patterns, scan.pattern)
            _open_word(seeder, scan, end)
            active, taken = active + 1, taken + 1
        for lane in range(active - 1, -1, -1):
            scan = seeder.scans[lane]
            if scan.state == LOOKING_UP:
                _look_up(seeder, scan)
            elif scan.state == TESTING and scan.right - scan.left == seeder.length:
                _accept_word(seeder, scan)
            elif scan.state != DONE:
                _extend(seeder, scan)
            prefetch_interval(seeder.move, scan.row, scan.width)
            if scan.state == DONE:
                active -= 1
                if lane != active:
                    copy_record(scan, seeder.scans[active])
