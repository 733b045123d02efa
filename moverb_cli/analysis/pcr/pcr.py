"""One assay against every genome."""

from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr.causes import CauseFinder, sites_for
from moverb_cli.analysis.pcr.diagnosis import Diagnoser, Diagnosis
from moverb_cli.analysis.pcr.inspection import SET_OF_CODE, Target
from moverb_cli.analysis.pcr.products import (
    MAX_PRODUCTS,
    ProbeFilter,
    Products,
    ProductSummary,
    SitePairs,
    Sizes,
    joined,
    too_many,
)
from moverb_cli.analysis.pcr.sites import SiteFinder, Sites
from moverb_cli.analysis.pcr.versions import Versions, versions_of
from moverb_cli.index.catalogue import Grouping
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.patterns.oligo_names import FORWARD, PROBE, REVERSE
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
    summary: ProductSummary
    products: Products | None  # only if they are to be listed
    without_probe: int  # products of the primers that are left out for that
    of_one_primer: int


class InSilicoPcr:
    """Runs assays on one thread. `settings` are those of the primers; a probe has no exact end."""

    def __init__(self, index: Index, settings: SearchSettings, sizes: Sizes) -> None:
        self._index, self._settings, self._sizes = index, settings, sizes
        self._finder = cache(partial(SiteFinder, index))  # for any settings

    @cached_property
    def _diagnoser(self) -> Diagnoser:
        return Diagnoser(self._index, self._sizes.most)

    def _find(self, letters: bytes, settings: SearchSettings) -> Sites:
        return self._finder(settings).find(letters)

    def run(self, assay: Assay, lists_products: bool) -> Reaction:
        sites = sites_for(assay.oligos, self._settings, cache(self._find))
        pairs_of = partial(SitePairs, starts=self._index.sequences.starts, sizes=self._sizes)
        alone = [] if sites[FORWARD] is sites[REVERSE] else [pairs_of(own, own) for own in sites[:PROBE]]
        of_one_primer = sum(len(batch.begin) for pairs in alone for batch in pairs.batches())
        probe = ProbeFilter(sites[PROBE]) if sites[PROBE:] else None
        summary, primed, listed = ProductSummary(len(self._index.genomes.names), sites), 0, []
        for batch in pairs_of(sites[FORWARD], sites[REVERSE]).batches():
            primed += len(batch.begin)
            summary.add(products := probe.passed(batch) if probe else batch)
            if lists_products:
                listed.append(products)
                if summary.count > MAX_PRODUCTS:
                    raise too_many(MAX_PRODUCTS)
        return Reaction(
            assay=assay,
            sites=sites,
            summary=summary,
            products=joined(listed) if lists_products else None,
            without_probe=primed - summary.count,
            of_one_primer=of_one_primer,
        )

    def likeliest_cause(self, reaction: Reaction, diagnosis: Diagnosis) -> str:
        """Why an assay has no product in any genome, and what to do."""
        finder = CauseFinder(self._find, self._index.sequences.starts, self._settings, self._sizes)
        if reaction.without_probe:
            return finder.of_probe(reaction.assay.oligos, diagnosis)
        return finder.of_primers(reaction.assay.oligos[:PROBE], diagnosis)

    def diagnose(self, reaction: Reaction) -> Diagnosis:
        targets = []
        for role, letters in enumerate(reaction.assay.oligos):
            exact_from = max(len(letters) - self._settings.exact_3 * (role != PROBE), 0)
            targets.append(Target(SET_OF_CODE[list(letters)], self._settings.max_errors, exact_from))
        return self._diagnoser.diagnose(targets, reaction.sites, reaction.summary)

    def tally(self, summary: ProductSummary, diagnosis: Diagnosis, groups: Grouping) -> Tally:
        def counted(genomes: Array) -> Array:
            return np.bincount(groups.of_genome[genomes], minlength=len(groups.names))

        # Under edit distance, one site can have alignments that begin up to k letters apart.
        slack = self._settings.max_errors * self._settings.indels
        return Tally(
            genomes=counted(np.arange(len(groups.of_genome))),
            perfect=counted(summary.errors == 0),
            imperfect=counted(summary.has_product & (summary.errors > 0)),
            none=counted(~summary.has_product & ~diagnosis.is_unknown),
            several=counted(summary.has_several(slack)),
            unknown=counted(diagnosis.is_unknown),
        )

    def versions(self, reaction: Reaction, diagnosis: Diagnosis) -> list[Versions]:
        parts = zip(
            reaction.assay.oligos, reaction.sites, reaction.summary.is_used, diagnosis.findings, strict=True
        )
        return [
            versions_of(self._index, letters, sites, np.flatnonzero(is_used), finding, self._settings.indels)
            for letters, sites, is_used, finding in parts
        ]
