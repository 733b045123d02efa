"""Telling numba of the intrinsics and vector types that the other modules of `jit` describe."""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, registry
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.numpy_support import as_dtype

from moverb_cli.jit.machine import CHECKS_BOUNDS
from moverb_cli.jit.records import DEFINITIONS
from moverb_cli.jit.vectors import ANY, I64, VOID, Builder


class _Register(types.Type):
    def __init__(self, name: str, machine_type: Any) -> None:
        super().__init__(name)
        self.machine_type = machine_type


@register_model(_Register)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, register: _Register) -> None:
        super().__init__(manager, register, register.machine_type)


def _define_operator(kind: _Register, function: Any, generate: Callable[..., Any]) -> None:
    def typed(left: Any, right: Any) -> Any:
        return kind if left == right == kind else None

    type_callable(function)(lambda _: typed)
    lower_builtin(function, kind, kind)(lambda _, builder, __, args: generate(Builder(builder), *args))


def register(name: str, machine_type: Any, operators: dict[Any, Callable[..., Any]]) -> _Register:
    kind = _Register(name, machine_type)
    for function, generate in operators.items():
        _define_operator(kind, function, generate)
    registry.cpu_target.target_context.refresh()
    return kind


def _type_named(name: Any) -> Any:
    return getattr(types, name) if isinstance(name, str) else name.real


def operation(result: Any, parameters: tuple[Any, ...], generate: Callable[..., Any]) -> Any:
    result_type = _type_named(result)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays, values = {}, list(args)
        for number, kind in enumerate(signature.args):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, args[number])
                values[number] = pointer = array.data
                arrays[pointer] = array

        def check_store(pointer: Any, index: Any, value: Any) -> None:
            size, array = I64(context.get_abi_sizeof(value.type) - 1), arrays[pointer]
            for element in (index, builder.add(index, builder.sdiv(size, array.itemsize))):
                cgutils.do_boundscheck(context, builder, element, array.nitems)

        value = generate(Builder(builder, check_store if CHECKS_BOUNDS else None), *values)
        return context.get_dummy_value() if result == VOID else value

    @functools.wraps(generate)
    def typed(typing_context: Any, *given: Any) -> Any:
        pairs = zip(parameters, given, strict=True)
        return result_type(*(own if wanted == ANY else _type_named(wanted) for wanted, own in pairs)), lower

    return intrinsic(typed)


@intrinsic
def copy_record(typing_context: Any, target: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cgutils.raw_memcpy(builder, args[0], args[1], I64(target.size), 1)
        return context.get_dummy_value()

    return (types.void(target, source), generate) if target == source else None


def _loaded_type(kind: Any) -> Any:
    """Every integer becomes an int64, so that tuples from all sources have one type."""
    if not isinstance(kind, types.Record):
        return types.int64 if isinstance(kind, types.Integer) else kind
    names = as_dtype(kind).names or ()
    return types.BaseTuple.from_types([_loaded_type(kind.typeof(name)) for name in names], DEFINITIONS[names])


def _field(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    return context.get_getattr(kind, name)(context, builder, kind, record, name)


@intrinsic
def load(typing_context: Any, record: Any) -> Any:
    def read(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        loaded = _loaded_type(kind)
        if not isinstance(kind, types.Record):
            return context.cast(builder, value, kind, loaded)
        fields = [
            read(context, builder, kind.typeof(name), _field(context, builder, kind, value, name))
            for name in loaded.fields
        ]
        return context.make_tuple(builder, loaded, fields)

    return _loaded_type(record)(record), lambda c, builder, _, args: read(c, builder, record, args[0])


@intrinsic
def store(typing_context: Any, record: Any, values: Any) -> Any:
    def write(context: Any, builder: Any, kind: Any, target: Any, tuple_type: Any, source: Any) -> None:
        if tuple_type.instance_class is not DEFINITIONS[as_dtype(kind).names]:
            raise TypeError(f"a {tuple_type} does not define this record")
        for index, (name, given) in enumerate(zip(tuple_type.fields, tuple_type.types, strict=True)):
            value = builder.extract_value(source, index)
            if isinstance(inner := kind.typeof(name), types.Record):
                write(context, builder, inner, _field(context, builder, kind, target, name), given, value)
            else:
                context.get_setattr(name, types.void(kind, given))(builder, (target, value))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        write(context, builder, record, args[0], values, args[1])
        return context.get_dummy_value()

    return types.void(record, values), generate
