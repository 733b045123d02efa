"""Reads as evidence about sets of genomes: without adapters, primers, or letters that are in doubt."""

from dataclasses import replace

import numpy as np

from moverb_cli.analysis.abundance.assigner import NO_FIT, Assigner, Assignments
from moverb_cli.analysis.abundance.long_assigner import LongAssigner
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.jit import Array, kernel
from moverb_cli.mapping.alignment_batch import REVERSE
from moverb_cli.mapping.modes import mode_for, sparing_if_need_be
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.read_batch import NO_QUALITY, ReadBatch
from moverb_cli.search.rungs import errors_for
from moverb_cli.sets.members import Members

_LEAST_QUALITY, _UNKNOWN = ord("!") + PILEUP.least_quality, ord("N")
_CHANCE_LETTERS = 3  # beside a clip, which may be an adapter's that some genome happens to have


@kernel
def _mask_worst(reads: ReadBatch, masks: Array) -> None:
    """Turn up to `masks[read]` of its poorest letters into N, and write how many there were."""
    for number in range(len(masks)):
        read, count = reads.records[number], 0
        letters = reads.text[read.sequence :][: read.length]
        qualities = reads.text[read.quality :][: read.length]
        while count < masks[number] and read.quality != NO_QUALITY:
            worst, least = 0, _LEAST_QUALITY
            for index in range(read.length):
                if qualities[index] < least and letters[index] != _UNKNOWN:
                    worst, least = index, qualities[index]
            if least == _LEAST_QUALITY:
                break
            letters[worst], count = _UNKNOWN, count + 1
        masks[number] = count


class Cleaner:
    """A masked letter is an error against every genome, so it speaks for none. Masks take up to half of k.

    Aligning is dear, so without primers only the fragments with a mate that does not fit are clipped.
    """

    def __init__(self, search: ReadSearch, members: Members, clipping: SearchSettings) -> None:
        self._search, self._settings = search, search.settings
        self._assigner = (LongAssigner if search.settings.long else Assigner)(search, members)
        pairing = clipping.pairing if clipping.primers else None
        self._clipping = ReadSearch(search.index, replace(clipping, pairing=pairing))
        self._mode = mode_for(self._clipping)
        self.fit_primers = 0  # fragments of the last batch

    def assign(self, reads: ReadBatch) -> Assignments:
        settings, mates = self._settings, self._settings.mates
        reads = self._clipped(reads) if self._clipping.settings.primers else reads
        if settings.long:
            return self._assigner.assign(reads)
        masked = ReadBatch(reads.text.copy(), reads.records.copy())
        masks = errors_for(settings, reads.records["length"]) // 2
        _mask_worst(masked, masks)
        result, load = self._assigner.assign(masked), self._search.load
        unmasked = result.distances - (masks.reshape(-1, mates) * result.fits).sum(axis=1)
        np.copyto(result.distances, unmasked.clip(0), where=result.distances != NO_FIT)
        is_whole = (result.fits | reads.records["absent"].reshape(-1, mates)).all(axis=1)
        if len(again := np.flatnonzero(~is_whole)):
            numbers = (mates * again[:, None] + np.arange(mates)).ravel()
            rest = ReadBatch(reads.text, reads.records[numbers])
            own = self._assigner.assign(rest if self._clipping.settings.primers else self._clipped(rest))
            for field in ("distances", "bitsets", "intervals", "fits"):
                getattr(result, field)[again] = getattr(own, field)
            masked.records[numbers] = own.reads.records
            self._search.note_load(load)
        return result._replace(reads=ReadBatch(reads.text, masked.records))

    def _clipped(self, reads: ReadBatch) -> ReadBatch:
        """Each as far as it aligns. One that does not stays whole."""
        self._clipping.is_always_alone = len(reads.records) == self._settings.mates
        batch = sparing_if_need_be(self._clipping, lambda: self._mode.map(reads))
        records = reads.records.copy()
        mapped = np.flatnonzero(batch.outcomes["written"])
        fits = batch.outcomes["fits_primers"].reshape(-1, self._settings.mates)
        self.fit_primers = int(fits.any(axis=1).sum())
        primaries = batch.records[batch.outcomes["first_record"][mapped]]
        shapes = batch.cigars["alignment"][primaries["hit"]["cigar"]]
        clips = np.array([shapes["clipped_before"], shapes["clipped_after"]])
        clips += (clips > 0) * _CHANCE_LETTERS * (shapes["span"] > 4 * _CHANCE_LETTERS + shapes["indels"])
        starts = np.where(primaries["flag"] & REVERSE, clips[1], clips[0])
        records["sequence"][mapped] += starts
        records["quality"][mapped] += starts * (records["quality"][mapped] != NO_QUALITY)
        records["length"][mapped] -= clips.sum(axis=0)
        return ReadBatch(reads.text, records)
