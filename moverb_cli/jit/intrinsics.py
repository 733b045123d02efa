"""Machine operations that numba lacks. LLVM lowers each to what the processor has.

They take an array and an element index, and even under NUMBA_BOUNDSCHECK only their stores are checked.
"""

from typing import Any

from llvmlite import ir

from moverb_cli.jit.stand_ins import StandIn
from moverb_cli.jit.vectors import ANY, BOOL, FALSE, I8, I32, I64, INT, UNSIGNED, VOID, Builder, operation

VECTOR_BYTES = 32
BYTES = ir.VectorType(I8, VECTOR_BYTES)
MULTIPLIER = 0x2545F4914F6CDD1D  # for hashing: odd, with well-mixed bits. It is that of xorshift64*


@operation(UNSIGNED, INT)
def unsigned(builder: Builder, value: Any) -> Any:
    """Mark a subscript as not negative, which spares numba's wrap-around test."""
    return value


@operation(INT, INT)
def signed(builder: Builder, value: Any) -> Any:
    """Widen to int64. numba's `int` keeps a type unsigned, and mixed arithmetic then turns to floats."""
    return value


@operation(INT, UNSIGNED, INT, INT)
def bit_field(builder: Builder, word: Any, shift: Any, bits: Any) -> Any:
    """`bits` bits (fewer than 64) of a word from bit `shift` up, as an int64."""
    mask = builder.sub(builder.shl(I64(1), bits), I64(1))
    return builder.and_(builder.lshr(word, shift), mask)


@operation(INT, INT)
def trailing_zeros(builder: Builder, word: Any) -> Any:
    """The index of the lowest set bit; 64 for zero."""
    return builder.cttz(word, FALSE)


@operation(INT, INT)
def count_ones(builder: Builder, word: Any) -> Any:
    return builder.ctpop(word)


@operation(INT, INT)
def bit_length(builder: Builder, word: Any) -> Any:
    return builder.sub(I64(64), builder.ctlz(word, FALSE))


@operation(INT, INT, INT)
def hash_word(builder: Builder, hashed: Any, word: Any) -> Any:
    """The hash after one more word. It starts at 0, and its high bits are the good ones."""
    return builder.mul(builder.add(builder.xor(hashed, builder.ashr(hashed, I64(29))), word), I64(MULTIPLIER))


@operation(INT, BOOL, INT, INT)
def either(builder: Builder, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise` without a branch, for a condition that is hard to predict."""
    result = builder.select(condition, chosen, otherwise)
    result.set_metadata("unpredictable", builder.module.add_metadata([]))
    return result


@operation(VOID, ANY, INT)
def prefetch(builder: Builder, array: Any, index: Any) -> None:
    """Start loading `array[index]` into the cache. Any index is safe."""
    pointer = builder.bitcast(builder.gep(array, [index]), I8.as_pointer())
    function_type = ir.FunctionType(ir.VoidType(), [pointer.type, I32, I32, I32])
    function = builder.declared("llvm.prefetch.p0", function_type)
    builder.call(function, [pointer, I32(0), I32(3), I32(1)])  # to read, into every level, as data


@operation(INT, ANY, INT)
def load_word(builder: Builder, array: Any, index: Any) -> Any:
    """The eight bytes from `array[index]` on, as an int64."""
    return builder.load_at(array, index, I64)


@operation(VOID, ANY, INT, INT)
def store_word(builder: Builder, array: Any, index: Any, word: Any) -> None:
    """Overwrite the eight bytes from `array[index]` on."""
    builder.store_at(array, index, word)


@operation(INT, ANY, INT, INT)
def equal_bytes(builder: Builder, array: Any, index: Any, value: Any) -> Any:
    """A mask whose bit i tells whether `array[index + i] == value`, for VECTOR_BYTES bytes."""
    return builder.lane_mask(builder.equal_lanes(builder.load_at(array, index, BYTES), value))


@operation(VOID, ANY, INT, ANY, INT)
def copy_vector(builder: Builder, target: Any, target_index: Any, source: Any, source_index: Any) -> None:
    """Copy VECTOR_BYTES bytes. Both arrays need that much room from their index on."""
    builder.store_at(target, target_index, builder.load_at(source, source_index, BYTES))


# copy_record(target, source) assigns one record to another. numba's own assignment moves single bytes.
copy_record = StandIn(lambda compiling: compiling.copy_record)
