"""A 128-bit word for kernels, wide enough for a band of 2k + 1 diagonals up to k = 63."""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from moverb_cli.jit.vectors import ANY, BOOL, FALSE, I16, I64, INT, VOID, Builder, operation, register

Bits: TypeAlias = Any  # has & | ^ +
BITS = np.dtype([("low", "u8"), ("high", "u8")])  # a field that stores them
I128 = ir.IntType(128)
COMPARED_CODES = 16
_CODES = ir.VectorType(I16, COMPARED_CODES)

bits = register(
    "bits128",
    I128,
    {
        operator.and_: ir.IRBuilder.and_,
        operator.or_: ir.IRBuilder.or_,
        operator.xor: ir.IRBuilder.xor,
        operator.add: ir.IRBuilder.add,
    },
)


@operation(bits, bits)
def inverted(builder: Builder, word: Any) -> Any:
    return builder.not_(word)


@operation(bits, bits)
def halved(builder: Builder, word: Any) -> Any:
    return builder.lshr(word, I128(1))


@operation(bits, ANY)
def load_bits(builder: Builder, field: Any) -> Any:
    return builder.load(builder.bitcast(field, I128.as_pointer()), align=1)


@operation(VOID, ANY, bits)
def store_bits(builder: Builder, field: Any, word: Any) -> None:
    builder.store(word, builder.bitcast(field, I128.as_pointer()), align=1)


@operation(bits, INT)
def bit(builder: Builder, index: Any) -> Any:
    """Only bit `index` set."""
    return builder.shl(I128(1), builder.zext(index, I128))


@operation(bits, INT)
def bits_below(builder: Builder, index: Any) -> Any:
    """All bits below `index` set, for an index from 0 to 127."""
    return builder.not_(builder.shl(I128(-1), builder.zext(index, I128)))


@operation(bits, bits, INT)
def shift_up(builder: Builder, word: Any, count: Any) -> Any:
    return builder.shl(word, builder.zext(count, I128))


@operation(BOOL, bits)
def any_bit(builder: Builder, word: Any) -> Any:
    return builder.icmp_unsigned("!=", word, I128(0))


@operation(INT, bits)
def first_bit(builder: Builder, word: Any) -> Any:
    """The index of the lowest set bit."""
    return builder.trunc(builder.cttz(word, FALSE), I64)


@operation(INT, bits)
def count_bits(builder: Builder, word: Any) -> Any:
    return builder.trunc(builder.ctpop(word), I64)


@operation(bits, ANY, INT, INT, INT, INT)
def fitting_codes(builder: Builder, codes: Any, index: Any, stride: Any, value: Any, flag: Any) -> Any:
    """Bit i tells whether `codes[index + i * stride]` equals `value` or has the bit `flag`.

    It looks at COMPARED_CODES uint16, and the stride is ±1.
    """
    backwards = builder.icmp_signed("<", stride, I64(0))
    start = builder.select(backwards, builder.sub(index, I64(COMPARED_CODES - 1)), index)
    vector = builder.load_at(codes, start, _CODES)
    turned = builder.shuffle(vector, vector, reversed(range(COMPARED_CODES)))
    vector = builder.select(backwards, turned, vector)
    fitting = builder.or_(builder.equal_lanes(vector, value), builder.flagged_lanes(vector, flag))
    return builder.lane_mask(fitting, I128)
