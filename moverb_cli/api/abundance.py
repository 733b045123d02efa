"""`abundance`"""

from contextlib import ExitStack
from typing import Any

from moverb_cli.analysis.abundance.evidence import Gatherer, Observer
from moverb_cli.analysis.abundance.shares import Estimate, estimate_shares
from moverb_cli.api.options.reads import SampleOptions
from moverb_cli.api.reporting import Reporter, as_json, counted, run_figures
from moverb_cli.api.samples import Searched, open_sample_query, search_sample
from moverb_cli.index.catalogue import grouping
from moverb_cli.sets.members import members_by
from moverb_cli.streams.output import open_output
from moverb_cli.writers.figures import open_figure
from moverb_cli.writers.shares import draw_shares, share_table

FEW_FIT = 0.5  # a choice: the share of fitting reads below which the summary gives advice


def write_shares(options: SampleOptions, reporter: Reporter) -> None:
    inputs = options.input_paths()
    with ExitStack() as files:
        output = files.enter_context(open_output(options.output, inputs))
        stats = None if options.stats is None else files.enter_context(open_output(options.stats, inputs))
        figure = None if options.plot is None else files.enter_context(open_figure(options.plot, inputs))
        searched, estimate = _estimate(options, reporter)
        output.write(share_table(estimate.rows))
        if figure:
            draw_shares(figure, estimate.rows, options.by)
        if stats:
            stats.write(as_json(_figures(searched, estimate)))
    _summarise(options, searched, estimate, reporter)


def _estimate(options: SampleOptions, reporter: Reporter) -> tuple[Searched, Estimate]:
    query = open_sample_query(options, reporter)
    # The model uses the groups whatever is reported, so that a group's share is that of its genomes.
    members = members_by(grouping(query.index.genomes, "group"))
    gatherer = Gatherer(len(members.genomes))
    searched = search_sample(options, query, members, Observer(members).observe, gatherer.add, reporter)
    return searched, estimate_shares(query.index, members, gatherer.finish(), options.by)


def _figures(searched: Searched, estimate: Estimate) -> dict[str, Any]:
    total = searched.total
    return {
        "reads": total.reads,
        "mapped": total.mapped,
        "unmapped_share": (total.reads - total.mapped) / max(total.reads, 1),
        "unexplained": estimate.unexplained,
        "modelled": estimate.modelled,
        "paired": searched.is_paired,
        "fragment_length": estimate.fragment_length,
        "rows": len(estimate.rows),
        "distances": dict(sorted(total.distances.items())),
        **run_figures(),
    }


def _summarise(options: SampleOptions, searched: Searched, estimate: Estimate, reporter: Reporter) -> None:
    total = searched.total
    if not total.mapped:
        cause = "no read fits any genome" if total.reads else "there are no reads"
        reporter.warn(f"{options.reads.label}: {cause}, so the table is empty")
    elif total.mapped < FEW_FIT * total.reads:
        reporter.note("few reads fit, and the shares are of those alone; try a larger -k, or trim adapters")
    if estimate.modelled < total.mapped:
        reporter.note(f"to bound memory, the shares rest on an even sample of {estimate.modelled:,}")
    reporter.summary(f"{searched.summary()}, {counted(len(estimate.rows), options.by)} found")
