"""Comparing many uint16 at once. Like the other intrinsics, these check no bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from moverb_cli.jit.intrinsics import I64, address
from moverb_cli.jit.vectors import lane_mask, spread

MASKED_CODES = 32
_CODES = ir.VectorType(ir.IntType(16), MASKED_CODES)


@intrinsic
def differing_codes(typing_context: Any, codes: Any, index: Any, others: Any, other_index: Any) -> Any:
    """Bit i tells whether `codes[index + i] != others[other_index + i]`, for MASKED_CODES uint16."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = builder.load(address(context, builder, codes, args[0], args[1], _CODES), align=1)
        other = builder.load(address(context, builder, others, args[2], args[3], _CODES), align=1)
        return lane_mask(builder, builder.icmp_unsigned("!=", one, other), I64)

    return types.int64(codes, types.int64, others, types.int64), generate


@intrinsic
def codes_with(typing_context: Any, codes: Any, index: Any, flags: Any) -> Any:
    """Bit i tells whether `codes[index + i]` has any of the bits `flags`, for MASKED_CODES uint16."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.load(address(context, builder, codes, args[0], args[1], _CODES), align=1)
        flagged = builder.and_(vector, spread(builder, _CODES, args[2]))
        return lane_mask(builder, builder.icmp_unsigned("!=", flagged, _CODES(None)), I64)

    return types.int64(codes, types.int64, types.int64), generate
