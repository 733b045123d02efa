"""Comparing many uint16 at once. Like the other intrinsics, these check no bounds."""

from typing import Any

from llvmlite import ir

from moverb_cli.jit.vectors import ANY, I16, INT, Builder, operation

MASKED_CODES = 32
_CODES = ir.VectorType(I16, MASKED_CODES)


@operation(INT, ANY, INT, ANY, INT)
def differing_codes(builder: Builder, codes: Any, index: Any, others: Any, other_index: Any) -> Any:
    """Bit i tells whether `codes[index + i] != others[other_index + i]`, for MASKED_CODES uint16."""
    one, other = builder.load_at(codes, index, _CODES), builder.load_at(others, other_index, _CODES)
    return builder.lane_mask(builder.icmp_unsigned("!=", one, other))


@operation(INT, ANY, INT, INT)
def codes_with(builder: Builder, codes: Any, index: Any, flags: Any) -> Any:
    """Bit i tells whether `codes[index + i]` has any of the bits `flags`, for MASKED_CODES uint16."""
    return builder.lane_mask(builder.flagged_lanes(builder.load_at(codes, index, _CODES), flags))
