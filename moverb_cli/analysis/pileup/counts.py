"""Adding events up. They come in input order, so that no count depends on batches or threads."""

from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pileup.alleles import DELETED, HASHED, INSERTED, SITE_SHIFT, SUBSTITUTED, fields_of
from moverb_cli.analysis.pileup.events import AMBIGUOUS, ENDS, LETTERS, STARTS, STEP_SHIFT, TRACKS, Events
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.index.frame import Frame
from moverb_cli.jit import Array, kernel
from moverb_cli.jit.intrinsics import prefetch, unsigned

LOOKAHEAD = 32  # steps, for prefetching
ALLELE = np.dtype(
    [
        ("allele", "i8"),
        ("site", "i8"),
        ("kind", "i8"),
        ("size", "i8"),  # the letters that it deletes or inserts
        ("reach", "i8"),
        ("reads", "i8", 2),  # that show it, on each strand
        ("voters", "i8", 2),  # that could have
        ("unchanged", "i8", 2),  # that show the reference there
    ]
)


class Pileup(NamedTuple):
    frame: Frame
    letters: Array  # int32[strand, site]: the fragments that show a letter,
    deleted: Array  # and those that show it deleted
    starts: Array  # int32[strand, site]: the fragments that can vote on indels from here on or before,
    ends: Array  # and those that no longer can. Both may wrap around, which leaves their difference right.
    ambiguous: Array  # int32: the reads whose place is in doubt
    alleles: Array  # ALLELE, ascending
    hashed: dict[int, bytes]
    glimpses: Array  # ALLELE, ascending, without voters

    def depth(self) -> Array:
        return self.letters[0] + self.letters[1] + self.deleted[0] + self.deleted[1]

    def fragment_starts(self) -> Array:
        """At each site, a margin past their true ones."""
        return np.diff(self.starts[0] + self.starts[1], prepend=np.int32(0))

    def voters(self, alleles: Array) -> Array:
        """int64[allele, strand], for any alleles."""
        sites, kinds, _, reaches = fields_of(alleles)
        spanning = self.starts[:, sites] - self.ends[:, np.minimum(sites + reaches, self.ends.shape[1] - 1)]
        voters = np.where(kinds == SUBSTITUTED, self.letters[:, sites] + self.deleted[:, sites], spanning)
        return voters.T.clip(0).astype(np.int64)


@kernel
def _take_steps(steps: Array, tracks: Array) -> None:
    """Add them to `tracks[track, site]`, which are to be summed up."""
    for index in range(len(steps)):
        step, ahead = steps[unsigned(index)], steps[min(index + LOOKAHEAD, len(steps) - 1)]
        prefetch(tracks[unsigned(ahead >> 1 & 7)], ahead >> STEP_SHIFT)
        tracks[unsigned(step >> 1 & 7), unsigned(step >> STEP_SHIFT)] += 1 - 2 * (step & 1)


def totals_by(keys: Array, values: Array) -> Array:
    """For each row of `values`, the sum of all that have its key. The keys are sorted."""
    is_first = np.diff(keys, prepend=-1) != 0
    return np.add.reduceat(values, np.flatnonzero(is_first))[np.cumsum(is_first) - 1] if len(keys) else values


def is_first_best(keys: Array, values: Array) -> Array:
    """Whether each value is the first of the highest among those with its key. The keys are sorted."""
    order, is_best = np.lexsort((-values, keys)), np.zeros(len(keys), np.bool_)
    is_best[order[np.diff(keys[order], prepend=-1) != 0]] = True
    return is_best


def _with_an_indel(sites: Array, reads: Array, voters: Array) -> Array:
    """How many of each indel's voters show it, or another at its site.

    One with a shorter reach has more voters, so only a like share of its reads can be among these.
    """
    order, totals = np.argsort(sites << SITE_SHIFT | voters, kind="stable"), np.empty_like(reads)
    reads, voters = reads[order], voters[order]
    shares, firsts = reads / np.maximum(voters, 1), np.searchsorted(sites, sites)
    so_far = [(sums := own.cumsum()) - (sums - own)[firsts] for own in (reads, shares)]
    totals[order] = so_far[0] + np.rint(voters * (totals_by(sites, shares) - so_far[1]))
    return totals


def spread_over(sites: int, starts: Array, ends: Array, values: Array | int) -> Array:
    """int32 for each site: the sum of the values of the ranges that hold it."""
    edges, amounts = np.concatenate([[0], starts, ends]), np.broadcast_to(values, len(starts))
    order = np.argsort(edges, kind="stable")
    sums = np.concatenate([[0], amounts, -amounts])[order].cumsum(dtype=np.int32)
    return sums.repeat(np.diff(edges[order], append=sites))


def deleted_depth(sites: int, alleles: Array, reads: Array) -> Array:
    """At each site, the sum of `reads` over the alleles that delete it."""
    is_deletion = alleles["kind"] == DELETED
    starts = alleles["site"][is_deletion] + 1
    return spread_over(sites, starts, starts + alleles["size"][is_deletion], reads[is_deletion])


class Counter:
    def __init__(self, frame: Frame) -> None:
        self._frame, self._tracks = frame, np.zeros((TRACKS, frame.origins[-1]), np.int32)
        self._alleles, self._counts = np.empty((2, 0), np.int64)
        self._waiting, self._used = np.empty(PILEUP.merged_events, np.int64), 0
        self._hashed: dict[int, bytes] = {}

    def add(self, events: Events) -> None:
        _take_steps(events.steps, self._tracks)
        rest = events.alleles
        while True:
            for allele, letters in events.hashed.items():
                self._hashed.setdefault(allele, letters)
            taken, rest = np.split(rest, [len(self._waiting) - self._used])
            self._waiting[self._used : self._used + len(taken)] = taken
            self._used += len(taken)
            if not len(rest):
                return
            self._merge()
            self._forget_rare_indels()

    def _merge(self) -> None:
        new, counts = np.unique(self._waiting[: self._used], return_counts=True)
        places, self._used = np.searchsorted(self._alleles, new), 0
        is_known = np.append(self._alleles, -1)[places] == new
        self._counts[places[is_known]] += counts[is_known]
        self._alleles = np.insert(self._alleles, places[~is_known], new[~is_known])
        self._counts = np.insert(self._counts, places[~is_known], counts[~is_known])

    def _forget_rare_indels(self) -> None:
        """A site has few substitutions, but errors bring ever more insertions."""
        is_indel = fields_of(self._alleles)[1] != SUBSTITUTED
        if is_indel.sum() + len(self._hashed) > PILEUP.rare_indels + self._tracks.shape[1]:
            is_kept = ~is_indel | (self._counts > np.median(self._counts[is_indel]))
            self._alleles, self._counts = self._alleles[is_kept], self._counts[is_kept]
            known = self._alleles[fields_of(self._alleles)[1] == HASHED] & -2
            self._hashed = {allele: self._hashed[allele] for allele in known.tolist()}

    def _table(self) -> Array:
        """ALLELE, without voters."""
        is_first = np.diff(self._alleles >> 1, prepend=-1) > 0
        alleles = np.zeros(np.count_nonzero(is_first), ALLELE)
        alleles["allele"] = self._alleles[is_first] & -2
        alleles["reads"][np.cumsum(is_first) - 1, self._alleles & 1] = self._counts
        alleles["site"], alleles["kind"], payloads, alleles["reach"] = fields_of(alleles["allele"])
        kinds, inserted = alleles["kind"], np.frexp(payloads)[1] >> 1
        alleles["size"] = np.select([kinds == DELETED, kinds == INSERTED], [payloads, inserted])
        hashed = alleles["allele"][kinds == HASHED].tolist()
        alleles["size"][kinds == HASHED] = [len(self._hashed[key]) for key in hashed]
        return alleles

    def finish(self) -> Pileup:
        self._merge()
        tracks, alleles = np.cumsum(self._tracks, axis=1, out=self._tracks), self._table()
        is_glimpse = (alleles["kind"] != SUBSTITUTED) & (alleles["reach"] == 0)
        alleles, glimpses = alleles[~is_glimpse], alleles[is_glimpse]
        sites, reads, is_indel = alleles["site"], alleles["reads"], alleles["kind"] != SUBSTITUTED
        deleted = np.array([deleted_depth(tracks.shape[1], alleles, reads[:, strand]) for strand in (0, 1)])
        letters, starts, ends = (tracks[first : first + 2] for first in (LETTERS, STARTS, ENDS))
        ambiguous = tracks[AMBIGUOUS]
        pileup = Pileup(
            self._frame, letters, deleted, starts, ends, ambiguous, alleles, self._hashed, glimpses
        )
        voters = np.maximum(pileup.voters(alleles["allele"]), reads)
        changed = totals_by(2 * sites + is_indel, reads) + deleted[:, sites].T
        for strand in (0, 1):
            own = reads[is_indel, strand], voters[is_indel, strand]
            changed[is_indel, strand] = _with_an_indel(sites[is_indel], *own)
        alleles["voters"] = np.maximum(voters, changed)
        alleles["unchanged"] = alleles["voters"] - changed
        return pileup
