"""A vector of 32 int16 for dynamic programming. LLVM maps it to whatever registers the processor has."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from moverb_cli.jit.intrinsics import I32, address

Lanes: TypeAlias = Any  # has + and -, which saturate
LANE_COUNT = 32
_VECTOR = ir.VectorType(ir.IntType(16), LANE_COUNT)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="lanes")


lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def spread(builder: Any, vector_type: Any, value: Any) -> Any:
    """One value in every lane."""
    single = builder.insert_element(
        vector_type(ir.Undefined), builder.trunc(value, vector_type.element), I32(0)
    )
    return builder.shuffle_vector(single, single, ir.VectorType(I32, vector_type.count)(None))


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    function_type = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.v{LANE_COUNT}i16")
    return builder.call(function, vectors)


def _shuffle(builder: Any, low: Any, high: Any, source_of: Callable[[int], int]) -> Any:
    return builder.shuffle_vector(
        low, high, ir.VectorType(I32, LANE_COUNT)(list(map(source_of, range(LANE_COUNT))))
    )


def _define(function: Any, name: str) -> None:
    type_callable(function)(lambda context: lambda left, right: lanes if left == right == lanes else None)
    lower_builtin(function, _LanesType, _LanesType)(lambda c, builder, s, args: _call(builder, name, *args))


_define(operator.add, "sadd.sat")
_define(operator.sub, "ssub.sat")


@intrinsic
def all_lanes(typing_context: Any, value: Any) -> Any:
    return lanes(types.int64), lambda c, builder, s, args: spread(builder, _VECTOR, args[0])


@intrinsic
def lane_multiples(typing_context: Any, step: Any) -> Any:
    """0, step, 2 * step and so on."""
    numbers = _VECTOR(list(range(LANE_COUNT)))
    return lanes(types.int64), lambda c, builder, s, args: builder.mul(
        numbers, spread(builder, _VECTOR, args[0])
    )


@intrinsic
def load_lanes(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, array, args[0], args[1], _VECTOR), align=1)

    return lanes(array, types.int64), generate


@intrinsic
def store_lanes(typing_context: Any, array: Any, index: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, array, args[0], args[1], _VECTOR), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, lanes), generate


@intrinsic
def maximum(typing_context: Any, left: Any, right: Any) -> Any:
    return lanes(lanes, lanes), lambda c, builder, s, args: _call(builder, "smax", *args)


@intrinsic
def where_greater(typing_context: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed(">", args[0], args[1]), args[2], args[3])

    return lanes(lanes, lanes, lanes, lanes), generate


@intrinsic
def next_lanes(typing_context: Any, values: Any, following: Any) -> Any:
    """Each lane takes the value of the next, and the last takes the first of `following`."""
    return lanes(lanes, lanes), lambda c, builder, s, args: _shuffle(
        builder, args[0], args[1], lambda lane: lane + 1
    )


@intrinsic
def last_lane(typing_context: Any, values: Any) -> Any:
    """Its value in every lane."""
    return lanes(lanes), lambda c, builder, s, args: _shuffle(
        builder, args[0], args[0], lambda _: LANE_COUNT - 1
    )


@intrinsic
def running_maximum(typing_context: Any, values: Any) -> Any:
    """Each lane takes the greatest value up to it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, half = args[0], 1
        while half < LANE_COUNT:
            # In groups of twice `half` lanes, the upper half looks at the last lane of the lower one.
            sources = [lane & -half ^ half | half - 1 if lane & half else lane for lane in range(LANE_COUNT)]
            result = _call(builder, "smax", result, _shuffle(builder, result, result, sources.__getitem__))
            half *= 2
        return result

    return lanes(lanes), generate
