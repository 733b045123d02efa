"""Samples of the inverse suffix array at even distances, from the uneven ones that the parse gives."""

from typing import NamedTuple

import numpy as np

from moverb_cli.index.contents import CHECKPOINT_SHIFT, frozen
from moverb_cli.index.move import lf, place_near, position_of, settle
from moverb_cli.index.tables import MoveTable
from moverb_cli.jit import Array, inline, kernel


class Landmarks(NamedTuple):
    """Pairs with SA[bwt_position] = text_position, in text order. The last is at n - 1."""

    text_positions: Array  # int64
    bwt_positions: Array  # int64


@inline
def _text_position(move: MoveTable, number: int) -> int:
    return min(number << CHECKPOINT_SHIFT, move.text_length - 1)


@kernel
def _walk_to_checkpoints(move: MoveTable, landmarks: Landmarks, checkpoints: Array) -> None:
    number = len(checkpoints) - 1
    for mark in range(len(landmarks.text_positions) - 1, -1, -1):
        at = landmarks.text_positions[mark]
        previous = landmarks.text_positions[mark - 1] if mark else -1
        row, offset = place_near(move, landmarks.bwt_positions[mark])
        while _text_position(move, number) > previous:
            row, offset = settle(move, row, offset)
            if at == _text_position(move, number):
                checkpoints[number] = position_of(move, row) + offset
                number -= 1
            row, offset = lf(move, row, offset)
            at -= 1


def build_checkpoints(move: MoveTable, landmarks: Landmarks) -> Array:
    checkpoints = np.empty((move.text_length - 2 >> CHECKPOINT_SHIFT) + 2, np.int64)
    _walk_to_checkpoints(move, landmarks, checkpoints)
    return frozen(checkpoints)
