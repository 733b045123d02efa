"""The fast path to one proper pair of mates with many loci: a join in place of sorting them.

Each left locus looks its partner up among the right ones, and the drawn pair is selected by its rank.
Counts and draw are those of pairs.py. A pair is left to that plain path unless the join *certifies* as much:
no locus has two partners of one class, and none lies near enough to another to be a copy of it.
"""

from typing import NamedTuple

from moverb_cli.index.positions import may_be_apart, sequence_bounds
from moverb_cli.jit import Array, inline, kernel, routine
from moverb_cli.jit.intrinsics import prefetch, unsigned
from moverb_cli.jit.views import view
from moverb_cli.mapping.outcomes import NO_LOCUS, make_locus, start_of
from moverb_cli.mapping.pairing.cells import SEVERAL, Cells, Filling, fill_cells, only_locus, search_chains
from moverb_cli.mapping.pairing.pairs import (
    NO_CLASS,
    Pairer,
    best_stratum,
    class_of,
    drawn_pair,
    partner_window,
)
from moverb_cli.mapping.pairing.sides import (
    Side,
    give_locus,
    next_class,
    side_of,
    sides_with_left,
    start_counting,
)
from moverb_cli.search.matches import Matches
from moverb_cli.search.sorting import nth_key

# A proper pair's *key* gives the order of pairs.py within each stratum. From the lowest bit up: the left
# mate's start, the number of the right mate's class, which mate is left, and the stratum.
CLASS_SHIFT, MATE_SHIFT, STRATUM_SHIFT = 40, 46, 47
MOST_CLASSES, MOST_STRATA = 2**6, 2**15
DROPPED = MOST_STRATA << STRATUM_SHIFT  # such keys come last
KEYS, LEFTS, RIGHTS, SCRATCH = range(4)
UNCERTIFIED = -1


class Join(NamedTuple):
    pairer: Pairer  # whose loci have room for two more a pair
    found: Matches
    values: Array  # int64, of the ranges from `list_matches`
    firsts: Array  # int64 for each match: where its values begin
    cells: Cells
    joined: Array  # int64[4, pair]: KEYS, loci of LEFTS and RIGHTS, and SCRATCH


@kernel
def list_matches(found: Matches, pairs: Array, ranges: Array) -> int:
    """Write a RANGE for each match of the pairs, and return their number."""
    count = out = 0
    for pair in pairs:
        for read in range(2 * pair, 2 * pair + 2):
            for match in found.records[found.findings[read].bounds[0] : found.findings[read].bounds[2]]:
                interval = ranges[count]
                interval.row, interval.offset, interval.width = match.row, match.offset, match.width
                interval.out = out
                count, out = count + 1, out + match.width
    return count


@inline
def _make_loci(task: Join, read: int, out: int) -> int:
    """Turn the read's values, which begin at `out`, into loci. Return where they end."""
    bounds = task.found.findings[read].bounds
    for number in range(bounds[0], bounds[2]):
        lead, width = task.found.records[number].lead, task.found.records[number].width
        task.firsts[number], values = out, task.values[out : out + width]
        for index in range(width):
            values[unsigned(index)] = make_locus(values[unsigned(index)] + lead, number)
        out += width
    return out


@view
def _loci_of(task: Join, side: Side) -> Array:
    last = side.end - 1
    return task.values[task.firsts[side.first] : task.firsts[last] + task.found.records[last].width]


@routine
def _may_have_copies(task: Join, side: Side) -> bool:
    """Occurrences of one match are never copies of each other."""
    if side.end - side.first < 2:
        return False
    reach, loci = 2 * task.found.findings[side.read].errors + 2, _loci_of(task, side)
    for number in range(side.first, side.end):
        reach = max(reach, task.found.records[number].span)
    filling = fill_cells(task.cells, loci)
    for locus in loci:
        if only_locus(task.cells, filling, start_of(locus) - reach, start_of(locus) + reach) == SEVERAL:
            return True
    return False


@view
def _loci_in_class(task: Join, side: Side, wanted: int) -> Array:
    if side.end - side.first == 1:
        return _loci_of(task, side)
    count, members = 0, task.joined[SCRATCH]
    for number in range(side.first, side.end):
        if class_of(task.found.records[number]) == wanted:
            for locus in _loci_of(task, Side(side.read, number, number + 1)):
                members[unsigned(count)], count = locus, count + 1
    return members[:count]


@routine
def _join_match(task: Join, lefts: Array, rights: Filling, span: int, weight: int, count: int) -> int:
    """Add the pairs within the window to the `count` joined ones. Return the new number, or UNCERTIFIED."""
    (nearest, furthest), joined = partner_window(task.pairer, span), task.joined
    if count + len(lefts) > joined.shape[1]:
        return UNCERTIFIED
    for index in range(len(lefts)):
        left = lefts[unsigned(index)]
        first, last = start_of(left) + nearest, start_of(left) + furthest
        right = only_locus(task.cells, rights, first, last)
        if right == SEVERAL:  # perhaps only since the window holds several short sequences
            begin, end = sequence_bounds(task.pairer.result.sequences, start_of(left))
            right = search_chains(task.cells, rights, max(first, begin), min(last, end - 1))
            if right == SEVERAL:
                return UNCERTIFIED
        if right != NO_LOCUS:
            slot, count = unsigned(count), count + 1
            joined[KEYS, slot] = weight + start_of(left)
            joined[LEFTS, slot], joined[RIGHTS, slot] = left, right
    return count


@inline
def _join_sides(task: Join, left: Side, right: Side, count: int) -> int:
    outcomes, totals = task.pairer.result.outcomes, task.pairer.totals[left.read >> 1]
    right_class, classes = next_class(task.found, right, -1) if left.first < left.end else NO_CLASS, 0
    while right_class != NO_CLASS:
        rights = fill_cells(task.cells, _loci_in_class(task, right, right_class))
        for number in range(left.first, left.end):
            stratum = task.found.records[number].cost - outcomes[left.read].least
            stratum += (right_class >> 32) - outcomes[right.read].least
            if stratum < len(totals):
                weight = stratum << STRATUM_SHIFT | (left.read & 1) << MATE_SHIFT | classes << CLASS_SHIFT
                lefts, before = _loci_of(task, Side(left.read, number, number + 1)), count
                count = _join_match(task, lefts, rights, right_class & 0xFFFFFFFF, weight, count)
                if count == UNCERTIFIED or classes == MOST_CLASSES:
                    return UNCERTIFIED
                totals[stratum] += count - before
        right_class, classes = next_class(task.found, right, right_class), classes + 1
    return count


@inline
def _drop_straddlers(task: Join, pair: int, count: int) -> None:
    """Those joined pairs whose mates lie on two sequences. Short loops let their cache misses overlap."""
    sequences, joined, doubts = task.pairer.result.sequences, task.joined, 0
    for index in range(count):
        left, right = start_of(joined[LEFTS, unsigned(index)]), start_of(joined[RIGHTS, unsigned(index)])
        joined[SCRATCH, unsigned(doubts)] = index
        doubts += may_be_apart(sequences, min(left, right), max(left, right))
    for index in joined[SCRATCH, :doubts]:
        prefetch(sequences.starts, sequences.directory[start_of(joined[LEFTS, index]) >> sequences.shift])
    for index in joined[SCRATCH, :doubts]:
        first, end = sequence_bounds(sequences, start_of(joined[LEFTS, index]))
        if not first <= start_of(joined[RIGHTS, index]) < end:
            task.pairer.totals[pair, joined[KEYS, index] >> STRATUM_SHIFT] -= 1
            joined[KEYS, index] = DROPPED + index


@inline
def _give_drawn_loci(task: Join, pair: int, count: int, slot: int) -> None:
    result, totals, keys = task.pairer.result, task.pairer.totals[pair], task.joined[KEYS]
    key = nth_key(
        keys[:count], drawn_pair(result.outcomes, pair, totals[best_stratum(totals)]), task.joined[SCRATCH]
    )
    index = 0
    while keys[unsigned(index)] != key:
        index += 1
    left, right = sides_with_left(task.pairer, task.found, pair, key >> MATE_SHIFT & 1)
    give_locus(result, task.found, left, task.joined[LEFTS, index], slot)
    give_locus(result, task.found, right, task.joined[RIGHTS, index], slot + 1)


@inline
def _join_pair(task: Join, pair: int, slot: int) -> bool:
    start_counting(task.pairer, task.found, pair)
    count = 0
    for read in range(2 * pair, 2 * pair + 2):
        for strand in range(2):
            if _may_have_copies(task, side_of(task.found, read, strand)):
                return False
    for left_mate in range(2):
        left, right = sides_with_left(task.pairer, task.found, pair, left_mate)
        count = _join_sides(task, left, right, count)
        if count == UNCERTIFIED:
            return False
    _drop_straddlers(task, pair, count)
    if best_stratum(task.pairer.totals[pair]) < task.pairer.totals.shape[1]:
        _give_drawn_loci(task, pair, count, slot)
    return True


@kernel
def count_by_joining(task: Join, pairs: Array, used: int, is_certified: Array) -> None:
    """Fill the totals of each certified pair. If it is proper, its two loci go to `used + 2 * index`."""
    out = 0
    for index in range(len(pairs)):
        out = _make_loci(task, 2 * pairs[index] + 1, _make_loci(task, 2 * pairs[index], out))
        is_certified[index] = _join_pair(task, pairs[index], used + 2 * index)
