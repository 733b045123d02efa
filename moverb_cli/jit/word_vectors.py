"""A vector operation on 64-bit words. Like the other intrinsics, it checks no bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from moverb_cli.jit.intrinsics import I32, I64, address

COMPARED_WORDS = 8
_VECTOR = ir.VectorType(I64, COMPARED_WORDS)


def _spread(builder: Any, value: Any) -> Any:
    single = builder.insert_element(_VECTOR(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(single, single, ir.VectorType(I32, COMPARED_WORDS)(None))


@intrinsic
def count_within(typing_context: Any, words: Any, index: Any, origin: Any, mask: Any, limit: Any) -> Any:
    """How many of the COMPARED_WORDS words from `words[index]` on have `(word - origin) & mask <= limit`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(address(context, builder, words, args[0], args[1], _VECTOR), align=1)
        origins, masks, limits = (_spread(builder, value) for value in args[2:])
        within = builder.icmp_signed("<=", builder.and_(builder.sub(values, origins), masks), limits)
        return builder.ctpop(builder.zext(builder.bitcast(within, ir.IntType(COMPARED_WORDS)), I64))

    return types.int64(words, types.int64, types.int64, types.int64, types.int64), generate
