"""From a part's segments to one alignment: what lies between them is closed, and gaps move to the left.

No gap is traded for a mismatch. Under --lift the gaps were placed against a relative, where the sample's own
SNPs could not draw them off.
"""

from typing import NamedTuple

from moverb_cli.dp.affine import BAND_UNIT, fill_band, pair_score, trace_band
from moverb_cli.dp.scores import score_of
from moverb_cli.index.text import SPILL, read_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine
from moverb_cli.jit.intrinsics import unsigned
from moverb_cli.jit.records import load, store
from moverb_cli.mapping.drafts import NO_LOCUS, draft_at
from moverb_cli.mapping.lift.pieces import Piece, add_piece, as_alignment
from moverb_cli.mapping.long.extension import START_LANE, Reach, Tiles, add_pieces
from moverb_cli.mapping.long.segments import Found
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.search.patterns import Patterns, bounds_of


class Joining(NamedTuple):
    parts: Array  # PART
    members: Array  # as in a Chaining
    found: Found
    patterns: Patterns
    tiles: Tiles
    drafts: Array  # DRAFT for each part
    edits: Array  # EDIT
    used_edits: Array  # int64[1]
    window: Array  # uint8 scratch: the text of a part
    pieces: Array  # PIECE scratch: those of a part, whose diagonals count from the start of the window
    bridge: Array  # PIECE scratch, for a tile


@inline
def _score(task: Joining, codes: Array, start: int, end: int, diagonal: int) -> int:
    score = 0
    for column in range(start, end):
        letter = task.window[unsigned(column + diagonal)]
        score += pair_score(task.tiles.matrix.scores, codes[unsigned(column)], letter)
    return score


@inline
def _skipped(left: Piece, right: Piece) -> tuple[int, int]:
    """The letters between two pieces: those that both the read and the text have, and those of the gap."""
    shift = right.diagonal - left.diagonal
    return right.start - left.end + min(shift, 0), abs(shift)


@inline
def _gap_cost(task: Joining, gap: int) -> int:
    scores = task.tiles.matrix.scores
    return scores.gap_open + gap * scores.gap_extend if gap else 0


@routine
def _best_split(task: Joining, codes: Array, left: Piece, right: Piece) -> tuple[int, int]:
    """Of the letters between two pieces, aligned without gaps: how many join the left, and their score."""
    both = _skipped(left, right)[0]
    best = score = _score(task, codes, right.start - both, right.start, right.diagonal)
    split = 0
    for taken in range(both):
        score += _score(task, codes, left.end + taken, left.end + taken + 1, left.diagonal)
        column = right.start - both + taken
        score -= _score(task, codes, column, column + 1, right.diagonal)
        best, split = (score, taken + 1) if score > best else (best, split)
    return split, best


@inline
def _least_bridge_score(task: Joining, letters: int) -> int:
    """Below it they are taken for other sequence, and left as an insertion and a deletion."""
    return -task.tiles.matrix.scores.match * (LONG.drop + letters // LONG.skipped_a_match)


@inline
def _gap_moves_left(task: Joining, codes: Array, left: Record, right: Piece) -> bool:
    if right.diagonal < left.diagonal:
        return codes[unsigned(left.end - 1)] == codes[unsigned(right.start - 1)]
    last_of_left = task.window[unsigned(left.end - 1 + left.diagonal)]
    return last_of_left == task.window[unsigned(right.start - 1 + right.diagonal)]


@inline
def _is_better_without(task: Joining, codes: Array, left: Piece, middle: Piece, right: Piece) -> bool:
    """As when a read lacks its relative's indel, and so has two gaps that cancel."""
    is_short = middle.end - middle.start <= LONG.short_piece
    if not is_short or _skipped(left, middle)[0] or _skipped(middle, right)[0]:
        return False
    with_it = _score(task, codes, middle.start, middle.end, middle.diagonal)
    with_it -= _gap_cost(task, _skipped(left, middle)[1]) + _gap_cost(task, _skipped(middle, right)[1])
    return _best_split(task, codes, left, right)[1] - _gap_cost(task, _skipped(left, right)[1]) > with_it


@routine
def _push(task: Joining, codes: Array, count: int, right: Piece) -> int:
    """Add a piece that lies after the `count` others, and return their new number."""
    pieces = task.pieces
    while count:
        left = pieces[count - 1]
        both = _skipped(load(left), right)[0]
        if both:
            split, score = _best_split(task, codes, load(left), right)
            if score < _least_bridge_score(task, both):
                break
            left.end, right = left.end + split, Piece(right.start - both + split, right.end, right.diagonal)
        if left.diagonal == right.diagonal:
            break
        while left.end - left.start > (count == 1) and _gap_moves_left(task, codes, left, right):
            left.end, right = left.end - 1, Piece(right.start - 1, right.end, right.diagonal)
        if left.start < left.end and (
            count == 1 or not _is_better_without(task, codes, load(pieces[count - 2]), load(left), right)
        ):
            break
        count -= 1
    return add_piece(pieces, count, right.start, right.end, right.diagonal)


@inline
def _bridge(task: Joining, codes: Array, count: int, right: Piece) -> int:
    """Align what lies before a piece with gaps, if that fits a band and is not other sequence."""
    left, tiles = load(task.pieces[count - 1]), task.tiles
    (both, gap), rows = _skipped(left, right), right.start - left.end + 2
    if not LONG.fewest_bridged <= both <= LONG.longest_bridge or gap > START_LANE:
        return count
    lane = START_LANE - (right.diagonal - left.diagonal >> 1)
    own, window, first = codes[left.end - 1 : right.start + 1], tiles.letters[0], left.end - 1 + left.diagonal
    for index in range(rows + BAND_UNIT):
        is_inside = 0 <= index - lane <= right.start + right.diagonal - first
        window[index] = task.window[first + index - lane] if is_inside else 0
    fill_band(tiles.matrix, own, window, BAND_UNIT, lane)
    end = rows, lane + right.diagonal - left.diagonal
    traced = trace_band(tiles.matrix, own, window, BAND_UNIT, end, tiles.edits, 0)
    bridge_score = score_of(tiles.matrix.scores, traced, tiles.edits) + _gap_cost(task, gap)
    if bridge_score < _least_bridge_score(task, both):
        return count
    start = Reach(left.end, left.diagonal, 0, 0, 0)
    reach = add_pieces(task.bridge, start, tiles.edits[: traced.distance], rows - 1)
    for piece in task.bridge[: reach.pieces]:
        count = _push(task, codes, count, load(piece))
    return count


@inline
def _score_at(task: Joining, codes: Array, piece: Record, shift: int, on_text: bool, at: int) -> int:
    """Of a column, or of a position of the window, which is this piece's or lies in the gap before it."""
    diagonal = piece.diagonal - shift
    column = at - diagonal * on_text
    if column < piece.start:
        return -task.tiles.matrix.scores.gap_extend
    return _score(task, codes, column, column + 1, diagonal)


@inline
def _give_way(task: Joining, codes: Array, count: int, following: Array, origin: int) -> int:
    """Cut the pieces back to where those of the next segment fit better, and return their new number.

    Round a gap in a repeat, both sides align with the same letters: of the text if it is an insertion, and
    else of the read. Cut anywhere else, the differences between the repeat's units would pass for SNPs.
    """
    pieces, last, gap_open = task.pieces, task.pieces[count - 1], task.tiles.matrix.scores.gap_open
    on_text = following[0].diagonal - origin < last.diagonal
    low = following[0].start + (following[0].diagonal - origin) * on_text
    low = max(low, pieces[0].start + 1 + pieces[0].diagonal * on_text)
    high = last.end + last.diagonal * on_text
    if low >= high:
        return count
    own, other = count - 1, 0
    while own and pieces[own - 1].end + pieces[own - 1].diagonal * on_text >= low:
        own -= 1
    lead, best, cut = 0, 0, (own, low)
    for at in range(low, high):
        while pieces[own].end + pieces[own].diagonal * on_text <= at:
            own, lead = own + 1, lead - gap_open
        while following[other].end + (following[other].diagonal - origin) * on_text <= at:
            other, lead = other + 1, lead + gap_open * (at > low)
            if other == len(following):
                return count
        lead += _score_at(task, codes, pieces[own], 0, on_text, at)
        lead -= _score_at(task, codes, following[other], origin, on_text, at)
        best, cut = (lead, (own, at + 1)) if lead >= best else (best, cut)
    kept = pieces[cut[0]]
    kept.end = cut[1] - kept.diagonal * on_text
    return cut[0] + (kept.start < kept.end)


@inline
def _join(task: Joining, codes: Array, members: Array, columns: tuple[int, int], origin: int) -> int:
    """Write the pieces of these segments within some columns, and return their number."""
    count = 0
    for number in members:
        segment, is_first = task.found.segments[number], True
        own = task.found.pieces[segment.first_piece : segment.end_piece]
        if count and segment.end <= columns[1]:
            count = _give_way(task, codes, count, own, origin)
        for piece in own:
            start, end = max(piece.start, columns[0]), min(piece.end, columns[1])
            diagonal = piece.diagonal - origin
            if count:
                last = task.pieces[count - 1]
                start = max(start, last.end, last.end + last.diagonal - diagonal)
            if start < end:
                if count and is_first:
                    count = _bridge(task, codes, count, Piece(start, end, diagonal))
                count, is_first = _push(task, codes, count, Piece(start, end, diagonal)), False
    return count


@inline
def _text_of(segments: Array, members: Array) -> tuple[int, int]:
    """Its start and length. Segments overlap, so the first need not start it, nor the last end it."""
    start, end = segments[members[0]].first_position, 0
    for number in members:
        start, end = min(start, segments[number].first_position), max(end, segments[number].end_position)
    return start, end - start


@kernel
def join_parts(task: Joining, done: int) -> int:
    """Write a draft for each part from `done` on, of span 0 if none of its letters is aligned.

    Out of room, it returns the part that is to be done again.
    """
    for number in range(done, len(task.parts)):
        part = task.parts[number]
        members = task.members[part.first : part.end]
        head, (origin, span) = task.found.segments[members[0]], _text_of(task.found.segments, members)
        pattern, letters = part.read * task.patterns.strands + head.strand, part.high - part.low
        first, end = bounds_of(task.patterns, pattern)
        if span + 2 * SPILL > len(task.window) or task.used_edits[0] + span + letters > len(task.edits):
            return number
        read_letters(task.tiles.text, origin, span, task.window, 0)
        start = end - first - part.high if head.strand else part.low
        codes = task.patterns.codes[first:end]
        count = _join(task, codes, members, (start, start + letters), origin)
        if not count:
            count = 1
            store(task.pieces[0], Piece(head.start, head.start, -head.start))
        pieces, free_edit = task.pieces[:count], task.used_edits[0]
        alignment = as_alignment(task.tiles.matrix, codes, task.window, pieces, task.edits, free_edit)
        store(task.drafts[number], draft_at(alignment, pattern, 0, origin, NO_LOCUS))
        task.used_edits[0] += alignment.distance
    return len(task.parts)
