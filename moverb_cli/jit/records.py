"""Records that can only be written whole, so that no stage reads a field that none has written.

A named tuple defines the fields and their widths. `record_type` gives the dtype of an array of them, `store`
writes one element from a tuple, which cannot be made without every field, and `load` reads one back.
"""

from typing import Annotated, Any, get_type_hints

import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

Int64 = Annotated[int, "i8"]
Int32 = Annotated[int, "i4"]
UInt16 = Annotated[int, "u2"]
UInt8 = Annotated[int, "u1"]
Float64 = Annotated[float, "f8"]
Bool = Annotated[bool, "?"]
_TUPLES: dict[Any, type] = {}  # by the names of their fields


def record_type(fields: Any) -> np.dtype:
    """The dtype for a named tuple, whose fields have the types above or are such tuples themselves."""
    _TUPLES[fields._fields] = fields
    hints = get_type_hints(fields, include_extras=True).items()
    kinds = [
        (name, record_type(hint) if isinstance(hint, type) else hint.__metadata__[0]) for name, hint in hints
    ]
    return np.dtype(kinds, align=True)


def _loaded_type(kind: Any) -> Any:
    """Every integer becomes an int64, so that tuples from all sources have one type."""
    if not isinstance(kind, types.Record):
        return types.int64 if isinstance(kind, types.Integer) else kind
    names = as_dtype(kind).names or ()
    return types.BaseTuple.from_types([_loaded_type(kind.typeof(name)) for name in names], _TUPLES[names])


def _field(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    return context.get_getattr(kind, name)(context, builder, kind, record, name)


@intrinsic
def load(typing_context: Any, record: Any) -> Any:
    """A record's values, as the named tuple that defines it."""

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
    """Overwrite a record with the named tuple that defines it. With any other, this does not compile."""

    def write(context: Any, builder: Any, kind: Any, target: Any, tuple_type: Any, source: Any) -> None:
        if tuple_type.instance_class is not _TUPLES[as_dtype(kind).names]:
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
