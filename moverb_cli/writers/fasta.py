"""Sequences as FASTA."""

from collections.abc import Iterable

import numpy as np

from moverb_cli.jit import Array
from moverb_cli.readers.letters import LINE_FEED
from moverb_cli.streams.output import Output

LINE_WIDTH = 60  # as samtools faidx writes


def write_fasta(output: Output, name: bytes, pieces: Iterable[Array]) -> None:
    """Write one record, whose letters come in uint8 arrays of any size."""
    ahead = b">" + name + b"\n"
    rest = np.empty(0, np.uint8)
    for piece in pieces:
        letters = np.concatenate([rest, piece])
        line_count = len(letters) // LINE_WIDTH
        lines = np.full((line_count, LINE_WIDTH + 1), LINE_FEED, np.uint8)
        lines[:, :LINE_WIDTH] = letters[: line_count * LINE_WIDTH].reshape(line_count, LINE_WIDTH)
        output.write(ahead + lines.tobytes())
        ahead, rest = b"", letters[line_count * LINE_WIDTH :]
    output.write(ahead + (rest.tobytes() + b"\n" if len(rest) else b""))
