"""Reading a genome where an oligo's site should be, to tell a site that fails from one that is hidden.

A *view* gives a sequence coordinates that run along the oligo, from 0 at the site's expected first
letter. A letter is *unknown* if it is not A, C, G or T, or lies off the sequence; a *gap* is a run of them.
The *template* is a view of a site that was found, and an *anchor* is a word that a genome shares with it.

    template   ACGTTGCA......GATTACAGATTACA......
    genome     ACGTTGCA...NNNNNNNNNNNNNNNNNNNNN..      it follows the template up to a gap: BEHIND_GAP
               ^ anchor      ^ 0
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.text import SPILL, Text, read_letters
from moverb_cli.jit import Array, Record, inline, kernel, routine

# Verdicts. Where a genome has several, the greatest counts. From DIFFERS on, the site was recognised.
NO_ANCHOR, GONE, BEHIND_GAP, DIFFERS, OBSCURED, BINDS = range(6)

# These four are choices, not measurements.
SLACK = 32  # how far a site may lie from where it is expected
DRIFT = 200  # how far indels may have moved a genome from the template by the time it reaches a gap
ANCHOR_LENGTH = 20  # long enough not to occur in a genome by chance
SHORTEST_GAP = 10  # fewer unknown letters in a row are poor calls, which hide no indel
NO_FIT = -1
UNKNOWN, ANY_BASE = 0, 15

VIEW = np.dtype(
    [
        ("origin", "i8"),  # the text position of coordinate 0
        ("step", "i8"),  # 1 on the forward strand, -1 on the reverse
        ("low", "i8"),  # the sequence has the text positions low..high-1
        ("high", "i8"),
        ("is_circular", "i8"),  # then no position lies off it
    ]
)

# A letter as a set of bases, a bit each. Reversing the bits gives the complement.
CODE_OF_SET = b"?ACMGRSVTWYHKDBN"
SET_OF_CODE = np.zeros(256, np.uint8)
SET_OF_CODE[list(CODE_OF_SET)] = range(16)
COMPLEMENT_OF_SET = np.array([int(f"{bases:04b}"[::-1], 2) for bases in range(16)], np.uint8)
_BASE = np.where(np.isin(SET_OF_CODE, (1, 2, 4, 8)), SET_OF_CODE, UNKNOWN).astype(np.uint8)


class Target(NamedTuple):
    oligo: Array  # uint8: sets of bases
    errors: int  # k
    exact_from: int  # no error is allowed in the oligo's letters from this one on


class AnchorHits(NamedTuple):
    """One anchor, and a view of each of its occurrences."""

    anchor: int  # the coordinate of its end that is further from the site
    reach: int  # `template` and `bases` both hold the coordinates -reach..reach-1
    template: Array
    views: Array  # VIEW; each is moved to the site if that is recognised
    verdicts: Array
    bases: Array  # scratch, as is the next
    letters: Array


@routine
def _read_bases(text: Text, view: Record, first: int, out: Array, letters: Array) -> None:
    """The view's coordinates from `first` on, as bases or UNKNOWN. `letters` is longer by SPILL."""
    begin = view.origin + first if view.step > 0 else view.origin - first - len(out) + 1
    length, end = view.high - view.low, begin + len(out)
    turns = ((begin - view.low) // length, (end - 1 - view.low) // length + 1) if view.is_circular else (0, 1)
    out[:] = UNKNOWN
    for shift in range(turns[0] * length, turns[1] * length, length):
        low, high = max(begin, view.low + shift), min(end, view.high + shift)
        read_letters(text, low - shift, high - low, letters, 0)
        for position in range(low, high):
            base = _BASE[letters[position - low]]
            base = base if view.step > 0 else COMPLEMENT_OF_SET[base]
            out[(position - view.origin) * view.step - first] = base


@inline
def _compare(word: Array, bases: Array, start: int) -> tuple[int, int]:
    """The matches and mismatches of a word. Its N and unknown letters on either side are neither."""
    matches = mismatches = 0
    for index in range(len(word)):
        letter, base = word[index], bases[start + index]
        if letter != UNKNOWN and letter != ANY_BASE and base != UNKNOWN:
            matches += letter & base != 0
            mismatches += letter & base == 0
    return matches, mismatches


@routine
def _best_fit(word: Array, bases: Array, expected: int) -> int:
    """Where a word is *recognised*: half of its letters compare, and three quarters of those match."""
    best, best_score, informative = NO_FIT, 0, 0
    for letter in word:
        informative += letter != UNKNOWN and letter != ANY_BASE
    for start in range(len(bases) - len(word) + 1):
        matches, mismatches = _compare(word, bases, start)
        score = matches - mismatches
        is_better = score > best_score or (score == best_score and start <= expected)
        if is_better and 2 * (matches + mismatches) >= informative and matches >= 3 * mismatches:
            best, best_score = start, score
    return best


@inline
def _count_unknown(bases: Array) -> int:
    count = 0
    for base in bases:
        count += base == UNKNOWN
    return count


@inline
def _judge_site(target: Target, site: Array) -> int:
    mismatches = _compare(target.oligo, site, 0)[1]
    if mismatches > target.errors or _compare(target.oligo[target.exact_from :], site, target.exact_from)[1]:
        return DIFFERS
    return OBSCURED if _count_unknown(site) else BINDS


@inline
def _judge_path(hits: AnchorHits, length: int) -> int:
    """Walk from the anchor across where the site should be. Only `bases` on that way are read."""
    step = 1 if hits.anchor < 0 else -1
    stop = length + SLACK if step > 0 else -SLACK - 1
    run = 0
    for at in range(hits.reach + hits.anchor, hits.reach + stop, step):
        run = run + 1 if hits.bases[at] == UNKNOWN else 0
        if run == SHORTEST_GAP:
            first = at - SHORTEST_GAP - ANCHOR_LENGTH + 1 if step > 0 else at + SHORTEST_GAP
            edge = hits.bases[first : first + ANCHOR_LENGTH]
            around = hits.template[first - DRIFT : first + ANCHOR_LENGTH + DRIFT]
            is_comparable = _count_unknown(around[DRIFT : DRIFT + ANCHOR_LENGTH]) < SHORTEST_GAP
            return GONE if is_comparable and _best_fit(edge, around, DRIFT) == NO_FIT else BEHIND_GAP
    return BEHIND_GAP if _count_unknown(hits.bases[hits.reach : hits.reach + length]) else GONE


@kernel
def _inspect(text: Text, target: Target, hits: AnchorHits) -> None:
    """Write the verdict of each view in `hits`, and move the view to the site if that is recognised."""
    length, zero = len(target.oligo), hits.reach
    near = hits.bases[zero - SLACK : zero + length + SLACK]
    for number in range(len(hits.views)):
        view = hits.views[number]
        _read_bases(text, view, -SLACK, near, hits.letters)
        start = _best_fit(target.oligo, near, SLACK)
        verdict = NO_ANCHOR if start == NO_FIT else _judge_site(target, near[start : start + length])
        # Beside a gap, half a site away from where it should be may well be chance.
        if verdict == DIFFERS and start != SLACK and _count_unknown(near[start : start + length]):
            verdict = NO_ANCHOR
        if verdict == NO_ANCHOR:
            first, stop = min(hits.anchor, -SLACK), max(hits.anchor + 1, length + SLACK)
            _read_bases(text, view, first, hits.bases[zero + first : zero + stop], hits.letters)
            verdict = _judge_path(hits, length)
        else:
            view.origin += (start - SLACK) * view.step
        hits.verdicts[number] = verdict


@kernel
def _fill_rows(text: Text, views: Array, first: int, rows: Array, letters: Array) -> None:
    """Write each view's bases from `first` on into its row. `letters` is scratch for a row and SPILL."""
    for number in range(len(views)):
        _read_bases(text, views[number], first, rows[number], letters)


@kernel
def recognise(word: Array, bases: Array) -> int:
    """The start of a word's best fit, or NO_FIT."""
    return _best_fit(word, bases, 0)


def bases_of(text: Text, views: Array, first: int, count: int) -> Array:
    """A row for each view, with `count` of its coordinates from `first` on."""
    rows = np.empty((len(views), count), np.uint8)
    _fill_rows(text, views, first, rows, np.empty(count + SPILL, np.uint8))
    return rows


def inspect(text: Text, target: Target, template: Array, anchor: int, views: Array) -> Array:
    """The verdict of each view, which is moved to the site if that is recognised. `template` has one view."""
    reach = abs(anchor) + len(target.oligo) + SLACK + DRIFT + ANCHOR_LENGTH
    hits = AnchorHits(
        anchor=anchor,
        reach=reach,
        template=bases_of(text, template, -reach, 2 * reach)[0],
        views=views,
        verdicts=np.empty(len(views), np.int64),
        bases=np.zeros(2 * reach, np.uint8),
        letters=np.empty(2 * reach + SPILL, np.uint8),
    )
    _inspect(text, target, hits)
    return hits.verdicts
