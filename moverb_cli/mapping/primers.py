"""The stage that clips primers from chosen alignments. Their letters are the scheme's, not the sample's.

A *fragment* is a proper pair, or any other record by itself. Its own *product* is the one that holds it, and
whose ends are nearest to its own. Only that one's primers are clipped:

    product 1    [>>>------------------------<<<]
    product 2                       [>>>------------------------<<<]
    a pair        ccc============        ====ccc               c is clipped; what lies under 2's primer stays
                                 ========

A fragment that no product holds, such as one from primers of two amplicons, loses any primer that it ends in.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.dp.alignments import DELETION, INSERTION, Alignment, alignment_of, edits_of
from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array, inline, kernel
from moverb_cli.jit.records import load, store
from moverb_cli.mapping.candidates import Candidates, draft_of, end_of
from moverb_cli.mapping.choosing import Chosen
from moverb_cli.mapping.drafts import DRAFT, NO_LOCUS, draft_at, loci_of_drafts, split_loci, start_of
from moverb_cli.mapping.supplements import Supplements
from moverb_cli.mapping.tuning import TUNING

# Text positions: the left primer is start..insert_start-1, and the right one insert_end..end-1.
PRODUCT = np.dtype([(name, "i8") for name in ("start", "insert_start", "insert_end", "end", "amplicon")])
_FAR = 2**40


class Scheme(NamedTuple):
    products: Array  # PRODUCT, by start: one for each left and right primer of an amplicon
    names: list[bytes]  # of the amplicons

    @property
    def longest(self) -> int:
        return int((self.products["end"] - self.products["start"]).max(initial=0))


class Trimming(NamedTuple):
    products: Array
    firsts: Array  # int64: for each locus, the first product that may reach it
    loci: Array  # int64
    partners: Array  # int64: the other locus of its fragment, or itself
    drafts: Array  # DRAFT for each locus, of span 0 if nothing is left
    fits: Array  # bool: whether its fragment ends in a primer of its own product


@inline
def _insert_of(products: Array, start: int, end: int) -> tuple[int, int, bool]:
    """The text positions to which a fragment is cut, and whether it fits."""
    low, high, fits, nearest = start, end, False, (_FAR, _FAR)
    for product in products:
        if product.start >= end:
            break
        left, right = start - product.start, product.end - end
        in_left = left >= -TUNING.near_primer and start < product.insert_start
        in_right = right >= -TUNING.near_primer and end > product.insert_end
        distances = min(abs(left), abs(right)), abs(left) + abs(right)
        if min(left, right) >= -TUNING.overhang and distances < nearest:
            low = product.insert_start
            high = product.insert_end
            fits = in_left or in_right
            nearest = distances
        elif nearest[0] == _FAR:
            low = max(low, product.insert_start) if in_left else low
            high = min(high, product.insert_end) if in_right else high
    return low, high, fits


@inline
def _cut(alignment: Alignment, all_edits: Array, low: int, high: int) -> Alignment:
    """Keep the pairs of letters at the depths low..high-1. The lead is the depth of the first."""
    edits, column, depth = edits_of(alignment, all_edits), alignment.clipped_before, 0
    first = stop = start = end = lead = 0
    for index in range(len(edits) + 1):
        is_last = index == len(edits)
        run = (alignment.length - alignment.clipped_after if is_last else edits[index].column) - column
        is_pair = not is_last and edits[index].kind != INSERTION and edits[index].kind != DELETION
        skipped, taken = max(low - depth, 0), min(high - depth, run + is_pair)
        if skipped < taken:
            if start == end:
                first, start, lead = index, column + skipped, depth + skipped
            stop, end = index + (taken > run), column + taken
        if not is_last:
            column += run + (edits[index].kind != DELETION)
            depth += run + (edits[index].kind != INSERTION)
    first, stop = alignment.first_edit + first, alignment.first_edit + stop
    return alignment_of(all_edits, first, stop, (start, end, alignment.length), lead)


@kernel
def _trim(candidates: Candidates, task: Trimming) -> None:
    """Write the draft of each locus, and whether it fits."""
    for index in range(len(task.loci)):
        locus, partner = task.loci[index], task.partners[index]
        start = min(start_of(locus), start_of(partner))
        end = max(end_of(candidates, locus), end_of(candidates, partner))
        low, high, task.fits[index] = _insert_of(task.products[task.firsts[index] :], start, end)
        draft, position = draft_of(candidates, locus), start_of(locus)
        kept = _cut(load(draft.alignment), candidates.edits, low - position, high - position)
        store(task.drafts[index], draft_at(kept, draft.pattern, draft.cost, position, draft.origin))


def without_primers(
    scheme: Scheme, chosen: Chosen, supplements: Supplements, mates: int
) -> tuple[Chosen, Supplements]:
    """A read that is all primer is left unmapped. A secondary record that is stays as it is."""
    candidates, outcomes, records = chosen.candidates, chosen.choice.outcomes, len(chosen.choice.loci)
    loci = np.append(chosen.choice.loci, supplements.loci)
    pairs = outcomes[outcomes["is_proper"]][::2]
    paired = runs_of(pairs["first_record"], pairs["first_record"] + 2 * pairs["written"])[0].reshape(-1, 2)
    partners = loci.copy()
    partners[paired] = loci[paired[:, ::-1]]
    mapped = np.flatnonzero(loci != NO_LOCUS)
    starts = split_loci(np.minimum(loci, partners)[mapped])[0]
    firsts = np.searchsorted(scheme.products["start"], starts - scheme.longest)
    drafts, fits = np.empty(len(mapped), DRAFT), np.empty(len(mapped), np.bool_)
    _trim(candidates, Trimming(scheme.products, firsts, loci[mapped], partners[mapped], drafts, fits))

    is_left, is_fit = np.zeros((2, len(loci)), np.bool_)
    is_left[mapped], is_fit[mapped] = drafts["alignment"]["span"] > 0, fits
    loci[is_left] = loci_of_drafts(drafts, len(candidates.drafts))[is_left[mapped]]
    candidates = candidates._replace(drafts=np.concatenate([candidates.drafts, drafts], dtype=DRAFT))
    chosen = Chosen(candidates, chosen.choice._replace(loci=loci[:records]), chosen.origins)
    reads = np.flatnonzero(outcomes["written"])
    outcomes["fits_primers"][reads] = is_fit[outcomes["first_record"][reads]]
    if len(lost := reads[~is_left[outcomes["first_record"][reads]]]):
        chosen = _unmapped(chosen, lost, mates)
    is_kept = is_left[records:] & (outcomes["written"][supplements.reads] > 0)
    parts = loci[records:][is_kept]
    return chosen, Supplements(supplements.reads[is_kept], parts, supplements.qualities[is_kept])


def _unmapped(chosen: Chosen, lost: Array, mates: int) -> Chosen:
    """With these reads unmapped. They and their mates keep one record each."""
    choice, outcomes, origins = chosen.choice, chosen.choice.outcomes, chosen.origins
    firsts, is_hit = outcomes["first_record"].copy(), np.zeros(len(outcomes) // mates, np.bool_)
    is_hit[lost // mates] = True
    reads = np.flatnonzero(is_hit.repeat(mates) & ~chosen.candidates.tallies["is_absent"])
    is_kept = ~is_hit.repeat(np.diff(firsts[::mates], append=len(choice.loci)))
    is_kept[firsts[reads]] = True
    outcomes["first_record"] = np.append(0, np.cumsum(is_kept))[firsts]
    outcomes["written"][reads] = np.minimum(outcomes["written"][reads], 1)
    outcomes["is_proper"][reads] = False
    outcomes["written"][lost], outcomes["ties"][lost], choice.loci[firsts[lost]] = 0, 0, NO_LOCUS
    if len(origins):
        origins[firsts[lost]] = NO_LOCUS
        origins = origins[is_kept]
    return Chosen(chosen.candidates, choice._replace(loci=choice.loci[is_kept]), origins)
