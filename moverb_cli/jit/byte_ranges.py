"""Vector operations for text parsers. Like the other intrinsics, they check no bounds."""

from typing import Any

from moverb_cli.jit.intrinsics import BYTES
from moverb_cli.jit.vectors import ANY, INT, VOID, Builder, operation


@operation(INT, ANY, INT, INT, INT)
def bytes_between(builder: Builder, array: Any, index: Any, low: Any, high: Any) -> Any:
    """A mask whose bit i tells whether `low <= array[index + i] <= high`, for VECTOR_BYTES bytes."""
    above_low = builder.sub(builder.load_at(array, index, BYTES), builder.spread(BYTES, low))
    span = builder.spread(BYTES, builder.sub(high, low))
    return builder.lane_mask(builder.icmp_unsigned("<=", above_low, span))


@operation(VOID, ANY, INT, ANY, INT, INT)
def copy_masked(builder: Builder, target: Any, index: Any, source: Any, source_index: Any, bits: Any) -> None:
    """Copy VECTOR_BYTES bytes to `target[index]`, keeping only `bits` of each."""
    values = builder.load_at(source, source_index, BYTES)
    builder.store_at(target, index, builder.and_(values, builder.spread(BYTES, bits)))
