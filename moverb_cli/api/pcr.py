"""`pcr`"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import Any

from moverb_cli.analysis.pcr.pcr import InSilicoPcr, Tally
from moverb_cli.analysis.pcr.products import Sizes
from moverb_cli.api.opening import with_groups
from moverb_cli.api.options.base import NoEffect
from moverb_cli.api.options.searches import PcrOptions
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.api.searching import COSTLY_LETTERS_AN_ERROR, open_query, past_the_reach, require_dna
from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import Grouping, grouping
from moverb_cli.index.contents import Index
from moverb_cli.index.named_sequences import NamedSequences
from moverb_cli.pipeline.assays import AssayResult, run_assays
from moverb_cli.readers.patterns.assays import read_assays
from moverb_cli.readers.patterns.oligos import Assay, Oligo, as_oligo
from moverb_cli.readers.patterns.pattern_lines import oligo_block
from moverb_cli.streams.display import quoted
from moverb_cli.streams.output import open_output
from moverb_cli.writers import variants
from moverb_cli.writers.assays import ProductBed, ProductFasta, SummaryTable
from moverb_cli.writers.bed_names import odd_pattern_name, odd_sequence_name
from moverb_cli.writers.figures import open_figure
from moverb_cli.writers.heat_map import draw_heat_map

Lines = Callable[[int, AssayResult], Iterable[Any]]


def _assays(options: PcrOptions, index: Index, reporter: Reporter) -> list[Assay]:
    typed = {"--forward": options.forward, "--reverse": options.reverse, "--probe": options.probe}
    oligos = tuple(as_oligo(letters, option) for option, letters in typed.items() if letters is not None)
    assays = [Assay(b"assay", oligos)] if oligos else []
    if options.primers is not None:
        assays += read_assays(options.primers, NamedSequences(index).letters, reporter.warn)
    for assay in assays:
        if options.k >= (shortest := min(map(len, assay.oligos))):
            raise MoverbError(f"{quoted(assay.name)} has an oligo of {counted(shortest, 'letter')}; lower -k")
    if short := [a for a in assays if min(map(len, a.oligos)) <= COSTLY_LETTERS_AN_ERROR * options.k]:
        reporter.warn(
            f"k = {options.k} is a quarter of an oligo's length or more in {quoted(short[0].name)}: "
            "such an oligo fits by chance in many places"
        )
    return assays


def _form(
    options: PcrOptions, index: Index, assays: Sequence[Assay], groups: Grouping, reporter: Reporter
) -> tuple[bytes, Lines]:
    """The output's header, and what gives the lines of an assay."""
    if options.variants:
        return variants.HEADER, lambda number, result: variants.variant_lines(assays[number], result.versions)
    if options.summary:
        table = SummaryTable(assays, groups, options.by)
        return table.header, lambda number, result: table.lines(number, result.tally) if result.tally else ()
    if not options.fasta:
        names = oligo_block([Oligo(assay.name, assay.oligos[0]) for assay in assays])
        for warning in filter(None, [odd_sequence_name(index.sequences), odd_pattern_name(names)]):
            reporter.warn(warning)
    writer = ProductFasta(index) if options.fasta else ProductBed(index, assays)
    return b"", lambda number, result: writer.lines(number, result.reaction)


def _report(totals: dict[str, Counter[bytes]], assays: Sequence[Assay], reporter: Reporter) -> None:
    remarks = {
        "without probe": "with no site of the probe, {}; leave out the probe to list them",
        "of one primer": "of one primer facing itself, {}; give it as both primers to list them",
    }
    for kind, remark in remarks.items():
        if counts := +totals[kind]:
            where = f"{'as' if len(counts) > 1 else 'all'} in {quoted(next(iter(counts)))}"
            reporter.note(f"not counted: {counted(counts.total(), 'product')} {remark.format(where)}")
    found = +totals["products"]
    reporter.summary(
        f"{counted(len(assays), 'assay')}, {len(found):,} with a product, {counted(found.total(), 'product')}"
    )


def write_products(options: PcrOptions, reporter: Reporter) -> None:
    options.warn_of_no_effect(
        reporter,
        NoEffect(["--exact-3"], "with -k 0", options.k == 0),
        NoEffect(["--by", "--groups"], "without --summary or --plot", not (options.summary or options.plot)),
    )
    inputs = options.input_paths(options.primers)
    settings = options.settings(iupac=True, exact_3=options.exact_3, crosses_origins=True)
    totals = {kind: Counter[bytes]() for kind in ("products", "without probe", "of one primer")}
    tallies: list[Tally] = []
    with ExitStack() as stack:
        output = stack.enter_context(open_output(options.output, inputs, is_fasta=options.fasta))
        figure = stack.enter_context(open_figure(options.plot, inputs)) if options.plot else None
        query = open_query(options, settings, "", reporter)
        require_dna(options, query, "not an index of DNA; use `moverb locate`")
        assays = _assays(options, query.index, reporter)
        index = with_groups(query.index, options.groups, reporter)
        longest = [Oligo(assay.name, max(assay.oligos, key=len)) for assay in assays]
        if warning := past_the_reach(query, oligo_block(longest)):
            reporter.warn(warning)
        groups, sizes = grouping(index.genomes, options.by), Sizes(options.min_size, options.max_size)
        header, lines = _form(options, index, assays, groups, reporter)
        output.write(header)
        results = run_assays(
            assays,
            lambda: InSilicoPcr(index, settings, sizes),
            groups=groups if options.summary or options.plot else None,
            wants_products=not (options.summary or options.variants),
            wants_versions=options.variants,
            threads=options.threads,
        )
        progress = stack.enter_context(reporter.progress("amplifying", " assays", len(assays)))
        for number, result in enumerate(results):
            for piece in lines(number, result):
                output.write(piece)
            reaction, name = result.reaction, assays[number].name
            if result.cause:
                reporter.warn(f"{quoted(name)} has no product: {result.cause}")
            totals["products"][name] += reaction.summary.count
            totals["without probe"][name] += reaction.without_probe
            totals["of one primer"][name] += reaction.of_one_primer
            tallies += [result.tally] if figure and result.tally else []
            progress.update()
        if figure:
            draw_heat_map(figure, [assay.name for assay in assays], groups.names, tallies, options.k)
    _report(totals, assays, reporter)
