"""Vector operations for text parsers. Like the other intrinsics, they check no bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from moverb_cli.jit.intrinsics import I8, I64, VECTOR_BYTES, address
from moverb_cli.jit.vectors import lane_mask, spread

_VECTOR = ir.VectorType(I8, VECTOR_BYTES)


@intrinsic
def bytes_between(typing_context: Any, array: Any, index: Any, low: Any, high: Any) -> Any:
    """A mask whose bit i tells whether `low <= array[index + i] <= high`, for VECTOR_BYTES bytes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(address(context, builder, array, args[0], args[1], _VECTOR), align=1)
        above_low = builder.sub(values, spread(builder, _VECTOR, args[2]))
        inside = builder.icmp_unsigned(
            "<=", above_low, spread(builder, _VECTOR, builder.sub(args[3], args[2]))
        )
        return lane_mask(builder, inside, I64)

    return types.int64(array, types.int64, types.int64, types.int64), generate


@intrinsic
def copy_masked(
    typing_context: Any, target: Any, target_index: Any, source: Any, source_index: Any, bits: Any
) -> Any:
    """Copy VECTOR_BYTES bytes, keeping only `bits` of each."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(address(context, builder, source, args[2], args[3], _VECTOR), align=1)
        masked = builder.and_(values, spread(builder, _VECTOR, args[4]))
        builder.store(masked, address(context, builder, target, args[0], args[1], _VECTOR), align=1)
        return context.get_dummy_value()

    return types.void(target, types.int64, source, types.int64, types.int64), generate
