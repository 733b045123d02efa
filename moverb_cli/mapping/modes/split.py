"""--split: a local mode, after which each long clipped end is mapped as a read of its own."""

from dataclasses import replace

import numpy as np

from moverb_cli.index.arrays import runs_of
from moverb_cli.jit import Array
from moverb_cli.mapping.alignment_batch import AlignmentBatch
from moverb_cli.mapping.choosing import Chosen
from moverb_cli.mapping.drafts import NO_LOCUS, loci_of_drafts, split_loci
from moverb_cli.mapping.finishing import Finisher
from moverb_cli.mapping.modes import local_mode_for, sparing_if_need_be
from moverb_cli.mapping.origins import cross_origins
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import UNLIMITED
from moverb_cli.mapping.supplements import Supplements
from moverb_cli.readers.read_batch import ReadBatch

END = np.dtype([("read", "i8"), ("low", "i8"), ("high", "i8")])  # letters of a read as it was given


def _clipped_ends(ends: Array, drafts: Array, strands: int) -> Array:
    """What the drafts, one of each of the ends, leave of them: first before, and then after."""
    shapes, is_reverse = drafts["alignment"], drafts["pattern"] & strands - 1 > 0
    before, after = ends.copy(), ends.copy()
    before["high"] = ends["low"] + np.where(is_reverse, shapes["clipped_after"], shapes["clipped_before"])
    after["low"] = ends["high"] - np.where(is_reverse, shapes["clipped_before"], shapes["clipped_after"])
    return np.concatenate([before, after])


class Split:
    def __init__(self, search: ReadSearch) -> None:
        self._search, self._mode, self._finisher = search, local_mode_for(search), Finisher(search)
        singly = replace(
            search.settings, pairing=None, strata=0, only_one=True, max_hits=UNLIMITED, alternatives=0
        )
        self._end_search = ReadSearch(search.index, singly)
        self._end_mode = local_mode_for(self._end_search)

    def map(self, reads: ReadBatch) -> AlignmentBatch:
        settings, chosen = self._search.settings, self._mode.choose(reads)
        chosen, supplements = cross_origins(self._search, chosen)
        ends = self._first_ends(reads, chosen, supplements)
        while len(ends := ends[(ends["high"] - ends["low"]) * settings.scores.match >= settings.least_score]):
            chosen, supplements, ends = self._map_ends(reads, ends, chosen, supplements)
        return self._finisher.finish(reads, chosen, supplements)

    def _first_ends(self, reads: ReadBatch, chosen: Chosen, crossing: Supplements) -> Array:
        """Those of the primary records, less what lies past an origin."""
        outcomes = chosen.choice.outcomes
        drafts = chosen.candidates.drafts
        strands = self._search.settings.strands
        mapped = np.flatnonzero(outcomes["written"])
        whole = np.zeros(len(mapped), END)
        whole["read"], whole["high"] = mapped, reads.records["length"][mapped]
        primaries = split_loci(chosen.choice.loci[outcomes["first_record"][mapped]])[1]
        ends = _clipped_ends(whole, drafts[primaries], strands)
        rows = np.searchsorted(mapped, crossing.reads)
        past = _clipped_ends(whole[rows], drafts[split_loci(crossing.loci)[1]], strands)
        rows = np.append(rows, rows + len(mapped))
        ends["low"][rows] = np.maximum(ends["low"][rows], past["low"])
        ends["high"][rows] = np.minimum(ends["high"][rows], past["high"])
        return ends

    def _map_ends(
        self, reads: ReadBatch, ends: Array, chosen: Chosen, supplements: Supplements
    ) -> tuple[Chosen, Supplements, Array]:
        """Add the parts that these ends have, and return what those leave of them."""
        settings, records = self._search.settings, reads.records[ends["read"]]
        records["sequence"], records["length"] = records["sequence"] + ends["low"], ends["high"] - ends["low"]
        self._end_search.is_always_alone = self._search.is_alone
        as_reads = ReadBatch(reads.text, records)
        own = sparing_if_need_be(self._end_search, lambda: self._end_mode.choose(as_reads))
        is_mapped = own.choice.loci != NO_LOCUS
        (starts, numbers), ends = split_loci(own.choice.loci[is_mapped]), ends[is_mapped]
        drafts = own.candidates.drafts[numbers]
        left = _clipped_ends(ends, drafts, settings.strands)

        # From alignments of the ends to those of the whole reads
        shapes = drafts["alignment"]
        lengths = reads.records["length"][ends["read"]]
        strands = drafts["pattern"] & settings.strands - 1
        shifts = np.where(strands, lengths - ends["high"], ends["low"])
        numbers, owners = runs_of(shapes["first_edit"], shapes["first_edit"] + shapes["distance"])
        edits = own.candidates.edits[numbers]
        edits["column"] += shifts[owners]
        shapes["first_edit"] = np.cumsum(shapes["distance"]) - shapes["distance"]
        shapes["clipped_before"] += shifts
        shapes["clipped_after"] += lengths - shapes["length"] - shifts
        shapes["length"], drafts["position"] = lengths, starts - shapes["lead"]
        drafts["pattern"], known = ends["read"] * settings.strands + strands, len(chosen.candidates.drafts)
        qualities = own.choice.outcomes["quality"][is_mapped]
        added = Supplements(ends["read"], loci_of_drafts(drafts, known), qualities)
        return chosen.with_drafts(drafts, edits), Supplements(*map(np.append, supplements, added)), left
