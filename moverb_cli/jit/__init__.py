"""All numba policy: four decorators, and names for the types that kernels take.

Compiled code has no reference counting, so it cannot allocate: Python hands it every array.
Set NUMBA_BOUNDSCHECK=1 to have every subscript checked.

Importing numba takes longer than aligning a viral sample, so only a run that compiles does it:

    kernels.py   calls machine code from the cache (cache.py), or else has it made by
    compiling/   the only modules that import numba
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy.typing as npt

from moverb_cli.jit.kernels import Kernel
from moverb_cli.jit.stand_ins import StandIn

Array: TypeAlias = npt.NDArray[Any]
Record: TypeAlias = Any  # one element of a structured array, by reference
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """An entry point for Python. It releases the GIL and is cached on disk."""
    return cast(Function, Kernel(function))


def routine(function: Function) -> Function:
    """A function that only compiled code may call."""
    return cast(Function, StandIn(lambda compiling: compiling.routine(function)))


def inline(function: Function) -> Function:
    """A routine that is always inlined, so that passing it tuples of arrays costs nothing."""
    return cast(Function, StandIn(lambda compiling: compiling.routine(function, is_inlined=True)))


def view(function: Function) -> Function:
    """A routine that returns a slice. Without reference counting, numba must paste it into its callers."""
    return cast(Function, StandIn(lambda compiling: compiling.pasted(function)))
