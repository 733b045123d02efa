"""All numba policy: three decorators, and names for the types that kernels take.

Compiled code has no reference counting, so it cannot allocate: Python hands it every array.
Set NUMBA_BOUNDSCHECK=1 to have every subscript checked.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy.typing as npt

from moverb_cli.jit.cache import KernelCache
from moverb_cli.jit.linking import KernelCompiler, RoutineCompiler, without_literals

Array: TypeAlias = npt.NDArray[Any]
Record: TypeAlias = Any  # one element of a structured array, by reference
Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILED = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL = {**_COMPILED, "no_cpython_wrapper": True, "pipeline_class": RoutineCompiler}


def kernel(function: Function) -> Function:
    """An entry point for Python. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_COMPILED, pipeline_class=KernelCompiler)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """A function that only compiled code may call. Python wrappers would double the compile time."""
    return cast(Function, without_literals(numba.njit(**_INTERNAL)(function)))


def inline(function: Function) -> Function:
    """A routine that is always inlined, so that passing it tuples of arrays costs nothing."""
    return cast(Function, without_literals(numba.njit(**_INTERNAL, forceinline=True)(function)))
