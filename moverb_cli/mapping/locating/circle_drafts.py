"""The drafts of hits that may cross the origin of a circle. index/circles defines the terms.

The junctions are searched like the main text. Each hit near a junction's middle becomes a draft at its
start in the main text, and may end past its sequence. Without indels, only those that cross are taken.

With indels, the locus that stands for a crossing alignment need not cross itself, and the main text has
that alignment cut short, with insertions at an end:

    circle     . . . A C G T | T G . . .
    read             A C G T   T G           4M2I in the main text, 6M in the junction

So all hits that could stand for one are taken, and copies are dropped from both kinds together. Filtering
each kind by itself would lose the proof in coverage.py.
"""

from typing import NamedTuple

import numpy as np

from moverb_cli.errors import BatchTooLargeError
from moverb_cli.index.positions import sequence_at
from moverb_cli.jit import Array, kernel, routine
from moverb_cli.mapping.candidates import Candidates
from moverb_cli.mapping.drafts import (
    DRAFT,
    NO_LOCUS,
    UNLOCATED,
    Shortlist,
    draft_number,
    make_locus,
    start_of,
)
from moverb_cli.mapping.locating.coverage import DROPPED, KEPT, NO_RANK, drop_covered, replaces
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.search.limits import MAX_STRINGS
from moverb_cli.search.matches import Matches


class OriginHits(NamedTuple):
    matches: Array  # MATCH, of the junctions
    positions: Array  # int64: where each starts in the main text


@routine
def _is_replaced(matches: Array, loci: Array, marks: Array, index: int, length: int, errors: int) -> bool:
    """Whether a kept neighbour replaces loci[index], looking both ways round the circle."""
    for step in (-1, 1):
        turns, other = divmod(index + step, len(loci))
        while abs(start_of(loci[other]) + turns * length - start_of(loci[index])) <= 2 * errors + 2:
            turned = loci[other] + make_locus(turns * length, 0)
            if marks[other] == KEPT and replaces(matches, turned, loci[index], errors):
                return True
            turns, other = divmod(turns * len(loci) + other + step, len(loci))
    return False


@routine
def _mark_copies(matches: Array, loci: Array, marks: Array, length: int, errors: int) -> None:
    """Mark the loci of one circle as KEPT or DROPPED, in the order of coverage.py."""
    for index in range(len(loci)):
        marks[index] = matches[draft_number(loci[index])].rank
    rank = 0
    while rank != NO_RANK:
        next_rank = NO_RANK
        for index in range(len(loci)):
            if marks[index] > rank:
                next_rank = min(next_rank, marks[index])
            elif marks[index] == rank:
                marks[index] = DROPPED if _is_replaced(matches, loci, marks, index, length, errors) else KEPT
        rank = next_rank


@kernel
def _drop_copies_on_circles(
    candidates: Candidates, matches: Matches, lengths: Array, reads: Array, marks: Array
) -> None:
    """Filter the reads' loci in place. `lengths` is 0 for a linear sequence. `marks` is int64 scratch."""
    loci, starts = candidates.loci, candidates.sequences.starts
    for read in reads:
        kept = first = candidates.bounds[read, 0]
        for strand in range(2):
            stop = candidates.bounds[read, strand + 1]
            while first < stop:  # a sequence at a time
                sequence, end = sequence_at(candidates.sequences, start_of(loci[first])), first + 1
                while end < stop and start_of(loci[end]) < starts[sequence + 1]:
                    end += 1
                length = lengths[sequence]
                if length:
                    errors = matches.findings[read].errors
                    _mark_copies(matches.records, loci[first:end], marks, length, errors)
                for index in range(first, end):
                    loci[kept] = loci[index]
                    kept += length == 0 or marks[index - first] == KEPT
                first = end
            candidates.bounds[read, strand + 1] = kept


class CircleDrafts:
    """Each read's matches, and its hits at origins."""

    def __init__(self, search: ReadSearch) -> None:
        assert search.index.circles
        self._search, self._circles = search, search.index.circles
        self._junctions = ReadSearch(self._circles.junctions, search.settings)
        self._lengths = search.index.circle_lengths

    def origin_hits(self, reads: ReadBatch) -> OriginHits:
        junctions, settings = self._junctions, self._search.settings
        junctions.run(reads)
        matches = junctions.searcher.matches.records[: junctions.searcher.match_count]
        numbers, values = self._occurrences(matches)
        self._search.note_load(max(junctions.load, len(values) / junctions.usual_occurrences))

        alignments, junction_starts = matches["alignment"], junctions.index.sequences.starts
        values += alignments["lead"][numbers]
        circles = junctions.index.sequences.holding(values)
        sequences = self._circles.sequences[circles]
        lengths = self._lengths[sequences]
        starts = values - junction_starts[circles] - np.minimum(lengths, self._circles.reach)
        # These count from the origin. An alignment spans up to k more letters than its read has,
        # and the locus that covers it starts within 2k + 1.
        k, spans = settings.max_errors, alignments["length"][numbers]
        before, after = (spans + 3 * k + 1, 2 * k + 1) if settings.filters else (spans, 0)
        is_near = (-before < starts) & (starts < after)
        if np.count_nonzero(is_near) > MAX_STRINGS:  # each takes a draft's number, as a string does
            raise BatchTooLargeError(
                f"has more than {MAX_STRINGS:,} hits at origins; lower -k, or leave it out"
            )
        positions = self._search.index.sequences.starts[sequences] + starts % lengths
        return OriginHits(matches[numbers[is_near]], positions[is_near])

    def _occurrences(self, matches: Array) -> tuple[Array, Array]:
        """The number of each one's match, and its position among the junctions."""
        widths = matches["width"]
        self._junctions.check_room(widths.sum(), "hits near origins; lower -k, or leave it out")
        values = self._junctions.enumerator.values_of(matches["row"], matches["offset"], widths)
        return np.repeat(np.arange(len(matches)), widths), values

    def add(self, reads: ReadBatch) -> None:
        """List the drafts of a batch that the main search has run on."""
        searcher, strands = self._search.searcher, self._search.settings.strands
        own, (near, positions) = searcher.matches, self.origin_hits(reads)
        self.is_at_origin = np.bincount(near["pattern"] // strands, minlength=len(reads.records)) > 0
        near["alignment"]["first_edit"] += len(own.edits)
        near["width"], near["alignment"]["lead"] = 1, 0
        records = np.concatenate([own.records[: searcher.match_count], near], dtype=near.dtype)
        positions = np.append(np.full(searcher.match_count, UNLOCATED), positions)
        # By position too, since the order of an interval's values is the back end's.
        order = np.lexsort((positions, records["pattern"]))
        records, drafts = records[order], np.zeros(len(order), DRAFT)
        shared = ["alignment", "pattern", "row", "offset", "width"]
        drafts[shared], drafts["cost"] = records[shared], records["alignment"]["distance"]
        drafts["position"], drafts["origin"] = positions[order], NO_LOCUS
        patterns = strands * np.arange(len(reads.records))[:, None] + [0, 1, strands]
        bounds = np.searchsorted(records["pattern"], patterns)
        edits = np.concatenate([own.edits, self._junctions.searcher.matches.edits])
        self._matches = Matches(records, edits, own.findings, bounds)
        self.shortlist = Shortlist(drafts, edits, bounds)

    def deepen(self, reads: Array, slack: Array) -> None:
        raise AssertionError("only mates are deepened, and no pair is aligned across an origin")

    def drop_copies(self, candidates: Candidates, reads: Array, marks: Array) -> None:
        if self._search.settings.filters:
            at_origin = reads[self.is_at_origin[reads]]
            _drop_copies_on_circles(candidates, self._matches, self._lengths, at_origin, marks)
            drop_covered(candidates, self._matches, reads, False, marks)
