"""Run with `make bench`, or `make bench BENCH='alignment --sets staph'`."""

import importlib
from pathlib import Path

import click

from benchmarks.data import SETS, Data
from benchmarks.tools import HEURISTICS, PEERS

SUITES = [
    "real",
    "alignment",
    "heuristics",
    "local",
    "variants",
    "long_reads",
    "consensus",
    "agreement",
    "abundance",
    "lineages",
    "assays",
    "grid",
    "resources",
    "scaling",
    "construction",
    "huge",
    "enumeration",
]
ON_REQUEST = ["scale"]


@click.command()
@click.argument("suites", nargs=-1, type=click.Choice(SUITES + ON_REQUEST))
@click.option(
    "--data", "folder", type=Path, default="build/bench", help="Data sets and indexes, made if absent."
)
@click.option("--sets", multiple=True, type=click.Choice(SETS), default=SETS)
@click.option("--gono", type=Path, help="A clone of c2-d2/rase-db-ngonorrhoeae-gisp, to make that set from.")
@click.option("--real", type=Path, help="The folder of real samples that benchmarks/real.py describes.")
@click.option("--seconds", default=3.0, help="The least time of a measurement, net of start-up.")
def main(
    suites: tuple[str, ...],
    folder: Path,
    sets: tuple[str, ...],
    gono: Path | None,
    real: Path | None,
    seconds: float,
) -> None:
    """Run the named suites, or all but scale, and print their tables as Markdown."""
    absent = [peer.name for peer in [*PEERS, *HEURISTICS] if not peer.is_present]
    print(f"Peers absent from PATH: {', '.join(absent) or 'none'}")
    data = Data(folder.resolve(), sets, seconds, gono, real and real.resolve())
    for suite in suites or SUITES:
        print(f"\n## {suite}", flush=True)
        importlib.import_module(f"benchmarks.{suite}").run(data)


main()
