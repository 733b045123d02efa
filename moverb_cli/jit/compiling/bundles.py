"""A *bundle* is a named tuple with arrays that Python hands a kernel. Compiled code has a pointer to it.

numba would copy its hundreds of words at every call and assignment. LLVM removes those copies, but making and
removing them takes a third of the time of compiling. A kernel can read a bundle's fields, and no more.
Its memory is declared constant, so the entry, which writes it, must stay a function apart from the kernel.
It is also declared *dereferenceable*, or LLVM could not hoist a load out of a loop that may not need it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils, registry
from numba.core.typing import templates
from numba.extending import models, register_model

from moverb_cli.jit.vectors import I64

WORD_BYTES = 8


class Bundle(types.Type):
    def __init__(self, fields: types.BaseNamedTuple) -> None:
        self.fields = fields
        super().__init__(f"bundle of {fields}")

    @property
    def key(self) -> Any:
        return self.fields

    @property
    def mangling_args(self) -> Any:
        return self.fields.instance_class.__name__, (self._code,)


@register_model(Bundle)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle: Bundle) -> None:
        super().__init__(manager, bundle, manager[bundle.fields].get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        value.attributes.dereferenceable, value.attributes.align = _size_behind(value), WORD_BYTES
        return value


def _size_behind(pointer: Any) -> int:
    return int(registry.cpu_target.target_context.get_abi_sizeof(pointer.type.pointee))


@templates.infer_getattr
class _FieldTypes(templates.AttributeTemplate):
    key = Bundle

    def generic_resolve(self, bundle: Bundle, name: str) -> Any:
        return dict(zip(bundle.fields.fields, bundle.fields.types, strict=True)).get(name)


@imputils.lower_getattr_generic(Bundle)
def _read_field(context: Any, builder: Any, bundle: Bundle, pointer: Any, name: str) -> Any:
    number = bundle.fields.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, number)
    value = _load_constant(builder, field)
    if isinstance(bundle.fields.types[number], Bundle):
        for fact, size in (("dereferenceable", _size_behind(value)), ("align", WORD_BYTES)):
            value.set_metadata(fact, builder.module.add_metadata([I64(size)]))
    return value


def _load_constant(builder: Any, pointer: Any) -> Any:
    """Word by word, since LLVM forgets that a whole structure is constant when it splits its load."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(ir.Undefined)
    for number in range(len(kind)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, number))
        value = builder.insert_value(value, part, number)
    return value
