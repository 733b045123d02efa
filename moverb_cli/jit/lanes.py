"""A vector of 32 int16 for dynamic programming."""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from moverb_cli.jit.intrinsics import address
from moverb_cli.jit.vectors import Register, call_llvm, define_operator, shuffle, spread

Lanes: TypeAlias = Any  # has + and -, which saturate
LANE_COUNT = 32
_VECTOR = ir.VectorType(ir.IntType(16), LANE_COUNT)


lanes = Register("lanes", _VECTOR)
define_operator(lanes, operator.add, lambda builder, *both: call_llvm(builder, "sadd.sat", _VECTOR, *both))
define_operator(lanes, operator.sub, lambda builder, *both: call_llvm(builder, "ssub.sat", _VECTOR, *both))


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
    return lanes(lanes, lanes), lambda c, builder, s, args: call_llvm(builder, "smax", _VECTOR, *args)


@intrinsic
def where_greater(typing_context: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed(">", args[0], args[1]), args[2], args[3])

    return lanes(lanes, lanes, lanes, lanes), generate


@intrinsic
def next_lanes(typing_context: Any, values: Any, following: Any) -> Any:
    """Each lane takes the value of the next, and the last takes the first of `following`."""
    return lanes(lanes, lanes), lambda c, builder, s, args: shuffle(
        builder, args[0], args[1], range(1, LANE_COUNT + 1)
    )


@intrinsic
def last_lane(typing_context: Any, values: Any) -> Any:
    """Its value in every lane."""
    return lanes(lanes), lambda c, builder, s, args: shuffle(
        builder, args[0], args[0], [LANE_COUNT - 1] * LANE_COUNT
    )


@intrinsic
def running_maximum(typing_context: Any, values: Any) -> Any:
    """Each lane takes the greatest value up to it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, half = args[0], 1
        while half < LANE_COUNT:
            # In groups of twice `half` lanes, the upper half looks at the last lane of the lower one.
            sources = [lane & -half ^ half | half - 1 if lane & half else lane for lane in range(LANE_COUNT)]
            result = call_llvm(builder, "smax", _VECTOR, result, shuffle(builder, result, result, sources))
            half *= 2
        return result

    return lanes(lanes), generate
