"""The shares of one sample after another, by the model that suits the collection."""

import shlex
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.abundance.evidence import Gatherer, Observer
from moverb_cli.analysis.abundance.rows import Row, rows_of
from moverb_cli.analysis.abundance.shares import SetModel
from moverb_cli.analysis.abundance.sites.estimate import Sample, SiteModel
from moverb_cli.analysis.abundance.sites.families import families_of
from moverb_cli.analysis.abundance.sites.totals import TotalSink, added, no_totals
from moverb_cli.analysis.abundance.strains import Fit
from moverb_cli.analysis.abundance.tuning import TUNING
from moverb_cli.analysis.abundance.verdicts import Verdicts, judge
from moverb_cli.analysis.pileup import counts
from moverb_cli.analysis.pileup.events import Events, EventSink
from moverb_cli.api.mapping import MappingPass
from moverb_cli.api.options.base import refuse_if
from moverb_cli.api.options.reads import LIFTED_STRANDS, AbundanceOptions
from moverb_cli.api.primers import Primers
from moverb_cli.api.reading import open_sample
from moverb_cli.api.reporting import Reporter
from moverb_cli.api.samples import Searched, open_sample_query, search_sample, units_of
from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import genome_lengths, grouping
from moverb_cli.index.frame import frame_of
from moverb_cli.pipeline.statistics import Statistics
from moverb_cli.sets.members import members_by
from moverb_cli.streams.display import shown


class Shares(NamedTuple):
    searched: Searched
    verdicts: Verdicts
    rows: list[Row]


def _median(histogram: Counter[int]) -> int:
    values, counts = np.array(sorted(histogram.items()) or [(0, 1)]).T
    return int(values[np.searchsorted(counts.cumsum(), counts.sum() / 2)])


class Estimator:
    def __init__(self, options: AbundanceOptions, reporter: Reporter) -> None:
        self._query, path = open_sample_query(options, reporter), shown(options.index)
        index = self.index = self._query.index
        if options.primers and not index.reference and len(index.genomes.names) > 1:
            raise MoverbError(
                f"{path}: --primers needs an index with a reference; add one with "
                f"`moverb build {shlex.quote(path)} --reference REF -o NEW.moverb`"
            )
        refuse_if(options.primers and index.reference and options.strand == "forward", LIFTED_STRANDS)
        self._primers = Primers(options.primers, frame_of(index, True)) if options.primers else None
        # The models use the groups whatever is reported, so that the shares of every level add up.
        self._units, groups = units_of(options, self._query), grouping(index.genomes, "group")
        self._members, self._sizes = members_by(groups), genome_lengths(index.sequences, index.genomes)
        may_line_up, has_primers = options.strand == "both", bool(options.primers)
        self._model: SiteModel | SetModel
        if may_line_up and (families := families_of(index, options.long, has_primers, options.threads)):
            self._model = SiteModel(families, groups.of_genome.astype(np.int64), self._units.of_genome)
        else:
            self._model = SetModel(index, self._members)

    @property
    def model_name(self) -> str:
        return "sites" if isinstance(self._model, SiteModel) else "sets"

    def shares(self, options: AbundanceOptions, reporter: Reporter) -> Shares:
        if isinstance(self._model, SiteModel):
            searched, fit = self._by_sites(self._model, options, reporter)
        else:
            searched, fit = self._by_sets(self._model, options, reporter)
        verdicts = judge(fit, self._model.spread)
        rows = rows_of(verdicts.fit, self._units, self._sizes, options.by == "genome")
        return Shares(searched, verdicts, rows)

    def _by_sites(
        self, model: SiteModel, options: AbundanceOptions, reporter: Reporter
    ) -> tuple[Searched, Fit]:
        frame = model.families.frame
        settings = options.clipping(lift=True)
        settings = replace(settings, split=settings.split or bool(frame.index.circles))  # to cross origins
        if settings.errors is None and not settings.long:
            settings = replace(settings, errors=TUNING.site_errors)
        query = replace(self._query, index=frame.index, settings=settings, source=options.reads.label)
        counter, totals = counts.Counter(frame), no_totals(frame)
        with open_sample(options, reporter) as reads:
            mapping = MappingPass(options, query, reads, self._primers, reporter)
            settings = mapping.query.settings
            for result in mapping.results(
                lambda: [EventSink(frame, options.long), TotalSink(frame, settings.mates)]
            ):
                if isinstance(result, Events):
                    counter.add(result)
                else:
                    totals = added(totals, result)
        length = _median(totals.lengths)
        sample = Sample(counter.finish(), totals.by_sequence, length, options.long, bool(self._primers))
        total = Statistics(totals.fragments, totals.distances.total(), distances=totals.distances)
        return Searched(total, reads.is_paired, settings), model.fit(sample)

    def _by_sets(
        self, model: SetModel, options: AbundanceOptions, reporter: Reporter
    ) -> tuple[Searched, Fit]:
        gatherer, observer = Gatherer(len(self._sizes)), Observer(self._members, self._units.of_genome)
        scheme = self._primers.scheme if self._primers else None
        query = replace(self._query, source=options.reads.label)
        clipping = replace(options.clipping(lift=bool(scheme and self.index.reference)), primers=scheme)
        searched = search_sample(
            options, query, self._members, observer.observe, gatherer.add, reporter, clipping
        )
        if self._primers:
            self._primers.review(searched.total, reporter)
        return searched, model.fit(gatherer.finish(), bool(scheme))
