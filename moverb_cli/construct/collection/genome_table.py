"""`build --genomes TABLE`: sequences leave the genomes that their files gave them, and keep their names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from moverb_cli.errors import MoverbError
from moverb_cli.index.arrays import frozen
from moverb_cli.index.catalogue import NO_GROUP, Genomes
from moverb_cli.readers.groups import Labelling
from moverb_cli.streams.display import input_label, quoted


def regrouped(genomes: Genomes, moves: Mapping[int, bytes]) -> Genomes:
    """`moves` names the new genome of some sequences, which may be one that exists. None has a group yet."""
    if not moves:
        return genomes
    former = [genomes.names[genome] for genome in genomes.of_sequence.tolist()]
    numbers: dict[bytes, int] = {}
    of_sequence = [numbers.setdefault(moves.get(i, name), len(numbers)) for i, name in enumerate(former)]
    return replace(
        genomes,
        of_sequence=frozen(np.array(of_sequence, np.int32)),
        names=list(numbers),
        groups=[NO_GROUP] * len(numbers),
        moved_from=[name if number in moves else b"" for number, name in enumerate(former)],
    )


def _some(names: Sequence[bytes]) -> str:
    return quoted(names[0]) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


def report_table(
    label: str, labelling: Labelling, names: Sequence[bytes], note: Callable[[str], None]
) -> None:
    """`names` are those of all sequences."""
    moves, strays, remark, _ = labelling
    if not moves:
        raise MoverbError(
            f"{label}: no row has a sequence of this build and its genome; "
            f"name each as its header does, as in {quoted(names[0])}"
        )
    if remark:
        note(f"{label}: {remark}")
    if unlisted := [name for number, name in enumerate(names) if number not in moves]:
        note(f"{label}: sequences that have no row, and keep their genomes: {_some(unlisted)}")
    if strays:
        note(f"{label}: rows that match no sequence: {_some(strays)}")


def stored_moves(genomes: Genomes, first: int) -> dict[int, bytes]:
    """Those that an index was built with, if its sequences are numbered from `first`."""
    moved = (number for number, former in enumerate(genomes.moved_from) if former)
    return {first + number: genomes.names[genomes.of_sequence[number]] for number in moved}


def refuse_merging(genomes: Genomes, path: str, own: Mapping[int, bytes], outsiders: Sequence[int]) -> None:
    """`own` are the moves of the index at `path`. Only a new table may add to their genomes."""
    others = {genomes.names[genome] for genome in genomes.of_sequence[outsiders].tolist()}
    if shared := others.intersection(own.values()):
        raise MoverbError(
            f"{input_label(path)}: it already has a genome {quoted(min(shared))}; "
            "rename the new one, or join them with --genomes TABLE"
        )
