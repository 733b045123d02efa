"""A kernel as Python calls it: a version of its machine code for each set of argument types."""

import ctypes
import functools
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from moverb_cli.jit import cache
from moverb_cli.jit.machine import target_machine
from moverb_cli.jit.signatures import TupleType, spelled, type_of, witnesses_of

# An *entry* takes the arguments and their witnesses. If they do not fit, it returns the witnesses.
_ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)
_LOADING = threading.RLock()


@functools.cache
def _engine() -> Any:
    # A failed bounds check takes this symbol for the class itself, which only importing numba would arrange.
    llvm.add_symbol("PyExc_IndexError", id(IndexError))
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


def _load(machine_code: bytes, symbol: str) -> Callable[..., Any]:
    _engine().add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    _engine().finalize_object()
    return _ENTRY(_engine().get_function_address(symbol))


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        # Taken at import, so that an upgrade during a run cannot pass old code off as new.
        self._fingerprint = cache.fingerprint(function.__code__.co_filename)
        self.entries: dict[TupleType, Callable[..., Any]] = {}
        self._versions: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []

    def __call__(self, *arguments: Any) -> Any:
        for entry, witnesses in self._versions:
            if (result := entry(arguments, witnesses)) is not witnesses:
                return result
        entry, witnesses = self._entry_for(type_of(arguments)), tuple(witnesses_of(arguments))
        self._versions.append((entry, witnesses))
        return entry(arguments, witnesses)

    def _entry_for(self, signature: TupleType) -> Callable[..., Any]:
        with _LOADING:
            if signature not in self.entries:
                version = cache.digest(spelled(signature), self._fingerprint)
                name = f"{self._function.__module__}.{self._function.__qualname__}-{version}"
                machine_code = cache.kept(name, lambda: self._compile(signature, name))
                self.entries[signature] = _load(machine_code, name)
            return self.entries[signature]

    def _compile(self, signature: TupleType, symbol: str) -> bytes:
        from moverb_cli.jit import compiling

        return compiling.machine_code(self._function, signature, symbol)
