"""Machine operations that numba lacks. LLVM lowers each to what the processor has.

They take an array and an element index, and check no bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from moverb_cli.jit.vectors import equal_lanes, lane_mask

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
VECTOR_BYTES = 32


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, pointee: Any) -> Any:
    """The address of `array[index]`, as a pointer to `pointee`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic
def unsigned(typing_context: Any, value: Any) -> Any:
    """Mark a subscript as not negative, which spares numba's wrap-around test."""
    return types.uint64(types.int64), lambda context, builder, signature, args: args[0]


@intrinsic
def signed(typing_context: Any, value: Any) -> Any:
    """Widen to int64. numba's `int` keeps a type unsigned, and mixed arithmetic then turns to floats."""
    return types.int64(types.int64), lambda context, builder, signature, args: args[0]


@intrinsic
def bit_field(typing_context: Any, word: Any, shift: Any, bits: Any) -> Any:
    """`bits` bits (fewer than 64) of a word from bit `shift` up, as an int64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.sub(builder.shl(I64(1), args[2]), I64(1))
        return builder.and_(builder.lshr(args[0], args[1]), mask)

    return types.int64(types.uint64, types.int64, types.int64), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, array, args[0], args[1], I8)
        function_type = ir.FunctionType(ir.VoidType(), [pointer.type, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [pointer, I32(0), I32(3), I32(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


@intrinsic
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    """The index of the lowest set bit; 64 for zero."""
    return types.int64(types.int64), lambda c, builder, s, args: builder.cttz(args[0], cgutils.false_bit)


@intrinsic
def count_ones(typing_context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def either(typing_context: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise` without a branch, for a condition that is hard to predict."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = builder.select(*args)
        result.set_metadata("unpredictable", builder.module.add_metadata([]))
        return result

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def equal_bytes(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """A mask whose bit i tells whether `array[index + i] == value`, for VECTOR_BYTES bytes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, array, args[0], args[1], ir.VectorType(I8, VECTOR_BYTES))
        equal = equal_lanes(builder, builder.load(pointer, align=1), args[2])
        return lane_mask(builder, equal, I64)

    return types.int64(array, types.int64, types.int64), generate


@intrinsic
def copy_vector(typing_context: Any, target: Any, target_index: Any, source: Any, source_index: Any) -> Any:
    """Copy VECTOR_BYTES bytes. Both arrays need that much room from their index on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(I8, VECTOR_BYTES)
        value = builder.load(address(context, builder, source, args[2], args[3], vector), align=1)
        builder.store(value, address(context, builder, target, args[0], args[1], vector), align=1)
        return context.get_dummy_value()

    return types.void(target, types.int64, source, types.int64), generate


@intrinsic
def load_word(typing_context: Any, array: Any, index: Any) -> Any:
    """The eight bytes from `array[index]` on, as an int64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, array, args[0], args[1], I64), align=1)

    return types.int64(array, types.int64), generate


@intrinsic
def bit_length(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(I64(64), builder.ctlz(args[0], cgutils.false_bit))

    return types.int64(types.int64), generate


@intrinsic
def copy_record(typing_context: Any, target: Any, source: Any) -> Any:
    """Assign one record to another. numba's own assignment moves single bytes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cgutils.raw_memcpy(builder, args[0], args[1], I64(target.size), 1)
        return context.get_dummy_value()

    return (types.void(target, source), generate) if target == source else None


@intrinsic
def store_word(typing_context: Any, array: Any, index: Any, word: Any) -> Any:
    """Overwrite the eight bytes from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, array, args[0], args[1], I64), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.int64), generate
