"""The mask as BED, and the depth as a bedGraph."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from moverb_cli.analysis.consensus.genome import Genome, Masked, runs_in
from moverb_cli.index.catalogue import Sequences, packed
from moverb_cli.jit import Array, kernel
from moverb_cli.writers.text import NEWLINE, chunks, put_byte, put_field, put_name

_NUMBER_BYTES = 64  # of a line


class Runs(NamedTuple):
    name: Sequences
    starts: Array
    ends: Array
    depths: Array


def mask_lines(mask: Sequence[Masked]) -> bytes:
    return os.fsencode(
        "".join(f"{sequence}\t{start}\t{end}\t{cause}\n" for sequence, start, end, cause in mask)
    )


@kernel
def _put_runs(runs: Runs, first: int, out: Array, room: int) -> tuple[int, int]:
    """Write the lines from `first` on, as `chunks` describes."""
    position = 0
    while first < len(runs.starts) and position < room:
        position = put_field(out, put_name(out, position, runs.name, 0), runs.starts[first])
        position = put_field(out, put_field(out, position, runs.ends[first]), runs.depths[first])
        first, position = first + 1, put_byte(out, position, NEWLINE)
    return first, position


def depth_lines(genome: Genome) -> Iterator[Array]:
    """They cover every position, those without reads too."""
    for name, first, end in genome.frame.spans():
        starts, ends = runs_in(genome.depth[first:end])
        runs = Runs(packed([name]), starts, ends, genome.depth[first + starts].astype(starts.dtype))
        yield from chunks(_put_runs, runs, len(starts), len(name) + _NUMBER_BYTES)
