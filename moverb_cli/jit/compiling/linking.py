"""From a kernel and all that it calls to one object file, which needs nothing of numba to run."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core.compiler_lock import global_compiler_lock

from moverb_cli.jit.compiling.entry import entry_module, numba_type
from moverb_cli.jit.compiling.routines import IrLibrary, routine
from moverb_cli.jit.machine import target_machine
from moverb_cli.jit.signatures import TupleType


def _modules_of(library: Any) -> list[Any]:
    """numba's own libraries hold their callees already."""
    reached = [library]
    for caller in reached:
        callees = dict.fromkeys(caller._linking_libraries if isinstance(caller, IrLibrary) else ())
        reached += [callee for callee in callees if callee not in reached]
    return [each._get_module_for_linking() for each in reached]


def machine_code(function: Callable[..., Any], signature: TupleType, symbol: str) -> bytes:
    """It exports only `symbol`, the kernel's entry."""
    with global_compiler_lock:
        dispatcher, argument_types = routine(function), tuple(numba_type(signature))
        dispatcher.compile(argument_types)
        compiled = dispatcher.overloads[argument_types]
        module = llvm.parse_assembly(str(entry_module(compiled, signature, symbol)))
        for callee in _modules_of(compiled.library):
            module.link_in(callee, preserve=True)
        for value in (*module.functions, *module.global_variables):
            if not value.is_declaration and value.name != symbol:
                value.linkage = "internal"
        module.get_function(compiled.fndesc.mangled_name).add_function_attribute("noinline")  # see bundles.py
        machine = target_machine()
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
        builder.getModulePassManager().run(module, builder)
        return bytes(machine.emit_object(module))
