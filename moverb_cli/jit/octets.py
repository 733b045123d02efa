"""A vector of eight int32, for looking at that many table rows at once. Loads check no bounds."""

import operator
from typing import Any

from llvmlite import ir

from moverb_cli.jit.vectors import ANY, I32, I64, INT, Builder, operation, register

OCTET = 8
_VECTOR, _WORDS = ir.VectorType(I32, OCTET), ir.VectorType(I64, OCTET)
_ADD, _SUBTRACT = ir.IRBuilder.add, ir.IRBuilder.sub
octet = register("octet", _VECTOR, {operator.add: _ADD, operator.iadd: _ADD, operator.sub: _SUBTRACT})


@operation(octet)
def zero_octet(builder: Builder) -> Any:
    return _VECTOR(None)


@operation(octet, ANY, INT, INT, INT)
def load_fields(builder: Builder, words: Any, index: Any, shift: Any, bits: Any) -> Any:
    """`bits` bits from bit `shift` up, of each of the 64-bit words from `words[index]` on."""
    shifted = builder.lshr(builder.load_at(words, index, _WORDS), builder.spread(_WORDS, shift))
    mask = builder.sub(builder.shl(I64(1), bits), I64(1))
    return builder.and_(builder.trunc(shifted, _VECTOR), builder.spread(_VECTOR, mask))


@operation(INT, ANY, INT, INT, INT, INT)
def count_within(builder: Builder, words: Any, index: Any, origin: Any, mask: Any, limit: Any) -> Any:
    """How many of the 64-bit words from `words[index]` on have `(word - origin) & mask <= limit`."""
    values = builder.trunc(builder.load_at(words, index, _WORDS), _VECTOR)
    origins, masks, limits = (builder.spread(_VECTOR, value) for value in (origin, mask, limit))
    within = builder.icmp_signed("<=", builder.and_(builder.sub(values, origins), masks), limits)
    return builder.ctpop(builder.lane_mask(within))


@operation(octet, octet)
def running_sum(builder: Builder, values: Any) -> Any:
    """Each lane takes the sum of the values up to it."""
    for distance in (1, 2, 4):
        earlier = builder.shuffle(_VECTOR(None), values, range(OCTET - distance, 2 * OCTET - distance))
        values = builder.add(values, earlier)
    return values


@operation(octet, octet, INT)
def at_most(builder: Builder, values: Any, limit: Any) -> Any:
    return builder.call_llvm("smin", _VECTOR, values, builder.spread(_VECTOR, limit))


@operation(octet, octet, INT, octet)
def where_equal(builder: Builder, keys: Any, key: Any, values: Any) -> Any:
    """The values in the lanes that have this key, and 0 in the others."""
    return builder.select(builder.equal_lanes(keys, key), values, _VECTOR(None))


@operation(octet, octet, INT, octet)
def where_less(builder: Builder, keys: Any, key: Any, values: Any) -> Any:
    """The values in the lanes that have a smaller key, and 0 in the others."""
    return builder.select(builder.icmp_signed("<", keys, builder.spread(_VECTOR, key)), values, _VECTOR(None))


@operation(INT, octet)
def lane_sum(builder: Builder, values: Any) -> Any:
    return builder.sext(builder.call_llvm("vector.reduce.add", I32, values), I64)


@operation(INT, octet, INT)
def lanes_equal(builder: Builder, keys: Any, key: Any) -> Any:
    """A bit for each lane that has this key."""
    return builder.lane_mask(builder.equal_lanes(keys, key))


@operation(INT, octet)
def last_of(builder: Builder, values: Any) -> Any:
    return builder.sext(builder.extract_element(values, I32(OCTET - 1)), I64)
