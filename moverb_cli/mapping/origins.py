"""Under --split, a read that is clipped at an end of a circle is aligned across the origin, and cut there."""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.affine import BAND_UNIT, WINDOW_SPILL, Matrix, align_in_band, make_matrix
from moverb_cli.dp.alignments import EDIT
from moverb_cli.index.circles import letters_around
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.records import store
from moverb_cli.mapping.choosing import Chosen
from moverb_cli.mapping.drafts import DRAFT, NO_LOCUS, draft_at, loci_of_drafts, split_loci
from moverb_cli.mapping.lift.pieces import PIECE, add_piece, as_alignment, pieces_of
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import MAX_LOCAL_SCORE
from moverb_cli.mapping.supplements import NO_SUPPLEMENTS, Supplements
from moverb_cli.search.patterns import Patterns, bounds_of


class Junction(NamedTuple):
    pattern: int
    window: Array  # uint8: letters on both sides of the origin
    origin: int  # the first of them after it
    ends: tuple[int, int]  # the text positions of the circle's end, and of its start


@kernel
def _cut_at_origin(
    matrix: Matrix, patterns: Patterns, junction: Junction, pieces: Array, drafts: Array, edits: Array
) -> bool:
    """Write a draft for each side of the origin, if the best alignment crosses it. `pieces` is scratch."""
    first, end = bounds_of(patterns, junction.pattern)
    codes, used = patterns.codes[first:end], 0
    whole = align_in_band(matrix, codes, junction.window, BAND_UNIT, edits, 0)
    if not whole.lead < junction.origin < whole.lead + whole.span:
        return False
    own = pieces[0][: pieces_of(whole, edits, whole.lead, pieces[0])]
    for side in range(2):
        count = 0
        for piece in own:
            cut = min(max(junction.origin - piece.diagonal, piece.start), piece.end)
            start, stop = (cut, piece.end) if side else (piece.start, cut)
            count = add_piece(pieces[1], count, start, stop, piece.diagonal)
        alignment = as_alignment(matrix, codes, junction.window, pieces[1][:count], edits, used)
        position = junction.ends[side] - junction.origin
        store(drafts[side], draft_at(alignment, junction.pattern, 0, position, NO_LOCUS))
        used += alignment.distance
    return True


def cross_origins(search: ReadSearch, chosen: Chosen) -> tuple[Chosen, Supplements]:
    """Such a read's primary record stays on its side of the origin, and a supplementary one has the rest."""
    index, outcomes, loci = search.index, chosen.choice.outcomes, chosen.choice.loci
    if not index.circles:
        return chosen, NO_SUPPLEMENTS
    can_realign = search.lengths * search.settings.scores.match <= MAX_LOCAL_SCORE
    reads = np.flatnonzero((outcomes["written"] > 0) & can_realign)
    starts, numbers = split_loci(loci[outcomes["first_record"][reads]])
    drafts = chosen.candidates.drafts[numbers]
    sequences = index.sequences.holding(starts)
    shapes = drafts["alignment"]
    lows = index.sequences.starts[sequences]
    sizes = index.circle_lengths[sequences]
    passes_start = starts - shapes["clipped_before"] < lows
    passes_end = starts + shapes["span"] + shapes["clipped_after"] > lows + sizes
    crossing = np.flatnonzero((passes_start | passes_end) & (sizes > shapes["length"] + BAND_UNIT))
    parts = []
    edits = []
    owners = []
    longest = int(shapes["length"][crossing].max(initial=0))
    matrix = make_matrix(search.settings.scores, index.letters, longest, BAND_UNIT)
    pieces = np.empty((2, longest + 1), PIECE)
    used = 0
    for row in crossing:
        low, high, length = int(lows[row]), int(lows[row] + sizes[row]), int(shapes["length"][row])
        begin = int(starts[row] - shapes["clipped_before"][row]) - BAND_UNIT // 2
        window = letters_around(index.text, low, high, begin, begin + length + BAND_UNIT + WINDOW_SPILL)
        origin = (low if passes_start[row] else high) - begin
        junction = Junction(int(drafts["pattern"][row]), window, origin, (high, low))
        sides, own_edits = np.empty(2, DRAFT), np.empty(2 * length + BAND_UNIT + 1, EDIT)
        if _cut_at_origin(matrix, search.searcher.patterns, junction, pieces, sides, own_edits):
            sides["alignment"]["first_edit"] += used
            sides["cost"], used = drafts["cost"][row], used + len(own_edits)
            parts.append(sides[::-1] if passes_start[row] else sides)
            edits.append(own_edits)
            owners.append(reads[row])
    if not owners:
        return chosen, NO_SUPPLEMENTS
    new_loci = loci_of_drafts(np.concatenate(parts), len(chosen.candidates.drafts))
    loci[outcomes["first_record"][owners]] = new_loci[::2]
    supplements = Supplements(np.array(owners), new_loci[1::2], outcomes["quality"][owners])
    return chosen.with_drafts(np.concatenate(parts), np.concatenate(edits)), supplements
