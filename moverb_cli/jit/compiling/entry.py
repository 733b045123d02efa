"""A kernel's *entry*: the code that Python calls, with the arguments and their witnesses (signatures.py).

It checks and unpacks the arguments, runs the kernel without the GIL, and packs its result.
"""

import ctypes
import itertools
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from moverb_cli.jit.compiling.bundles import Bundle
from moverb_cli.jit.signatures import CONTIGUOUS, WRITABLE, ArrayType, TupleType
from moverb_cli.jit.vectors import I8, I32, I64

_POINTER = I8.as_pointer()
_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}
_EQUAL = I32(2)  # Py_EQ


class _ArrayObject(ctypes.Structure):
    """The start of numpy's PyArrayObject. Any Python object has the first two fields."""

    _fields_ = (
        ("head", ctypes.c_char * (object.__basicsize__ - ctypes.sizeof(ctypes.c_void_p))),
        ("type", ctypes.c_void_p),
        ("data", ctypes.c_void_p),
        ("dimensions", ctypes.c_int),
        ("shape", ctypes.c_void_p),
        ("strides", ctypes.c_void_p),
        ("base", ctypes.c_void_p),
        ("dtype", ctypes.c_void_p),
        ("flags", ctypes.c_int),
    )


def numba_type(kind: Any) -> Any:
    if isinstance(kind, ArrayType):
        layout, is_read_only = "C" if kind.flags & CONTIGUOUS else "A", not kind.flags & WRITABLE
        return types.Array(from_dtype(kind.dtype), kind.dimensions, layout, readonly=is_read_only)
    if isinstance(kind, TupleType):
        members = [numba_type(member) for member in kind.members]
        fields = types.BaseTuple.from_types(members, kind.kind)
        has_arrays = any(isinstance(member, types.Array | Bundle) for member in members)
        return Bundle(fields) if has_arrays and kind.kind is not tuple else fields
    return _SCALARS[kind]


class _Entry:
    def __init__(self, context: Any, function: Any) -> None:
        self._context, self.builder = context, ir.IRBuilder(function.append_basic_block())
        self._witnesses, self._numbers = function.args[1], itertools.count()
        self._misfit = function.append_basic_block()
        with self.builder.goto_block(self._misfit):
            self.call("Py_IncRef", ir.VoidType(), self._witnesses)
            self.builder.ret(self._witnesses)

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        """A function of Python's C interface."""
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, kind, name), arguments)

    def _field(self, value: Any, name: str, kind: Any = _POINTER) -> Any:
        address = self.builder.gep(value, [I64(getattr(_ArrayObject, name).offset)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def _require(self, one: Any, other: Any) -> None:
        fitting = self.builder.append_basic_block()
        self.builder.cbranch(self.builder.icmp_unsigned("==", one, other), fitting, self._misfit)
        self.builder.position_at_end(fitting)

    def _next_witness(self) -> Any:
        return self.call("PyTuple_GetItem", _POINTER, self._witnesses, I64(next(self._numbers)))

    def unpack(self, kind: Any, value: Any) -> Any:
        self._require(self._field(value, "type"), self._next_witness())
        if isinstance(kind, ArrayType):
            return self._unpack_array(kind, value)
        if isinstance(kind, TupleType):
            self._require(self.call("PyTuple_Size", I64, value), I64(len(kind.members)))
            members = [
                self.unpack(member, self.call("PyTuple_GetItem", _POINTER, value, I64(number)))
                for number, member in enumerate(kind.members)
            ]
            if isinstance(own := numba_type(kind), Bundle):
                fields = self._context.make_tuple(self.builder, own.fields, members)
                return cgutils.alloca_once_value(self.builder, fields)
            return self._context.make_tuple(self.builder, own, members)
        if kind is bool:
            return self.builder.trunc(self.call("PyObject_IsTrue", I32, value), ir.IntType(1))
        if kind is float:
            return self.call("PyFloat_AsDouble", ir.DoubleType(), value)
        return self.call("PyLong_AsLongLong", I64, value)

    def _unpack_array(self, kind: ArrayType, value: Any) -> Any:
        builder, dtype = self.builder, self._field(value, "dtype")
        self._require(self.call("PyObject_RichCompareBool", I32, dtype, self._next_witness(), _EQUAL), I32(1))
        self._require(self._field(value, "dimensions", I32), I32(kind.dimensions))
        flags = builder.and_(self._field(value, "flags", I32), I32(CONTIGUOUS | WRITABLE))
        self._require(flags, I32(kind.flags))
        array = self._context.make_array(numba_type(kind))(self._context, builder)
        sizes = ir.ArrayType(I64, kind.dimensions).as_pointer()
        shape, strides = (builder.load(self._field(value, name, sizes)) for name in ("shape", "strides"))
        data = self._field(value, "data", array.data.type)
        populate_array(array, data, shape, strides, kind.dtype.itemsize, meminfo=None)
        return array._getvalue()

    def pack(self, kind: Any, value: Any) -> Any:
        """None, a number or a tuple of those, as a new Python object."""
        if isinstance(kind, types.BaseTuple):
            packed = self.call("PyTuple_New", _POINTER, I64(len(kind)))
            for number, member in enumerate(kind):
                own = self.pack(member, self.builder.extract_value(value, number))
                self.call("PyTuple_SetItem", I32, packed, I64(number), own)
            return packed
        if kind == types.none:
            return self._context.get_python_api(self.builder).make_none()
        if isinstance(kind, types.Float):
            return self.call("PyFloat_FromDouble", _POINTER, value)
        number = self._context.cast(self.builder, value, kind, types.int64)
        is_bool = isinstance(kind, types.Boolean)
        return self.call("PyBool_FromLong" if is_bool else "PyLong_FromLongLong", _POINTER, number)


def entry_module(compiled: Any, signature: TupleType, symbol: str) -> Any:
    context = compiled.target_context
    module = context.create_module(symbol)
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER, _POINTER]), symbol)
    entry = _Entry(context, function)
    builder = entry.builder
    unpacked = entry.unpack(signature, function.args[0])
    arguments = cgutils.unpack_tuple(builder, unpacked, len(signature.members))
    with builder.if_then(cgutils.is_not_null(builder, entry.call("PyErr_Occurred", _POINTER))):  # too large
        builder.ret(_POINTER(None))
    thread = entry.call("PyEval_SaveThread", _POINTER)
    status, result = context.call_internal_no_propagate(
        builder, compiled.fndesc, compiled.signature, arguments
    )
    entry.call("PyEval_RestoreThread", ir.VoidType(), thread)
    with builder.if_then(status.is_error):  # only bounds checks raise
        context.get_python_api(builder).err_set_string("PyExc_IndexError", f"out of bounds in {symbol}")
        builder.ret(_POINTER(None))
    builder.ret(entry.pack(compiled.signature.return_type, result))
    return module
