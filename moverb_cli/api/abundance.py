"""`abundance`"""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from moverb_cli.analysis.abundance.rows import Row
from moverb_cli.analysis.abundance.strains import Strain
from moverb_cli.api.options.reads import AbundanceOptions
from moverb_cli.api.reporting import Reporter, as_json, counted
from moverb_cli.api.shares import Estimator, Shares
from moverb_cli.errors import MoverbError
from moverb_cli.readers.sample_sheet import read_sample_sheet
from moverb_cli.streams.display import input_label
from moverb_cli.streams.output import open_output
from moverb_cli.writers.figures import open_figure
from moverb_cli.writers.shares import draw_samples, draw_shares, share_header, share_lines

# Choices: the shares of fitting reads, and of variable sites with reads, below which a run remarks
FEW_FIT, FEW_SITES = 0.5, 0.5
NOTABLE_BLEND = 0.02  # of the shares; a choice: below it the intervals say enough
NAMED_STRAINS = 3  # of those that are set aside, in the summary; --stats has all


class _OfSample(Reporter):
    """It puts a sample's name ahead of what is said about it."""

    def __init__(self, reporter: Reporter, sample: str) -> None:
        self._reporter, self._sample = reporter, sample

    def warn(self, message: str) -> None:
        self._reporter.warn(f"sample {self._sample}: {message}")

    def note(self, message: str) -> None:
        self._reporter.note(f"sample {self._sample}: {message}")

    def progress(self, description: str, unit: str = "", total: int | None = None) -> Any:
        return self._reporter.progress(self._sample, unit, total)


def write_shares(options: AbundanceOptions, reporter: Reporter) -> None:
    sheet = read_sample_sheet(options.samples, reporter.warn) if options.samples else {}
    listed = (path for lanes in sheet.values() for lane in lanes for path in lane)
    inputs = options.input_paths(options.samples, *listed)
    with ExitStack() as files:
        output = files.enter_context(open_output(options.output, inputs))
        stats = None if options.stats is None else files.enter_context(open_output(options.stats, inputs))
        figure = None if options.plot is None else files.enter_context(open_figure(options.plot, inputs))
        estimator, unit = Estimator(options, reporter), options.level or options.by
        if sheet:
            tables, figures = dict[str, list[Row] | None](), {}
            output.write(share_header(has_samples=True))
            for sample, lanes in sheet.items():
                own_reporter = _OfSample(reporter, sample)
                try:
                    shares = estimator.shares(own := options.of_files(lanes), own_reporter)
                except MoverbError as error:
                    own_reporter.warn(f"it is left out: {error}")
                    tables[sample], figures[sample] = None, {"error": str(error)}
                    continue
                output.write(share_lines(shares.rows, os.fsencode(sample)))
                tables[sample], figures[sample] = shares.rows, _figures(estimator, shares, reporter)
                _summarise(own, estimator, shares, own_reporter)
            if figure:
                draw_samples(figure, tables, unit)
        else:
            shares = estimator.shares(options, reporter)
            output.write(share_header(has_samples=False) + share_lines(shares.rows))
            if figure:
                draw_shares(figure, shares.rows, unit)
        if stats:
            of_sheet = {"samples": figures, **reporter.run_figures()} if sheet else None
            stats.write(as_json(of_sheet or _figures(estimator, shares, reporter)))
    if not options.samples:
        _summarise(options, estimator, shares, reporter)
    elif failed := [sample for sample, rows in tables.items() if rows is None]:
        raise MoverbError(
            f"{input_label(options.samples)}: {len(failed)} of {len(sheet)} samples failed, "
            f"such as {failed[0]}; the rest are written"
        )
    else:
        reporter.summary(counted(len(sheet), "sample"))


def _name(estimator: Estimator, strain: Strain) -> str:
    return os.fsdecode(estimator.index.genomes.names[strain.genomes[0]])


def _figures(estimator: Estimator, shares: Shares, reporter: Reporter) -> dict[str, Any]:
    total, (fit, narrow, distant, new) = shares.searched.total, shares.verdicts
    return {
        "reads": total.reads,
        "mapped": total.mapped,
        "unmapped_share": (total.reads - total.mapped) / max(total.reads, 1),
        "unexplained": round(fit.unexplained),
        "modelled": fit.modelled,
        "paired": shares.searched.is_paired,
        "fragment_length": fit.fragment_length,
        "rows": len(shares.rows),
        "distances": dict(sorted(total.distances.items())),
        **reporter.run_figures(),
        "model": estimator.model_name,
        "set_aside": [
            {
                "name": _name(estimator, strain),
                "cause": cause,
                "reads": round(strain.reads),
                "breadth": round(strain.breadth, 4),
            }
            for cause, strains in (("breadth", narrow), ("distance", distant))
            for strain in strains
        ],
        "new_strain_near": _name(estimator, new) if new else None,
        "parts_of_blends": [os.fsdecode(row.name) for row in shares.rows if row.is_in_blend],
    }


def _listed(phrases: Sequence[str]) -> str:
    more = len(phrases) - NAMED_STRAINS
    return ", ".join(phrases[:NAMED_STRAINS]) + f", and {more} more" * (more > 0)


def _summarise(options: AbundanceOptions, estimator: Estimator, shares: Shares, reporter: Reporter) -> None:
    total, (fit, narrow, distant, new), source = shares.searched.total, shares.verdicts, options.reads.label
    if not shares.rows:
        unfit = "no read fits any genome" if total.reads else "there are no reads"
        cause = "no genome explains the reads" if total.mapped else unfit
        reporter.warn(f"{source}: {cause}, so the table is empty")
    elif total.mapped < FEW_FIT * total.reads:
        reporter.note("few reads fit, and the shares are of those alone")
    if shares.rows and fit.sites_seen < FEW_SITES:
        reporter.warn(
            f"{source}: the reads cover too little to tell most lineages apart: "
            f"{fit.sites_seen:.0%} of the sites "
            "at which genomes differ; see share_low and share_high"
        )
    if new:
        group = os.fsdecode(estimator.index.genomes.groups[new.genomes[0]])
        reporter.warn(
            f"{source}: the strain may be new: it differs at {new.novel_sites:,} sites from the nearest, "
            f"{_name(estimator, new)}{f' of {group}' * bool(group)}, so the shares may mislead; "
            "`moverb consensus` gives its genome"
        )
    blended = [row for row in shares.rows if row.is_in_blend]
    if (share := sum(row.share for row in blended)) >= NOTABLE_BLEND and not new:
        names = _listed([os.fsdecode(row.name) for row in blended])
        reporter.warn(
            f"{source}: {names} may be absent: the reads behind that {share:.0%} look like parts of a "
            "more abundant strain that the collection lacks; see share_low and share_high"
        )
    is_amplified = any(strain.is_amplified for strain in fit.strains)
    if is_amplified and estimator.index.reference and not options.primers:
        reporter.warn(
            f"{source}: the reads look like amplicons, whose primers bias shares; "
            "give --primers, unless they are trimmed"
        )
    if fit.modelled and fit.modelled < total.mapped:
        reporter.note(f"to bound memory, the shares rest on an even sample of {fit.modelled:,}")
    parts = [f"{shares.searched.summary()}, {counted(len(shares.rows), options.by)} found"]
    parts += [f"{round(fit.unexplained):,} unexplained"] * (round(fit.unexplained) > 0)
    if narrow:
        parts.append(
            "set aside, since reads cover only "
            + _listed([f"{s.breadth:.0%} of {_name(estimator, s)}" for s in narrow])
        )
    if distant:
        relatives = _listed([_name(estimator, strain) for strain in distant])
        parts.append(f"set aside as another species: relatives of {relatives}")
    reporter.summary("; ".join(parts))
