"""What `info --verify` requires of a reference: that lifting cannot leave a sequence or a table."""

import numpy as np

from moverb_cli.construct.reference.mapping import directory_of
from moverb_cli.index import reference as stored
from moverb_cli.index.catalogue import Sequences
from moverb_cli.index.reference import Reference
from moverb_cli.jit import Array


def _lie_within(starts: Array, allowed: Array, firsts: Array, lasts: Array) -> bool:
    """Whether each pair of text positions is in one of the allowed sequences."""
    numbers = np.searchsorted(starts, np.minimum(firsts, lasts), "right") - 1
    is_inside = np.isin(numbers, allowed).all()
    is_inside = is_inside and (np.maximum(firsts, lasts) < starts[numbers + 1] - 1).all()
    return bool(is_inside)


def is_sound(reference: Reference, sequences: Sequences) -> bool:
    starts, own, every = sequences.starts, reference.sequences, np.arange(len(sequences.starts) - 1)
    names = set(stored.reference_names(reference)) - {b""}
    if not (len(names) == len(own) == len(np.intersect1d(own, every)) > 0 and len(reference.blocks) > 1):
        return False
    firsts, lengths, targets = stored.unpacked_blocks(reference)
    steps = np.where(reference.blocks["head"][:-1] & stored.REVERSED, -1, 1)
    offsets, copies = reference.copy_offsets.astype(np.int64), reference.copies >> stored.COPY_TARGET_SHIFT
    return bool(
        reference.blocks["head"][-1] == starts[-1] + 1 << stored.START_SHIFT
        and (lengths > 0).all()
        and (np.diff(firsts) >= lengths[:-1]).all()
        and _lie_within(starts, every, firsts, firsts + lengths - 1)
        and _lie_within(starts, own, targets, targets + steps * (lengths - 1))
        and 0 <= reference.directory_shift < 48
        and len(reference.directory) == (starts[-1] + 1 >> reference.directory_shift) + 2
        and np.array_equal(reference.directory, directory_of(reference.blocks, reference.directory_shift))
        and len(offsets) == stored.window_origins(np.diff(starts)[own] - 1)[-1] // stored.WINDOW + 2
        and np.isin(np.diff(offsets), range(stored.MAX_COPIES + 1)).all()
        and (offsets[0], offsets[-1]) == (0, len(copies))
        and _lie_within(starts, own, copies, copies)
    )
