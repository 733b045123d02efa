"""From Python functions to machine code. Only a run that compiles imports this."""

from moverb_cli.jit.compiling.linking import machine_code
from moverb_cli.jit.compiling.operations import copy_record, load, operation, register, store
from moverb_cli.jit.compiling.routines import pasted, routine, type_of

__all__ = [
    "copy_record",
    "load",
    "machine_code",
    "operation",
    "pasted",
    "register",
    "routine",
    "store",
    "type_of",
]
