"""What the vector types and their intrinsics are generated with."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

_INDEX = ir.IntType(32)


class Register(types.Type):
    """The type of a value that is one LLVM integer or vector. LLVM maps it to what the processor has."""

    def __init__(self, name: str, machine_type: Any) -> None:
        super().__init__(name)
        self.machine_type = machine_type


@register_model(Register)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, register: Register) -> None:
        super().__init__(manager, register, register.machine_type)


def define_operator(register: Register, function: Any, generate: Callable[[Any, Any, Any], Any]) -> None:
    """`generate` takes the builder and both operands."""
    type_callable(function)(lambda _: lambda left, right: register if left == right == register else None)
    lower_builtin(function, register, register)(lambda c, builder, s, args: generate(builder, *args))


def shuffle(builder: Any, low: Any, high: Any, sources: Iterable[int]) -> Any:
    """The lanes with these numbers, of which `high` has those after `low`'s."""
    numbers = list(sources)
    return builder.shuffle_vector(low, high, ir.VectorType(_INDEX, len(numbers))(numbers))


def spread(builder: Any, vector_type: Any, value: Any) -> Any:
    """One value in every lane."""
    element = builder.trunc(value, vector_type.element)
    single = builder.insert_element(vector_type(ir.Undefined), element, _INDEX(0))
    return shuffle(builder, single, single, [0] * vector_type.count)


def equal_lanes(builder: Any, vector: Any, value: Any) -> Any:
    return builder.icmp_unsigned("==", vector, spread(builder, vector.type, value))


def lane_mask(builder: Any, truths: Any, integer_type: Any) -> Any:
    """A comparison's result, with a bit for each lane."""
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), integer_type)


def call_llvm(builder: Any, name: str, result_type: Any, *vectors: Any) -> Any:
    kind = vectors[0].type
    function_type = ir.FunctionType(result_type, [kind] * len(vectors))
    full_name = f"llvm.{name}.v{kind.count}{kind.element}"
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, full_name), vectors)
