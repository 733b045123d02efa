"""What intrinsics and vector types are described with. Their code runs at compile time."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir

from moverb_cli.jit.stand_ins import StandIn

I8, I16, I32, I64 = ir.IntType(8), ir.IntType(16), ir.IntType(32), ir.IntType(64)
FALSE = ir.IntType(1)(0)
INT, UNSIGNED, BOOL, VOID = "int64", "uint64", "boolean", "void"  # numba's names of types
ANY = "any"  # a parameter that keeps its argument's type: an array or a record


class Builder:
    """llvmlite's builder of instructions, with some more for arrays and vectors."""

    def __init__(self, builder: Any, check_store: Callable[[Any, Any, Any], None] | None = None) -> None:
        self._builder, self._check_store = builder, check_store

    def __getattr__(self, name: str) -> Any:
        return getattr(self._builder, name)

    def declared(self, name: str, function_type: Any) -> Any:
        return self.module.globals.get(name) or ir.Function(self.module, function_type, name)

    def load_at(self, array: Any, index: Any, kind: Any) -> Any:
        """The value of this LLVM type that begins at `array[index]`."""
        return self.load(self.bitcast(self.gep(array, [index]), kind.as_pointer()), align=1)

    def store_at(self, array: Any, index: Any, value: Any) -> None:
        if self._check_store:
            self._check_store(array, index, value)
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
        return self.call(self.declared(full_name, function_type), vectors)


def register(name: str, machine_type: Any, operators: dict[Any, Callable[..., Any]]) -> StandIn:
    """The type of a value that is one LLVM integer or vector. LLVM maps it to what the processor has.

    Each of its operators is generated from a Builder and both operands.
    """
    return StandIn(lambda compiling: compiling.register(name, machine_type, operators))


def operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic with these types from a function that takes a Builder and the arguments.

    Callers leave the builder out. An array arrives as a pointer to its first element.
    """
    return lambda generate: StandIn(lambda compiling: compiling.operation(result, parameters, generate))
