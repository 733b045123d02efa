"""A vector of 32 int16 for dynamic programming."""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from moverb_cli.jit.vectors import ANY, I16, I64, INT, VOID, Builder, operation, register

Lanes: TypeAlias = Any  # has + and -, which saturate
LANE_COUNT = 32
_VECTOR = ir.VectorType(I16, LANE_COUNT)

lanes = register(
    "lanes",
    _VECTOR,
    {
        operator.add: lambda builder, *both: builder.call_llvm("sadd.sat", _VECTOR, *both),
        operator.sub: lambda builder, *both: builder.call_llvm("ssub.sat", _VECTOR, *both),
    },
)


def aligned_lanes(count: int) -> Any:
    """An array of so many int16 that starts with a cache line, so that storing a vector touches one."""
    array = np.empty(count + LANE_COUNT, np.int16)
    return array[-array.ctypes.data // array.itemsize % LANE_COUNT :][:count]


@operation(lanes, INT)
def all_lanes(builder: Builder, value: Any) -> Any:
    return builder.spread(_VECTOR, value)


@operation(lanes, ANY, INT)
def load_lanes(builder: Builder, array: Any, index: Any) -> Any:
    return builder.load_at(array, index, _VECTOR)


@operation(VOID, ANY, INT, lanes)
def store_lanes(builder: Builder, array: Any, index: Any, values: Any) -> None:
    builder.store_at(array, index, values)


@operation(lanes, lanes, lanes)
def maximum(builder: Builder, left: Any, right: Any) -> Any:
    return builder.call_llvm("smax", _VECTOR, left, right)


@operation(INT, lanes)
def highest(builder: Builder, values: Any) -> Any:
    return builder.sext(builder.call_llvm("vector.reduce.smax", I16, values), I64)


@operation(lanes, lanes, lanes, lanes, lanes)
def where_greater(builder: Builder, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed(">", left, right), chosen, otherwise)


@operation(lanes, lanes, lanes, lanes, lanes)
def where_same(builder: Builder, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("==", left, right), chosen, otherwise)


@operation(lanes, lanes, lanes)
def next_lanes(builder: Builder, values: Any, following: Any) -> Any:
    """Each lane takes the value of the next, and the last takes the first of `following`."""
    return builder.shuffle(values, following, range(1, LANE_COUNT + 1))


@operation(lanes, lanes, lanes)
def previous_lanes(builder: Builder, values: Any, preceding: Any) -> Any:
    """Each lane takes the value of the one before, and the first takes the last of `preceding`."""
    return builder.shuffle(preceding, values, range(LANE_COUNT - 1, 2 * LANE_COUNT - 1))
