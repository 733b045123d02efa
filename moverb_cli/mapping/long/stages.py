"""The owner of one thread's buffers for long reads: it runs the kernels and grows what they run out of."""

import numpy as np

from moverb_cli.dp.alignments import EDIT, NO_EDITS
from moverb_cli.index.arrays import runs_of
from moverb_cli.index.reference import no_reference
from moverb_cli.jit import Array
from moverb_cli.jit.buffers import with_room
from moverb_cli.mapping.drafts import DRAFT, NO_LOCUS
from moverb_cli.mapping.lift.pieces import PIECE
from moverb_cli.mapping.long.anchors import ANCHOR, CLUSTER, MARK, Clustering, Layout, Seeds
from moverb_cli.mapping.long.chains import LINK, PART, Chaining, choose_parts
from moverb_cli.mapping.long.extension import make_tiles
from moverb_cli.mapping.long.joining import Joining, join_parts
from moverb_cli.mapping.long.overlaps import overlaps_of
from moverb_cli.mapping.long.segments import (
    CELL_BITS,
    COVER,
    NOBODY,
    SEGMENT,
    USAGE,
    Found,
    Task,
    find_segments,
)
from moverb_cli.mapping.long.tuning import LONG
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.search.patterns import Patterns
from moverb_cli.search.sorting import spare_length


def _clustering(anchors: int) -> Clustering:
    order, ranking, keys = np.empty((3, anchors), np.int64)
    spare = np.empty(spare_length(anchors), np.int64)
    kinds = ANCHOR, MARK, CLUSTER
    own, marks, clusters = (np.empty(anchors, kind) for kind in kinds)
    return Clustering(own, order, marks, clusters, ranking, keys, spare)


class LongStages:
    def __init__(self, search: ReadSearch) -> None:
        index, self._settings = search.index, search.settings
        reference = index.reference if search.settings.lift and index.reference else no_reference()
        genomes = len(index.genomes.names)
        self._layout = Layout(
            index.sequence_map, index.genomes.of_sequence, index.circle_lengths, reference, genomes
        )
        self._tiles = make_tiles(index.text, search.settings.scores, index.letters)
        self._votes = np.zeros(genomes, np.int64)
        self._work, self._cover = _clustering(1), np.empty(1, COVER)
        self._found = Found(
            np.empty(1, SEGMENT), np.empty(1, SEGMENT), np.empty(1, PIECE), np.zeros(1, USAGE)
        )
        self._edits, self._window, self._pieces = np.empty(1, EDIT), np.empty(1, np.uint8), np.empty(1, PIECE)

    def extend(self, patterns: Patterns, seeds: Seeds, tallies: Array) -> None:
        """Find the segments of a batch."""
        reads, self._patterns = len(tallies), patterns
        self._longest = int(np.diff(patterns.starts[: reads * patterns.strands + 1]).max())
        if (anchors := int(np.diff(seeds.position_bounds[seeds.bounds]).max())) > len(self._work.anchors):
            self._work = _clustering(anchors + anchors // 4)
        self._cover = with_room(self._cover, (self._longest >> CELL_BITS) + 1)
        least = self._settings.least_score
        task = Task(
            seeds, self._layout, patterns, tallies, self._work, self._tiles, self._cover, self._votes, least
        )
        found, done = self._found._replace(usage=np.zeros(reads + 1, USAGE)), 0
        while (done := find_segments(task, found, done)) < reads:
            (extensions, segments, pieces, _), wanted = found.usage[done].tolist(), found.usage[done + 1]
            found = found._replace(
                extensions=with_room(found.extensions, 2 * wanted["extensions"] + reads, extensions),
                segments=with_room(found.segments, 2 * wanted["segments"] + reads + 1, segments),
                pieces=with_room(found.pieces, 2 * len(found.pieces) + 4 * LONG.tile, pieces),
            )
        self._found = found

    def chain(self) -> Array:
        """PART, by read, and the primary first."""
        usage, scores, primers = self._found.usage, self._settings.scores, self._settings.primers
        count = int(usage[-1]["segments"])
        self._members, order, keys = np.empty((3, count), np.int64)
        chains, parts = np.empty((2, count), PART)
        task = Chaining(
            links=np.empty(count, LINK),
            members=self._members,
            chains=chains,
            parts=parts,
            segments=overlaps_of(self._found.segments, usage["segments"]),
            extensions=overlaps_of(self._found.extensions, usage["extensions"]),
            owners=np.full(usage[-1]["extensions"], NOBODY),
            order=order,
            keys=keys,
            spare=np.empty(spare_length(count), np.int64),
            match=scores.match,
            mismatch=scores.match + scores.mismatch,
            least_score=self._settings.least_score,
            # Among amplicons, a longer one is where two of them were joined.
            longest_gap=min(LONG.longest_gap, (primers and primers.longest) or LONG.longest_gap),
        )
        return parts[: choose_parts(task, self._layout, self._found)]

    def join(self, parts: Array) -> tuple[Array, Array]:
        """A draft for each part, and their edits."""
        drafts, used, done = np.empty(len(parts), DRAFT), np.zeros(1, np.int64), 0
        self._pieces = with_room(self._pieces, self._longest + 1)
        bridge = np.empty(len(self._tiles.codes), PIECE)
        while True:
            task = Joining(
                parts=parts,
                members=self._members,
                found=self._found,
                patterns=self._patterns,
                tiles=self._tiles,
                drafts=drafts,
                edits=self._edits,
                used_edits=used,
                window=self._window,
                pieces=self._pieces,
                bridge=bridge,
            )
            if (done := join_parts(task, done)) == len(parts):
                return drafts, self._edits[: used[0]]
            members = self._found.segments[self._members[parts[done]["first"] : parts[done]["end"]]]
            span = int(members["end_position"].max() - members["first_position"].min()) + LONG.tile
            self._window = with_room(self._window, span)
            self._edits = with_room(self._edits, int(used[0]) + span + self._longest, int(used[0]))

    def origins(self, parts: Array, lengths: Array) -> tuple[Array, Array]:
        """The reads that have an extension worth naming in OA, and an outline of it as a draft.

        That is the one behind the longest segment of the primary part, or else the read's best.
        """
        found, usage = self._found, self._found.usage
        extensions = found.extensions[: usage[-1]["extensions"]]
        owners = np.repeat(np.arange(len(usage) - 1), np.diff(usage["extensions"]))
        merits = extensions["score"].copy()
        members, _ = runs_of(parts["first"], parts["end"])
        segments = found.segments[self._members[members]]
        np.maximum.at(merits, segments["extension"], (1 << 32) + segments["score"])
        order = np.lexsort((-merits, owners))
        reads, firsts = np.unique(owners[order], return_index=True)
        is_named = merits[order[firsts]] >= self._settings.least_score
        reads, chosen = reads[is_named], extensions[order[firsts[is_named]]]
        drafts = np.zeros(len(reads), DRAFT)
        drafts["pattern"], drafts["position"] = 2 * reads + chosen["strand"], chosen["first_position"]
        drafts["width"], drafts["origin"], shapes = 1, NO_LOCUS, drafts["alignment"]
        shapes["first_edit"] = NO_EDITS
        shapes["distance"] = chosen["errors"]
        shapes["length"] = lengths[reads]
        shapes["span"] = chosen["end_position"] - chosen["first_position"]
        shapes["clipped_before"], shapes["clipped_after"] = chosen["start"], lengths[reads] - chosen["end"]
        return reads, drafts
