"""`build`"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from moverb_cli.api.opening import labelled
from moverb_cli.api.options.indexes import BuildOptions
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.construct.builder import BuildSettings, build_index
from moverb_cli.construct.circles import with_circles
from moverb_cli.construct.collection.collection import Collection
from moverb_cli.construct.collection.reference_choice import ReferenceChoice, report_lifting
from moverb_cli.construct.collection.topology import Topology, read_name_list
from moverb_cli.construct.reference.mapping import build_reference
from moverb_cli.construct.workspace import Workspace, start
from moverb_cli.index.catalogue import Catalogue
from moverb_cli.index.storage.file import write_index
from moverb_cli.readers.genomes.genome_names import Rule
from moverb_cli.readers.genomes.inputs import Input, read_list
from moverb_cli.readers.groups import GENOMES, GroupTable, read_group_table
from moverb_cli.streams.output import open_output


class _Phases(ExitStack):
    """One progress line, which each phase takes over from the last."""

    def __init__(self, reporter: Reporter) -> None:
        super().__init__()
        self._reporter = reporter
        self._bar: Any = None

    def begin(self, phase: str, steps: int | None, unit: str = " steps") -> None:
        self.close()
        self._bar = self.enter_context(self._reporter.progress(phase, unit, steps))

    def advance(self, count: int = 1) -> None:
        self._bar.update(count)

    def tracked(self, chunks: Iterable[Any]) -> Iterator[Any]:
        for chunk in chunks:
            self.advance(len(chunk.letters))
            yield chunk


def _division(options: BuildOptions, reporter: Reporter) -> Rule | GroupTable | None:
    if options.genome_table:
        return read_group_table(options.genome_table, reporter.warn, GENOMES)
    return Rule[options.genomes.upper()] if options.genomes else None


def write_new_index(options: BuildOptions, reporter: Reporter) -> None:
    inputs = [*map(Input, options.inputs)]
    inputs += [entry for path in options.list for entry in read_list(path, reporter.warn)]
    table = None if options.groups is None else read_group_table(options.groups, reporter.warn)
    listed = None if options.circular_names is None else read_name_list(options.circular_names)
    topology = Topology(all_circular=options.circular, ignores_marks=options.no_circular, listed=listed)
    collection = Collection(inputs, options.alphabet, _division(options, reporter), reporter, topology)
    converted = collection.indexes.get(inputs[0].path) if len(inputs) == 1 else None
    locate = options.locate or (converted.locate if converted else "move")
    settings = BuildSettings(collection.alphabet, locate)
    choice = ReferenceChoice(collection, options.reference, settings.locate, reporter)

    def catalogue() -> Catalogue:
        named = collection.catalogue()
        choice.choose(named)
        return named._replace(genomes=labelled(named.genomes, table, reporter)) if table else named

    read_paths = [*(given.path for given in collection.inputs), *options.other_inputs()]
    with _Phases(reporter) as phases, open_output(options.output, read_paths) as destination:
        phases.begin("parsing", None, " letters")
        with Workspace(options.threads, options.tmp_dir, phases) as workspace:
            index = start(build_index, phases.tracked(choice.chunks()), catalogue, settings, workspace)()
            index = start(with_circles, index, collection.circular, workspace)()
            if choice.chosen:
                index = replace(index, reference=start(build_reference, index, *choice.chosen, workspace)())
                report_lifting(index, reporter)
        phases.begin("writing", 1)
        size = write_index(index, destination.write)
    lengths = index.sequence_lengths()
    sequences = counted(len(lengths), "sequence")
    sequences += f" ({len(collection.circular):,} circular)" if index.circles else ""
    reporter.summary(
        f"indexed {counted(len(index.genomes.names), 'genome')}, {sequences}, "
        f"{counted(int(lengths.sum()), 'letter')} and {index.runs[0]:,} runs in {size / 1e6:,.2f} MB"
    )
