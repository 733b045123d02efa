"""A 128-bit word for kernels, wide enough for a band of 2k + 1 diagonals up to k = 63."""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from moverb_cli.jit.intrinsics import I64, address
from moverb_cli.jit.vectors import Register, define_operator, equal_lanes, lane_mask, shuffle, spread

Bits: TypeAlias = Any  # has & | ^ ~ +, and >> by an int
BITS = np.dtype([("low", "u8"), ("high", "u8")])  # a field that stores them
I128 = ir.IntType(128)
COMPARED_CODES = 16


bits = Register("bits128", I128)
define_operator(bits, operator.and_, ir.IRBuilder.and_)
define_operator(bits, operator.or_, ir.IRBuilder.or_)
define_operator(bits, operator.xor, ir.IRBuilder.xor)
define_operator(bits, operator.add, ir.IRBuilder.add)
type_callable(operator.invert)(lambda context: lambda word: bits if word == bits else None)
lower_builtin(operator.invert, bits)(lambda c, builder, s, args: builder.not_(args[0]))
type_callable(operator.rshift)(lambda context: lambda word, count: bits if word == bits else None)
lower_builtin(operator.rshift, bits, types.Integer)(
    lambda c, builder, s, args: builder.lshr(args[0], builder.zext(args[1], I128))
)


@intrinsic
def load_bits(typing_context: Any, field: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.bitcast(args[0], I128.as_pointer()), align=1)

    return bits(field), generate


@intrinsic
def store_bits(typing_context: Any, field: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.bitcast(args[0], I128.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.void(field, bits), generate


@intrinsic
def bit(typing_context: Any, index: Any) -> Any:
    """Only bit `index` set."""
    return bits(types.int64), lambda c, builder, s, args: builder.shl(I128(1), builder.zext(args[0], I128))


@intrinsic
def bits_below(typing_context: Any, index: Any) -> Any:
    """All bits below `index` set, for an index from 0 to 127."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.not_(builder.shl(I128(-1), builder.zext(args[0], I128)))

    return bits(types.int64), generate


@intrinsic
def any_bit(typing_context: Any, word: Any) -> Any:
    return types.boolean(bits), lambda c, builder, s, args: builder.icmp_unsigned("!=", args[0], I128(0))


@intrinsic
def first_bit(typing_context: Any, word: Any) -> Any:
    """The index of the lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.trunc(builder.cttz(args[0], cgutils.false_bit), I64)

    return types.int64(bits), generate


@intrinsic
def count_bits(typing_context: Any, word: Any) -> Any:
    return types.int64(bits), lambda c, builder, s, args: builder.trunc(builder.ctpop(args[0]), I64)


@intrinsic
def fitting_codes(typing_context: Any, codes: Any, index: Any, stride: Any, value: Any, flag: Any) -> Any:
    """Bit i tells whether `codes[index + i * stride]` equals `value` or has the bit `flag`.

    It looks at COMPARED_CODES uint16, and the stride is ±1.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        backwards = builder.icmp_signed("<", args[2], I64(0))
        start = builder.select(backwards, builder.sub(args[1], I64(COMPARED_CODES - 1)), args[1])
        vector_type = ir.VectorType(ir.IntType(16), COMPARED_CODES)
        vector = builder.load(address(context, builder, codes, args[0], start, vector_type), align=1)
        turned = shuffle(builder, vector, vector, reversed(range(COMPARED_CODES)))
        vector = builder.select(backwards, turned, vector)
        flags = builder.and_(vector, spread(builder, vector_type, args[4]))
        fitting = builder.or_(
            equal_lanes(builder, vector, args[3]), builder.icmp_unsigned("!=", flags, vector_type(None))
        )
        return lane_mask(builder, fitting, I128)

    return bits(codes, types.int64, types.int64, types.int64, types.int64), generate


@intrinsic
def shift_up(typing_context: Any, word: Any, count: Any) -> Any:
    return bits(bits, types.int64), lambda c, builder, s, args: builder.shl(
        args[0], builder.zext(args[1], I128)
    )
