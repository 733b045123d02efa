"""`info`"""

from collections.abc import Sequence

from moverb_cli.api.opening import load_index, with_groups
from moverb_cli.api.options.indexes import InfoOptions
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.errors import MoverbError
from moverb_cli.index.contents import Index
from moverb_cli.readers.genomes.inputs import Input, files_of
from moverb_cli.streams.display import input_label
from moverb_cli.streams.output import open_output
from moverb_cli.writers import description


def write_description(options: InfoOptions, reporter: Reporter) -> None:
    index = with_groups(load_index(options.index, reporter), options.groups, reporter)
    given = [Input(path) for path in (*options.against, *options.more_files)]
    files = [file.path for file in files_of(given, index.alphabet, reporter.note)]
    with open_output(options.output, [options.index, *files, *filter(None, [options.groups])]) as output:
        if files:
            _compare(index, files, reporter)
        if options.verify or files:
            _verify(index, options.index, reporter)
        if options.json:
            text = description.as_json(index)
        elif options.genomes or options.sequences:
            text = description.genome_table(index) if options.genomes else description.sequence_table(index)
        else:
            text = description.overview(index)
        output.write(text.encode())


def _verify(index: Index, path: str, reporter: Reporter) -> None:
    from moverb_cli.construct.verify import Inconsistent, verify
    from moverb_cli.construct.workspace import start

    try:
        with reporter.progress("verifying", " letters", index.move.text_length - 1) as bar:
            start(verify, index, bar.update)()
    except Inconsistent as error:
        raise MoverbError(f"{path}: {error} is wrong; remake the index with `moverb build`") from None
    reporter.summary("verified: all tables describe the same text")


def _compare(index: Index, paths: Sequence[str], reporter: Reporter) -> None:
    from moverb_cli.construct.collection.comparison import compare

    if index.alphabet == "bytes":
        raise MoverbError(
            "--against reads FASTA, and this is an index of bytes; compare what `extract` writes"
        )
    equal, unchecked = compare(index, paths)
    if unchecked:
        reporter.warn(
            f"not compared: the sequences from {counted(len(unchecked), 'file')} of the index, "
            f"such as {input_label(unchecked[0])}"
        )
    reporter.note(
        f"compared: {counted(equal, 'sequence')} of the index, each equal to its record in the files"
    )
