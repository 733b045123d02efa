"""From windows of text where a read may lie to drafts.

Each diagonal of a window (diagonals.py) is tried without gaps, and the window once with them, unless no gap
could pay. Windows that have the same letters are aligned once.
"""

from typing import NamedTuple

from moverb_cli.dp.affine import ANY_LANE, BAND_UNIT, OUTSIDE, Matrix, fill_band, trace_band, whole_vectors
from moverb_cli.dp.alignments import INSERTION, MISMATCH, Alignment, edits_of, moved
from moverb_cli.dp.by_lane import align_on_lane, best_gapless_lane
from moverb_cli.dp.scores import best_stretch, penalty_of, score_of
from moverb_cli.index.positions import SequenceMap, sequence_bounds
from moverb_cli.index.text import Text, prefetch_letters, read_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import signed
from moverb_cli.jit.records import load
from moverb_cli.mapping.candidates import MIXER, hash_bytes, mix
from moverb_cli.mapping.drafts import NO_COST, NO_DRAFT, NO_LOCUS, draft_at
from moverb_cli.mapping.local.pool import FROM_WINDOW, SUPERSEDED, Pool, add_draft, has_room
from moverb_cli.mapping.local.tuning import LOCAL
from moverb_cli.mapping.settings import Threshold
from moverb_cli.search.patterns import Patterns, bounds_of

LOOKAHEAD = 4


class Extender(NamedTuple):
    text: Text
    sequences: SequenceMap
    patterns: Patterns
    matrix: Matrix
    letters: Array  # uint8 scratch: those of one window, from its lowest diagonal less the margin
    diagonals: Array  # int64
    threshold: Threshold
    is_sparing: bool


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
def _add_if_good(extender: Extender, window: Record, alignment: Alignment, cost: int, pool: Pool) -> bool:
    scores, best = extender.matrix.scores, pool.best[window.pattern >> pool.strands - 1]
    judged = best_stretch(scores, 0, alignment, pool.edits) if extender.threshold.is_lenient else alignment
    is_improvement = best != NO_DRAFT and cost < pool.drafts[best].cost  # if only by saving a clip
    if not is_improvement and score_of(scores, judged, pool.edits) < extender.threshold.score:
        return False
    draft = draft_at(alignment, window.pattern, cost, window.lowest - LOCAL.margin, NO_LOCUS)
    add_draft(pool, draft, FROM_WINDOW)
    return True


@inline
def _supersede_pieces(pool: Pool, first: int, gapped: Alignment) -> None:
    """Of the gapless drafts from `first` on, those on the lanes that the last, gapped one passes."""
    lane = lowest = highest = gapped.lead - gapped.clipped_before
    for edit in edits_of(gapped, pool.edits):
        lane += 0 if edit.kind == MISMATCH else -1 if edit.kind == INSERTION else 1
        lowest, highest = min(lowest, lane), max(highest, lane)
    for number in range(first, pool.usage[0].drafts - 1):
        gapless = pool.drafts[number].alignment
        if lowest <= gapless.lead - gapless.clipped_before <= highest:
            pool.links[number].source = SUPERSEDED


@inline
def _try_without_gaps(extender: Extender, window: Record, codes: Array, pool: Pool) -> int:
    """Return the least cost."""
    matrix, scores, least = extender.matrix, extender.matrix.scores, NO_COST
    for diagonal in extender.diagonals[window.first : window.end]:
        lane = diagonal - window.lowest + LOCAL.margin
        gapless = align_on_lane(matrix, codes, extender.letters, lane, pool.edits, pool.usage[0].edits)
        if gapless.span:
            gapless = best_stretch(scores, scores.clip, gapless, pool.edits)
            cost = penalty_of(scores, gapless, pool.edits)
            least = min(least, cost)
            _add_if_good(extender, window, gapless, cost, pool)
    return least


@inline
def _try_with_gaps(extender: Extender, window: Record, codes: Array, least: int, pool: Pool) -> bool:
    """Return whether that costs less than `least`."""
    matrix, scores = extender.matrix, extender.matrix.scores
    longest_gap = (least - 1 - scores.gap_open) // scores.gap_extend  # that could
    if longest_gap < 1:
        return False
    diagonals = window.highest - window.lowest + 1
    lanes = whole_vectors(diagonals + 2 * min(longest_gap, LOCAL.margin))
    skipped = max(LOCAL.margin - (lanes - diagonals) // 2, 0)  # to centre a band that is narrower
    if window.first == window.end and lanes > BAND_UNIT:  # beside a mate, where no seed shows the lane
        score, lane = best_gapless_lane(matrix, codes, extender.letters[skipped:], lanes)
        if score < min(LOCAL.least_rescuing_matches * scores.match, extender.threshold.score):
            return False
        skipped, lanes = skipped + max(min(lane - LOCAL.margin, lanes - BAND_UNIT), 0), BAND_UNIT
    score, row, lane = fill_band(matrix, codes, extender.letters[skipped:], lanes, ANY_LANE)
    cost = scores.match * len(codes) - score
    if cost < least:
        letters, free_edit = extender.letters[skipped:], pool.usage[0].edits
        gapped = trace_band(matrix, codes, letters, lanes, (row, lane), pool.edits, free_edit)
        gapped = moved(gapped, gapped.first_edit, gapped.lead + skipped, 0)
        if _add_if_good(extender, window, gapped, cost, pool):
            _supersede_pieces(pool, window.first_draft, gapped)
    return cost < least


@inline
def _extend_window(extender: Extender, window: Record, codes: Array, pool: Pool) -> None:
    """Windows in relatives mostly need the same gaps. So a sparing extender tries gaps in one only if it has
    several diagonals, or fits far better than those tried, or about as well as one in which gaps paid."""
    least, scores = _try_without_gaps(extender, window, codes, pool), extender.matrix.scores
    if least < window.to_beat or window.end - window.first != 1 or not extender.is_sparing:
        margin = LOCAL.alike_mismatches * (scores.match + scores.mismatch)
        has_paid = _try_with_gaps(extender, window, codes, least, pool)
        window.to_beat = least + margin if has_paid else min(least - margin, window.to_beat)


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
    return hash_bytes(state, extender.letters, 0, size)


@kernel
def extend_windows(windows: Array, done: int, pool: Pool, extender: Extender) -> int:
    """Add the drafts of each window, as DraftPool.fill describes. The windows come by pattern."""
    for number in range(done, len(windows)):
        window = windows[number]
        prefetch_letters(extender.text, windows[min(number + LOOKAHEAD, len(windows) - 1)].inside)
        first, end = bounds_of(extender.patterns, window.pattern)
        lanes = whole_vectors(window.highest - window.lowest + 1 + 2 * LOCAL.margin)
        tries = window.end - window.first + 1
        if not has_room(pool, tries, (tries + 1) * (end - first) + lanes):
            return number
        window.first_draft = pool.usage[0].drafts
        origin = window.lowest - LOCAL.margin
        size = end - first + lanes
        bounds = sequence_bounds(extender.sequences, window.inside)
        has_letters = load_window(extender.text, bounds, origin, size, extender.letters)
        window.digest = _digest(extender, window, size)
        is_first = number == 0 or windows[number - 1].pattern != window.pattern
        twin, window.to_beat = _twin_of(windows, number), NO_COST if is_first else windows[number - 1].to_beat
        if twin != number:
            for known in range(windows[twin].first_draft, windows[twin].end_draft):
                draft = load(pool.drafts[known])
                copy = draft_at(draft.alignment, draft.pattern, draft.cost, origin, NO_LOCUS)
                add_draft(pool, copy, signed(pool.links[known].source))
        elif has_letters:
            _extend_window(extender, window, extender.patterns.codes[first:end], pool)
        window.end_draft = pool.usage[0].drafts
    return len(windows)
