"""A sample's genome, and what is said about it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.consensus.calling import (
    CALLED,
    CAUSES,
    GAP,
    MIXED,
    UNKNOWN,
    Thresholds,
    ambiguity_codes,
    call,
)
from moverb_cli.analysis.consensus.variants import (
    Variant,
    called_indels,
    called_substitutions,
    joined,
    minor_alleles,
    variants_of,
)
from moverb_cli.analysis.pileup.alleles import SUBSTITUTED
from moverb_cli.analysis.pileup.counts import Pileup, spread_over
from moverb_cli.analysis.pileup.evenness import are_amplicons
from moverb_cli.analysis.pileup.noise import both
from moverb_cli.analysis.pileup.pooling import pooled
from moverb_cli.jit import Array
from moverb_cli.mapping.primers import Scheme

# A mixture has second letters all along its genome. Those of a collapsed repeat lie together, and count once.
# One under CLEAR_SHARE counts a quarter, since errors of PCR on few templates reach that far.
MIXED_SHARE, CLEAR_SHARE, MIXED_STRETCH = 0.1, 0.2, 250
FEWEST_MIXED, MIXED_RATE = 6, 1e-4  # stretches, and of those for each called letter


class Masked(NamedTuple):
    """A line of the mask."""

    sequence: str
    start: int  # from 0
    end: int  # excluded
    cause: str


class Failure(NamedTuple):
    amplicon: bytes
    start: int  # the sites of its insert
    end: int


def runs_in(values: Array) -> tuple[Array, Array]:
    """Where each run of one value starts, and ends."""
    ends = np.append(np.flatnonzero(values[1:] != values[:-1]) + 1, len(values))[: len(values)]
    return np.append(0, ends)[:-1], ends


class Genome:
    def __init__(self, pileup: Pileup, thresholds: Thresholds, is_long: bool, scheme: Scheme | None) -> None:
        self._pileup = pileup = pooled(pileup) if is_long else pileup
        self.frame, self.depth, self.thresholds = pileup.frame, pileup.depth(), thresholds
        self.looks_like_amplicons = are_amplicons(pileup.fragment_starts(), self.depth)
        insert_ends = self.frame.sites_of(scheme.products["insert_end"]) if scheme else np.empty(0, np.int64)
        self._calls = call(pileup, thresholds, is_long, insert_ends)
        self._gaps, self.causes = called_indels(pileup, self._calls), self._calls.causes
        self.indels = joined(self._gaps, pileup, self._calls)
        self._substitutions = called_substitutions(pileup, self._calls, self.indels)
        self._minors = minor_alleles(pileup, self._calls, thresholds)
        self.substituted = pileup.alleles["site"][self._substitutions]
        self.minor_sites = pileup.alleles["site"][self._minors]

    def sequences(self, is_aligned: bool = False, has_codes: bool = False) -> list[Array]:
        """The letters of each."""
        letters = np.where(self.causes == CALLED, self._calls.letters, np.uint8(UNKNOWN))
        if has_codes:
            mixed = np.flatnonzero(self.causes == MIXED)
            letters[mixed] = ambiguity_codes(self._pileup, mixed, self.thresholds.share)
        if is_aligned:
            return [letters[first:end] for _, first, end in self.frame.spans()]
        inserted = [change.alt[len(change.ref) :] for change in self._gaps]
        ends = np.array([change.site + len(change.ref) for change in self._gaps], np.int64)
        places = np.repeat(ends, list(map(len, inserted)))
        letters = np.insert(letters, places, np.frombuffer(b"".join(inserted), np.uint8))
        origins = self.frame.origins + np.searchsorted(places, self.frame.origins)
        return [own[own != GAP][:-1] for own in np.split(letters, origins)[1:-1]]

    @cached_property
    def variants(self) -> list[Variant]:
        return variants_of(self._pileup, self._calls, self._substitutions, self.indels, self._minors)

    def mask(self) -> list[Masked]:
        ranges = []
        for name, first, end in self.frame.spans():
            starts, ends = runs_in(self.causes[first:end])
            lines = np.column_stack([starts, ends, self.causes[first + starts]])
            sequence = name.decode(errors="surrogateescape")
            masked = lines[lines[:, 2] != CALLED].tolist()
            ranges += [Masked(sequence, start, end, CAUSES[cause]) for start, end, cause in masked]
        return ranges

    def failures(self, scheme: Scheme) -> list[Failure]:
        """The amplicons with too few reads over most of the part that is theirs alone, if they have one."""
        inserts: dict[int, tuple[int, int]] = {}
        starts = self.frame.sites_of(scheme.products["insert_start"]).tolist()
        ends = self.frame.sites_of(scheme.products["insert_end"]).tolist()
        for amplicon, start, end in zip(scheme.products["amplicon"].tolist(), starts, ends, strict=True):
            if end - start > np.diff(inserts.get(amplicon, (0, 0)))[0]:
                inserts[amplicon] = start, end
        lows, highs = np.array([*inserts.values()], np.int64).reshape(-1, 2).T
        layers, failures = spread_over(len(self.depth), lows, highs, 1), []
        for amplicon, (start, end) in inserts.items():
            is_own = layers[start:end] == layers[start:end].min()
            if np.median(self.depth[start:end][is_own]) < self.thresholds.depth:
                failures.append(Failure(scheme.names[amplicon], start, end))
        return failures

    def second_letters(self, share: float = MIXED_SHARE) -> Array:
        """The sites at which this share of the reads, and more than errors explain, differ from the rest."""
        alleles, is_sure = self._pileup.alleles, self._calls.is_sure
        own = alleles[is_sure & (alleles["kind"] == SUBSTITUTED)]
        fewer, voters = np.minimum(both(own["reads"]), both(own["unchanged"])), both(own["voters"])
        is_mixed = (fewer >= np.maximum(share * voters, 3)) & (voters >= self.thresholds.depth)
        return np.unique(own["site"][is_mixed])

    def may_be_a_mixture(self) -> bool:
        some = len(np.unique(self.second_letters(MIXED_SHARE) // MIXED_STRETCH))
        clear = len(np.unique(self.second_letters(CLEAR_SHARE) // MIXED_STRETCH))
        fewest = max(FEWEST_MIXED, MIXED_RATE * np.count_nonzero(self.causes == CALLED))
        return bool(clear + (some - clear) / 4 >= fewest)
