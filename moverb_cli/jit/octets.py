"""A vector of eight int32, for looking at that many table rows at once. Loads check no bounds."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from moverb_cli.jit.intrinsics import I32, I64, address
from moverb_cli.jit.vectors import (
    Register,
    call_llvm,
    define_operator,
    equal_lanes,
    lane_mask,
    shuffle,
    spread,
)

OCTET = 8
_VECTOR, _WORDS = ir.VectorType(I32, OCTET), ir.VectorType(I64, OCTET)
octet = Register("octet", _VECTOR)
define_operator(octet, operator.sub, ir.IRBuilder.sub)
define_operator(octet, operator.add, ir.IRBuilder.add)
define_operator(octet, operator.iadd, ir.IRBuilder.add)


@intrinsic
def zero_octet(typing_context: Any) -> Any:
    return octet(), lambda context, builder, signature, args: _VECTOR(None)


def _load_words(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.load(address(context, builder, array_type, array, index, _WORDS), align=1)


@intrinsic
def load_fields(typing_context: Any, words: Any, index: Any, shift: Any, bits: Any) -> Any:
    """`bits` bits from bit `shift` up, of each of the 64-bit words from `words[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = _load_words(context, builder, words, args[0], args[1])
        shifted = builder.trunc(builder.lshr(values, spread(builder, _WORDS, args[2])), _VECTOR)
        return builder.and_(
            shifted, spread(builder, _VECTOR, builder.sub(builder.shl(I64(1), args[3]), I64(1)))
        )

    return octet(words, types.int64, types.int64, types.int64), generate


@intrinsic
def count_within(typing_context: Any, words: Any, index: Any, origin: Any, mask: Any, limit: Any) -> Any:
    """How many of the 64-bit words from `words[index]` on have `(word - origin) & mask <= limit`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.trunc(_load_words(context, builder, words, args[0], args[1]), _VECTOR)
        origins, masks, limits = (spread(builder, _VECTOR, value) for value in args[2:])
        within = builder.icmp_signed("<=", builder.and_(builder.sub(values, origins), masks), limits)
        return builder.ctpop(lane_mask(builder, within, I64))

    return types.int64(words, types.int64, types.int64, types.int64, types.int64), generate


@intrinsic
def running_sum(typing_context: Any, values: Any) -> Any:
    """Each lane takes the sum of the values up to it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, distance = args[0], 1
        while distance < OCTET:
            earlier = shuffle(builder, _VECTOR(None), result, range(OCTET - distance, 2 * OCTET - distance))
            result, distance = builder.add(result, earlier), 2 * distance
        return result

    return octet(octet), generate


@intrinsic
def at_most(typing_context: Any, values: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call_llvm(builder, "smin", _VECTOR, args[0], spread(builder, _VECTOR, args[1]))

    return octet(octet, types.int64), generate


def _keeping(comparison: str) -> Any:
    @intrinsic
    def keep(typing_context: Any, keys: Any, key: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            is_kept = builder.icmp_signed(comparison, args[0], spread(builder, _VECTOR, args[1]))
            return builder.select(is_kept, args[2], _VECTOR(None))

        return octet(octet, types.int64, octet), generate

    return keep


# (keys, key, values): the values in the lanes whose keys compare so with the key, and 0 in the others.
where_equal, where_less = _keeping("=="), _keeping("<")


@intrinsic
def lane_sum(typing_context: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(call_llvm(builder, "vector.reduce.add", I32, args[0]), I64)

    return types.int64(octet), generate


@intrinsic
def lanes_equal(typing_context: Any, keys: Any, key: Any) -> Any:
    """A bit for each."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return lane_mask(builder, equal_lanes(builder, *args), I64)

    return types.int64(octet, types.int64), generate


@intrinsic
def last_of(typing_context: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(builder.extract_element(args[0], I32(OCTET - 1)), I64)

    return types.int64(octet), generate
