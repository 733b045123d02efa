"""`moverb abundance`"""

import json
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from moverb_cli.commands.console import Console, counted, elapsed_seconds, peak_memory_bytes
from moverb_cli.commands.options import plain_output, refuse_conflicts, search_options
from moverb_cli.commands.plotting import plot_option
from moverb_cli.commands.sample_options import SampleOptions, sample_arguments
from moverb_cli.streams.display import input_label
from moverb_cli.streams.output import is_same_output, open_output

if TYPE_CHECKING:
    from moverb_cli.analysis.abundance.shares import Estimate
    from moverb_cli.commands.samples import Searched

FEW_FIT = 0.5


@dataclass(frozen=True)
class AbundanceOptions(SampleOptions):
    plot: str | None
    stats: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        plot, stats, table = self.plot, self.stats, self.output or "-"
        refuse_conflicts(
            {
                "--plot needs a file of its own.": plot and is_same_output(plot, table),
                "--stats needs a file of its own.": stats
                and any(is_same_output(stats, other) for other in (table, plot) if other),
            }
        )


@click.command()
@sample_arguments
@plot_option("the shares")
@click.option("--stats", callback=plain_output, metavar="FILE.json", help="Write the run's figures here.")
@search_options(None, "5% of each read, at most 13")
def abundance(**values: Any) -> None:
    """Estimate the share of each genome or group in a sample.

    The table has a row for each that is present, largest first: name, share of the genome copies, reads,
    and what tells how far to trust them. READS and MATES are as for `moverb align`.

    \b
    Example:
      moverb abundance strains.moverb r1.fq.gz r2.fq.gz --by group --plot shares.svg
    """
    options = AbundanceOptions(**values)
    from moverb_cli.writers.figures import open_figure
    from moverb_cli.writers.shares import draw_shares, share_table

    console, inputs = Console(options.quiet), options.input_paths()
    with ExitStack() as files:
        output = files.enter_context(open_output(options.output, inputs))
        stats = None if options.stats is None else files.enter_context(open_output(options.stats, inputs))
        figure = None if options.plot is None else files.enter_context(open_figure(options.plot, inputs))
        searched, estimate = _estimate(options, console)
        output.write(share_table(estimate.rows))
        if figure:
            draw_shares(figure, estimate.rows, options.by)
        if stats:
            stats.write(json.dumps(_figures(searched, estimate), indent=2).encode() + b"\n")
    _summarise(options, searched, estimate, console)


def _estimate(options: AbundanceOptions, console: Console) -> tuple["Searched", "Estimate"]:
    from moverb_cli.analysis.abundance.evidence import Gatherer, Observer
    from moverb_cli.analysis.abundance.shares import estimate_shares
    from moverb_cli.commands.samples import open_sample_query, search_sample
    from moverb_cli.index.catalogue import grouping
    from moverb_cli.sets.members import members_by

    query = open_sample_query(options, 0, console)
    # The model uses the groups whatever is reported, so that a group's share is that of its genomes.
    members = members_by(grouping(query.index.genomes, "group"))
    gatherer = Gatherer(len(members.genomes))
    searched = search_sample(options, query, members, Observer(members).observe, gatherer.add, console)
    return searched, estimate_shares(query.index, members, gatherer.finish(), options.by)


def _figures(searched: "Searched", estimate: "Estimate") -> dict[str, Any]:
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
        "seconds": round(elapsed_seconds(), 3),
        "peak_memory_bytes": peak_memory_bytes(),
    }


def _summarise(
    options: AbundanceOptions, searched: "Searched", estimate: "Estimate", console: Console
) -> None:
    total = searched.total
    if not total.mapped:
        cause = "no read fits any genome" if total.reads else "there are no reads"
        console.warn(f"{input_label(options.reads)}: {cause}, so the table is empty")
    elif total.mapped < FEW_FIT * total.reads:
        console.note("few reads fit, and the shares are of those alone; try a larger -k, or trim adapters")
    if estimate.modelled < total.mapped:
        console.note(f"to bound memory, the shares rest on an even sample of {estimate.modelled:,}")
    console.summary(f"{searched.summary()}, {counted(len(estimate.rows), options.by)} found")
