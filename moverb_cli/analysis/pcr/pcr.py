"""One assay against every genome."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr.diagnosis import Diagnoser, Diagnosis
from moverb_cli.analysis.pcr.inspection import SET_OF_CODE, Target
from moverb_cli.analysis.pcr.products import (
    FORWARD,
    PROBE,
    REVERSE,
    Products,
    Sizes,
    one_primer_products,
    primed_products,
    with_probe,
)
from moverb_cli.analysis.pcr.sites import SiteFinder, Sites, best_of_each
from moverb_cli.analysis.pcr.versions import Versions, versions_of
from moverb_cli.index.catalogue import Grouping
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.patterns.oligos import Assay


class Tally(NamedTuple):
    """Genomes, for each group. Each is one of perfect, imperfect, none and unknown."""

    genomes: Array
    perfect: Array
    imperfect: Array
    none: Array
    several: Array
    unknown: Array


@dataclass(frozen=True)
class Reaction:
    assay: Assay
    sites: list[Sites]  # of each oligo
    products: Products
    without_probe: int  # products of the primers that are left out for that
    of_one_primer: int


class InSilicoPcr:
    """Runs assays on one thread. `settings` are those of the primers; a probe has no exact end."""

    def __init__(self, index: Index, settings: SearchSettings, sizes: Sizes) -> None:
        self._index, self._settings, self._sizes = index, settings, sizes
        self._primers = SiteFinder(index, settings)

    @cached_property
    def _probes(self) -> SiteFinder:
        return SiteFinder(self._index, replace(self._settings, exact_3=0))

    @cached_property
    def _diagnoser(self) -> Diagnoser:
        return Diagnoser(self._index, self._sizes.most)

    def run(self, assay: Assay) -> Reaction:
        starts, is_pair = self._index.sequences.starts, assay.oligos[FORWARD] != assay.oligos[REVERSE]
        sites = [self._primers.find(letters) for letters in assay.oligos[:PROBE]]
        of_one_primer = one_primer_products(sites, starts, self._sizes) if is_pair else 0
        products = primed = primed_products(sites[FORWARD], sites[REVERSE], starts, self._sizes, 1 + is_pair)
        for letters in assay.oligos[PROBE:]:
            sites.append(self._probes.find(letters))
            products = with_probe(primed, sites[PROBE])
        return Reaction(assay, sites, products, len(primed.begin) - len(products.begin), of_one_primer)

    def diagnose(self, reaction: Reaction) -> Diagnosis:
        targets = []
        for role, letters in enumerate(reaction.assay.oligos):
            exact_from = max(len(letters) - self._settings.exact_3 * (role != PROBE), 0)
            targets.append(Target(SET_OF_CODE[list(letters)], self._settings.max_errors, exact_from))
        return self._diagnoser.diagnose(targets, reaction.sites, reaction.products)

    def tally(self, products: Products, diagnosis: Diagnosis, groups: Grouping) -> Tally:
        count = len(groups.of_genome)
        best = best_of_each(products.genome, products.errors, count)
        is_perfect = np.bincount(products.genome[products.errors == 0], minlength=count) > 0
        # Under edit distance, one site can have alignments that begin up to k letters apart.
        slack, own_best = self._settings.max_errors * self._settings.indels, best[products.genome]
        is_another = products.is_reverse != products.is_reverse[own_best]
        for edge in (products.begin, products.end):
            is_another |= np.abs(edge - edge[own_best]) > slack

        def counted(genomes: Array) -> Array:
            return np.bincount(groups.of_genome[genomes], minlength=len(groups.names))

        return Tally(
            genomes=counted(np.arange(count)),
            perfect=counted(is_perfect),
            imperfect=counted((best >= 0) & ~is_perfect),
            none=counted((best < 0) & ~diagnosis.is_unknown),
            several=counted(np.unique(products.genome[is_another])),
            unknown=counted(diagnosis.is_unknown),
        )

    def versions(self, reaction: Reaction, diagnosis: Diagnosis) -> list[Versions]:
        parts = zip(
            reaction.assay.oligos, reaction.sites, reaction.products.sites.T, diagnosis.findings, strict=True
        )
        return [
            versions_of(self._index, letters, sites, used, finding, self._settings.indels)
            for letters, sites, used, finding in parts
        ]
