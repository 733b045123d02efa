"""What a module holds in place of a routine or an intrinsic, until a kernel that calls it is compiled."""

from collections.abc import Callable
from functools import cached_property
from typing import Any


class StandIn:
    def __init__(self, make: Callable[[Any], Any]) -> None:
        """`make` takes the package `compiling`, and returns what this stands for."""
        self._make = make

    @cached_property
    def real(self) -> Any:
        from moverb_cli.jit import compiling

        return self._make(compiling)

    @cached_property
    def _numba_type_(self) -> Any:
        from moverb_cli.jit import compiling

        return compiling.type_of(self.real)

    # numba looks for these two on a function that it may paste in.
    @property
    def targetoptions(self) -> Any:
        return getattr(self.real, "targetoptions", {})

    @property
    def py_func(self) -> Any:
        return self.real.py_func

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("only compiled code can call a routine")
