"""Functions that return a slice. Without reference counting, numba allows that only if it pastes them in."""

from typing import cast

import numba

from moverb_cli.jit import Function


def view(function: Function) -> Function:
    return cast(Function, numba.njit(inline="always")(function))
