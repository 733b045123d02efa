"""The mask as BED, and the depth as a bedGraph."""

import os
from collections.abc import Iterator, Sequence

from moverb_cli.analysis.consensus.genome import Genome, Masked, runs_in
from moverb_cli.jit import Array
from moverb_cli.writers.columns import Columns


def mask_lines(mask: Sequence[Masked]) -> bytes:
    return os.fsencode(
        "".join(f"{sequence}\t{start}\t{end}\t{cause}\n" for sequence, start, end, cause in mask)
    )


def depth_lines(genome: Genome) -> Iterator[Array]:
    """They cover every position, those without reads too."""
    for name, first, end in genome.frame.spans():
        starts, ends = runs_in(genome.depth[first:end])
        yield from Columns([name], None, None, None).lines(0, starts, ends, genome.depth[first + starts])
