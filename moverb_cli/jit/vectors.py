"""What intrinsics and vector types are generated with. All of it runs at compile time."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

I8, I16, I32, I64 = ir.IntType(8), ir.IntType(16), ir.IntType(32), ir.IntType(64)
INT, BOOL, VOID = types.int64, types.boolean, types.void
ANY = types.Any  # a parameter that keeps its argument's type: an array or a record


class Register(types.Type):
    """The type of a value that is one LLVM integer or vector. LLVM maps it to what the processor has."""

    def __init__(self, name: str, machine_type: Any) -> None:
        super().__init__(name)
        self.machine_type = machine_type


@register_model(Register)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, register: Register) -> None:
        super().__init__(manager, register, register.machine_type)


class Builder:
    """llvmlite's builder of instructions, with some more for arrays and vectors."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context, self._builder = context, builder
        self._arrays: dict[Any, Any] = {}  # by the pointers to their elements

    def elements_of(self, kind: Any, value: Any) -> Any:
        array = self._context.make_array(kind)(self._context, self._builder, value)
        self._arrays[pointer := array.data] = array
        return pointer

    def __getattr__(self, name: str) -> Any:
        return getattr(self._builder, name)

    def load_at(self, array: Any, index: Any, kind: Any) -> Any:
        """The value of this LLVM type that begins at `array[index]`."""
        return self.load(self.bitcast(self.gep(array, [index]), kind.as_pointer()), align=1)

    def store_at(self, array: Any, index: Any, value: Any) -> None:
        if config.BOUNDSCHECK:
            size, own = I64(self._context.get_abi_sizeof(value.type) - 1), self._arrays[array]
            for element in (index, self.add(index, self.sdiv(size, own.itemsize))):
                cgutils.do_boundscheck(self._context, self._builder, element, own.nitems)
        self.store(value, self.bitcast(self.gep(array, [index]), value.type.as_pointer()), align=1)

    def shuffle(self, low: Any, high: Any, sources: Iterable[int]) -> Any:
        """The lanes with these numbers, of which `high` has those after `low`'s."""
        numbers = list(sources)
        return self.shuffle_vector(low, high, ir.VectorType(I32, len(numbers))(numbers))

    def spread(self, vector_type: Any, value: Any) -> Any:
        """One value in every lane."""
        element = self.trunc(value, vector_type.element)
        single = self.insert_element(vector_type(ir.Undefined), element, I32(0))
        return self.shuffle(single, single, [0] * vector_type.count)

    def equal_lanes(self, vector: Any, value: Any) -> Any:
        return self.icmp_unsigned("==", vector, self.spread(vector.type, value))

    def flagged_lanes(self, vector: Any, flags: Any) -> Any:
        return self.icmp_unsigned("!=", self.and_(vector, self.spread(vector.type, flags)), vector.type(None))

    def lane_mask(self, truths: Any, integer_type: Any = I64) -> Any:
        """A comparison's result, with a bit for each lane."""
        return self.zext(self.bitcast(truths, ir.IntType(truths.type.count)), integer_type)

    def call_llvm(self, name: str, result_type: Any, *vectors: Any) -> Any:
        kind = vectors[0].type
        function_type = ir.FunctionType(result_type, [kind] * len(vectors))
        full_name = f"llvm.{name}.v{kind.count}{kind.element}"
        return self.call(cgutils.get_or_insert_function(self.module, function_type, full_name), vectors)


def operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic with these types from a function that takes a Builder and the arguments.

    Callers leave the builder out. An array arrives as a pointer to its first element.
    """

    def decorate(generate: Callable[..., Any]) -> Any:
        @functools.wraps(generate)
        def typed(typing_context: Any, *given: Any) -> Any:
            def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
                own = Builder(context, builder)
                pairs = zip(signature.args, args, strict=True)
                value = generate(
                    own,
                    *(
                        own.elements_of(*pair) if isinstance(pair[0], types.Array) else pair[1]
                        for pair in pairs
                    ),
                )
                return context.get_dummy_value() if result == VOID else value

            pairs = zip(parameters, given, strict=True)
            return result(*(own if wanted is ANY else wanted for wanted, own in pairs)), lower

        return intrinsic(typed)

    return decorate


def define_operator(register: Register, function: Any, generate: Callable[[Any, Any, Any], Any]) -> None:
    """`generate` takes the builder and both operands."""
    type_callable(function)(lambda _: lambda left, right: register if left == right == register else None)
    lower_builtin(function, register, register)(
        lambda c, builder, s, args: generate(Builder(c, builder), *args)
    )
