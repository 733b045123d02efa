"""A lossless read aligner. The command line and the names in `__all__` are public; the rest is internal."""

import os
from typing import TYPE_CHECKING

from moverb_cli.errors import MoverbError

__version__ = "1.0.0"
__all__ = ["Consensus", "Hit", "Index", "MoverbError", "build"]

if TYPE_CHECKING:
    from moverb_cli.api.interface import Consensus, Hit, Index, build
else:

    def __getattr__(name: str) -> object:
        """The interface needs numba, which `moverb --help` must not wait for."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
            raise MoverbError("moverb runs only as compiled code; unset NUMBA_DISABLE_JIT")
        from moverb_cli.api import interface

        return getattr(interface, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
