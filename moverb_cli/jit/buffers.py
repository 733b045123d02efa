"""Scratch arrays that Python grows on behalf of kernels."""

import numpy as np

from moverb_cli.jit import Array


def with_room(array: Array, length: int, keep: int = 0) -> Array:
    """The array if it has `length` elements, or else a larger one that starts with the same `keep`."""
    if len(array) >= length:
        return array
    larger = np.empty((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[:keep].view(np.uint8)[:] = array[:keep].view(np.uint8)  # numpy would copy records field by field
    return larger
