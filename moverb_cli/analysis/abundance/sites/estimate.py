"""From a sample's pileup to its strains. Each family is fitted by itself, and weighs as its depth does."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.sites.differences import GENOME_SHIFT, holds
from moverb_cli.analysis.abundance.sites.families import Families
from moverb_cli.analysis.abundance.sites.haplotypes import Haplotypes
from moverb_cli.analysis.abundance.sites.loss import Counts
from moverb_cli.analysis.abundance.sites.selection import PARTS, Mix, Selector, is_varied, select
from moverb_cli.analysis.abundance.strains import (
    Fit,
    Strain,
    effective_lengths,
    evenly,
    no_fit,
    predicted_breadth,
)
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.pileup.alleles import SUBSTITUTED, fields_of
from moverb_cli.analysis.pileup.counts import Pileup
from moverb_cli.analysis.pileup.evenness import are_amplicons
from moverb_cli.analysis.pileup.noise import Noise, both, quality
from moverb_cli.analysis.pileup.tuning import PILEUP
from moverb_cli.jit import Array


class Sample(NamedTuple):
    pileup: Pileup
    totals: Array  # [sequence of the frame, 3]: the fragments, their letters, and their errors
    fragment_length: int
    is_long: bool
    has_primers: bool


def _covariances(mix: Mix, counts: Counts, windows: Array) -> Array:
    """Of the shares: if all alleles had reads of their own, if those of a window had the same, and as the
    windows are seen to scatter."""
    carried, count = mix.carries @ mix.shares, len(mix.shares)
    rates, within = counts.rates(carried), np.eye(count) - 1 / count  # shares add up to 1
    weights = counts.weights(carried) * counts.voters / (rates * (1 - rates))
    slopes = (mix.carries * (1 - counts.false - counts.missed)[:, None]) @ within
    inverse = within @ np.linalg.inv((slopes.T * weights) @ slopes + TUNING.prior_precision * np.eye(count))
    draws, shared, seen = np.diag(mix.shares) - np.outer(mix.shares, mix.shares), *np.zeros((2, count, count))
    varies = np.flatnonzero(is_varied(mix.carries))
    for own in np.split(varies, np.flatnonzero(np.diff(windows[varies])) + 1) if len(varies) else []:
        curvature = (slopes[own].T * weights[own]) @ slopes[own]
        score = (weights * (counts.shares - rates))[own] @ slopes[own]
        shared += curvature @ draws @ curvature / counts.voters[own].mean()
        seen += np.outer(score, score)
    return np.array([inverse @ within, inverse @ shared @ inverse.T, inverse @ seen @ inverse.T])


def _leeway(costs: Array) -> Array:
    """For each candidate, the largest part of a strain that can move to it within the interval."""
    parts, costs = np.append(0, PARTS), np.column_stack([np.zeros(len(costs)), costs])
    last = len(PARTS) - (costs[:, ::-1] <= TUNING.leeway_loss).argmax(axis=1)
    following, rows = np.minimum(last + 1, len(PARTS)), np.arange(len(costs))
    rise = np.maximum(costs[rows, following] - costs[rows, last], 1e-9)
    fraction = (TUNING.leeway_loss - costs[rows, last]) / rise
    return parts[last] + (parts[following] - parts[last]) * fraction.clip(0, 1)


def _novel(mix: Mix, counts: Counts) -> Array:
    """bool[allele, strain]: the outliers that a mutation in that strain explains, and in no other as well."""
    carried = mix.carries @ mix.shares
    mutated = counts.deviances((carried[:, None] + np.where(mix.carries, -mix.shares, mix.shares)).T).T
    is_judged = ~mix.is_unknown & (mix.shares >= TUNING.judged_share)
    is_best = is_judged & (mutated == mutated.min(axis=1, keepdims=True))
    deviances = counts.deviances(carried)[:, None]
    return is_best & (mutated < TUNING.explained * deviances) & (deviances > counts.outlier_cost[:, None])


class SiteModel:
    def __init__(self, families: Families, groups: Array, units: Array) -> None:
        """Each genome has a group, which may have a majority, and a unit, which the table names."""
        self.families, self._groups, self._units = families, groups, units
        entries = families.differences.entries
        self._alleles, firsts = np.unique(entries["allele"], return_index=True)
        self._sizes, self._nearest = entries["size"][firsts], dict[int, float]()

    def _counts(self, sample: Sample) -> tuple[Array, Counts]:
        """Of the collection's alleles that have reads, and of the substitutions that only the sample has."""
        pileup, noise = sample.pileup, Noise(sample.pileup, sample.is_long)
        seen, is_substitution = pileup.alleles, pileup.alleles["kind"] == SUBSTITUTED
        reads, voters = both(seen["reads"]), both(seen["voters"])
        is_sure = quality(reads, voters, noise.at_worst(noise.of_pileup)) >= PILEUP.sure_quality
        is_new = is_sure & is_substitution & ~np.isin(seen["allele"], self._alleles)
        alleles, order = np.unique(np.append(self._alleles, seen["allele"][is_new]), return_index=True)
        sizes = np.append(self._sizes, seen["size"][is_new])[order]
        places = np.searchsorted(seen["allele"], alleles)
        is_seen = np.append(seen["allele"], -1)[places] == alleles
        own_reads, false = np.append(reads, 0)[places] * is_seen, noise.rates(alleles, sizes)
        false[is_seen] = noise.of_pileup[places[is_seen]]
        own_voters = np.maximum(both(pileup.voters(alleles)), own_reads)
        shares = own_reads / np.maximum(own_voters, 1)

        # An allele is an outlier as readily as the sample has new ones of about its share.
        new_shares, depth = np.sort(reads[is_new] / voters[is_new]), pileup.depth()
        alike = len(new_shares) - np.searchsorted(new_shares, np.where(own_reads > 0, shares / 2, 0.5))
        possible = 3 * max(int(np.count_nonzero(depth)), TUNING.fewest_sites)
        cost = np.log(possible / (alike + 1)) + TUNING.strain_price
        wrong_letters = (reads * np.where(is_substitution, 1, seen["size"]))[~is_sure].sum()
        misread = wrong_letters / max(depth.sum(dtype=np.int64), 1)
        missed = np.where(sizes > 0, TUNING.missed_indels + TUNING.indel_reach * misread, misread)
        counts = Counts(
            shares=shares,
            voters=own_voters.astype(float),
            false=false.clip(max=0.6),
            missed=missed.clip(TUNING.least_missed, TUNING.most_missed),
            outlier_cost=cost.clip(TUNING.least_outlier_cost),
            is_sure=np.append(is_sure, False)[places] & is_seen,
        )
        counts = counts.dispersed(np.where(sizes > 0, TUNING.indel_voters[sample.is_long], np.inf))
        return alleles[own_voters > 0], counts.take(own_voters > 0)

    def fit(self, sample: Sample) -> Fit:
        frame, fit = self.families.frame, no_fit(len(self._groups))
        (alleles, counts), depth, blocks = self._counts(sample), sample.pileup.depth(), []
        sites, is_seen = fields_of(alleles)[0], np.zeros(len(depth), np.bool_)
        lengths = effective_lengths(frame.index, sample.fragment_length)[frame.numbers]
        for family, (first, end) in enumerate(self.families.spans.tolist()):
            is_head = (frame.origins[:-1] >= first) & (frame.origins[:-1] < end)
            totals = sample.totals[is_head].sum(axis=0)
            if not (totals[0] and (self.families.of_genome == family).any()):
                continue
            is_own, is_seen[first:end] = (sites >= first) & (sites < end), True
            haplotypes = Haplotypes(self.families, family, self._groups, alleles[is_own])
            mix, selector = select(haplotypes, counts.take(is_own))
            copies = totals[1] / lengths[is_head].sum()
            fit.strains.extend(self._strains(sample, family, totals, copies, haplotypes, mix, selector))
            windows = sites[is_own] // max(sample.fragment_length, 1)
            spread = _covariances(mix, selector.counts, windows)
            spread = spread + np.outer(mix.shares, mix.shares) / totals[0]
            blocks.append(spread * copies**2)
            self._count_unique(sample.pileup, haplotypes, mix, fit)
        covariances, done = np.zeros((3, len(fit.strains), len(fit.strains))), 0
        for block in blocks:
            covariances[:, done : done + block.shape[1], done : done + block.shape[1]] = block
            done += block.shape[1]
        variable = np.unique(fields_of(self._alleles)[0])
        is_deep = depth[variable[is_seen[variable]]] >= TUNING.telling_depth
        return fit._replace(
            covariances=covariances,
            modelled=int(sample.totals[:, 0].sum()),
            fragment_length=sample.fragment_length,
            sites_seen=float(is_deep.mean()) if len(is_deep) else 1.0,
        )

    def _count_unique(self, pileup: Pileup, haplotypes: Haplotypes, mix: Mix, fit: Fit) -> None:
        """The reads that show an allele of a strain which no other genome has, or no other unit."""
        seen = pileup.alleles[np.isin(pileup.alleles["allele"], haplotypes.alleles[mix.carries.any(axis=1)])]
        columns = np.searchsorted(haplotypes.alleles, seen["allele"])
        for units, unique in (
            (np.arange(len(self._units)), fit.unique_to_genome),
            (self._units, fit.unique_to_unit),
        ):
            genomes = haplotypes.sole_carriers(units)[columns]
            np.add.at(unique, genomes[genomes >= 0], both(seen["reads"])[genomes >= 0])

    def _strains(
        self,
        sample: Sample,
        family: int,
        totals: Array,
        copies: float,
        haplotypes: Haplotypes,
        mix: Mix,
        selector: Selector,
    ) -> list[Strain]:
        first, end = self.families.spans[family]
        genomes = haplotypes.genomes
        everywhere = np.ones(len(mix.carries), np.bool_)
        depth, starts = sample.pileup.depth()[first:end], sample.pileup.fragment_starts()[first:end]
        is_amplified = (sample.has_primers and family == 0) or are_amplicons(starts, depth)
        twins, apart = [], []  # a majority leaves all to the nearest of its genomes, however far that is
        for strain, candidate in enumerate(mix.candidates.tolist()):
            distances = haplotypes.distances(mix.carries[:, strain], everywhere)
            majority = candidate - len(genomes)
            members = haplotypes.members[majority] if majority >= 0 else np.array([candidate])
            apart.append(round(distances[members].min()))
            nearest = members[distances[members] < apart[-1] + 0.5]
            twins.append(np.union1d(np.flatnonzero(distances < 0.5), nearest))
        strains = []
        novel = _novel(mix, selector.counts) & (fields_of(haplotypes.alleles)[1] == SUBSTITUTED)[:, None]
        for strain, (own, share) in enumerate(zip(twins, mix.shares.tolist(), strict=True)):
            leeway = np.zeros(len(self._groups))
            leeway[genomes] = _leeway(selector.move_costs(mix, strain)[: len(genomes)])
            leeway[genomes[np.concatenate(twins)]] = 0  # the covariance has what strains can trade
            leeway[genomes[own]] = 1
            is_kin = np.isin(haplotypes.groups, haplotypes.groups[own])
            # The reads have what the strain has, unless that is novel.
            reads_lack = mix.carries[:, strain] == novel[:, strain]
            all_differ = haplotypes.carriers(is_kin) == is_kin.sum() * reads_lack
            carries, is_unknown = haplotypes.of(own[0])
            is_new = novel[:, strain] | (carries != mix.carries[:, strain]) & ~is_unknown
            new_in_group = int((is_new & all_differ).sum())
            keys = genomes[own[0]] << GENOME_SHIFT | np.arange(first, end)
            known = depth[holds(self.families.differences.known, keys)]
            strains.append(
                Strain(
                    genomes=genomes[own],
                    family=family,
                    copies=share * copies,
                    reads=share * totals[0],
                    letters=share * totals[1],
                    distance=totals[2] / totals[0],
                    covered=int(np.count_nonzero(known)),
                    breadth=np.count_nonzero(known) / max(len(known), 1),
                    predicted_breadth=predicted_breadth(known),
                    is_amplified=is_amplified,
                    novel_sites=int(novel[:, strain].sum()) + apart[strain],
                    novel_in_group=new_in_group,
                    novelty=float(new_in_group),
                    leeway=leeway,
                )
            )
        return strains

    @cached_property
    def _all_haplotypes(self) -> list[Haplotypes]:
        numbers = range(len(self.families.spans))
        return [Haplotypes(self.families, family, self._groups, self._alleles) for family in numbers]

    def spread(self, strain: Strain, count: int) -> Array:
        """The substitutions between so many genomes of its family and their nearest neighbours."""
        haplotypes = self._all_haplotypes[strain.family]
        rows = evenly(np.arange(len(haplotypes.genomes)), count)[: count * (len(haplotypes.genomes) > 1)]
        for row in rows:
            if (genome := haplotypes.genomes[row]) not in self._nearest:
                carries, is_unknown = haplotypes.of(row)
                distances = haplotypes.distances(carries, ~is_unknown & (self._sizes == 0))
                self._nearest[genome] = np.delete(distances, row).min()
        return np.array([self._nearest[genome] for genome in haplotypes.genomes[rows]])
