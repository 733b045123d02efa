"""From places where a read may lie to drafts.

A *diagonal* is the text position at which a read would start if it had no gaps. Diagonals of one pattern
that lie close together in one sequence form a *window*. Each diagonal is tried without gaps, and the
window once with them, unless no gap could pay. Windows that have the same letters are aligned once.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.affine import BASES, OUTSIDE, Bench, align_in_band, base_of, whole_vectors
from moverb_cli.dp.alignments import INSERTION, MISMATCH, edits_of, set_edit
from moverb_cli.dp.scores import score_of
from moverb_cli.dp.trimming import trim
from moverb_cli.index.positions import SequenceMap, sequence_bounds
from moverb_cli.index.text import Text, prefetch_letters, read_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import copy_record, unsigned
from moverb_cli.mapping.local.drafts import EXTENDED, NO_DRAFT, Drafts, add_draft, has_room, next_draft
from moverb_cli.mapping.loci import PLACED
from moverb_cli.mapping.outcomes import MIXER, hash_bytes, mix
from moverb_cli.mapping.settings import Threshold
from moverb_cli.search.patterns import Patterns, bounds_of

MARGIN = 31  # lanes on each side of a window's diagonals: the longest gap that needs no seed beyond it
JOINING_DISTANCE, MOST_SPREAD = 64, 256
LOOKAHEAD = 4
WINDOW = np.dtype(
    [
        ("pattern", "i8"),
        ("inside", "i8"),  # some text position of its sequence
        ("lowest", "i8"),  # diagonals
        ("highest", "i8"),
        ("first", "i8"),  # those that are tried without gaps are diagonals[first:end]
        ("end", "i8"),
        ("digest", "i8"),  # of its letters and diagonals; this and the next two are the kernel's
        ("first_draft", "i8"),
        ("end_draft", "i8"),
    ]
)


class Extender(NamedTuple):
    text: Text
    sequences: SequenceMap
    patterns: Patterns
    bench: Bench
    diagonals: Array  # int64
    threshold: Threshold


def windows_around(
    patterns: Array, diagonals: Array, inside: Array, sequences: SequenceMap
) -> tuple[Array, Array]:
    """The windows, by pattern, and their distinct diagonals."""
    homes = np.searchsorted(sequences.starts, inside, "right")
    order = np.lexsort((diagonals, homes, patterns))
    patterns, diagonals, homes = patterns[order], diagonals[order], homes[order]
    steps = np.diff(diagonals, prepend=0)
    opens = (
        (np.diff(patterns, prepend=-1) != 0) | (np.diff(homes, prepend=-1) != 0) | (steps > JOINING_DISTANCE)
    )
    spread = diagonals - diagonals[opens][np.cumsum(opens) - 1]
    opens |= np.diff(spread // MOST_SPREAD, prepend=0) != 0
    is_new = opens | (steps != 0)
    firsts, diagonals = np.flatnonzero(opens[is_new]), diagonals[is_new]
    windows = np.zeros(len(firsts), WINDOW)
    windows["pattern"], windows["inside"] = patterns[opens], inside[order[opens]]
    windows["first"], windows["end"] = firsts, np.append(firsts, len(diagonals))[1:]
    windows["lowest"], windows["highest"] = diagonals[firsts], diagonals[windows["end"] - 1]
    return windows, diagonals


@routine
def load_window(text: Text, bounds: tuple[int, int], origin: int, size: int, window: Array) -> bool:
    """Fill `window` with the letters from `origin` on, OUTSIDE beyond the bounds. False if all are."""
    first = min(max(bounds[0] - origin, 0), size)
    end = max(min(bounds[1] - origin, size), first)
    for index in range(first):
        window[index] = OUTSIDE
    read_letters(text, origin + first, end - first, window, first)
    for index in range(end, size):
        window[index] = OUTSIDE
    return first < end


@routine
def lay_on_lane(bench: Bench, codes: Array, lane: int, match: Record, all_edits: Array) -> None:
    """Align without gaps, clipping only what lies OUTSIDE. The span is 0 if everything does."""
    first, end, count = 0, len(codes), 0
    while first < end and bench.window[unsigned(lane + first)] == OUTSIDE:
        first += 1
    while first < end and bench.window[unsigned(lane + end - 1)] == OUTSIDE:
        end -= 1
    for column in range(first, end):
        letter = bench.window[unsigned(lane + column)]
        if letter != BASES[unsigned(base_of(codes[unsigned(column)]))]:
            set_edit(all_edits[match.first_edit + count], column, MISMATCH, bench.symbol_of[letter])
            count += 1
    match.clipped_before, match.clipped_after, match.distance, match.indels = (
        first,
        len(codes) - end,
        count,
        0,
    )
    match.lead, match.span, match.tail, match.stretch = lane + first, end - first, 0, end - first - len(codes)


@inline
def _try_lane(extender: Extender, codes: Array, lane: int, drafts: Drafts) -> int:
    """Make the next draft the best gapless alignment on a lane, and return its cost."""
    match, scores = next_draft(drafts), extender.bench.scores
    lay_on_lane(extender.bench, codes, lane, match, drafts.edits)
    if match.span == 0:
        return 2**30
    trim(scores, scores.clip, match, drafts.edits)
    return match.cost


@inline
def _add_if_good(extender: Extender, pattern: int, origin: int, drafts: Drafts) -> None:
    match, scores = drafts.records[drafts.usage[0].drafts], extender.bench.scores
    if match.span == 0:
        return
    judged = drafts.records[drafts.usage[0].drafts + 1]
    copy_record(judged, match)
    if extender.threshold.is_lenient:
        trim(scores, 0, judged, drafts.edits)
    best = drafts.best[pattern >> drafts.strands - 1]
    is_improvement = best != NO_DRAFT and match.cost < drafts.records[best].cost  # if only by saving a clip
    if is_improvement or score_of(scores, judged, drafts.edits) >= extender.threshold.score:
        match.pattern, match.row, match.offset, match.width = pattern, PLACED, origin, 1
        add_draft(drafts, EXTENDED)


@inline
def _lanes_visited(match: Record, all_edits: Array) -> tuple[int, int]:
    lane = lowest = highest = match.lead - match.clipped_before + 0
    for edit in edits_of(match, all_edits):
        lane += 0 if edit.kind == MISMATCH else -1 if edit.kind == INSERTION else 1
        lowest, highest = min(lowest, lane), max(highest, lane)
    return lowest, highest


@inline
def _align_with_gaps(extender: Extender, codes: Array, spread: int, reach: int, drafts: Drafts) -> None:
    """In a band of at least `reach` lanes on each side of the window's diagonals."""
    bench, match, lanes = extender.bench, next_draft(drafts), whole_vectors(spread + 1 + 2 * reach)
    skipped = max(MARGIN - (lanes - spread - 1) // 2, 0)
    for index in range(len(codes) + lanes if skipped else 0):
        bench.window[unsigned(index)] = bench.window[unsigned(index + skipped)]
    align_in_band(bench, codes, lanes, match, drafts.edits)
    match.lead += skipped


@inline
def _extend_window(extender: Extender, window: Record, codes: Array, drafts: Drafts) -> None:
    scores, origin = extender.bench.scores, window.lowest - MARGIN
    diagonals, usage = extender.diagonals[window.first : window.end], drafts.usage[0]
    least = 2**30
    for diagonal in diagonals:
        least = min(least, _try_lane(extender, codes, diagonal - origin, drafts))
        _add_if_good(extender, window.pattern, origin, drafts)
    longest_gap = (least - 1 - scores.gap_open) // scores.gap_extend  # that could cost less than that
    if longest_gap < 1:
        return
    _align_with_gaps(extender, codes, window.highest - window.lowest, min(longest_gap, MARGIN), drafts)
    gapped, gapless_end = drafts.records[usage.drafts], usage.drafts
    if gapped.cost < least:
        lowest, highest = _lanes_visited(gapped, drafts.edits)
        _add_if_good(extender, window.pattern, origin, drafts)
        for match in drafts.records[window.first_draft : gapless_end if usage.drafts > gapless_end else 0]:
            match.width *= not lowest <= match.lead - match.clipped_before <= highest  # a mere piece of it


@inline
def _twin_of(windows: Array, number: int) -> int:
    """An earlier window of the pattern with the same digest, or else this one."""
    for earlier in range(number - 1, -1, -1):
        if windows[earlier].pattern != windows[number].pattern:
            break
        if windows[earlier].digest == windows[number].digest:
            return earlier
    return number


@inline
def _digest(extender: Extender, window: Record, size: int) -> int:
    state = MIXER
    for diagonal in extender.diagonals[window.first : window.end]:
        state = mix(state, diagonal - window.lowest)
    return hash_bytes(state, extender.bench.window, 0, size)


@kernel
def extend_windows(windows: Array, done: int, drafts: Drafts, extender: Extender) -> int:
    """Add the drafts of each window. Those that turn out to be no alignment of their own have width 0."""
    for number in range(done, len(windows)):
        window = windows[number]
        prefetch_letters(extender.text, windows[min(number + LOOKAHEAD, len(windows) - 1)].inside)
        first, end = bounds_of(extender.patterns, window.pattern)
        lanes, tries = (
            whole_vectors(window.highest - window.lowest + 1 + 2 * MARGIN),
            window.end - window.first + 1,
        )
        if not has_room(drafts, tries + 1, (tries + 1) * (end - first) + lanes):
            return number
        window.first_draft, origin, size = drafts.usage[0].drafts, window.lowest - MARGIN, end - first + lanes
        bounds = sequence_bounds(extender.sequences, window.inside)
        has_letters = load_window(extender.text, bounds, origin, size, extender.bench.window)
        window.digest = _digest(extender, window, size)
        twin = _twin_of(windows, number)
        if twin != number:
            for draft in range(windows[twin].first_draft, windows[twin].end_draft):
                match = next_draft(drafts)
                copy_record(match, drafts.records[draft])
                match.offset = origin
                add_draft(drafts, EXTENDED)
        elif has_letters:
            _extend_window(extender, window, extender.patterns.codes[first:end], drafts)
        window.end_draft = drafts.usage[0].drafts
    return len(windows)
