"""The types of a kernel's arguments, as far as its machine code depends on them."""

from typing import Any, NamedTuple

import numpy as np

CONTIGUOUS, WRITABLE = 0x1, 0x400  # among the flags of an array, in numpy's C interface


class ArrayType(NamedTuple):
    dtype: np.dtype
    dimensions: int
    flags: int  # CONTIGUOUS and WRITABLE


class TupleType(NamedTuple):
    kind: type
    members: tuple[Any, ...]


def type_of(value: Any) -> Any:
    """An ArrayType, a TupleType, or else bool, int or float."""
    if isinstance(value, np.ndarray):
        return ArrayType(value.dtype, value.ndim, value.flags.num & (CONTIGUOUS | WRITABLE))
    if isinstance(value, tuple):
        return TupleType(type(value), tuple(map(type_of, value)))
    for kind, numpy_kind in ((bool, np.bool_), (int, np.integer), (float, np.floating)):
        if isinstance(value, (kind, numpy_kind)):
            return kind
    raise TypeError(f"a kernel cannot take {type(value).__name__}")


def spelled(kind: Any) -> str:
    """The same in every process, and different for different types."""
    if isinstance(kind, ArrayType):
        return f"{kind.dtype.descr}{kind.dimensions},{kind.flags}"
    if isinstance(kind, TupleType):
        return f"{kind.kind.__module__}.{kind.kind.__name__}({' '.join(map(spelled, kind.members))})"
    return str(kind.__name__)


def witnesses_of(value: Any) -> list[Any]:
    """The class of the value and of all within it, each array's followed by its dtype.

    Machine code compares its arguments with these, which is a hundred times as quick as `type_of`.
    """
    if isinstance(value, tuple):
        return [type(value), *(witness for member in value for witness in witnesses_of(member))]
    return [type(value), value.dtype] if isinstance(value, np.ndarray) else [type(value)]
