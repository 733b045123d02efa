"""The vector comparison that text parsers need. Like the other intrinsics, it checks no bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from moverb_cli.jit.intrinsics import I8, I32, I64, VECTOR_BYTES, address


@intrinsic
def bytes_between(typing_context: Any, array: Any, index: Any, low: Any, high: Any) -> Any:
    """A mask whose bit i tells whether `low <= array[index + i] <= high`, for VECTOR_BYTES bytes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(I8, VECTOR_BYTES)

        def spread(value: Any) -> Any:
            single = builder.insert_element(vector(ir.Undefined), builder.trunc(value, I8), I32(0))
            return builder.shuffle_vector(single, single, ir.VectorType(I32, VECTOR_BYTES)(None))

        values = builder.load(address(context, builder, array, args[0], args[1], vector), align=1)
        above_low = builder.sub(values, spread(args[2]))
        inside = builder.icmp_unsigned("<=", above_low, spread(builder.sub(args[3], args[2])))
        return builder.zext(builder.bitcast(inside, I32), I64)

    return types.int64(array, types.int64, types.int64, types.int64), generate
