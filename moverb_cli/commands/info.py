"""`moverb info`"""

import json
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from moverb_cli.commands.console import Console
from moverb_cli.commands.options import output_option, quiet_option
from moverb_cli.errors import MoverbError

if TYPE_CHECKING:
    from moverb_cli.index.contents import Index


def _facts(index: "Index") -> dict[str, Any]:
    from moverb_cli.index.file import FORMAT_VERSION, sections

    n = index.move.text_length
    sizes = {name: array.nbytes for name, array in sections(index).items()}
    sources = (source.path for source in index.sources for _ in range(source.sequences))
    sequences = zip(index.sequence_names(), index.sequence_lengths().tolist(), sources, strict=True)
    return {
        "format": FORMAT_VERSION,
        "alphabet": index.alphabet,
        "locate": index.locate,
        "letters": n - 1 - len(index.sequences.starts),
        "n": n,
        "r": index.runs[0],
        "r_reverse": index.runs[1],
        "n_over_r": round(n / index.runs[0], 2),
        "seed_length": index.seeds.length,
        "bytes": sum(sizes.values()),
        "parts": sizes,
        "sequences": [
            {"name": os.fsdecode(name), "length": length, "source": source}
            for name, length, source in sequences
        ],
    }


def _as_text(facts: dict[str, Any]) -> Iterator[str]:
    from moverb_cli.streams.display import shown

    parts, sequences = facts["parts"], facts["sequences"]
    figures = {
        "format": facts["format"],
        "alphabet": facts["alphabet"],
        "locate": facts["locate"],
        "sequences": f"{len(sequences):,}",
        "letters": f"{facts['letters']:,}",
        "n (text length)": f"{facts['n']:,}",
        "r (BWT runs)": f"{facts['r']:,}",
        "r of the reverse": f"{facts['r_reverse']:,}",
        "n/r": f"{facts['n_over_r']:,.2f}",
        "seed length": facts["seed_length"],
        "bytes": f"{facts['bytes']:,}",
    }
    sizes = {"part": "bytes"} | {name: f"{size:,}" for name, size in parts.items()}
    for block in (figures, sizes):
        yield from (f"{label:<24}{figure:>18}\n" for label, figure in block.items())
        yield "\n"
    yield "name\tlength\tsource\n"
    for sequence in sequences:
        yield f"{shown(sequence['name'])}\t{sequence['length']}\t{shown(sequence['source'])}\n"


def _verify(index: "Index", path: str, console: Console) -> None:
    from moverb_cli.construct.verify import Inconsistent, verify
    from moverb_cli.construct.workspace import start

    try:
        with console.progress("verifying", " letters", index.move.text_length - 1) as bar:
            start(verify, index, bar.update)()
    except Inconsistent as error:
        raise MoverbError(f"{path}: {error} is wrong; remake the index with `moverb build`") from None
    console.summary("verified: all tables describe the same text")


@click.command()
@click.argument("index_path", metavar="INDEX")
@click.option("--json", "as_json", is_flag=True, help="Write JSON instead of text.")
@click.option(
    "--verify",
    is_flag=True,
    help="Check every table against the text that the index spells. Checksums are always checked.",
)
@output_option
@quiet_option
def info(index_path: str, as_json: bool, verify: bool, output: str | None, quiet: bool) -> None:
    """Show an index's sequences, its numbers of letters and runs, and the size of each part.

    \b
    Example:
      moverb info strains.moverb --verify
    """
    from moverb_cli.index.file import open_index
    from moverb_cli.streams.output import open_output

    index = open_index(index_path)
    with open_output(output, [index_path]) as destination:
        if verify:
            _verify(index, index_path, Console(quiet))
        facts = _facts(index)
        destination.write((json.dumps(facts) + "\n" if as_json else "".join(_as_text(facts))).encode())
